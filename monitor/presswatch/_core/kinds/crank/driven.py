"""How the crank moves while the clutch is in: how soon, which way and how fast."""

import math

from presswatch._core.faults.axis import Axis
from presswatch._core.faults.fault_log import FaultLog
from presswatch._core.faults.rows import Row
from presswatch._core.kinds.crank.geometry import motion_deg, speed_deg_ms, top_speed_spm
from presswatch._model.detections import Running
from presswatch._model.settings.press import Press

_GOOD_STARTS_TO_CLEAR = 3
_LEARN_DEG = 330.0
_FORWARD_TO_CLEAR_DEG = 150.0
_RUN_UP_DEG = 20.0
_SUSTAINED_MS = 1000.0
_START_ALLOWANCE_MS = 25.0
_SPEED_DEADBAND = 0.97


class Engagement:
    """The check for `slow_engagement`."""

    def __init__(self, press: Press, axis: Axis, log: FaultLog) -> None:
        self._log, self._limits, self._axis = log, press.limits, axis
        self._blind_ms = axis.motion / speed_deg_ms(press)
        self._release: Row | None = None
        self._timed = False
        self._last_ms = 0.0
        self._good_starts = 0

    def due_ms(self) -> float:
        """When it can first raise its alarm, unless the brake changes."""
        release = self._release
        return release.time_ms + self._limits.engagement_ms if release and self._timed else math.inf

    def step(self, row: Row, from_rest: bool) -> None:
        release, axis = self._release, self._axis
        if release and self._timed and abs(row.position - release.position) > axis.motion:
            self._time_start(row, release)
        if row.brake:
            self._release = None
        elif release is None:
            self._release, self._timed = row, from_rest and not self._limits.is_setting(row.mode)
        elif self._timed:
            # Whole turns may pass in a long gap, and a longer wait is `no_motion`.
            waited_ms = row.time_ms - release.time_ms - row.uncertainty_ms
            self._timed = row.gap_ms <= axis.longest_gap_ms and waited_ms <= axis.still_ms
        self._last_ms = row.time_ms

    def _time_start(self, row: Row, release: Row) -> None:
        self._timed = False
        least_ms = self._last_ms - release.time_ms - self._blind_ms - release.uncertainty_ms
        limit_ms = self._limits.engagement_ms
        if least_ms - row.uncertainty_ms > limit_ms:
            self._good_starts = 0
            self._log.seen("slow_engagement", time_ms=least_ms, limit_ms=limit_ms)
        else:
            self._good_starts += 1
            if self._good_starts >= _GOOD_STARTS_TO_CLEAR:
                self._log.gone("slow_engagement")


class Direction:
    """The check for `reversal`, which learns which way is forwards."""

    def __init__(self, press: Press, log: FaultLog, before: "Direction | None") -> None:
        """What the check `before` a jump or a break had learned still holds."""
        self._log, self._limits = log, press.limits
        self._motion_deg = motion_deg(press)
        # The crank may still be rocking back when the clutch goes in.
        self._limit_deg = 2 * press.limits.creep_deg + 2 * press.encoder.count_deg
        stated = {"up": 1, "down": -1, "auto": 0}[press.encoder.direction]
        self.forward: int = before.forward if before else stated
        """The sign of a step forwards; 0 until it is known."""
        self.heading = 0
        """The sign of the latest movement."""
        self._from_deg: float | None = None
        self._net_deg = self._back_deg = self._ahead_deg = 0.0
        self._driven = False

    def in_doubt(self, position: float) -> bool:
        """Whether it could raise its alarm from here with no further step backwards."""
        behind = self._from_deg is None or self.forward * (position - self._from_deg) < 0
        return behind or not self.forward

    def step(self, row: Row, blind: bool) -> None:
        """Checks one row. `blind`: half a turn may have passed unseen, so a step has no sign."""
        if self._from_deg is None or blind:
            self._from_deg = row.position
        if row.brake:
            self._back_deg = 0.0
        else:
            self._driven = True
        moved_deg = row.position - self._from_deg
        if abs(moved_deg) <= row.beyond_noise(self._motion_deg):
            return
        self._from_deg, self.heading = row.position, 1 if moved_deg > 0 else -1
        if self._limits.is_setting(row.mode) or not self._driven:
            self._back_deg = 0.0
        elif not self.forward:
            self._net_deg += moved_deg
            if abs(self._net_deg) > _LEARN_DEG:
                self.forward = self.heading
        elif not row.brake:
            self._back_deg = max(0.0, self._back_deg - self.forward * moved_deg)
            self._ahead_deg = max(0.0, self._ahead_deg + self.forward * moved_deg)
            if self._back_deg > self._limit_deg and self.heading != self.forward:
                self._ahead_deg = 0.0
                self._log.seen("reversal", angle_deg=self._back_deg)
            elif self._ahead_deg > _FORWARD_TO_CLEAR_DEG:
                self._log.gone("reversal")


class Speed:
    """The check for `overspeed`, from the mean over a second of running, across strokes."""

    def __init__(self, press: Press, log: FaultLog) -> None:
        self._log, self._limit_spm = log, top_speed_spm(press)
        self._count_deg = press.encoder.count_deg
        self._start_deg: float | None = None
        self._last: Row | None = None
        self._travel_deg = self._span_ms = 0.0

    def due_ms(self, now_ms: float) -> float:
        """When it can first judge a speed, if the crank runs on."""
        left_ms = _SUSTAINED_MS - self._span_ms
        if self._last:
            return self._last.changed_ms + left_ms
        # Each piece of running begins with an allowance for the doubt in its first sample's time.
        return now_ms + left_ms - _START_ALLOWANCE_MS

    def step(self, row: Row, blind: bool) -> None:
        last = self._last
        if row.brake or blind:
            self._start_deg = self._last = None
        elif last:
            self._travel_deg += abs(row.position - last.position)
            self._span_ms += row.changed_ms - last.changed_ms
            self._last = row
            if self._span_ms >= _SUSTAINED_MS:
                self._judge(row)
        elif self._start_deg is None:
            self._start_deg = row.position
        elif abs(row.position - self._start_deg) > _RUN_UP_DEG:
            self._begin(row)

    def _begin(self, row: Row) -> None:
        """Starts a piece of running, whose uncertainty counts against an alarm."""
        self._last = row
        self._travel_deg -= self._count_deg
        self._span_ms += row.uncertainty_ms + row.gap_ms / 2

    def _judge(self, row: Row) -> None:
        speed_spm = self._travel_deg / self._span_ms * 60_000 / 360
        self._log.ran(Running(speed_spm))
        if speed_spm > self._limit_spm:
            self._log.seen("overspeed", speed_spm=speed_spm, limit_spm=self._limit_spm)
        elif speed_spm < _SPEED_DEADBAND * self._limit_spm:
            self._log.gone("overspeed")
        self._travel_deg = self._span_ms = 0.0
        self._begin(row)
