"""A stop-time meter's readings, one a row. No row is ever skipped, since it may be the slow one."""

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

_UNITS_MS = {"ms": 1, "msec": 1, "s": 1000, "sec": 1000, "seg": 1000, "seconds": 1000}
_UNITS_MS |= {"segundos": 1000, "milliseconds": 1, "milissegundos": 1}
_OF_A_TIME = {"time", "tempo", "tiempo", "zeit", "t", "reading", "readings", "leitura", "leituras"}
_OF_A_STOP = {"stop", "stopping", "parada", "frenagem", "nachlaufzeit"}
_STARTS_AS_A_NUMBER = re.compile(r"['<>≤≥~+−-]*\s*[.,]?\d")
_WORDY = re.compile(r"\s[^\W\d]{4}")
_WITH_UNIT = re.compile(r"(.*\d)\s*(ms|s)", re.IGNORECASE)


def read_readings(
    path: Path, options: ReadOptions, column: str | None = None, least_ms: float = 0
) -> list[float]:
    """The times in ms. `least_ms` is a time that this press cannot beat."""
    table = open_table(path, options)
    rows = []
    for row in table.rows():
        if row.lead.startswith("#") and not any(map(_is_figure, row.cells[1:])):
            # A spreadsheet's error, such as #N/A, stands where a reading was.
            if re.fullmatch(r"#[A-Z/0]+[!?]?", row.lead) and not any(row.cells[1:]):
                raise _error(table, row, _not_a_time(row.lead))
            if not any(map(_is_heading, row.cells)):
                continue
        rows.append(row)
        if len(rows) > MOST_STOPS + 50:
            raise too_many(path)
    header, rows = _split(table, rows, column)
    at, heading = _column(table, header, rows, column)
    factor = next((_UNITS_MS[word] for word in reversed(words(heading)) if word in _UNITS_MS), 1)
    times_ms = [_time_ms(table, row, at, factor) for row in rows]
    table.check_numbers()
    least_ms = max(least_ms, SHORTEST_MS)
    for row, time_ms in zip(rows, times_ms, strict=True):
        if not least_ms <= time_ms <= LONGEST_MS:
            problem = Phrase(
                "{text} is no stop time of this press, which takes from {least:.0f} to {most:.0f} "
                "ms. Write one reading a row in ms, or name the unit in the heading, as in "
                "time (s)",
                text=shown(row.cell(at)),
                least=least_ms,
                most=LONGEST_MS,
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


def _is_figure(cell: str) -> bool:
    return bool(_STARTS_AS_A_NUMBER.match(cell))


def _rank(heading: str) -> int:
    """How surely a heading is that of the stop times."""
    found = set(words(heading))
    timed, with_unit = bool(found & _OF_A_TIME), bool(found & _UNITS_MS.keys())
    if _is_figure(heading) or found & {"mm", "deg", "in"} or not (timed or with_unit):
        return 0
    return 3 if with_unit else 1 + bool(found & _OF_A_STOP)


def _is_heading(cell: str) -> bool:
    return _rank(cell) > 0


def _split(table: Table, rows: list[Row], column: str | None) -> tuple[Row | None, list[Row]]:
    """The header, and the rows of readings under it. Titles above the header are left out."""
    first = next((n for n, row in enumerate(rows) if _is_reading(row)), len(rows))
    above = [row for row in rows[:first] if not row.lead.lower().startswith("sep=")]
    named = [r for r in above if any(_is_heading(c) or c == column for c in r.cells)]
    header = next(reversed(named or above), None)
    if header and len(named) > 1 and all(plain(c) in _UNITS_MS for c in header.cells if c):
        # A row of units, under the names.
        names = named[-2]
        cells = [f"{name} {header.cell(at)}".strip() for at, name in enumerate(names.cells)]
        header = Row(header.line, cells)
    below = [
        row
        for row in rows
        if not header or (row.line > header.line and row.cells != header.cells)
        if not row.lead.lower().startswith("sep=")
    ]
    if header and [plain(cell) in _UNITS_MS for cell in header.cells] == [False, True]:
        # As in "Stop time, ms".
        header = Row(header.line, [" ".join(header.cells)]) if _is_heading(header.lead) else header
    if table.delimiter in ", " and (not header or sum(map(bool, header.cells)) == 1):
        # In a single column, a comma is a decimal mark and a space comes before a unit.
        joined = (Row(r.line, [table.delimiter.join(filter(None, r.cells))]) for r in below)
        return header and Row(header.line, [header.lead]), list(joined)
    if table.delimiter == " " and header and all(len(row.cells) <= 2 for row in below):
        return Row(header.line, [" ".join(header.cells)]), [
            Row(row.line, [" ".join(row.cells)]) for row in below
        ]
    return header, below


def _is_reading(row: Row) -> bool:
    """Whether a row may be a reading, even a mistyped one. A title has words, and one figure."""
    figures = [cell for cell in row.cells if _is_figure(cell) and not _WORDY.search(cell)]
    return len(figures) > 1 or figures == [row.lead]


def _column(
    table: Table, header: Row | None, rows: Sequence[Row], chosen: str | None
) -> tuple[int, str]:
    names = header.cells if header else []
    for row in rows if header else ():
        table.check_width(row, len(names))
    used = sorted({at for row in rows for at, cell in enumerate(row.cells) if cell})
    if chosen is not None:
        found = [at for at, name in enumerate(names) if plain(name) == plain(chosen)]
    elif len(used) <= 1:
        found = used or [0]
    else:
        ranks = [_rank(name) for name in names]
        # Of two columns of times, such as the stop's and the total, neither is a safe guess.
        found = [at for at, rank in enumerate(ranks) if 0 < rank == max(ranks)]
    if len(found) != 1:
        raise InputError(
            Phrase(
                "{file}: it is not clear which column has the stop times. Head it stop_time_ms, "
                "or name it with --column time_ms=NAME. The headings are: {names}",
                file=table.path,
                names=listed(names) or "–",
            )
        )
    return found[0], header.cell(found[0]) if header else ""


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
        "{text} is not a time. Write one reading a row, with no totals. A stop that the meter "
        "could not time must be explained, and the test made again",
        text=shown(text),
    )


def _error(table: Table, row: Row, problem: Phrase) -> InputError:
    return InputError(
        Phrase("{file}: line {line}: {problem}", file=table.path, line=row.line, problem=problem)
    )
