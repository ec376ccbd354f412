"""The checks that every kind of press gets, as far as it has their signals.

Each `due_ms` is the soonest that its check can raise an alarm while no flag changes.
"""

import math
from collections import deque

from presswatch._core.faults.axis import Axis
from presswatch._core.faults.fault_log import FaultLog
from presswatch._core.faults.rows import Row
from presswatch._core.measure.command import age_ms
from presswatch._model.settings.press import Press

TAP_MS = 250.0
"""A shorter engagement need not move the press."""
_UNREAD_MS = 1000.0
_LOADED = 0.05
"""Of the rated force."""


class Stillness:
    """The check for `no_motion`: told to move, the position showed nothing."""

    def __init__(self, press: Press, axis: Axis, log: FaultLog) -> None:
        self._axis, self._log = axis, log
        self._loaded_kn = _LOADED * (press.rated_force_kn or math.inf)
        self.fruitless_ms: deque[float] = deque()
        """When each run that had this fault was told to stop."""
        self._from: float | None = None
        self._started_ms: float | None = None
        self._last_ms = self._since_ms = self._earlier_ms = 0.0
        self._dwelling = self._unmoved = self._excused = self._excused_before = False

    def due_ms(self, now_ms: float) -> float:
        if self._started_ms is None:
            return math.inf
        return self._since_ms + max(TAP_MS, self._axis.still_ms - self._earlier_ms)

    def step(self, row: Row, driven: bool, may_stand: bool) -> None:
        started_ms = self._started_ms
        if self._from is None:
            self._from = row.position
        if abs(row.position - self._from) > row.beyond_noise(self._axis.motion):
            self._from, self._since_ms, self._earlier_ms = row.position, row.time_ms, 0.0
            if started_ms is not None:
                self._dwelling, self._unmoved, self._excused = self._axis.dwells, False, False
                self._log.gone("no_motion")
        if not driven:
            if started_ms is not None:
                self._end(row, started_ms)
        elif started_ms is None:
            self._started_ms, self._from, self._since_ms = row.time_ms, row.position, row.time_ms
            self._dwelling, self._unmoved, self._excused_before = False, False, self._excused
        elif may_stand:
            self._since_ms, self._earlier_ms = row.time_ms, 0.0
        elif row.gap_ms > self._axis.longest_gap_ms:
            self._since_ms = row.time_ms
        elif row.time_ms - self._since_ms > TAP_MS and not self._dwelling:
            self._judge(row, row.time_ms - self._since_ms + self._earlier_ms)
        self._last_ms = row.time_ms

    def _judge(self, row: Row, still_ms: float) -> None:
        if still_ms - row.uncertainty_ms <= self._axis.still_ms:
            return
        # A ram that is pressing on its work has nowhere to go. Twice running, the load is no proof.
        loaded = (row.force_kn or 0) > self._loaded_kn
        self._excused |= loaded
        if self._excused_before or not loaded:
            self._unmoved = True
            self._log.seen("no_motion", time_ms=still_ms)

    def _end(self, row: Row, started_ms: float) -> None:
        self._started_ms = None
        if self._unmoved:
            self.fruitless_ms.append(row.time_ms)
            self._log.rearm("no_motion")
        if self._unmoved or self._excused:
            self._earlier_ms = 0.0
        elif self._last_ms - started_ms > TAP_MS and not self._dwelling:
            # A fast press's stroke is shorter than the limit, so fruitless strokes add up.
            self._earlier_ms += max(0.0, self._last_ms - self._since_ms)


class Valve:
    """The check for `valve_fault`: a channel's feedback differs from the command."""

    def __init__(self, press: Press, log: FaultLog) -> None:
        self._log, self._limit_ms = log, press.limits.valve_ms
        self._age_ms = age_ms(press, "valve_1"), age_ms(press, "valve_2")
        self._wrong: list[Row | None] = [None, None]

    def applies(self, row: Row) -> bool:
        return row.valve_1 is not None or row.valve_2 is not None

    def due_ms(self, now_ms: float) -> float:
        return min(since.time_ms if since else math.inf for since in self._wrong) + self._limit_ms

    def step(self, row: Row) -> None:
        if row.valve_1 != row.brake and row.valve_2 != row.brake:
            self._wrong = [None, None]
            self._log.ended("valve_fault")
            return
        for index, energised in enumerate((row.valve_1, row.valve_2)):
            since = self._wrong[index]
            if energised != row.brake:
                self._wrong[index] = None
            elif since is None or since.brake != row.brake:
                self._wrong[index] = row
            else:
                wrong_ms = row.time_ms - since.time_ms
                if (
                    wrong_ms - since.uncertainty_ms - row.uncertainty_ms - self._age_ms[index]
                    > self._limit_ms
                ):
                    self._log.seen("valve_fault", channel=index + 1, time_ms=wrong_ms)


class Air:
    """The check for `low_air`."""

    def __init__(self, press: Press, log: FaultLog) -> None:
        self._log, self._limits = log, press.limits
        self._low_ms: float | None = None

    def applies(self, row: Row) -> bool:
        return row.air_bar is not None and self._limits.air_bar is not None

    def due_ms(self, now_ms: float) -> float:
        return (now_ms if self._low_ms is None else self._low_ms) + self._limits.air_delay_ms

    def step(self, row: Row) -> None:
        limits, limit_bar = self._limits, self._limits.air_bar
        if limit_bar is None or row.air_bar is None:
            self._log.gone("low_air")
        elif row.air_bar < limit_bar:
            if self._low_ms is None:
                self._low_ms = row.time_ms
            if row.time_ms - self._low_ms >= limits.air_delay_ms:
                self._log.seen("low_air", air_bar=row.air_bar, limit_bar=limit_bar)
        else:
            self._low_ms = None
            if row.air_bar >= limit_bar + limits.air_deadband_bar:
                self._log.gone("low_air")


class Force:
    """The checks for `overload` and `force_unread`."""

    def __init__(self, press: Press, log: FaultLog) -> None:
        self._log, self._rated_kn = log, press.rated_force_kn
        self._read_ms: float | None = None

    def applies(self, row: Row) -> bool:
        return row.force_kn is not None and self._rated_kn is not None

    def due_ms(self, now_ms: float) -> float:
        return now_ms

    def step(self, row: Row) -> None:
        log, rated_kn = self._log, self._rated_kn
        if row.force_kn is None or rated_kn is None:
            log.gone("force_unread")
        elif math.isfinite(row.force_kn):
            self._read_ms = row.time_ms
            log.gone("force_unread")
            if abs(row.force_kn) > rated_kn:
                log.seen("overload", force_kn=abs(row.force_kn), limit_kn=rated_kn)
        elif self._read_ms is None:
            self._read_ms = row.time_ms
        elif row.time_ms - self._read_ms > _UNREAD_MS:
            log.seen("force_unread")
