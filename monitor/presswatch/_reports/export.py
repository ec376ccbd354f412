"""Spreadsheets in a reader's language, and every stop of a period as one."""

import codecs
import csv
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date, datetime
from operator import attrgetter
from typing import IO

from presswatch._core.kinds.kind import ReportTexts
from presswatch._model.records import StopRecord
from presswatch._reports.words import GUARDS, TRIGGERS, VERDICTS, needed_in
from presswatch._reports.xlsx import Cell, write_xlsx
from presswatch._util.translation import Translator

_Column = tuple[str, int, Callable[[StopRecord], Cell]]
"""A heading, the width of its values in characters, and a stop's value."""

_FORMULA_SIGNS = ("=", "+", "-", "@")


def write_csv(
    out: IO[bytes], tr: Translator, headings: Iterable[str], rows: Iterable[Sequence[Cell]]
) -> None:
    """Writes CSV as Excel reads it in the language. The BOM tells it that this is UTF-8."""
    english = tr.language == "en"
    point, days = (".", "%Y-%m-%d") if english else (",", "%d/%m/%Y")

    def text(value: Cell) -> str:
        if isinstance(value, str):
            return f"'{value}" if value.lstrip().startswith(_FORMULA_SIGNS) else value
        if isinstance(value, date):
            return value.strftime(f"{days} %H:%M:%S" if isinstance(value, datetime) else days)
        return "" if value is None else str(value).replace(".", point)

    out.write(codecs.BOM_UTF8)
    writer = csv.writer(codecs.getwriter("utf-8")(out), delimiter="," if english else ";")
    writer.writerow(headings)
    writer.writerows(map(text, row) for row in rows)


def write_workbook(
    out: IO[bytes],
    tr: Translator,
    name: str,
    columns: Iterable[tuple[str, int]],
    rows: Iterable[Sequence[Cell]],
) -> None:
    """`columns` are headings, and the widths of their values in characters."""
    headings = [(heading, max(width, len(heading)) + 2) for heading, width in columns]
    dates = "yyyy-mm-dd" if tr.language == "en" else "dd/mm/yyyy"
    write_xlsx(out, name, headings, rows, f"{dates} hh:mm:ss")


def export_csv(out: IO[bytes], tr: Translator, stops: Iterable[str], texts: ReportTexts) -> None:
    columns = _columns(tr, texts)
    write_csv(out, tr, (heading for heading, _, _ in columns), _rows(columns, stops))


def export_xlsx(out: IO[bytes], tr: Translator, stops: Iterable[str], texts: ReportTexts) -> None:
    columns = _columns(tr, texts)
    write_workbook(out, tr, tr("Stops"), (column[:2] for column in columns), _rows(columns, stops))


def _rows(columns: list[_Column], bodies: Iterable[str]) -> Iterator[list[Cell]]:
    values = [value for _, _, value in columns]
    for stop in map(StopRecord.model_validate_json, bodies):
        yield [value(stop) for value in values]


def _columns(tr: Translator, texts: ReportTexts) -> list[_Column]:
    def worded(field: str, names: dict[str, str]) -> Callable[[StopRecord], Cell]:
        local = {key: tr(name) for key, name in names.items()}
        return lambda stop: local.get(getattr(stop, field), getattr(stop, field))

    def length(heading: str, field: str, inches: Callable[[float], float]) -> _Column:
        def value(stop: StopRecord) -> Cell:
            length_mm: float | None = getattr(stop, field)
            return length_mm if length_mm is None or tr.unit == "mm" else inches(length_mm)

        return f"{heading}, {tr.unit}", 0, value

    def available_in(length_mm: float) -> float:
        return 0 - needed_in(-length_mm)

    yes, no = tr("Yes"), tr("No")
    figures = {
        "stop_time_ms": tr("Stop time, ms"),
        "stop_time_low_ms": tr("Lower bound, ms"),
        "stop_time_high_ms": tr("Upper bound, ms"),
        "permitted_time_ms": tr("Permitted, ms"),
    }
    figures |= {field: tr(heading) for field, heading in texts.columns.items()}
    return [
        (
            f"{tr('When')} ({tr.zone})",
            19,
            lambda stop: datetime.fromisoformat(str(stop.at)).astimezone(tr.zone),
        ),
        (tr("Press"), 10, attrgetter("press")),
        (tr("Verdict"), 12, worded("verdict", VERDICTS)),
        (tr("Trigger"), 14, worded("trigger", TRIGGERS)),
        (tr("Inching"), 0, lambda stop: yes if stop.inching else no),
        *((heading, 0, attrgetter(field)) for field, heading in figures.items()),
        (tr("Guard"), 18, worded("guard", GUARDS)),
        length(tr("Required distance"), "required_distance_mm", needed_in),
        length(tr("Installed distance"), "installed_distance_mm", available_in),
        length(tr("Margin"), "margin_mm", available_in),
        (tr("Alarm codes"), 24, lambda stop: " ".join(stop.findings) or None),
        (tr("Doubt code"), 20, attrgetter("doubt")),
        (tr("Stop test"), 36, attrgetter("stop_test")),
        (tr("Stop id"), 36, attrgetter("id")),
    ]
