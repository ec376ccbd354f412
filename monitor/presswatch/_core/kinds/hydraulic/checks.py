"""The faults of a hydraulic press, other than a long stop. Speeds and delays are the least that
the samples allow, so that a poor link raises no false alarm."""

import math
from collections import deque
from collections.abc import Iterable

from presswatch._core.faults.fault_log import FaultLog
from presswatch._core.faults.rows import Row
from presswatch._core.kinds.hydraulic.motion import CREEP_MM_S, HOLD_MS
from presswatch._core.measure.approach import MOTION_COUNTS
from presswatch._core.measure.command import age_ms, input_delay_ms
from presswatch._model.detections import Running
from presswatch._model.settings.press import Press

_OVERSPEED = 1.15
_SPEED_SPAN_MS = 275.0
_BREAKTHROUGH_MM, _BREAKTHROUGH_MS = 6.0, 76.0
"""As the punch breaks through, the oil and the frame spring back by this much in this time."""
_END_MM = 2.0
_BOUNCE_MM = 0.3
"""A ram rings on its oil by up to this much, which is not speed."""
_OUTSIDE_MM = 10.0
_SETTLED_MS = 5000.0
_STILL_MS = HOLD_MS - 25
"""Rows are up to 25 ms apart, and drift must be watched from wherever a stop is called over."""


def in_slow_zone(press: Press, position_mm: float, mode: float | None) -> bool:
    limits = press.limits
    past = limits.slow_from_mm is not None and position_mm >= limits.slow_from_mm
    return past or mode in limits.slow_modes


class Drift:
    """The check for `ram_drift`. Only closing counts, so `brake` may be one valve's signal."""

    def __init__(self, press: Press, log: FaultLog) -> None:
        self._log, self._limits = log, press.limits
        self._flicker_mm = MOTION_COUNTS * press.scale.mm_per_count
        self._braked_ms: float | None = None
        self._delay_ms, self._within_ms = input_delay_ms(press), -math.inf
        self._settling: deque[Row] = deque()
        self._highest: deque[Row] = deque()
        """Once at rest: the highest place of the window, then the highest since that, and so on."""

    def step(self, row: Row) -> None:
        highest, settling = self._highest, self._settling
        if not row.brake:
            self._braked_ms = None
            settling.clear()
            highest.clear()
            self._log.ended("ram_drift")
        elif self._braked_ms is None:
            self._braked_ms = row.time_ms
            settling.append(row)
        elif highest:
            while highest and highest[-1].position >= row.position:
                highest.pop()
            highest.append(row)
            while row.time_ms - highest[0].time_ms > 1000 * self._limits.drift_s:
                highest.popleft()
            sunk_mm = row.position - highest[0].position
            if sunk_mm <= row.beyond_noise(max(self._limits.drift_mm, self._flicker_mm)):
                self._within_ms = row.time_ms
            # A late signal may be about to show that the ram was told to move.
            elif row.time_ms - self._within_ms > self._delay_ms:
                self._log.seen("ram_drift", travel_mm=sunk_mm, limit_mm=self._limits.drift_mm)
        else:
            settling.append(row)
            while row.time_ms - settling[1].time_ms >= _STILL_MS:
                settling.popleft()
            span_ms = row.time_ms - settling[0].time_ms
            crept = row.position - settling[0].position <= CREEP_MM_S * span_ms / 1000
            if (crept and span_ms >= _STILL_MS) or row.time_ms - self._braked_ms > _SETTLED_MS:
                highest.append(row)


class Speed:
    """The checks for `slow_speed` and `overspeed`, both while closing."""

    def __init__(self, press: Press, log: FaultLog) -> None:
        self._press, self._log = press, log
        self._top_mm_s = press.limits.speed_mm_s or _OVERSPEED * press.full_speed
        self._slack_mm = _BOUNCE_MM + 2 * press.scale.mm_per_count
        self._latency_ms = press.source.scan_ms if press.source else 0.0
        self._mode_age_ms = age_ms(press, "mode")
        self._all: deque[Row] = deque()
        self._slow: deque[Row] = deque()
        self._fastest_mm_s = 0.0
        self._entry: Row | None = None
        """The first row of the slow zone, where the ram ran into it."""

    def step(self, row: Row) -> None:
        if row.brake:
            self._all.clear()
            self._slow.clear()
            return
        speed_mm_s = self._least_mm_s(
            self._all, row, 0.0, min(self._top_mm_s, self._press.full_speed)
        )
        self._fastest_mm_s = max(self._fastest_mm_s, speed_mm_s)
        if speed_mm_s > self._top_mm_s:
            self._log.seen("overspeed", speed_mm_s=speed_mm_s, limit_mm_s=self._top_mm_s)
        if not in_slow_zone(self._press, row.position, row.mode):
            self._slow.clear()
            return
        limits = self._press.limits
        late_ms = self._mode_age_ms if row.mode in limits.slow_modes else 0.0
        if not self._slow and len(self._all) > 1:
            self._entry = row
        speed_mm_s = self._least_mm_s(self._slow, row, late_ms, limits.slow_speed_mm_s)
        if speed_mm_s > limits.slow_speed_mm_s:
            self._log.seen("slow_speed", speed_mm_s=speed_mm_s, limit_mm_s=limits.slow_speed_mm_s)

    def new_stroke(self) -> None:
        self._log.ended("slow_speed")
        self._log.ran(Running(self._fastest_mm_s))
        if self._fastest_mm_s <= self._top_mm_s:
            self._log.gone("overspeed")
        self._fastest_mm_s = 0.0

    def _least_mm_s(self, rows: deque[Row], row: Row, late_ms: float, limit_mm_s: float) -> float:
        """The speed, which is past `limit_mm_s` only if no breakthrough explains that."""
        rows.append(row)
        while len(rows) > 2 and row.time_ms - rows[1].time_ms >= _SPEED_SPAN_MS + late_ms:
            rows.popleft()
        first = rows[0]
        if row.time_ms - first.time_ms <= late_ms:
            return 0.0
        span_ms = (
            row.time_ms
            - first.changed_ms
            + first.uncertainty_ms
            + row.uncertainty_ms
            + self._latency_ms
        )
        travel_mm = row.position - first.position - row.beyond_noise(self._slack_mm)
        speed_mm_s = 1000 * travel_mm / span_ms
        # A ram that comes into the slow zone too fast has not met the work yet.
        if speed_mm_s <= limit_mm_s or first is self._entry:
            return speed_mm_s
        excess_mm = travel_mm - limit_mm_s * span_ms / 1000
        return speed_mm_s if excess_mm > _breakthrough_mm(rows, limit_mm_s) else limit_mm_s


def _breakthrough_mm(rows: Iterable[Row], speed_mm_s: float) -> float:
    """The most that one brief jump among these rows gained on this speed."""
    gains = [(row.time_ms, row.position - speed_mm_s * row.time_ms / 1000) for row in rows]
    most_mm = 0.0
    for at, (from_ms, from_mm) in enumerate(gains):
        for steps, (to_ms, to_mm) in enumerate(gains[at + 1 :]):
            if steps and to_ms - from_ms > _BREAKTHROUGH_MS:
                break
            most_mm = max(most_mm, to_mm - from_mm)
    return min(most_mm, _BREAKTHROUGH_MM)


class EndStop:
    """Tells when a setter holds the ram against an end of its stroke."""

    def __init__(self, press: Press) -> None:
        self._modes, self._stroke_mm = press.limits.slow_modes, press.stroke_mm or math.inf
        self._from_mm: float | None = None
        self._moved = False

    def step(self, row: Row) -> bool:
        if row.mode not in self._modes:
            self._from_mm, self._moved = None, False
            return False
        if self._from_mm is None:
            self._from_mm = row.position
        # A scale that has not moved in this mode may be dead.
        self._moved |= abs(row.position - self._from_mm) > _END_MM
        return self._moved and not _END_MM < row.position < self._stroke_mm - _END_MM


class Range:
    """The check for `scale_range`, since a reversed scale has closing taken for opening."""

    def __init__(self, press: Press, log: FaultLog) -> None:
        self._log, self._stroke_mm = log, press.stroke_mm or math.inf
        self._clean_strokes = 0

    def step(self, row: Row) -> None:
        if not -_OUTSIDE_MM <= row.position <= self._stroke_mm + _OUTSIDE_MM:
            self._clean_strokes = 0
            self._log.seen("scale_range", position_mm=row.position)

    def new_stroke(self) -> None:
        self._clean_strokes += 1
        if self._clean_strokes >= 2:
            self._log.gone("scale_range")


class Curtain:
    """The check for `guard_no_stop`. Muting is allowed while the ram opens or is slow."""

    def __init__(self, press: Press, log: FaultLog) -> None:
        self._press, self._log = press, log
        self._control_ms = max(guard.control_ms for guard in press.guard)
        self._late_ms = self._control_ms + max(press.permitted_time_ms or 0, self._control_ms, 10)
        self._age_ms = age_ms(press, "guard_clear")
        self._motion_mm = _BOUNCE_MM + MOTION_COUNTS * press.scale.mm_per_count
        self._broken: Row | None = None
        self._lasted = False

    def step(self, row: Row) -> None:
        press, broken = self._press, self._broken
        if row.brake or row.guard_clear is None or row.mode in press.limits.unguarded_modes:
            self._broken = None
            return
        muted = in_slow_zone(press, row.position, row.mode)
        motion_mm = row.beyond_noise(self._motion_mm)
        if broken is None or row.position < broken.position - motion_mm:
            self._broken, self._lasted = (None if row.guard_clear or muted else row), False
            return
        delay_ms = (
            row.time_ms - broken.time_ms - broken.uncertainty_ms - row.uncertainty_ms - self._age_ms
        )
        closed = row.position - broken.position > motion_mm
        # A control may filter out a break that is shorter than its own response.
        self._lasted |= (
            closed and not (row.guard_clear or muted) and delay_ms > 2 * self._control_ms
        )
        if (row.guard_clear or muted) and not self._lasted:
            self._broken = None
        elif not closed:
            self._broken = row if delay_ms > self._late_ms else broken
        elif delay_ms > self._late_ms:
            self._log.seen("guard_no_stop", position_mm=broken.position, time_ms=delay_ms)
            self._broken = None
