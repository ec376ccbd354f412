"""`presswatch run`."""

from presswatch._cli.common import ConfigPath, blaming


def run(path: ConfigPath) -> None:
    """Monitor the presses in CONFIG, until Ctrl-C or SIGTERM. See also `service`."""
    from presswatch._model.settings.monitor import load_config

    config = load_config(path)

    from presswatch._app.daemon import run_daemon
    from presswatch._util.logs import start_logging
    from presswatch._util.loops import run_quickly

    start_logging(config.log.level.upper(), as_json=config.log.format == "json")
    with blaming(path):
        run_quickly(run_daemon(path, config))
