"""When each row of a table was sampled: by a column of times, a clock, or a period."""

import contextlib
import math
import re
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime

import numpy as np

from presswatch._model.samples import Floats
from presswatch._sources.tables import cells
from presswatch._sources.tables.blocks import Field
from presswatch._sources.tables.table import Table, shown
from presswatch._tools.recordings.heading import Heading
from presswatch._tools.recordings.names import Names, is_counter, is_time, unit_ms
from presswatch._tools.recordings.stated import read_stated
from presswatch._tools.recordings.unit_names import TIME_MS
from presswatch._util.translation import Phrase

_HOUR_MS = 3_600_000.0
_AGREE = 0.02
_LONGEST_STEP_S = 0.02
"""Times that step by less are in seconds. In any other unit, the speeds would show the mistake."""


@dataclass(frozen=True, slots=True)
class TimeBase:
    """The times are `day` + `time` × `unit_ms` + `offset_ms`. With no `time`, rows are counted."""

    fields: dict[str, Field] = field(default_factory=dict)
    unit_ms: float = 1.0
    offset_ms: float = 0.0
    wrap_ms: float | None = None
    """Where a clock that has no date starts again."""
    epoch_s: float | None = None
    period_ms: float | None = None
    """Where the times are too coarse: the rows are counted, and the times only check that."""
    tick_ms: float = 0.0


class TimeFinder:
    """Finds the time base of each of a table's signals."""

    def __init__(
        self, table: Table, heading: Heading, names: Names, period_ms: float | None
    ) -> None:
        self._table, self._heading, self._names = table, heading, names
        self._headings, self._given_ms = heading.header.cells, period_ms
        self._stated = read_stated(heading.above)
        self.notes: list[str] = []

    def column_for(self, signal_at: int, taken: set[int]) -> int | None:
        """The column with a signal's times, or with its rows' numbers, if there is one."""
        if chosen := self._names.chosen_time():
            return chosen[0]
        names = self._headings
        free = [at for at in self._heading.numeric if at not in taken and at < len(names)]
        clocks = [at for at in free if cells.is_clock(self._first(at))]
        others = (at for at in range(len(names)) if at not in taken and at not in clocks)
        named = [at for at in others if is_time(names[at]) and self._first(at)]
        if not named and free and free[0] == self._heading.numeric[0] and not clocks:
            # A scope may head its first column with anything, or with a unit alone.
            unit = self._heading.units[free[0]]
            is_first = unit in TIME_MS or (
                self._rises(free[0]) and (self._stated.unit_ms or self._is_seconds(free[0]))
            )
            named = [at for at in free if is_first and self._like(at, free[0])]
        timed = [at for at in named if self._unit_ms(at)]
        counters = [at for at in free if self._counts_rows(at)]
        places = timed or clocks[:1] or named or counters[:1]
        if len({self._kind(at) for at in places}) > 1 and is_time(names[places[0]]):
            raise self._names.error(
                Phrase("several columns hold times; choose with --column time=NAME")
            )
        # Where the times are repeated, each column serves the channels to its right.
        return max((at for at in places if at < signal_at), default=places[0] if places else None)

    def base(self, at: int | None) -> TimeBase:
        if at is None:
            return TimeBase(unit_ms=self._period_ms(None))
        name = self._headings[at]
        if cells.is_clock(self._first(at)):
            return self._clock(at)
        fields = {"time": Field(at, name, cells.number)}
        chosen_ms = (self._names.chosen_time() or (at, None))[1]
        if self._counts_rows(at) or self._is_misnamed_counter(at, chosen_ms):
            return TimeBase(fields, self._period_ms(name))
        unit = chosen_ms or self._unit_ms(at)
        if chosen_ms and self._unit_ms(at) not in (None, chosen_ms):
            self.notes.append(
                Phrase(
                    "--column overrides the unit that the file states for {name}.", name=shown(name)
                )
            )
        values = self._values(at)
        unit = self._by_period(values, unit) or unit
        if unit is None and self._is_seconds(at):
            unit = TIME_MS["s"]
            self.notes.append(
                Phrase(
                    "{name} states no unit. By its steps, it was taken as seconds.",
                    name=shown(name),
                )
            )
        if unit is None:
            raise self._table.error(
                self._heading.header.line or 1,
                Phrase(
                    "{name} states no unit, and steps by {step:g}; if that is seconds add "
                    "--column time_s=NAME, or else time_ms, time_us or time_ns",
                    name=shown(name),
                    step=_step(values),
                ),
            )
        return self._with_period(TimeBase(fields, unit, epoch_s=_tia_epoch_s(name)), values * unit)

    def _first(self, at: int) -> str:
        return next((cell for row in self._heading.rows if (cell := row.cell(at))), "")

    def _values(self, at: int) -> Floats:
        values = []
        for cell in self._heading.column(at):
            with contextlib.suppress(ValueError):
                values.append(cells.number(cell))
        return np.array([value for value in values if abs(value) < 1e19])

    def _rises(self, at: int) -> bool:
        steps = np.diff(self._values(at))
        return len(steps) > 2 and bool((steps > 0).all())

    def _is_seconds(self, at: int) -> bool:
        steps = np.diff(values := self._values(at))
        return 0 < _step(values) <= _LONGEST_STEP_S and steps.min() >= 0

    def _is_misnamed_counter(self, at: int, chosen_ms: float | None) -> bool:
        """Whether a column that the user calls a time steps by 1, where a period says otherwise."""
        if not chosen_ms or self._unit_ms(at) or (np.diff(self._values(at)) != 1).any():
            return False
        return bool(self._given_ms) or (self._stated.period_ms or 0) > chosen_ms

    def _like(self, at: int, first: int) -> bool:
        return at == first or (self._kind(at) == self._kind(first) and self._rises(at))

    def _kind(self, at: int) -> tuple[str | None, float | None]:
        name = self._headings[at]
        return (re.sub(r"[\d_]", "", cells.plain(name)) if is_time(name) else None), self._unit_ms(
            at
        )

    def _unit_ms(self, at: int) -> float | None:
        own = unit_ms(self._headings[at]) or TIME_MS.get(self._heading.units[at] or "")
        return own or self._stated.unit_ms

    def _counts_rows(self, at: int) -> bool:
        unit = self._heading.units[at]
        named = is_counter(self._headings[at]) or (unit == "count" and not at)
        if not named or unit in TIME_MS:
            return False
        steps = np.diff(self._values(at))
        return len(steps) > 0 and steps.min() >= 1 and (steps == steps.round()).all()

    def _period_ms(self, counter: str | None) -> float:
        """The time between rows that have no times."""
        stated = self._stated.periods_ms
        if self._given_ms:
            if any(not math.isclose(self._given_ms, ms, rel_tol=_AGREE) for ms in stated):
                self.notes.append(Phrase("--period-ms overrides the period that the file states."))
            return self._given_ms
        if len(stated) > 1:
            periods = " and ".join(f"{ms:g} ms" for ms in list(stated)[:4])
            raise self._table.error(
                max(stated.values()),
                Phrase(
                    "the file states several periods, {periods}; export it with a column of times",
                    periods=periods,
                ),
            )
        if stated:
            return next(iter(stated))
        if counter:
            raise self._names.error(
                Phrase(
                    "{name} counts the rows, and the file does not say how far apart they "
                    "are; add --period-ms with the recorder's period or the task's cycle",
                    name=shown(counter),
                )
            )
        raise self._names.error(
            Phrase(
                "cannot tell the column of the times. If there is one, add --column "
                "time_s=NAME, or time_ms or time_us by its unit; if there is none, add "
                "--period-ms"
            )
        )

    def _by_period(self, values: Floats, unit: float | None) -> float | None:
        """The unit that a known period shows, for times that have none or were rounded down."""
        period_ms, steps = self._given_ms or self._stated.period_ms, np.diff(values)
        if not (period_ms and len(steps)):
            return None
        for one in [unit] if unit else TIME_MS.values():
            if math.isclose(_step(values) * one, period_ms, rel_tol=1e-3):
                return one
            # sigrok adds up a period that it has rounded down, and may leave rows out.
            whole = math.floor(period_ms / one * (1 + 1e-9))
            is_sum = whole > 1 or (whole == 1 and (steps.max() == 1 or one == period_ms))
            if is_sum and not (steps % whole).any():
                return period_ms / whole
        return period_ms if not unit and (steps == 1).all() else None

    def _with_period(self, base: TimeBase, times_ms: Floats) -> TimeBase:
        """The base, with a known period in the place of times that are too coarse to use."""
        name, step_ms = shown(base.fields["time"].name), _step(times_ms)
        period_ms, steps_ms = self._given_ms or self._stated.period_ms, np.diff(times_ms)
        if period_ms and (steps_ms == 0).sum() > len(steps_ms) / 10:
            self.notes.append(
                Phrase(
                    "The times in {name} are too coarse, so the rows were taken to be "
                    "{period_ms:g} ms apart. A few rows that the recorder lost would go "
                    "unnoticed.",
                    name=name,
                    period_ms=period_ms,
                )
            )
            return replace(base, period_ms=period_ms, tick_ms=steps_ms.max() or 1000.0)
        if self._given_ms and not math.isclose(step_ms, self._given_ms, rel_tol=_AGREE):
            raise self._names.error(
                Phrase(
                    "{name} has the rows {step_ms:g} ms apart, and --period-ms says "
                    "{given_ms:g}; find out which is right",
                    name=name,
                    step_ms=step_ms,
                    given_ms=self._given_ms,
                )
            )
        return base

    def _clock(self, at: int) -> TimeBase:
        names, first, calendar = self._headings, self._first(at), cells.Calendar()
        calendar.time_ms(first)
        fields = {"time": Field(at, names[at], calendar.time_ms)}
        wrap_ms = None
        if first.index(":") <= 2:
            dates = [c for c, n in enumerate(names) if cells.plain(n) in ("date", "data", "datum")]
            if first.count(":") == 1:
                wrap_ms = _HOUR_MS
            elif dates:
                fields["day"] = Field(dates[0], names[dates[0]], calendar.day_ms)
            else:
                wrap_ms = 24 * _HOUR_MS
        beside = cells.plain(names[at + 1]) if at + 1 < len(names) else ""
        if beside == "ms" and re.search(r":\d\d$", first) and self._values(at + 1).max() < 1000:
            fields["part_ms"] = Field(at + 1, names[at + 1], cells.number)
        base = TimeBase(fields, wrap_ms=wrap_ms, epoch_s=calendar.epoch_s)
        if "part_ms" in fields:
            return base
        clocks = filter(cells.is_clock, self._heading.column(at))
        return self._with_period(base, np.array([calendar.time_ms(cell) for cell in clocks]))


def _step(values: Floats) -> float:
    steps = np.diff(values)
    return float(np.median(steps[steps > 0])) if (steps > 0).any() else 0.0


def _tia_epoch_s(name: str) -> float | None:
    if found := re.search(r"\[(\d\d)\.(\d\d)\.(2\d{3}) (\d+):(\d+):(\d+)[ .](\d{3}) UTC\]", name):
        day, month, year, hour, minute, second, ms = map(int, found.groups())
        with contextlib.suppress(ValueError):
            return datetime(year, month, day, hour, minute, second, 1000 * ms, UTC).timestamp()
    return None
