"""`presswatch notify-test`."""

import typer

from presswatch._cli.common import ConfigPath, blaming
from presswatch._util.errors import InputError


def notify_test(path: ConfigPath) -> None:
    """Send a test message to each notification target. Exits 1 if one fails."""
    from presswatch._model.settings.monitor import load_config
    from presswatch._outputs.notify_target import Target
    from presswatch._util.logs import start_logging

    start_logging()
    config = load_config(path)
    with blaming(path):
        targets = [Target(settings) for settings in config.notify]
        if not targets:
            raise InputError("notify: missing; add a [[notify]] table")
    failed = False
    for target in targets:
        outcome = target.send_test(config.name)
        failure = f"FAILED; check its address and login: {outcome.cause}"
        print(f"{target.settings.name}: {'sent' if outcome.sent else failure}")
        failed |= not outcome.sent
    raise typer.Exit(int(failed))
