"""`presswatch report`."""

import uuid
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from presswatch._cli.common import ConfigPath, PressOption, opened
from presswatch._cli.files import refuse_to_replace
from presswatch._cli.particulars import takes_particulars
from presswatch._util import clock
from presswatch._util.errors import InputError

if TYPE_CHECKING:
    import sqlalchemy as sa

    from presswatch._reports.particulars import Particulars
    from presswatch._reports.request import PeriodKind, ReportRequest

app = typer.Typer(help="Certificates, period reports and spreadsheets.", no_args_is_help=True)

_Lang = Annotated[Literal["en", "pt-BR"] | None, typer.Option(help="Default: as in [display].")]
_Unit = Annotated[Literal["mm", "in"] | None, typer.Option(help="Default: as in [display].")]
_Out = Annotated[Path | None, typer.Option(help="The file to write. Default: a dated name, here.")]
_Force = Annotated[bool, typer.Option("--force", help="Replace the file if it exists.")]
_From = Annotated[
    datetime | None,
    typer.Option("--from", formats=["%Y-%m-%d"], help="The first day. Default: 30 days in all."),
]
_To = Annotated[
    datetime | None,
    typer.Option("--to", formats=["%Y-%m-%d"], help="The last day, inclusive. Default: today."),
]


@app.command()
@takes_particulars
def certificate(
    path: ConfigPath,
    press: PressOption = None,
    test: Annotated[str | None, typer.Option(help="Its id. Default: the press's last.")] = None,
    lang: _Lang = None,
    unit: _Unit = None,
    out: _Out = None,
    force: _Force = False,
    *,
    particulars: "Particulars",
) -> None:
    """Write a stop test's certificate, as PDF."""
    from presswatch._reports.request import CertificateRequest
    from presswatch._store.read import Reader
    from presswatch._store.recall import recall_status

    with opened(path) as (config, engine):
        reader = Reader(engine)
        if test is None:
            press = config.pick(press).id
            chosen = next(iter(reader.stop_tests(press, 1).items), None)
            if chosen is None:
                raise InputError(f"{press} has had no stop test; see `presswatch stop-test start`")
        elif (chosen := reader.stop_test(test)) is None or press not in (None, chosen.press):
            raise InputError(f'--test: {press or path} has no stop test "{test}"')
        tr = config.display.translator(lang, unit)
        status = recall_status(reader, config, chosen.press, clock.unix_s())
        report = CertificateRequest(tr, chosen, status, clock.unix_s(), particulars)
        _save(report, engine, out, force)


def _add_period_command(name: str, kind: "PeriodKind", summary: str) -> None:
    @app.command(name, help=summary)
    def command(
        path: ConfigPath,
        press: PressOption = None,
        first: _From = None,
        last: _To = None,
        lang: _Lang = None,
        unit: _Unit = None,
        out: _Out = None,
        force: _Force = False,
    ) -> None:
        from presswatch._reports.request import PeriodRequest

        with opened(path) as (config, engine):
            tr = config.display.translator(lang, unit)
            days = (first.date() if first else None, last.date() if last else None)
            report = PeriodRequest.of(tr, kind, config.pick(press), days, clock.unix_s())
            _save(report, engine, out, force)


_add_period_command("period", "pdf", "Write the report of a period, as PDF.")
_add_period_command("csv", "csv", "Write every stop of a period, as CSV.")
_add_period_command("xlsx", "xlsx", "Write every stop of a period, as an Excel workbook.")


@app.command()
def plant(
    path: ConfigPath,
    lang: _Lang = None,
    unit: _Unit = None,
    out: _Out = None,
    force: _Force = False,
) -> None:
    """Write a row for each press, as .pdf, .xlsx or .csv by --out; .zip is an inspector's file."""
    from presswatch._app.status_request import present_statuses
    from presswatch._reports.plant.request import PlantRequest, kind_by_name

    kind = kind_by_name(out) if out and not out.is_dir() else "pdf"
    with opened(path) as (config, engine):
        tr, statuses = config.display.translator(lang, unit), present_statuses(config, engine)
        _save(PlantRequest(tr, kind, config.name, statuses, clock.unix_s()), engine, out, force)


def _save(report: "ReportRequest", engine: "sa.Engine", out: Path | None, force: bool) -> None:
    """Under its name only once whole, so that half an export is never taken for all of it."""
    out = out or Path(report.file_name)
    try:
        if out.is_dir():
            out /= report.file_name
        refuse_to_replace(out, "--out", force=force)
        part = out.with_name(f".{uuid.uuid4().hex}.part")
        try:
            with part.open("xb") as file:
                report.write(file, engine)
            part.replace(out)
        finally:
            part.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"--out: cannot write {out}: {error.strerror}") from None
    print(out)
