"""What is wrong with a draft's settings, by key, in words that can be translated."""

import re
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from presswatch._model.records import Record
from presswatch._model.records.base import Translatable
from presswatch._util.errors import RefusedError
from presswatch._util.toml import Model
from presswatch._util.translation import Phrase

# A check of a whole table starts with the key that it is about.
_WITH_KEY = re.compile(r"([a-z_][\w.]*): (.*)", re.DOTALL)


class Mistake(Record):
    key: str
    """Dotted, with guards numbered from 1. It is empty for the press as a whole."""
    text: Translatable


class UnusableError(RefusedError):
    """Settings that do not validate. Its message is the first mistake, and never quotes a value."""

    def __init__(self, mistakes: list[Mistake]) -> None:
        self.mistakes, first = mistakes, mistakes[0]
        named = Phrase("{key}: {problem}", key=first.key, problem=first.text)
        super().__init__(str(unusable(named if first.key else first.text)))


def unusable(problem: object) -> RefusedError:
    return RefusedError("These settings cannot be used: {problem}", problem=problem)


def checked(table: dict[str, Any], model: type[Model], path: Path, *within: str) -> Model:
    """For a table that would stand in the file at `path`, under the press's keys `within`."""
    try:
        return model.model_validate(table, context={"folder": path.resolve().parent})
    except ValidationError as error:
        details = error.errors(include_input=False)
        raise UnusableError([_mistake(detail, within) for detail in details]) from None


def _mistake(detail: ErrorDetails, within: tuple[str, ...]) -> Mistake:
    parts = [*within, *(str(p + 1) if isinstance(p, int) else p for p in detail["loc"])]
    text = _wording(detail)
    if not isinstance(text, Phrase) and (found := _WITH_KEY.fullmatch(text)):
        parts, text = [*parts, found[1]], found[2]
        text = Phrase("missing") if text.startswith("missing") else text
    return Mistake(key=".".join(parts), text=text)


def _wording(detail: ErrorDetails) -> str:
    context = detail.get("ctx", {})
    limit = next((f"{v:.10g}" for v in context.values() if isinstance(v, int | float)), "")
    worded = {
        "missing": Phrase("missing"),
        "extra_forbidden": Phrase("unknown key"),
        "greater_than": Phrase("should be more than {limit}", limit=limit),
        "greater_than_equal": Phrase("should be at least {limit}", limit=limit),
        "less_than": Phrase("should be less than {limit}", limit=limit),
        "less_than_equal": Phrase("should be at most {limit}", limit=limit),
        "string_too_long": Phrase("should have at most {limit} characters", limit=limit),
        "float_type": Phrase("should be a number"),
        "int_type": Phrase("should be a whole number"),
        "literal_error": Phrase(
            "should be one of {choices}", choices=context.get("expected", "").replace(" or ", ", ")
        ),
    }
    return worded.get(detail["type"]) or str(context.get("error", detail["msg"]))
