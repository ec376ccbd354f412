"""`presswatch service`."""

import typer

from presswatch._cli.common import ConfigPath, blaming

app = typer.Typer(
    help="Reload or end the monitor that runs on this computer.", no_args_is_help=True
)


@app.command()
def reload(path: ConfigPath) -> None:
    """Make the monitor read CONFIG again, as SIGHUP does, and say what changed."""
    _ask(path, "reload")


@app.command()
def stop(path: ConfigPath) -> None:
    """End the monitor that runs CONFIG, as SIGTERM does. This does not stop any press."""
    _ask(path, "stop")


def _ask(path: ConfigPath, request: str) -> None:
    from presswatch._app.requests import Requests
    from presswatch._model.settings.monitor import load_config
    from presswatch._model.settings.storage import load_storage

    storage = load_storage(path) if request == "stop" else load_config(path).storage
    with blaming(path):
        print(Requests(storage).ask(request))
