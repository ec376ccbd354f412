"""Stop records as a table, JSON or CSV, a line at a time, so that none is kept in memory."""

import csv
import json
from collections import Counter
from typing import IO

from presswatch._core.kinds.kind import PressKind
from presswatch._model.records import Standing, StopRecord

_WIDTHS = (5, 10, 9, 9, 6, 8, 13, 11, 10)


class TableWriter:
    def __init__(self, file: IO[str], kind: PressKind) -> None:
        self._file = file
        start, speed, travel = kind.terms.headings
        times = ("time ms", "bounds ms")
        self._headings = ("stop", "at s", "trigger", start, speed, *times, travel, "margin mm")

    def add(self, number: int, stop: StopRecord) -> None:
        if number == 1:
            self._line(self._headings, "verdict")
        start, speed, travel = stop.motion
        figures = (
            str(number),
            f"{stop.command_ms / 1000:.3f}",
            stop.trigger,
            *map(figure, (start, speed, stop.stop_time_ms)),
            f"{figure(stop.stop_time_low_ms)}..{figure(stop.stop_time_high_ms)}",
            figure(travel),
            "?" if stop.margin_mm is None else f"{stop.margin_mm:g}",
        )
        self._line(figures, verdict_text(stop))

    def _line(self, cells: tuple[str, ...], verdict: str) -> None:
        print(*map(str.rjust, cells, _WIDTHS), f" {verdict}", file=self._file)


class JsonWriter:
    def __init__(self, file: IO[str]) -> None:
        self._file = file
        file.write('{"stops": [')

    def add(self, number: int, stop: StopRecord) -> None:
        text = stop.model_dump_json()
        # Escaped, so that no console's code page can change a name.
        text = text if text.isascii() else json.dumps(stop.model_dump())
        self._file.write(f"{',' if number > 1 else ''}\n  {text}")

    def end(self, notes: list[str], strokes: dict[str, object] | None = None) -> None:
        timed = f' "strokes": {json.dumps(strokes)},' if strokes else ""
        self._file.write(f'\n],{timed} "notes": {json.dumps(notes)}}}\n')


class CsvWriter:
    def __init__(self, file: IO[str]) -> None:
        self._writer = csv.writer(file)
        self._writer.writerow(StopRecord.model_fields)

    def add(self, _number: int, stop: StopRecord) -> None:
        self._writer.writerow(_cell(value) for _, value in stop)


def _cell(value: object) -> object:
    if isinstance(value, list):
        return " ".join(value)
    # A spreadsheet would run such text as a formula.
    return f"'{value}" if isinstance(value, str) and value.lstrip()[:1] in tuple("=+-@") else value


def figure(value: float | None) -> str:
    return "?" if value is None else f"{value:.1f}"


def verdict_text(stop: StopRecord) -> str:
    causes = [code for code in (*stop.findings, stop.doubt) if code and code != "stop_unverified"]
    return stop.verdict + (f" ({', '.join(causes)})" if causes else "")


def turns_fields(count: int, slowest_spm: float, standing: Standing) -> dict[str, object]:
    """A key-clutch press's strokes, and what the slowest asks of its two-hand trip."""
    distances = {"guard", "required_distance_mm", "installed_distance_mm", "margin_mm"}
    figures = {"count": count, "slowest_spm": round(slowest_spm, 2)}
    return (
        figures | {"trip_time_ms": standing.stop_time_ms} | standing.model_dump(include=distances)
    )


def turns_text(count: int, slowest_spm: float, standing: Standing) -> str:
    timed = f"{count} stroke{'s' * (count != 1)}, the slowest at {slowest_spm:.1f} strokes/min."
    if standing.margin_mm is None:
        return f"{timed} There is no two-hand trip whose distance depends on that."
    return (
        f"{timed} The die closes up to {standing.stop_time_ms:.0f} ms after a trip, which needs "
        f"{standing.required_distance_mm} mm; {standing.installed_distance_mm:g} mm is installed"
        + (": unsafe." if standing.margin_mm < 0 else ".")
    )


def summary(verdicts: Counter[str]) -> str:
    counts = [
        f"{verdicts[v]} {v}" for v in ("unsafe", "inconclusive", "warning", "ok") if verdicts[v]
    ]
    return f"{verdicts.total()} stop{'s' * (verdicts.total() != 1)}: {', '.join(counts)}."
