"""A stop-time meter's readings, one a row. None is ever skipped, since it may be the slow one."""

import itertools
import math
import re
from collections.abc import Sequence
from pathlib import Path

from presswatch._sources.tables.cells import plain, words
from presswatch._sources.tables.table import ReadOptions, Row, Table, listed, open_table, shown
from presswatch._util.errors import InputError
from presswatch._util.translation import Phrase

MOST_STOPS = 500
SHORTEST_MS, LONGEST_MS = 10.0, 60_000.0

_MOST_OTHER_ROWS = 50
_UNITS_MS = dict.fromkeys(("ms", "msec", "milliseconds", "milissegundos"), 1)
_UNITS_MS |= dict.fromkeys(("s", "sec", "seg", "seconds", "segundos"), 1000)
_HEADING_WORDS = (
    {"stop", "stops", "parada", "paradas", "value", "values", "valor", "result", "resultado"},
    {"time", "times", "tempo", "tempos", "tiempo", "zeit", "t", "nachlaufzeit", "stoptime"},
    {"reading", "readings", "leitura", "leituras", "measurement", "medicao", "medida"},
    set(_UNITS_MS),
)
"""Each set marks the column of stop times more surely than the one before."""
_SUMMARY = re.compile(
    r"mean|average|avg|median|m(ax|in)(imum|imo|ima)?|range|total|sum|count|sd|st(an)?d(ard)?(_?dev\w*)?"
    r"|media|mediana|desvio(_padrao)?|soma|mittelwert"
)
_FIGURE = re.compile(r"['<>≤≥~+−-]*\s*[.,]?\d(?!.*\s[^\W\d]{4})")
"""The start of a number, even of a mistyped one, but not of a title such as "2026 survey"."""
_WITH_UNIT = re.compile(r"(.*\d)\s*(ms|s)", re.IGNORECASE)
_NOT_A_ROW = re.compile(r"```|sep=|#\s+[^\d\s]|#$", re.IGNORECASE)


def read_readings(
    path: Path, options: ReadOptions, column: str | None = None, least_ms: float = 0
) -> list[float]:
    """The times in ms. `least_ms` is a time that this press cannot beat."""
    table = open_table(path, options)
    rows = list(itertools.islice(table.rows(), MOST_STOPS + _MOST_OTHER_ROWS + 1))
    if len(rows) > MOST_STOPS + _MOST_OTHER_ROWS:
        raise too_many(path)
    header = _header(rows, column)
    rows = [
        row
        for row in rows
        if not header or (row.line > header.line and row.cells != header.cells)
        if not _NOT_A_ROW.match(row.lead)
    ]
    if table.delimiter in ", " and _is_one_column(table, header):
        # A comma is then a decimal mark, and a space comes before a unit.
        rows = [_joined(row, table.delimiter) for row in rows]
        header = header and _joined(header, " ")
    at = _column(table, header, rows, column)
    units = [word for word in words(header.cell(at) if header else "") if word in _UNITS_MS]
    timed = [(row, _time_ms(table, row, at, _UNITS_MS[units[-1]] if units else 1)) for row in rows]
    table.check_numbers()
    times_ms = [time_ms for row, time_ms in timed if not _is_summary(row)]
    for row, time_ms in timed:
        if not _is_summary(row):
            _check_range(table, row, at, time_ms, max(least_ms, SHORTEST_MS))
        elif time_ms > max(times_ms, default=0):
            problem = Phrase(
                "this summary is greater than every reading. Add the stop that is missing, or "
                "remove the row if it is a total"
            )
            raise _error(table, row, problem)
    if not times_ms:
        raise InputError(Phrase("{file}: has no readings; write one a row", file=path))
    return times_ms


def too_many(path: Path) -> InputError:
    return InputError(
        Phrase(
            "{file}: a test takes at most {most} stops; give only those of the test",
            file=path,
            most=MOST_STOPS,
        )
    )


def _rank(heading: str) -> int:
    """How surely a heading is that of the stop times; 0 if it is not."""
    found = set(words(heading))
    if _FIGURE.match(heading) or found & {"mm", "deg", "no", "sem"}:
        return 0
    return max((n for n, known in enumerate(_HEADING_WORDS, 1) if found & known), default=0)


def _is_summary(row: Row) -> bool:
    """Whether its label makes it the mean or the like of other rows, and so no further stop."""
    return bool(_SUMMARY.fullmatch(plain(row.lead[:40])))


def _is_unit(cell: str) -> bool:
    return plain(cell) in _UNITS_MS


def _header(rows: Sequence[Row], column: str | None) -> Row | None:
    """The last row of known headings above the readings. Any other word may be a meter's error."""

    def is_text(row: Row) -> bool:
        return not _FIGURE.match(row.lead) and sum(bool(_FIGURE.match(c)) for c in row.cells) < 2

    above = itertools.takewhile(is_text, rows)
    named = [row for row in above if column in row.cells or any(map(_rank, row.cells))]
    named = [row for row in named if not _NOT_A_ROW.match(row.lead)] or named
    if len(named) > 1 and all(map(_is_unit, filter(None, named[-1].cells))):
        names, units = named[-2:]
        cells = [f"{name} {units.cell(at)}".strip() for at, name in enumerate(names.cells)]
        return Row(units.line, cells)
    return named[-1] if named else None


def _is_one_column(table: Table, header: Row | None) -> bool:
    cells = list(filter(None, header.cells)) if header else []
    # As in "Stop time, ms" and "stop time (ms)".
    is_phrase = len(cells) == 2 and _rank(cells[0]) > 1 and _is_unit(cells[1])
    return len(cells) < 2 or is_phrase or table.delimiter == " "


def _joined(row: Row, between: str) -> Row:
    return Row(row.line, [between.join(filter(None, row.cells))])


def _column(table: Table, header: Row | None, rows: Sequence[Row], chosen: str | None) -> int:
    names = header.cells if header else []
    for row in rows if header else ():
        table.check_width(row, len(names))
    if chosen is not None:
        found = [at for at, name in enumerate(names) if plain(name) == plain(chosen)]
    elif header:
        # Of two columns of times, such as the stop's and the total, neither is a safe guess.
        ranks = [_rank(name) for name in names]
        found = [at for at, rank in enumerate(ranks) if rank == max(ranks)]
    else:
        found = sorted({at for row in rows for at, cell in enumerate(row.cells) if cell}) or [0]
    if len(found) != 1:
        raise InputError(
            Phrase(
                "{file}: it is not clear which column has the stop times. Head it stop_time_ms, "
                "or name it with --column time_ms=NAME. The headings are: {names}",
                file=table.path,
                names=listed(names) or "–",
            )
        )
    return found[0]


def _check_range(table: Table, row: Row, at: int, time_ms: float, least_ms: float) -> None:
    if not least_ms <= time_ms <= LONGEST_MS:
        problem = Phrase(
            "{text} is no stop time of this press, which takes from {least:.0f} to {most:.0f} ms. "
            "Write one reading a row in ms, or name the unit in the heading, as in time (s)",
            text=shown(row.cell(at)),
            least=least_ms,
            most=LONGEST_MS,
        )
        raise _error(table, row, problem)


def _time_ms(table: Table, row: Row, at: int, factor: float) -> float:
    text = row.cell(at)
    if with_unit := _WITH_UNIT.fullmatch(text):
        text, factor = with_unit[1], _UNITS_MS[with_unit[2].lower()]
    try:
        value = table.numbers.read(text, row.line, at)
    except ValueError:
        value = math.nan
    if math.isnan(value):
        raise _error(table, row, _not_a_time(row.cell(at)))
    return round(value * factor, 6)


def _not_a_time(text: str) -> Phrase:
    return Phrase(
        "{text} is not a time. Write one reading a row, under no heading or under stop_time_ms, "
        "and no totals. If the meter could not time a stop, find out why and test again",
        text=shown(text),
    )


def _error(table: Table, row: Row, problem: Phrase) -> InputError:
    return InputError(
        Phrase("{file}: line {line}: {problem}", file=table.path, line=row.line, problem=problem)
    )
