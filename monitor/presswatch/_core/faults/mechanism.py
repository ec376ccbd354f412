"""What a kind of press supplies to the detector: all that its physics makes different."""

from dataclasses import dataclass
from typing import Protocol

from presswatch._core.faults.axis import Axis
from presswatch._core.faults.fault_log import FaultLog
from presswatch._core.faults.patience import Quiet
from presswatch._core.faults.rows import Row
from presswatch._core.measure.open_stop import OpenStop, StopCommand
from presswatch._model.detections import MeasuredStop
from presswatch._model.samples import Floats


@dataclass(slots=True)
class Seen:
    """What a kind's own checks make of one row."""

    driven: bool
    """It should be moving."""
    stroke: bool
    jump: Row | None = None
    """An earlier row, whose step has turned out to be one that the machine cannot make."""
    may_stand: bool = False
    """A setter is at work, and may tell it to move when it cannot."""


class MotionChecks(Protocol):
    """A kind's own checks, over a stretch in which the position neither jumps nor breaks off."""

    def step(self, row: Row) -> Seen: ...

    def quiet(self, now_ms: float, position: float, *, braked: bool) -> Quiet:
        """After the newest sample. Unless a kind says more, no sample may wait."""
        return Quiet(now_ms)


class Mechanism(Protocol):
    """The moving parts of one press."""

    axis: Axis
    lead_ms: float
    """How much of the motion before a command its stop needs."""
    reading_step: float | None
    """The travel for a step of 1 in the PLC's reading. None: no sample may wait to be checked."""

    def counts(self, position: Floats) -> Floats:
        """Counts from the top that never wrap, from the PLC's readings in order."""

    def checks(self, log: FaultLog) -> MotionChecks: ...

    def review(self, stop: MeasuredStop, log: FaultLog) -> MeasuredStop:
        """Checks a stop against the earlier ones, and adds what they tell of it."""

    def open_stop(self, command: StopCommand) -> OpenStop | None:
        """Starts to follow the stop of this command; None for a press that has no stops."""
