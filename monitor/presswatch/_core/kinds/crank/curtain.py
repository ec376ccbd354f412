"""Whether a crank press's control stops for its curtain."""

from presswatch._core.faults.fault_log import FaultLog
from presswatch._core.faults.rows import Row
from presswatch._core.kinds.crank.geometry import motion_deg
from presswatch._core.measure.command import age_ms
from presswatch._model.settings.press import MAX_OVERRUN_DEG, Press

_BOTTOM_DEG = 180.0


class Curtain:
    """The check for `guard_no_stop`. Every delay here is the least that the samples allow."""

    def __init__(self, press: Press, log: FaultLog) -> None:
        self._log, self._limits = log, press.limits
        self._control_ms = max((guard.control_ms for guard in press.guard), default=0.0)
        self._long_ms = max(2 * self._control_ms, self._control_ms + 10)
        self._late_ms = max(self._control_ms + (press.permitted_time_ms or 0), self._long_ms)
        self._age_ms, self._motion_deg = age_ms(press, "guard_clear"), motion_deg(press)
        # Muting lasts until the top stop is over.
        self._from_deg = MAX_OVERRUN_DEG + (press.top_stop_deg if press.top_stop_deg < 90 else 0)
        self._until_deg = press.limits.muting_from_deg - press.encoder.count_deg
        self._broken: Row | None = None
        self._lasted = self._long = False
        self.watching = False
        """The curtain is broken, or was a moment ago, so any row may raise its alarm."""

    def step(self, row: Row, forward: int) -> None:
        """Checks one row. `forward` is 0 when the angle cannot be relied on."""
        broken = self._broken
        self.watching = broken is not None or not row.guard_clear
        if broken is None and (row.brake or row.guard_clear):
            return
        if row.brake or not forward or row.mode in self._limits.unguarded_modes:
            self._broken = None
            return
        angle_deg = forward * row.position % 360
        guarded = self._from_deg <= angle_deg < self._until_deg
        if broken is None or row.gap_ms > max(self._late_ms, 150):
            self._broken = row if guarded and not row.guard_clear else None
            self._lasted = self._long = False
            return
        since_ms = broken.time_ms + broken.uncertainty_ms + row.uncertainty_ms + self._age_ms
        delay_ms = row.changed_ms - since_ms
        # A control may filter out a break that is shorter than its own response.
        self._lasted |= not row.guard_clear and delay_ms > self._control_ms
        self._long |= guarded and delay_ms > self._long_ms
        if (row.guard_clear and not self._lasted) or not (guarded or self._long):
            self._broken = None
            return
        moving = forward * (row.position - broken.position) > row.beyond_noise(self._motion_deg)
        if moving and self._long and (delay_ms > self._late_ms or angle_deg >= _BOTTOM_DEG):
            at_deg = forward * broken.position % 360
            self._log.seen("guard_no_stop", angle_deg=at_deg, time_ms=delay_ms)
            self._broken = None
