"""Where each tool's export keeps its times and its signals."""

import contextlib
import itertools
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, datetime

from presswatch._model.settings.source import FLAGS
from presswatch._sources.tables import cells
from presswatch._sources.tables.blocks import Extent, Field
from presswatch._sources.tables.table import Row, Table, shown
from presswatch._tools.recordings.names import PULSES, TIME_KEYS, Names, is_known, unit_ms
from presswatch._util.errors import InputError

_FILETIME_1970_MS = 11_644_473_600_000
_MAX_VARIABLES = 2000
_VARIABLE = re.compile(r"\d+\.Variable")
_RATE_UNITS = {"": 1.0, "k": 1e3, "M": 1e6, "G": 1e9}
_REQUIRED = ("position", "brake", "a", "b")


@dataclass(frozen=True, slots=True)
class Group:
    """Signals that share their times: `day` + `time` × `unit_ms` + `offset_ms`.

    With no `time` among the fields, the rows are counted instead.
    """

    extent: Extent
    fields: dict[str, Field]
    unit_ms: float = 1.0
    offset_ms: float = 0.0


@dataclass(frozen=True, slots=True)
class Layout:
    """Where a file's signals are, and when it began."""

    groups: list[Group]
    epoch_s: float | None = None
    repeats: bool = True
    """False for pulses that have a row only where something changed."""
    notes: list[str] = field(default_factory=list)


def find_layout(table: Table, chosen: dict[str, str]) -> Layout:
    keys = [row.cells[0] for row in table.head]
    try:
        if keys[0] == "[key]" or any(_VARIABLE.fullmatch(key) for key in keys):
            return _codesys(table, chosen)
        named = [row for row in table.head if row.cells[0] == "Name"]
        if named and (
            named[-1].cells.count("Name") > 1
            or any(key.startswith(("Starttime", "SampleTime", "Data-Type")) for key in keys)
        ):
            return _twincat(table, named[-1], chosen)
        return _columns(table, chosen)
    except InputError as error:
        raise InputError(f"{table.path}: {str(error).removeprefix(f'{table.path}: ')}") from None


def _parser(signal: str) -> Callable[[str], float]:
    return cells.flag if signal in (*FLAGS, *PULSES) else cells.number


def _columns(table: Table, chosen: dict[str, str]) -> Layout:
    """One header and one time: the plain trace, Saleae, sigrok, TIA Portal and Rockwell."""
    rockwell = next((row for row in table.head if row.cells[0].lower() == "header:"), None)
    comments = "\n".join(line for line in table.head_text[:20] if line.startswith(";"))
    header = rockwell or table.find_header(lambda name: is_known(name, chosen))
    if channels := re.search(r"; Channels \(\d+/\d+\): (.*)", comments):
        header = _sigrok_header(table, [name.strip() for name in channels[1].split(",")])
    if header is None:
        header = Row(0, [str(at + 1) for at in range(len(table.head[0].cells))])
    if len(header.cells) > _MAX_VARIABLES:
        raise table.error(header.line or 1, f"over {_MAX_VARIABLES} columns; export fewer")
    labels, rows = table.below(header)
    if not rows:
        raise table.error(header.line, "no samples follow; export a table with a row per sample")
    names = Names(header.cells, chosen)
    fields = {
        signal: Field(at, header.cells[at], _parser(signal))
        for signal, at in names.signals().items()
        if signal in _REQUIRED or signal in chosen or any(row.cell(at) for row in rows)
    }
    extent = Extent(rows[0].line, len(header.cells), header=header)
    rate = re.search(r"; Samplerate: (\d+(?:\.\d+)?) ?([kMG]?)Hz", comments)
    period_ms = 1000 / (float(rate[1]) * _RATE_UNITS[rate[2]]) if rate and float(rate[1]) else None
    if period_ms and channels and len(header.cells) == channels[1].count(",") + 1:
        return Layout([Group(extent, fields, period_ms)])

    at, unit = (0, period_ms) if header.cells[0] == "samples" and period_ms else names.time()
    name, first = header.cells[at], next((row.cell(at) for row in rows if row.cell(at)), "")
    repeats = "a" not in fields or _repeats(header, rows, at)
    if cells.is_clock(first):
        calendar = cells.Calendar()
        calendar.time_ms(first)
        fields["time"] = Field(at, name, calendar.time_ms)
        dates = [
            c for c, n in enumerate(header.cells) if cells.plain(n) in ("date", "data", "datum")
        ]
        if dates and first.index(":") <= 2:
            fields["day"] = Field(dates[0], header.cells[dates[0]], calendar.day_ms)
        return Layout([Group(extent, fields)], calendar.epoch_s, repeats)
    unit = unit or next(filter(None, (unit_ms(f"time {row.cell(at)}") for row in labels)), None)
    if unit is None:
        raise table.error(
            header.line,
            f"{shown(name)} states no unit; add --column time_ms=NAME, or time_s or time_us",
        )
    fields["time"] = Field(at, name, cells.number)
    return Layout([Group(extent, fields, unit)], _tia_epoch_s(name), repeats)


def _repeats(header: Row, rows: list[Row], time_at: int) -> bool:
    """Whether rows repeat a state, by the digital columns: a counter or a voltage always moves."""
    columns = [[row.cell(at) for row in rows] for at in range(len(header.cells)) if at != time_at]
    states = zip(*(column for column in columns if len(set(column)) <= 2), strict=True)
    # One repeat is the row that marks the end of a capture.
    return sum(a == b for a, b in itertools.pairwise(states)) > 1 + len(rows) / 20


def _sigrok_header(table: Table, channels: list[str]) -> Row:
    """The header of a sigrok export, whose own is optional and may call every channel `logic`."""
    rows = [row for row in table.head if not row.cells[0].startswith((";", "META", "FRAME"))]
    if not rows:
        return Row(table.head[-1].line, channels)
    first = rows[0]
    lead = first.cells[: max(0, len(first.cells) - len(channels))]
    if first.is_data and first.cells[-len(channels) :] != channels:
        return Row(first.line - 1, ["time"] * len(lead) + channels)
    return Row(first.line, lead + channels) if "logic" in first.cells else first


def _tia_epoch_s(name: str) -> float | None:
    if found := re.search(r"\[(\d\d)\.(\d\d)\.(2\d{3}) (\d+):(\d+):(\d+)[ .](\d{3}) UTC\]", name):
        day, month, year, hour, minute, second, ms = map(int, found.groups())
        with contextlib.suppress(ValueError):
            return datetime(year, month, day, hour, minute, second, 1000 * ms, UTC).timestamp()
    return None


def _own_times(chosen: dict[str, str]) -> None:
    if chosen.keys() & TIME_KEYS:
        raise InputError("each channel has its own times; leave the time out of --column")


def _twincat(table: Table, header: Row, chosen: dict[str, str]) -> Layout:
    """TwinCAT Scope: a column headed `Name` holds the times of the channels to its right."""
    _own_times(chosen)
    below = [row for row in table.head if row.line > header.line]
    first = next((row for row in below if cells.is_value(row.cells[0])), None)
    if first is None:
        raise table.error(header.line, "no samples follow; export the recording again")
    if table.delimiter == " " and len(first.cells) != len(header.cells):
        raise table.error(header.line, "a channel's name has a space; export with tabs instead")
    signals = Names(["" if name == "Name" else name for name in header.cells], chosen).signals()
    grouped: dict[int, dict[str, Field]] = {}
    for signal, at in signals.items():
        time_at = max(c for c in range(at) if header.cells[c] == "Name")
        fields = grouped.setdefault(time_at, {"time": Field(time_at, "time", cells.number)})
        fields[signal] = Field(at, header.cells[at], _parser(signal))
    extent = Extent(first.line, len(header.cells))
    starts = (c for row in table.head if row.cells[0].startswith("Starttime") for c in row.cells)
    start = next((cell for cell in starts if re.fullmatch(r"1\d{17}", cell)), None)
    stamped = re.fullmatch(r"1\d{17}", first.cells[0])
    start_ms = int(start or first.cells[0]) // 10_000 if start or stamped else None
    # Full time stamps are Windows file times, in steps of 100 ns.
    unit, offset_ms = (1e-4, -float(start_ms or 0)) if stamped else (1.0, 0.0)
    groups = [Group(extent, fields, unit, offset_ms) for fields in grouped.values()]
    return Layout(groups, None if start_ms is None else (start_ms - _FILETIME_1970_MS) / 1000)


def _codesys(table: Table, chosen: dict[str, str]) -> Layout:
    """CODESYS: each variable has a block of `; time; value` rows, below its settings."""
    _own_times(chosen)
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
            if len(names) > _MAX_VARIABLES:
                raise table.error(line, f"over {_MAX_VARIABLES} variables; export fewer")
    flags = next((row.cell(1) for row in table.head if row.cells[0] == "Flags"), "")
    bits = int(flags) & 48 if re.fullmatch(r"[0-9]{1,10}", flags) else 0
    notes = [] if bits else ["The file's Flags state no unit of time, so it was taken as ms."]
    groups = []
    for signal, at in Names(names, chosen).signals().items():
        if at not in data_at:
            raise table.error(named_at[at], f"{shown(names[at])} has no data; save the trace again")
        end_line = named_at[at + 1] if at + 1 < len(names) else None
        fields = {
            "time": Field(1, "time", cells.number),
            signal: Field(2, names[at], _parser(signal)),
        }
        groups.append(Group(Extent(data_at[at] + 1, 3, end_line), fields, 1e-3 if bits & 32 else 1))
    return Layout(groups, notes=notes)
