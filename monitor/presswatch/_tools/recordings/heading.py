"""What stands above a table's samples: the columns' names and units, among anything else."""

import itertools
import re
from collections.abc import Callable
from dataclasses import dataclass

from presswatch._sources.tables.cells import is_value, plain
from presswatch._sources.tables.table import Row, Table
from presswatch._tools.recordings.names import is_known, is_time
from presswatch._tools.recordings.unit_names import TIME_MS, split_unit, unit_of
from presswatch._util.translation import Phrase

MAX_COLUMNS = 2000
_RUN_ROWS = 5
_NAME_KEY = re.compile(r"(trace|signal|channel|ch)?_?(name|title|label|source|signal|channel)s?")
_UNIT_KEY = re.compile(r"(v|y|vert|vertical)?_?unit(s|_label)?|unidades?")


@dataclass(frozen=True, slots=True)
class Heading:
    """A table's columns. The lists of names and units have an entry for each."""

    header: Row
    """With line 0 if the columns are only numbered."""
    other_names: list[list[str]]
    """What other rows call them, such as a scope's labels."""
    units: list[str | None]
    numeric: list[int]
    """The columns that hold values."""
    above: list[Row]
    rows: list[Row]
    """The first samples."""

    def column(self, at: int) -> list[str]:
        return [cell for row in self.rows if (cell := row.cell(at))]


def read_heading(table: Table, chosen: dict[str, str]) -> Heading:
    head = [Row(r.line, r.cells[1:]) if r.cells[0] == "#" else r for r in table.head]
    head = [r for r in head if r.cells] if table.delimiter == " " else table.head
    data = [row for row in head if row.is_data]
    if not (last := data[-40:]):
        raise table.error(
            table.head[-1].line, Phrase("no samples follow; export a table with a row per sample")
        )
    width = max(len(row.cells) for row in last + data[30:50])
    if width > MAX_COLUMNS:
        raise table.error(
            last[0].line,
            Phrase("over {max_columns} columns; export fewer", max_columns=MAX_COLUMNS),
        )
    # A slower channel's column ends before the others do.
    parts = last, data[30:50]
    numeric = [at for at in range(width) if any(_holds_values(part, at) for part in parts)]
    is_sample = _sample_test(last, numeric or [0])
    start = next(
        (at for at in range(len(head)) if all(map(is_sample, head[at : at + _RUN_ROWS]))), len(head)
    )
    aligned = [_aligned(row, width) for row in head[:start] if not is_sample(row)]
    header = _given(table, head, width) or _header(aligned, numeric, chosen)
    if header is None:
        header = Row(0, [str(at + 1) for at in range(width)])
    after = [row for row in head if row.line > header.line]
    rows = list(itertools.dropwhile(lambda row: not is_sample(row), after))
    if not header.line and start < len(head):
        rows = head[start:]
    if not rows:
        raise table.error(
            header.line, Phrase("no samples follow; export a table with a row per sample")
        )
    if len(header.cells) > MAX_COLUMNS:
        raise table.error(
            header.line, Phrase("over {max_columns} columns; export fewer", max_columns=MAX_COLUMNS)
        )
    labels = [row for row in aligned if row.line < rows[0].line and row.line != header.line]
    unit_rows = [row for row in labels if _is_units(row, numeric)]
    name_rows = [r for r in labels if _is_keyed(r, _NAME_KEY) or _is_names(r, numeric)]
    places = range(len(header.cells))
    units = [
        split_unit(header.cells[at])[1]
        or next(filter(None, (unit_of(row.cell(at)) for row in reversed(unit_rows))), None)
        or next(filter(None, (split_unit(row.cell(at))[1] for row in name_rows)), None)
        for at in places
    ]
    others = [[row.cell(at) for row in name_rows + unit_rows if row.cell(at)] for at in places]
    above = [row for row in table.head if row.line < rows[0].line]
    return Heading(header, others, units, numeric, above, rows)


def _holds_values(rows: list[Row], at: int) -> bool:
    return 2 * sum(is_value(row.cell(at)) for row in rows) >= max(1, len(rows))


def _sample_test(last: list[Row], numeric: list[int]) -> Callable[[Row], bool]:
    """Tells a sample from a setting such as `Offset,0,0`, by the shape of the later rows."""
    first = numeric[0]
    has_key_column = first > 0 and not any(row.cell(first - 1) for row in last)

    def is_sample(row: Row) -> bool:
        if not is_value(row.cell(first)) or (has_key_column and row.cell(first - 1)):
            return False
        return sum(is_value(row.cell(at)) for at in numeric[:50]) >= min(2, len(numeric))

    return is_sample


def _is_keyed(row: Row, key: re.Pattern[str]) -> bool:
    return bool(key.fullmatch(plain(row.cells[0][:40])))


def _aligned(row: Row, width: int) -> Row:
    """The row without its key, if the samples have no column for that: `SIGNAL,Time,CH1`."""
    if _is_keyed(row, _NAME_KEY) or _is_keyed(row, _UNIT_KEY):
        second = row.cell(1)
        if row.cell(width) or is_time(second) or unit_of(second) in TIME_MS:
            return Row(row.line, row.cells[1:]) if len(row.cells) > width else row
    return row


def _is_units(row: Row, numeric: list[int]) -> bool:
    cells = [cell for at in numeric if (cell := row.cell(at))]
    if _is_keyed(row, _UNIT_KEY):
        return True
    first = row.cell(numeric[0]) if numeric and numeric[0] else row.cells[0]
    if any(is_value(cell) for cell in cells) or (numeric and numeric[0] and row.cells[0]):
        # Settings may stand to the left of the table, but `HUnit,s,s` is a setting itself.
        return unit_of(first) in TIME_MS and not any(map(is_value, cells)) and len({*cells}) > 1
    return any(map(unit_of, cells)) and (not first or unit_of(first) is not None)


def _is_names(row: Row, numeric: list[int]) -> bool:
    """Whether it has a name of its own for each column of values but perhaps the first."""
    names = [row.cell(at) for at in numeric[1:]]
    texts = sum(not is_value(name) for name in names)
    # A scope may number its channels.
    numbered = all(re.fullmatch("[0-9]", name) for name in names) and names == sorted(names)
    return (
        all(names)
        and len(set(names)) == len(names)
        and (2 * texts >= len(names) or numbered or is_time(row.cells[0]))
        and not _is_units(row, numeric)
    )


def _header(rows: list[Row], numeric: list[int], chosen: dict[str, str]) -> Row | None:
    """The last of the rows that name the most signals, or else that name every column."""

    def merit(row: Row) -> tuple[int, bool, bool]:
        known = len({cell for cell in row.cells[:MAX_COLUMNS] if is_known(cell, chosen)})
        is_names = _is_names(row, numeric)
        is_setting = not is_names and sum(map(is_value, row.cells)) > 1
        named = is_names and (_is_keyed(row, _NAME_KEY) or is_time(row.lead))
        return known if known > 1 and not is_setting else 0, named, is_names

    best = max(reversed(rows), key=merit, default=None)
    if best and any(merit(best)):
        return best
    # Each channel may have its own pair of columns, under a title.
    return next((row for row in rows if _is_keyed(row, _NAME_KEY) and len(row.cells) > 2), None)


def _given(table: Table, head: list[Row], width: int) -> Row | None:
    """The header that the format itself marks."""
    if table.names:
        return Row(0, table.names)
    if rockwell := next((row for row in head if row.cells[0].lower() == "header:"), None):
        return rockwell
    listed = re.search(r"^; Channels \(\d+/\d+\): (.*)", "\n".join(table.head_text[:20]), re.M)
    if not listed:
        return None
    # sigrok's own header is optional, and may call every channel `logic`.
    channels = [name.strip() for name in listed[1].split(",")]
    first = next(row for row in head if not row.cells[0].startswith((";", "META", "FRAME")))
    lead = first.cells[: max(0, width - len(channels))]
    if first.is_data and first.cells[-len(channels) :] != channels:
        return Row(first.line - 1, ["time"] * len(lead) + channels)
    return Row(first.line, lead + channels) if "logic" in first.cells else first
