"""`presswatch discover`."""

import os
import sys
from datetime import UTC
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from presswatch._cli.common import AsJson, positive, print_json
from presswatch._util.errors import InputError

_PASSWORD_VARIABLE = "PRESSWATCH_PLC_PASSWORD"
_LOGIN = "For OPC UA."
_SERIAL = "For a serial line."


def discover(
    url: Annotated[
        str, typer.Argument(metavar="URL", help="The PLC, as in modbus-tcp://192.0.2.10:502.")
    ],
    seconds: Annotated[
        float, typer.Option(max=600, callback=positive, help="How long to watch.")
    ] = 30,
    ranges: Annotated[
        list[str] | None,
        typer.Option(
            "--range",
            help="Read only here: holding:0-199, an OPC UA node and all below it, DB10:0-99, or "
            "the start of a tag's name. May be repeated.",
        ),
    ] = None,
    rate_hz: Annotated[
        float, typer.Option(min=1, max=1000, callback=positive, help="The most requests a second.")
    ] = 500,
    unit: Annotated[int | None, typer.Option(help="The Modbus unit. Default: 1.")] = None,
    rack: Annotated[int | None, typer.Option(help="Of an S7 CPU.")] = None,
    slot: Annotated[int | None, typer.Option(help="Of an S7 or Logix CPU.")] = None,
    baud: Annotated[int | None, typer.Option(help=_SERIAL)] = None,
    parity: Annotated[Literal["even", "odd", "none"] | None, typer.Option(help=_SERIAL)] = None,
    stop_bits: Annotated[int | None, typer.Option(help=_SERIAL)] = None,
    reply_ms: Annotated[float | None, typer.Option(help="Wait so long for a reply.")] = None,
    username: Annotated[str | None, typer.Option(help=_LOGIN)] = None,
    password_env: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help=f"The password's variable. Default: {_PASSWORD_VARIABLE}."
        ),
    ] = None,
    password_file: Annotated[
        Path | None, typer.Option(help="The file that holds the password.")
    ] = None,
    cert_file: Annotated[Path | None, typer.Option(help=_LOGIN)] = None,
    key_file: Annotated[Path | None, typer.Option(help=_LOGIN)] = None,
    server_cert_file: Annotated[Path | None, typer.Option(help=_LOGIN)] = None,
    lang: Annotated[Literal["en", "pt-BR"], typer.Option(help="Of the evidence.")] = "en",
    as_json: AsJson = False,
) -> None:
    """Find a press's signals in its PLC while it strokes. Only reads. Exits 1 if not sure."""

    from presswatch._tools.discovery import run
    from presswatch._util.logs import start_logging
    from presswatch._util.loops import run_async
    from presswatch._util.translation import Translator

    if password_env and password_file:
        raise InputError("give either --password-env or --password-file")
    given: dict[str, Any] = {"url": url, "unit": unit, "reply_ms": reply_ms, "username": username}
    given |= {"baud": baud, "parity": parity, "stop_bits": stop_bits, "rack": rack, "slot": slot}
    files = {"cert_file": cert_file, "key_file": key_file, "server_cert_file": server_cert_file}
    given |= {key: str(path.absolute()) for key, path in files.items() if path}
    if password_env or (username and os.environ.get(_PASSWORD_VARIABLE)):
        given["password"] = {"env": password_env or _PASSWORD_VARIABLE}
    if password_file:
        given["password"] = {"file": str(password_file.absolute())}
    connection = {key: value for key, value in given.items() if value is not None}
    source, tr = run.source_of(connection), Translator(lang, UTC, "mm")
    start_logging()
    if not as_json:
        advice = tr(
            "Watching for {seconds:g} s. Stroke the press, and stop it twice in mid-stroke.",
            seconds=seconds,
        )
        print(advice, file=sys.stderr)
    report = run_async(run.discover(source, ranges or [], seconds, rate_hz))
    if as_json:
        print_json(report.as_json(connection, tr))
    else:
        print(report.as_toml(connection, tr))
    raise typer.Exit(int(not report.sure))
