"""The `presswatch` command. Each module parses, calls and prints, and imports heavy code late."""

import gc
import io
import os
import sys
from typing import Annotated

import typer

from presswatch._cli import alarm, audit, press, report, service, stop_test, user
from presswatch._cli.analyze import analyze
from presswatch._cli.backup import backup, restore
from presswatch._cli.certify import certify
from presswatch._cli.check import check
from presswatch._cli.commission import init, probe, record
from presswatch._cli.demo import demo
from presswatch._cli.design import design
from presswatch._cli.discover import discover
from presswatch._cli.distance import distance
from presswatch._cli.gear_test import gear_test, simulate_strut
from presswatch._cli.hil import hil
from presswatch._cli.notify import notify_test
from presswatch._cli.reach import reach
from presswatch._cli.run import run
from presswatch._cli.simulate import simulate
from presswatch._util.errors import InputError

app = typer.Typer(
    help="Watches whether a press still stops fast enough for its guard. "
    "Advisory: not a certified safety function.",
    no_args_is_help=True,
    add_completion=False,
    # Typer's tracebacks can print local variables, and those may hold secrets.
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib import metadata

        print(f"presswatch {metadata.version('presswatch')}")
        raise typer.Exit


@app.callback()
def _options(
    _version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    pass


for _command in (demo, run, init, check, probe, record, analyze, distance, simulate, notify_test):
    app.command()(_command)
for _tool in (certify, discover, design, reach, hil, gear_test, simulate_strut, backup, restore):
    app.command()(_tool)
app.add_typer(alarm.app, name="alarm")
app.add_typer(stop_test.app, name="stop-test")
app.add_typer(press.app, name="press")
app.add_typer(report.app, name="report")
app.add_typer(service.app, name="service")
app.add_typer(user.app, name="user")
app.add_typer(audit.app, name="audit")


def main() -> None:
    # At the default of 700, collections take a good part of the start-up.
    gc.set_threshold(10_000)
    # The matrices are tiny, and idle BLAS threads spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A code page may lack a sign or a letter of a name. Windows uses one for pipes and files.
        sys.stdout.reconfigure(
            encoding="utf-8" if sys.platform == "win32" else None, errors="replace"
        )
    try:
        app(prog_name="presswatch")
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
