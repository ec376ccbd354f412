"""Rebuilds samples from a subscription's changes, which come signal by signal, and some late.

There is a row for each change of position, and held rows where the position is known to have
stayed. Rows wait behind a watermark, by which the other signals' changes should have come. One
that comes later still is put on the next row, and the row says how far off it may be.
"""

import math
import statistics
from collections import deque

import numpy as np

from presswatch._model.samples import Columns, Floats
from presswatch._model.settings.source import CLOCKS, FLAGS, Source
from presswatch._sources.opcua.pace import Pace
from presswatch._sources.opcua.stamps import Change, SourceClock
from presswatch._sources.timeline import columns_of

TIMED = frozenset(("position", *FLAGS, *CLOCKS))
"""The other signals are slow, and count from when they arrive."""

_MARGIN_MS = 30.0
_QUIET_MS = 100.0
"""No stop is complete after a shorter rest, so to wait this long for a stalled server is free."""
_SAME_SCAN_MS = 10.0
_BURST_MS = 0.6

_Row = tuple[float, float, float]
"""Time, position and jitter."""


class Merger:
    """Merges the signals' changes into samples, for one unbroken run of messages. No I/O."""

    def __init__(
        self,
        source: Source,
        values: dict[str, float],
        sent_ms: float,
        pace: Pace,
        granted_ms: dict[str, float],
    ) -> None:
        self._values, self._pace, self._granted_ms = dict(values), pace, granted_ms
        self.clock = SourceClock(pace, sent_ms)
        self._row_ms = self._moved_ms = sent_ms
        self._positions: deque[Change] = deque()
        self._others: list[Change] = []
        self._burst = (-math.inf, 0.0, 1)
        self._quiet_messages = 0
        self._owed_jitter_ms = 0.0
        self._clock_period = 2 ** (16 * source.signals.clock.words) if source.signals.clock else 0
        self._ticks: deque[Change] = deque(maxlen=9)
        if "brake_clock" in values:
            self._values["brake_clock"] = math.nan

    @property
    def brake_period_ms(self) -> float:
        """A change of the brake may have come this long before its stamp."""
        # Some servers state an interval and yet pass on every change, as the position shows.
        slower = self._granted_ms["brake"] > self._granted_ms["position"]
        return max(self._pace.period_ms, self._granted_ms["brake"] if slower else 0)

    def add(self, changes: list[Change], sent_ms: float) -> Columns | None:
        """One message, which may be empty. Raises ClockStepError."""
        timed = [change for change in changes if change.name in TIMED]
        self._values |= {c.name: c.value for c in changes if c.name not in TIMED}
        used_ms = max(self._row_ms, self._positions[-1].time_ms if self._positions else 0)
        self.clock.place(timed, sent_ms, used_ms)
        self._quiet_messages += 1
        self._ticks.extend([change for change in timed if change.name == "clock"][-1:])
        for change in timed:
            if change.name == "position":
                self._queue(change)
            elif change.name == "brake_clock":
                self._others.append(self._latch(change))
            elif change.name != "clock":
                self._others.append(change)
        sampled_ms = min(self.brake_period_ms, self._granted_ms["brake"])
        rows = self._rows(self.clock.now_ms - self.clock.late_ms - sampled_ms - _MARGIN_MS)
        self._pace.settle()
        return self._columns(rows) if rows else None

    def _queue(self, change: Change) -> None:
        self._quiet_messages = 0
        last_ms = self._positions[-1].time_ms if self._positions else self._moved_ms
        start_ms, pause_ms, count = self._burst
        gap_ms = change.time_ms - last_ms
        if self._positions and gap_ms < _BURST_MS and change.time_ms - start_ms <= pause_ms:
            # Stamped together after a pause: only the last of them is as new as its stamp.
            self._positions.pop()
            self._burst = (start_ms, pause_ms, count + 1)
            change.uncertainty_ms = min(pause_ms, _QUIET_MS) / (count + 1) / 2
        else:
            self._burst = (change.time_ms, gap_ms, 1)
        self._positions.append(change)

    def _latch(self, change: Change) -> Change:
        """A latched reading of the PLC's clock, as a time on the scale of the stamps."""
        half = self._clock_period // 2
        times_ms = [
            tick.time_ms + (change.value - tick.value + half) % self._clock_period - half
            for tick in self._ticks
        ]
        if not times_ms:
            return Change(change.name, change.time_ms, math.nan)
        spread_ms = (max(times_ms) - min(times_ms)) / 2
        return Change(change.name, change.time_ms, statistics.median(times_ms), spread_ms)

    def _rows(self, watermark_ms: float) -> list[_Row]:
        rows: list[_Row] = []
        pace, values = self._pace, self._values
        while self._positions:
            change = self._positions[0]
            # Before a leap, the updates were lost or late: the crank did not stand still.
            if not pace.is_leap(values["position"], change.value):
                self._hold(rows, min(watermark_ms, change.time_ms - pace.period_ms / 2))
            if change.time_ms > watermark_ms:
                return rows
            self._positions.popleft()
            pace.observe(values["position"], change.value, change.time_ms - self._moved_ms)
            values["position"], self._moved_ms = change.value, change.time_ms
            if change.time_ms > self._row_ms:
                rows.append((change.time_ms, change.value, change.uncertainty_ms))
                self._owed_jitter_ms = 0.0
            else:
                self._owed_jitter_ms = self._row_ms + pace.period_ms - change.time_ms
        quiet = watermark_ms - self._moved_ms > max(_QUIET_MS, 2 * pace.period_ms)
        # A server that wakes from a stall may publish once before it catches up.
        if quiet and self._quiet_messages > 1:
            self._hold(rows, watermark_ms)
        return rows

    def _hold(self, rows: list[_Row], until_ms: float) -> None:
        time_ms = rows[-1][0] if rows else self._row_ms
        while (time_ms := time_ms + self._pace.period_ms) <= until_ms:
            rows.append((time_ms, self._values["position"], self._owed_jitter_ms))
            self._owed_jitter_ms = 0.0

    def _columns(self, rows: list[_Row]) -> Columns:
        time_ms, position, jitter_ms = np.array(rows, float).T
        columns = self._held(len(rows))
        skew_ms = np.zeros(len(rows))
        for row, change in self._due(time_ms):
            self._values[change.name] = change.value
            for name, values in self._held(1).items():
                columns[name][row:] = values[0]
            uncertainty_ms = change.uncertainty_ms
            if change.name == "brake":
                # The core puts the command between this row and the last. It may lie outside.
                before_ms = time_ms[row - 1] if row else self._row_ms
                earliest_ms = change.time_ms - self.brake_period_ms
                uncertainty_ms = max(change.time_ms - time_ms[row], before_ms - earliest_ms)
            skew_ms[row] = max(skew_ms[row], uncertainty_ms)
        self._row_ms = float(time_ms[-1])
        return columns | {
            "time_ms": time_ms,
            "position": position,
            "jitter_ms": jitter_ms,
            "skew_ms": skew_ms,
        }

    def _held(self, rows: int) -> Columns:
        columns = columns_of(self._values, rows)
        if "brake_clock" in self._values:
            columns["brake_clock"] = np.full(rows, self._values["brake_clock"])
        return columns

    def _due(self, time_ms: Floats) -> list[tuple[int, Change]]:
        """The waiting changes that belong on these rows, in the order of their rows."""
        same_scan_ms = min(self._pace.period_ms / 2, _SAME_SCAN_MS)
        due, waiting = [], []
        last_rows: dict[str, int] = {}
        for change in self._others:
            row = int(time_ms.searchsorted(change.time_ms - same_scan_ms))
            # A pulse between two rows still gets a row.
            last_rows[change.name] = row = max(row, last_rows.get(change.name, -1) + 1)
            if row < len(time_ms):
                due.append((row, change))
            else:
                waiting.append(change)
        # A signal that chatters faster than the rows must not build up a backlog.
        recent_ms = time_ms[-1] - 2 * self._pace.period_ms
        newest = {change.name: change for change in waiting}
        self._others = [c for c in waiting if c.time_ms > recent_ms or newest[c.name] is c]
        return sorted(due, key=lambda pair: pair[0])
