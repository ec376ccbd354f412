"""A key-clutch press, which has no stop to measure: once tripped, it turns a whole turn.

Its `brake` signal is false while the trip is commanded.
"""

import math
from dataclasses import replace

from presswatch._core.faults.axis import Axis
from presswatch._core.faults.fault_log import FaultLog
from presswatch._core.faults.mechanism import MotionChecks, Seen
from presswatch._core.faults.rows import Row
from presswatch._core.faults.signals import TAP_MS
from presswatch._core.kinds.crank.driven import Direction, Speed
from presswatch._core.kinds.crank.geometry import Gaps, crank_axis, crawl_deg_ms, speed_deg_ms
from presswatch._core.kinds.crank.unwrap import Unwrapper
from presswatch._core.measure.open_stop import StopCommand
from presswatch._model.detections import MeasuredStop, Turn
from presswatch._model.settings.press import Press

_LONGEST_GAP_MS = 250.0
_LONGEST_REPEAT_MS = 150.0
_FRUITLESS_TRIPS = 2.5
"""A trip can be too short to catch the keyway, so one or two prove nothing."""
_TIMED_DEG = (45.0, 100.0)
"""From where, and over how much, a stroke is timed."""
_BARRED = 0.1
"""Below this share of its speed, the flywheel is being turned by hand."""
_RESTING_DEG = 30.0
"""To either side of the top, where it may start, stop and rock."""


class KeyedCrank:
    """The `Mechanism` of a crank that its key turns a whole turn."""

    lead_ms = 0.0
    reading_step: float | None = None

    def __init__(self, press: Press) -> None:
        self._press = press
        still_ms = max(press.limits.no_motion_ms, _FRUITLESS_TRIPS * _answer_ms(press))
        self.axis = replace(
            crank_axis(press), still_ms=still_ms, longest_repeat_ms=_LONGEST_REPEAT_MS
        )
        self.counts = Unwrapper(press.encoder).__call__
        self._direction: Direction | None = None

    def checks(self, log: FaultLog) -> "_Checks":
        self._direction = Direction(self._press, log, self._direction)
        return _Checks(self._press, self.axis, log, self._direction)

    def review(self, stop: MeasuredStop, log: FaultLog) -> MeasuredStop:
        return stop

    def open_stop(self, command: StopCommand) -> None:
        return None


def _answer_ms(press: Press) -> float:
    """How long after a trip the crank should be turning: its key waits up to a turn."""
    return max(360 / speed_deg_ms(press), 2 * TAP_MS)


class _Checks(MotionChecks):
    """A key clutch's checks. The sides, at 90° and 270°, part a top half from a bottom half."""

    def __init__(self, press: Press, axis: Axis, log: FaultLog, direction: Direction) -> None:
        self._press, self._log, self._direction = press, log, direction
        self._gaps, self._speed = Gaps(press, axis), Speed(press, log)
        self._answer_ms, self._count_deg = _answer_ms(press), axis.count
        self._motion_deg = axis.motion
        self._last: Row | None = None
        self._half: int | None = None
        self._tripped_ms = -math.inf
        # A trip may have come while there were no samples.
        self._tripped = True
        self._side: int | None = None
        """The top half that it last left."""
        self._timed_from: Row | None = None

    def step(self, row: Row) -> Seen:
        last, self._last = self._last or row, row
        if last.brake and not row.brake:
            self._tripped, self._tripped_ms = True, row.time_ms
        self._tripped |= row.gap_ms > _LONGEST_GAP_MS
        held = self._press.continuous and not row.brake
        # No signal tells when the key is in, but away from the top it must be.
        keyed = replace(row, brake=not _RESTING_DEG < row.position % 360 < 360 - _RESTING_DEG)
        # Held through the top, the key stays in for the next stroke, however soon it is let go.
        self._tripped |= held and keyed.brake
        blind = self._gaps.blind(keyed)
        self._direction.step(keyed, blind)
        self._speed.step(keyed, blind)
        driven = held or row.time_ms - self._tripped_ms < self._answer_ms
        self._time_downstroke(last, row)
        setting = self._press.limits.is_setting(row.mode)
        before = _half(last.position) if self._half is None else self._half
        # A count that is noisy on the side of a slow crank has not crossed it.
        motion_deg = row.beyond_noise(self._motion_deg)
        clear = before not in (_half(row.position - motion_deg), _half(row.position + motion_deg))
        half = self._half = _half(row.position) if clear else before
        if half == before:
            return Seen(driven, False, may_stand=setting)
        most_deg = crawl_deg_ms(self._press) * (row.time_ms - last.time_ms) + self._motion_deg / 2
        barred = setting and abs(row.position - last.position) <= most_deg
        return Seen(driven, self._cross(before, half, held or barred), may_stand=setting)

    def _cross(self, before: int, half: int, held: bool) -> bool:
        """Follows the crank into another half, and says whether that ends a stroke."""
        side = self._side
        if half % 2:
            # A count that flickers on the side of a stalled crank is the same stroke.
            again = side == before
            if not (self._tripped or held or again):
                self._log.seen("repeat_stroke")
                self._log.ended("repeat_stroke")
            self._tripped, self._side = False, before
            return False
        return side is not None and abs(half - side) == 2

    def _time_downstroke(self, last: Row, row: Row) -> None:
        """Reports the speed before the die closes, which alone bears on a hand."""
        before_deg, past_deg = (abs((one.position + 180) % 360 - 180) for one in (last, row))
        if row.gap_ms > _LONGEST_GAP_MS:
            self._timed_from = None
        elif before_deg < _TIMED_DEG[0] <= past_deg:
            self._timed_from = row
        elif (first := self._timed_from) and abs(row.position - first.position) >= _TIMED_DEG[1]:
            self._timed_from = None
            least_deg = abs(row.position - first.position) - self._count_deg
            most_ms = row.time_ms - first.changed_ms + first.uncertainty_ms + row.uncertainty_ms
            speed_spm = least_deg / most_ms * 60_000 / 360
            if speed_spm > _BARRED * self._press.full_speed:
                self._log.ran(Turn(speed_spm))


def _half(angle_deg: float) -> int:
    return math.floor((angle_deg + 90) / 180)
