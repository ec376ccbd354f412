"""A crank press with a clutch-brake, as the detector sees it."""

from presswatch._core.faults.axis import Axis
from presswatch._core.faults.fault_log import FaultLog
from presswatch._core.faults.mechanism import Seen
from presswatch._core.faults.patience import Quiet
from presswatch._core.faults.rows import Row
from presswatch._core.kinds.crank.braked import Braked
from presswatch._core.kinds.crank.braking import Braking
from presswatch._core.kinds.crank.cam import Cam
from presswatch._core.kinds.crank.curtain import Curtain
from presswatch._core.kinds.crank.driven import Direction, Engagement, Speed
from presswatch._core.kinds.crank.geometry import Gaps, crank_axis
from presswatch._core.kinds.crank.micro_inch import BrakingToCrawl
from presswatch._core.kinds.crank.strokes import StrokeCounter
from presswatch._core.kinds.crank.unwrap import Unwrapper
from presswatch._core.measure.open_stop import APPROACH_MS, StopCommand
from presswatch._model.settings.press import Press


class ClutchBrake:
    """The `Mechanism` of a crank that can be stopped anywhere."""

    lead_ms = APPROACH_MS

    def __init__(self, press: Press) -> None:
        self._press, self.axis = press, crank_axis(press)
        self.counts = Unwrapper(press.encoder).__call__
        step_deg = 1.0 if press.encoder.unit == "degrees" else press.encoder.count_deg
        self.reading_step = None if press.encoder.code else step_deg
        self._direction: Direction | None = None
        self.review = Cam(press).review

    def checks(self, log: FaultLog) -> "_Checks":
        self._direction = Direction(self._press, log, self._direction)
        return _Checks(self._press, self.axis, log, self._direction)

    def open_stop(self, command: StopCommand) -> Braking:
        follower = BrakingToCrawl if self._press.limits.micro_inch_modes else Braking
        return follower(self._press, command)


class _Checks:
    def __init__(self, press: Press, axis: Axis, log: FaultLog, direction: Direction) -> None:
        self._log, self._direction, self._limits = log, direction, press.limits
        self._gaps, self._strokes = Gaps(press, axis), StrokeCounter()
        self._braked, self._engagement = (
            Braked(press, log),
            Engagement(press, axis, log),
        )
        self._speed, self._curtain = Speed(press, log), Curtain(press, log)

    def step(self, row: Row) -> Seen:
        direction, blind = self._direction, self._gaps.blind(row)
        self._engagement.step(row, self._braked.at_rest)
        if jump := self._braked.step(row):
            return Seen(not row.brake, False, jump)
        direction.step(row, blind)
        self._speed.step(row, blind)
        if row.guard_clear is not None:
            jumped = "position_jump" in self._log.signal_faults
            self._curtain.step(row, 0 if jumped else direction.forward or direction.heading)
        stroke = self._strokes.step(row.position, direction.forward)
        return Seen(not row.brake, stroke, may_stand=self._limits.is_setting(row.mode))

    def quiet(self, now_ms: float, position: float, *, braked: bool) -> Quiet:
        if braked:
            return self._braked.quiet(now_ms, position)
        if self._curtain.watching or self._direction.in_doubt(position):
            return Quiet(now_ms)
        due_ms = min(self._engagement.due_ms(), self._speed.due_ms(now_ms))
        return Quiet(due_ms, self._direction.forward)
