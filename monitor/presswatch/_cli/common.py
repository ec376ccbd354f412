"""What the commands share."""

import contextlib
import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

from presswatch._util.errors import InputError, RefusedError

if TYPE_CHECKING:
    import sqlalchemy as sa
    from pydantic import BaseModel

    from presswatch._model.settings.monitor import Config


ConfigPath = Annotated[Path, typer.Argument(metavar="CONFIG", help="The monitor's TOML file.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
PressOption = Annotated[str | None, typer.Option("--press", help="Its id, if there are several.")]
Counterbalance = Annotated[bool, typer.Option(help="Compare with stops at 270°.")]
OshaAngles = Annotated[bool, typer.Option(help="Compare 45°, 60° and 90° with the top.")]
WearAllowance = Annotated[bool, typer.Option(help="Check limits.stop_time_ms by OSHA.")]
By = Annotated[str, typer.Option("--by", help="Your name, for the record.")]
Why = Annotated[str, typer.Option("--reason", help="Why, for the record.")]

_Model = TypeVar("_Model", bound="BaseModel")


def positive(value: float | None) -> float | None:
    if value is not None and not 0 < value < math.inf:
        raise typer.BadParameter("should be a number greater than 0")
    return value


def print_json(value: Any) -> None:
    print(json.dumps(value, indent=2, allow_nan=False))


def from_flags(model: type[_Model], **flags: Any) -> _Model:
    from pydantic import ValidationError

    try:
        return model(**flags)
    except ValidationError as error:
        problem = error.errors()[0]
        flag = "".join(f"--{name}: ".replace("_", "-") for name in problem["loc"][:1])
        raise InputError(flag + problem["msg"].removeprefix("Value error, ")) from None


@contextlib.contextmanager
def blaming(path: Path) -> Iterator[None]:
    """Adds the file's name to a complaint about one of its keys."""
    try:
        yield
    except RefusedError:
        raise
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


@contextlib.contextmanager
def opened(path: Path) -> Iterator[tuple["Config", "sa.Engine"]]:
    """A monitor's settings and its database."""
    from presswatch._model.settings.monitor import load_open_config
    from presswatch._store.database import open_database

    config = load_open_config(path)
    with blaming(path):
        engine = open_database(config.storage)
    try:
        yield config, engine
    finally:
        engine.dispose()
