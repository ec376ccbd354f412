"""Where each tool's export keeps its times and its signals."""

import itertools
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from presswatch._model.settings.source import FLAGS
from presswatch._sources.tables import cells
from presswatch._sources.tables.blocks import Extent, Field
from presswatch._sources.tables.table import Row, Table, shown
from presswatch._tools.recordings.heading import MAX_COLUMNS, Heading, read_heading
from presswatch._tools.recordings.names import PULSES, SIGNALS, TIME_KEYS, Names
from presswatch._tools.recordings.options import Options
from presswatch._tools.recordings.time_base import TimeBase, TimeFinder
from presswatch._tools.recordings.unit_names import split_unit
from presswatch._util.errors import InputError
from presswatch._util.translation import Phrase

_FILETIME_1970_MS = 11_644_473_600_000
_VARIABLE = re.compile(r"\d+\.Variable")
_REQUIRED = ("position", "brake", "a", "b")

Pick = Callable[[Names], dict[str, int]]
"""Chooses the columns to read, and what to call them."""


@dataclass(frozen=True, slots=True)
class Group:
    """Signals that share their times."""

    extent: Extent
    signals: dict[str, Field]
    time: TimeBase

    @property
    def fields(self) -> dict[str, Field]:
        return self.signals | self.time.fields


@dataclass(frozen=True, slots=True)
class Layout:
    """Where a file's signals are, and when it began."""

    groups: list[Group]
    epoch_s: float | None = None
    repeats: bool = True
    """False for a file that has a row only where something changed."""
    notes: list[str] = field(default_factory=list)

    @property
    def signals(self) -> dict[str, Field]:
        return {name: one for group in self.groups for name, one in group.signals.items()}


def find_layout(
    table: Table, options: Options, pick: Pick = Names.signals, *, timed: bool = True
) -> Layout:
    """The file's layout. Unless `timed`, a table's rows are only counted."""
    keys = [row.cells[0] for row in table.head]
    try:
        if keys[0] == "[key]" or any(_VARIABLE.fullmatch(key) for key in keys):
            return _codesys(table, options, pick)
        named = [row for row in table.head if row.cells[0] == "Name"]
        if named and (
            named[-1].cells.count("Name") > 1
            or any(key.startswith(("Starttime", "SampleTime", "Data-Type")) for key in keys)
        ):
            return _twincat(table, named[-1], options, pick)
        return _columns(table, options, pick, timed=timed)
    except InputError as error:
        if str(error).startswith(f"{table.path}: "):
            raise
        raise InputError(Phrase("{file}: {problem}", file=table.path, problem=error)) from None


def _names(names: list[str], options: Options, others: Sequence[list[str]] = ()) -> Names:
    return Names(names, options.columns, others, bits=options.bits, by_curtain=options.by_curtain)


def _field(signal: str, at: int, name: str, unit: str | None = None) -> Field:
    is_number = signal in SIGNALS and signal not in (*FLAGS, *PULSES)
    return Field(at, name, cells.number if is_number else cells.level, unit or split_unit(name)[1])


def _columns(table: Table, options: Options, pick: Pick, *, timed: bool) -> Layout:
    """A column for each signal, under any heading: the plain trace, and most instruments."""
    heading = read_heading(table, options.columns)
    header = heading.header
    names = _names(header.cells, options, heading.other_names)
    signals = {
        signal: at
        for signal, at in pick(names).items()
        if signal in _REQUIRED
        or signal in options.columns
        or (heading.column(at) if signal in SIGNALS else _is_numbers(heading, at))
    }
    finder = TimeFinder(table, heading, names, options.period_ms)
    taken = {at for signal, at in signals.items() if signal in SIGNALS}
    grouped: dict[int | None, dict[str, Field]] = {}
    for signal, at in signals.items():
        fields = grouped.setdefault(finder.column_for(at, taken) if timed else None, {})
        fields[signal] = _field(signal, at, header.cells[at], heading.units[at])
    extent = Extent(heading.rows[0].line, len(header.cells), header=header)
    groups = [
        Group(extent, fields, finder.base(at) if timed else TimeBase())
        for at, fields in grouped.items()
    ]
    repeats = table.change_tick_ms is None
    if repeats and "a" in signals and None not in grouped:
        repeats = _repeats(heading, signals["a"], set(grouped))
    return Layout(groups, groups[0].time.epoch_s if groups else None, repeats, finder.notes)


def _is_numbers(heading: Heading, at: int) -> bool:
    return at in heading.numeric and not any(map(cells.is_clock, heading.column(at)[:1]))


def _repeats(heading: Heading, pulses_at: int, times: set[int | None]) -> bool:
    """Whether rows repeat a state, by the digital columns: a counter or a voltage always moves."""
    if len(set(heading.column(pulses_at))) > 2:
        return True
    rows, places = heading.rows, set(range(len(heading.header.cells))) - times
    columns = [[row.cell(at) for row in rows] for at in places]
    states = zip(*(column for column in columns if len(set(column)) <= 2), strict=True)
    # One repeat is the row that marks the end of a capture.
    return sum(a == b for a, b in itertools.pairwise(states)) > 1 + len(rows) / 20


def _own_times(names: list[str], options: Options) -> Names:
    if options.columns.keys() & TIME_KEYS or options.period_ms:
        raise InputError(
            Phrase(
                "each channel has its own times; leave the time out of --column, and --period-ms"
            )
        )
    return _names(names, options)


def _twincat(table: Table, header: Row, options: Options, pick: Pick) -> Layout:
    """TwinCAT Scope: a column headed `Name` holds the times of the channels to its right."""
    below = [row for row in table.head if row.line > header.line]
    first = next((row for row in below if cells.is_value(row.cells[0])), None)
    if first is None:
        raise table.error(header.line, Phrase("no samples follow; export the recording again"))
    if table.delimiter == " " and len(first.cells) != len(header.cells):
        raise table.error(
            header.line, Phrase("a channel's name has a space; export with tabs instead")
        )
    signals = pick(_own_times(["" if name == "Name" else name for name in header.cells], options))
    grouped: dict[int, dict[str, Field]] = {}
    for signal, at in signals.items():
        time_at = max(c for c in range(at) if header.cells[c] == "Name")
        grouped.setdefault(time_at, {})[signal] = _field(signal, at, header.cells[at])
    extent = Extent(first.line, len(header.cells))
    starts = (c for row in table.head if row.cells[0].startswith("Starttime") for c in row.cells)
    start = next((cell for cell in starts if re.fullmatch(r"1\d{17}", cell)), None)
    stamped = re.fullmatch(r"1\d{17}", first.cells[0])
    start_ms = int(start or first.cells[0]) // 10_000 if start or stamped else None
    # Full time stamps are Windows file times, in steps of 100 ns.
    unit, offset_ms = (1e-4, -float(start_ms or 0)) if stamped else (1.0, 0.0)
    groups = [
        Group(extent, fields, TimeBase({"time": Field(at, "time", cells.number)}, unit, offset_ms))
        for at, fields in grouped.items()
    ]
    return Layout(groups, None if start_ms is None else (start_ms - _FILETIME_1970_MS) / 1000)


def _codesys(table: Table, options: Options, pick: Pick) -> Layout:
    """CODESYS: each variable has a block of `; time; value` rows, below its settings."""
    names: list[str] = []
    named_at: list[int] = []
    data_at: dict[int, int] = {}
    for first_line, lines in table.chunks():
        for line, text in enumerate(lines, first_line):
            if ".Variable" not in text and ".Data" not in text:
                continue
            (row,) = table.split(line, [text])
            if _VARIABLE.fullmatch(row.cells[0]):
                names.append(row.cell(1)[:200])
                named_at.append(line)
            elif re.fullmatch(r"\d+\.Data", row.cells[0]):
                data_at[len(names) - 1] = line
            if len(names) > MAX_COLUMNS:
                raise table.error(
                    line,
                    Phrase("over {max_columns} variables; export fewer", max_columns=MAX_COLUMNS),
                )
    flags = next((row.cell(1) for row in table.head if row.cells[0] == "Flags"), "")
    bits = int(flags) & 48 if re.fullmatch(r"[0-9]{1,10}", flags) else 0
    unstated = Phrase("The file's Flags state no unit of time, so it was taken as ms.")
    groups, time = [], TimeBase({"time": Field(1, "time", cells.number)}, 1e-3 if bits & 32 else 1)
    for signal, at in pick(_own_times(names, options)).items():
        if at not in data_at:
            raise table.error(
                named_at[at],
                Phrase("{name} has no data; save the trace again", name=shown(names[at])),
            )
        end_line = named_at[at + 1] if at + 1 < len(names) else None
        fields = {signal: _field(signal, 2, names[at])}
        groups.append(Group(Extent(data_at[at] + 1, 3, end_line), fields, time))
    return Layout(groups, notes=[] if bits else [unstated])
