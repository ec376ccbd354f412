"""`presswatch run`."""

import os
from typing import Annotated

import typer

from presswatch._cli.common import ConfigPath, blaming
from presswatch._util.errors import InputError


def run(
    path: ConfigPath,
    setup: Annotated[
        bool,
        typer.Option(
            "--setup",
            help="Make CONFIG if it is missing, and print a link to set-up in the browser. "
            "In a folder with no settings or database, that is done unasked.",
        ),
    ] = False,
    port: Annotated[
        int | None, typer.Option(min=0, max=65535, help="The dashboard's port, for a new CONFIG.")
    ] = None,
) -> None:
    """Monitor the presses in CONFIG, until Ctrl-C or SIGTERM. See also `service`."""
    from presswatch._app.setup.first_run import create_file, is_first_run, runs_as_service
    from presswatch._model.settings.monitor import load_open_config

    if not os.path.lexists(path):
        if not (setup or is_first_run(path)):
            raise InputError(
                f"{path}: cannot be read: No such file or directory. Check the path, or add "
                "--setup to start a new file there"
            )
        create_file(path, port)
        print(f"There was no {path}, so a new one was made: {path.resolve()}")
    elif port is not None:
        raise InputError(f"--port is for a new file; set http.port in {path}")
    config = load_open_config(path)
    if not config.press and runs_as_service() and not setup:
        raise InputError(
            f"{path}: press: there is none; add --setup to start a service without one"
        )

    from presswatch._app.daemon import run_daemon
    from presswatch._util.logs import start_logging
    from presswatch._util.loops import run_quickly

    start_logging(config.log.level.upper(), as_json=config.log.format == "json")
    with blaming(path):
        run_quickly(run_daemon(path, config, offer_setup=setup or not config.press))
