"""`presswatch analyze`."""

import contextlib
import shutil
import sys
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, TYPE_CHECKING, Annotated

import typer

from presswatch._cli.common import AsJson, PressOption, blaming
from presswatch._cli.files import writing
from presswatch._cli.reading import reads_recordings
from presswatch._util.advisory import ADVISORY
from presswatch._util.errors import InputError

if TYPE_CHECKING:
    from presswatch._tools.recordings.options import Options
    from presswatch._tools.recordings.recording import Recording

_LONG_FILE_BYTES = 1_000_000
_SPOOL_BYTES = 8_000_000


@reads_recordings
def analyze(
    trace: Annotated[Path, typer.Argument(metavar="TRACE", help="Text, .xlsx, VCD or .tdms.")],
    config: Annotated[Path, typer.Option("--config", help="The monitor's TOML file.")],
    press_id: PressOption = None,
    as_json: AsJson = False,
    csv: Annotated[Path | None, typer.Option(metavar="FILE", help="Also save the stops.")] = None,
    plot: Annotated[Path | None, typer.Option(metavar="DIR", help="Draw each stop as SVG.")] = None,
    *,
    reading: "Options",
) -> None:
    """Measure every stop in a recording. Exits 1 if one was unsafe, or on a critical fault."""
    from presswatch._model.settings.monitor import load_config
    from presswatch._tools.recordings.recording import Recording

    settings = load_config(config, needs_encoder=reading.ram_standstill_mm_s is None)
    with blaming(config):
        press = settings.pick(press_id)
    recording = Recording(trace, press, reading)
    with writing(csv):
        if csv and csv.exists() and (csv.samefile(trace) or csv.samefile(config)):
            raise InputError(f"{csv}: --csv would overwrite its own input; choose another name")
        if csv and not csv.parent.is_dir():
            raise InputError(f"{csv}: cannot be written: its folder does not exist")
    verdicts = _report(recording, trace, as_json, csv, plot)
    too_near = (turn := recording.slowest_turn) is not None and (turn[1].margin_mm or 0) < 0
    raise typer.Exit(int(verdicts["unsafe"] > 0 or recording.critical_fault or too_near))


def _report(
    recording: "Recording", trace: Path, as_json: bool, csv: Path | None, plot: Path | None
) -> Counter[str]:
    from presswatch._tools.recordings.output import (
        CsvWriter,
        JsonWriter,
        TableWriter,
        summary,
        turns_fields,
        turns_text,
    )

    verdicts: Counter[str] = Counter()
    # Held back until the whole file has been read, so that a bad line leaves no half of a result.
    with _spool() as printed, _spool() as saved:
        main = JsonWriter(printed) if as_json else TableWriter(printed, recording.kind)
        rows = CsvWriter(saved) if csv else None
        with _progress_bar(trace) as progress:
            for number, stop in enumerate(recording.stops(progress), 1):
                verdicts[stop.record.verdict] += 1
                main.add(number, stop.record)
                if rows:
                    rows.add(number, stop.record)
                if plot:
                    from presswatch._tools.recordings.plot import stop_svg

                    with writing(plot):
                        plot.mkdir(parents=True, exist_ok=True)
                        picture = stop_svg(stop.record, stop.curve, recording.kind)
                        (plot / f"stop-{number:04}.svg").write_text(picture, encoding="utf-8")
        notes = recording.notes
        turn = recording.slowest_turn
        if not (recording.kind.has_stops or turn):
            notes.append(
                f"No stroke could be timed in {recording.rows:,} samples. This says nothing about "
                "the press's safety."
            )
        elif recording.kind.has_stops and not verdicts:
            moving = recording.kind.terms.was_moving
            notes.append(
                f"No stop found in {recording.rows:,} samples: the brake never came on while the "
                f"{moving}. This says nothing about the press's safety."
            )
        if isinstance(main, JsonWriter):
            main.end(notes, turns_fields(recording.turns, *turn) if turn else None)
        elif turn:
            print(turns_text(recording.turns, *turn), file=printed)
        if csv:
            # The mark lets Excel read the accents.
            with writing(csv), csv.open("w", encoding="utf-8-sig", newline="") as file:
                _copy(saved, file)
        _copy(printed, sys.stdout)
    if verdicts and not as_json:
        print(summary(verdicts))
    for note in notes:
        print(f"note: {note}", file=sys.stderr if as_json else sys.stdout)
    if not as_json:
        print(ADVISORY)
    return verdicts


def _spool() -> "tempfile.SpooledTemporaryFile[str]":
    return tempfile.SpooledTemporaryFile(_SPOOL_BYTES, "w+", encoding="utf-8", newline="")


def _copy(spool: IO[str], target: IO[str]) -> None:
    spool.seek(0)
    shutil.copyfileobj(spool, target)


@contextlib.contextmanager
def _progress_bar(trace: Path) -> Iterator[Callable[[float], None] | None]:
    if not sys.stderr.isatty() or trace.stat().st_size < _LONG_FILE_BYTES:
        yield None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("Reading", total=1.0)
        yield lambda share: bar.update(task, completed=share)
