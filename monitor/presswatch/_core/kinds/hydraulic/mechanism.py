"""A hydraulic press's ram, as the detector sees it."""

import math

from presswatch._core.faults.axis import Axis
from presswatch._core.faults.fault_log import FaultLog
from presswatch._core.faults.mechanism import MotionChecks, Seen
from presswatch._core.faults.rows import Row
from presswatch._core.kinds.hydraulic.checks import Curtain, Drift, EndStop, Range, Speed
from presswatch._core.kinds.hydraulic.stopping import LEAD_MS, Stopping
from presswatch._core.measure.approach import MOTION_COUNTS
from presswatch._core.measure.open_stop import StopCommand
from presswatch._model.detections import MeasuredStop
from presswatch._model.settings.press import Press

_ROW_MS = 25.0
_LEAST_IMPOSSIBLE_MM_S = 1000.0
_LONGEST_REPEAT_MS = 40.0
_NOISE_MM = 0.2
"""A scale's noise, or a jolt, can be this much."""
_STROKE_MM = 5.0
"""A stroke closes by this much, and opens by as much again."""


class Ram:
    """The `Mechanism` of a hydraulic ram."""

    lead_ms = LEAD_MS
    reading_step: float | None = None

    def __init__(self, press: Press) -> None:
        self._press, self.counts = press, press.scale.to_counts
        count_mm = press.scale.mm_per_count
        # A return can be the faster stroke.
        speed = max(3 * press.full_speed, _LEAST_IMPOSSIBLE_MM_S) / 1000
        self.axis = Axis(
            travel_key="travel_mm",
            count=count_mm,
            motion=max(MOTION_COUNTS * count_mm, _NOISE_MM),
            leap=3 * count_mm + speed * _LONGEST_REPEAT_MS,
            impossible_speed=speed,
            row_ms=_ROW_MS,
            still_ms=press.limits.no_motion_ms,
            longest_repeat_ms=0.0,
            dwells=True,
        )

    def checks(self, log: FaultLog) -> "_Checks":
        return _Checks(self._press, log)

    def review(self, stop: MeasuredStop, log: FaultLog) -> MeasuredStop:
        return stop

    def open_stop(self, command: StopCommand) -> Stopping:
        return Stopping(self._press, command)


class _Checks(MotionChecks):
    def __init__(self, press: Press, log: FaultLog) -> None:
        self._speed, self._range = Speed(press, log), Range(press, log)
        self._drift, self._curtain = Drift(press, log), Curtain(press, log)
        self._end_stop = EndStop(press)
        self._closing, self._turn_mm = False, math.inf

    def step(self, row: Row) -> Seen:
        for check in (self._drift, self._speed, self._curtain):
            check.step(row)
        if stroke := self._turned_up(row.position):
            self._speed.new_stroke()
            self._range.new_stroke()
        self._range.step(row)
        return Seen(not row.brake, stroke, may_stand=self._end_stop.step(row))

    def _turned_up(self, position_mm: float) -> bool:
        onwards_mm = (position_mm - self._turn_mm) * (1 if self._closing else -1)
        if onwards_mm > 0:
            self._turn_mm = position_mm
        elif onwards_mm < -_STROKE_MM:
            self._closing, self._turn_mm = not self._closing, position_mm
            return not self._closing
        return False
