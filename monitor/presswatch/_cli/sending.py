"""Gives a command to the monitor, as a person at its own machine."""

from pathlib import Path
from typing import Annotated, Any

import typer

from presswatch._cli.common import blaming, from_flags

PressId = Annotated[str, typer.Argument(metavar="PRESS", help="The press's id.")]


def send(path: Path, press: str, by: str, request: str, code: str = "", **flags: Any) -> str:
    """Returns the outcome as JSON. `request` names a class of `commands`, imported late."""
    from presswatch._app.service import local
    from presswatch._model import commands
    from presswatch._model.settings.monitor import load_config

    asked = from_flags(getattr(commands, request), **flags)
    # Whoever can open the database could change it anyway.
    command = from_flags(
        commands.Command, press=press, by=by, role="engineer", request=asked, code=code
    )
    config = load_config(path)
    with blaming(path):
        return local.send(config, command)
