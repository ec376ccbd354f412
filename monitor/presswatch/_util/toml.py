"""Loads a TOML file into a pydantic model, and words what is wrong with it."""

import codecs
import difflib
import tomllib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic.fields import FieldInfo
from pydantic_core import ErrorDetails

from presswatch._util.errors import InputError

MAX_FILE_BYTES = 1_000_000
_MAX_PROBLEMS = 5

Model = TypeVar("Model", bound=BaseModel)
Location = tuple[int | str, ...]
Origin = Callable[[Any, Location, str], str | None]
"""Given a file's data, and an error's place and message: where else its value was written."""


def load_toml(path: Path, model: type[Model], origin: Origin | None = None) -> Model:
    """Raises InputError naming the file and key. It never quotes a value, which may be a secret."""
    return validated(parsed(read_text(path), path), model, path, origin=origin)


def parsed(text: str, path: Path) -> dict[str, Any]:
    """The tables in the text of the file at `path`."""
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path}: not valid TOML: {error}{_syntax_hint(str(error), text)}"
        ) from None
    except (RecursionError, ValueError):
        raise InputError(f"{path}: not valid TOML: a value is too long or too nested") from None


def validated(
    data: Any, model: type[Model], path: Path, table: str = "", origin: Origin | None = None
) -> Model:
    """For data from the file at `path`. `table` is where in it they stand, as "machine."."""
    try:
        return model.model_validate(data, context={"folder": path.resolve().parent})
    except ValidationError as error:
        lines = (f"{path}: {table}{p}" for p in _problems(error, model, data, origin))
        raise InputError("\n".join(lines)) from None


def read_text(path: Path) -> str:
    """A small text file, however Windows or Unix saved it."""
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if len(raw) > MAX_FILE_BYTES:
        raise InputError(f"{path}: larger than the limit of {MAX_FILE_BYTES:,} bytes")
    encoding = sniff_encoding(raw)
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError:
        raise InputError(f"{path}: not readable as {encoding} text; save it as UTF-8") from None
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "").rstrip("\x1a")


def sniff_encoding(head: bytes) -> str:
    """The encoding of a file that starts with `head`. What is not Unicode is taken as cp1252."""
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    start = head[:400]
    if start.count(0) > len(start) // 4:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        # Incremental, since the head may end inside a character.
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8-sig"


def _syntax_hint(message: str, text: str) -> str:
    if "\xa0" in text:
        return ". The file has no-break spaces, as text pasted from a page does; retype them"
    if "Unescaped" in message or "hex value" in message:
        return ". Write a Windows path in 'single quotes'"
    if "Expected newline" in message:
        return ". Write decimals with a point, and leave units out"
    if "Invalid value" in message:
        return '. Text needs straight "quotes"; true and false are in lower case'
    return ""


def _problems(
    error: ValidationError, model: type[BaseModel], data: Any, origin: Origin | None
) -> list[str]:
    details = error.errors(include_input=False)
    unknown = [d["loc"] for d in details if d["type"] == "extra_forbidden"]
    guesses = {loc: _closest_key(model, loc) for loc in unknown}
    # A misspelt key is one mistake, not an unknown key and a missing one.
    misspelt = {(*loc[:-1], guess) for loc, guess in guesses.items()}
    lines: list[str] = []
    # So is a value that was written once and is used in many places.
    shared: set[tuple[int | str, str]] = set()
    for detail in details:
        loc, wording = detail["loc"], _wording(detail, guesses.get(detail["loc"]))
        if detail["type"] == "missing" and loc in misspelt:
            continue
        source = origin(data, loc, wording) if origin and len(lines) <= _MAX_PROBLEMS else None
        mistake = (loc[-1] if loc and isinstance(loc[-1], str) else "", wording)
        if mistake in shared and (source or loc[0] == "defaults"):
            continue
        if source:
            shared.add(mistake)
        lines.append(f"{_key_path(loc, data)}{wording}{f' ({source})' if source else ''}")
    more = len(lines) - _MAX_PROBLEMS
    return lines[:_MAX_PROBLEMS] + ([f"and {more} more"] if more > 0 else [])


def _wording(detail: ErrorDetails, guess: str | None) -> str:
    match detail["type"]:
        case "extra_forbidden":
            return f"unknown key; did you mean {guess}?" if guess else "unknown key; remove it"
        case "missing":
            return "missing; add this key"
        case "model_type" | "dict_type":
            return "should be a table"
        case "list_type":
            return "should be a list; repeated tables take [[double brackets]]"
        case "float_type" | "int_type":
            whole = "whole " if detail["type"] == "int_type" else ""
            return f"should be a {whole}number, without quotes or a unit"
    return detail["msg"].removeprefix("Value error, ").replace("Input should", "should")


def _key_path(loc: Location, node: Any) -> str:
    """As `press[p1].guard.distance_mm: `. An entry goes by its id, or else its place from 1."""
    path = ""
    for part in loc:
        if isinstance(part, str):
            path += f".{part}" if path else part
            node = node.get(part) if isinstance(node, dict) else None
        elif isinstance(node, list):
            node = node[part]
            name = node.get("id") if isinstance(node, dict) else None
            path += f"[{name if isinstance(name, str) and name.isprintable() else part + 1}]"
        elif part:
            path += f"[{part + 1}]"
    return f"{path}: " if path else ""


def _closest_key(model: type[BaseModel], loc: Location) -> str | None:
    models = [model]
    for part in loc[:-1]:
        fields = [f for m in models for key, f in _fields(m).items() if key == part]
        models = [found for field in fields for found in _models_in(field.annotation)] or models
    keys = [key for model in models for key in _fields(model)]
    return next(iter(difflib.get_close_matches(str(loc[-1]).lower(), keys, n=1)), None)


def _fields(model: type[BaseModel]) -> dict[str, FieldInfo]:
    return {field.alias or name: field for name, field in model.model_fields.items()}


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models_in(argument)
