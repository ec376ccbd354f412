"""`presswatch certify`."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from presswatch._cli.common import (
    AsJson,
    Counterbalance,
    OshaAngles,
    PressOption,
    WearAllowance,
    blaming,
    from_flags,
    print_json,
)
from presswatch._cli.files import refuse_to_replace, whole_pdf
from presswatch._cli.particulars import takes_particulars
from presswatch._cli.reading import reads_recordings
from presswatch._util import clock
from presswatch._util.advisory import ADVISORY
from presswatch._util.errors import InputError

if TYPE_CHECKING:
    from presswatch._reports.certificate.content import Certificate
    from presswatch._reports.particulars import Particulars
    from presswatch._tools.recordings.options import Options

_Path = Path | None


@takes_particulars
@reads_recordings
def certify(
    files: Annotated[
        list[Path] | None, typer.Argument(metavar="FILE...", help="Recordings of the stops.")
    ] = None,
    config: Annotated[
        _Path, typer.Option(help="The TOML file with the press and its guard.")
    ] = None,
    press_id: PressOption = None,
    readings: Annotated[
        _Path, typer.Option(metavar="FILE", help="A meter's readings in ms, one a row.")
    ] = None,
    uncertainty_ms: Annotated[float | None, typer.Option(help="The meter's uncertainty.")] = None,
    pdf: Annotated[_Path, typer.Option(metavar="OUT", help="Write the certificate.")] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace OUT if it exists.")] = False,
    lang: Annotated[
        Literal["en", "pt-BR"] | None, typer.Option(help="Default: as in [display].")
    ] = None,
    unit: Annotated[
        Literal["mm", "in"] | None, typer.Option(help="Default: as in [display].")
    ] = None,
    as_json: AsJson = False,
    page: Annotated[bool, typer.Option("--page", help="Do it all in a browser instead.")] = False,
    port: Annotated[int, typer.Option(min=0, max=65535, help="For --page; 0 is any free one.")] = 0,
    stops: Annotated[int, typer.Option(help="How many must count; at least 10.")] = 10,
    counterbalance: Counterbalance = False,
    osha_angles: OshaAngles = False,
    wear_allowance: WearAllowance = False,
    tested_on: Annotated[
        str, typer.Option(metavar="YYYY-MM-DD", help="The day of the test. Default: the files'.")
    ] = "",
    *,
    reading: "Options",
    particulars: "Particulars",
) -> None:
    """Make a stop test from recordings or a meter's readings. Exits 1 unless it passed."""
    if page:
        if files or readings or config:
            raise InputError("--page asks for the files and the press itself; leave them out")
        from presswatch._tools.certify.page import serve_page

        serve_page(port, lang, unit)
        return
    _check_sources(files, readings, uncertainty_ms)
    if config is None:
        raise InputError("--config: missing; name the press's TOML file, or use --page")
    _check_target(pdf, force=force)

    from presswatch._model.commands import StartStopTest
    from presswatch._model.settings.monitor import load_config
    from presswatch._reports.certificate.content import Certificate
    from presswatch._tools.certify.evidence import from_readings, from_recordings

    checks = {"counterbalance": counterbalance, "osha_angles": osha_angles}
    wanted = from_flags(StartStopTest, stops=stops, wear_allowance=wear_allowance, **checks)
    particulars = from_flags(type(particulars), **dict(particulars) | {"tested_on": tested_on})
    needs_encoder = not readings and reading.ram_standstill_mm_s is None
    settings, now_s = load_config(config, needs_encoder=needs_encoder), clock.unix_s()
    with blaming(config):
        press = settings.pick(press_id)
    if readings and uncertainty_ms is not None:
        found = from_readings(readings, press, reading, wanted, now_s, uncertainty_ms)
    else:
        found = from_recordings(files or [], press, reading, wanted, now_s)
    tr = settings.display.translator(lang, unit)
    content = Certificate(tr, found.press, found.test, found.curves, particulars, now_s)
    if pdf:
        from presswatch._reports.certificate.document import write_certificate

        with whole_pdf(pdf) as out:
            write_certificate(out, content)
    if as_json:
        print_json(found.test.model_dump())
    else:
        print("\n".join([*_lines(content), *([f"Wrote {pdf}"] if pdf else ()), ADVISORY]))
    raise typer.Exit(int(found.test.state != "passed"))


def _check_sources(files: list[Path] | None, readings: _Path, uncertainty_ms: float | None) -> None:
    if bool(files) == bool(readings):
        raise InputError("name either recordings or --readings FILE; or use --page for a browser")
    if readings and uncertainty_ms is None:
        raise InputError("--readings needs --uncertainty-ms, from the meter's calibration")
    if files and uncertainty_ms is not None:
        raise InputError("--uncertainty-ms is for --readings; a recording's is measured")


def _check_target(pdf: _Path, *, force: bool) -> None:
    refuse_to_replace(pdf, "--pdf", force=force)
    if pdf and pdf.exists() and pdf.suffix.lower() != ".pdf":
        # After a forgotten name, --pdf would take the first recording for it.
        raise InputError(f"--pdf: {pdf} is not a PDF, so it is not replaced; choose another name")


def _lines(content: "Certificate") -> Iterator[str]:
    from presswatch._core.kinds import kind_of
    from presswatch._reports import words
    from presswatch._reports.certificate import conclusion

    tr, test, result = content.tr, content.from_files, content.test.result
    assert test
    units = kind_of(content.press).units
    for number, file in enumerate(test.files, 1):
        yield file.name if file.name.isprintable() else ascii(file.name)
        for given in (given for given in test.stops if given.file == number):
            stop = given.stop
            start = "" if content.declared else tr.number(stop.motion[0], 1) + units.travel
            yield (
                f"{content.number(stop):5} {start:>9} {words.stop_time(tr, stop):>9} ms  "
                f"{tr(words.VERDICTS[stop.verdict]):13} {conclusion.outcome(content, given)}"
            )
    yield from (f"note: {note}" for note in conclusion.file_notes(content))
    yield f"\n{tr('Stop test')}, {words.press_name(content.press)}: {conclusion.headline(content)}"
    if result:
        yield f"  {tr('Statistic')}: {words.ms(tr, result.statistic_ms)}"
    for line in (*conclusion.findings(content), *conclusion.reservations(content)):
        yield f"  {line}"
