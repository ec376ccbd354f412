"""What a kind of press supplies to the detector: all that its physics makes different."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

from presswatch._core.faults.axis import Axis
from presswatch._core.faults.fault_log import FaultLog
from presswatch._core.faults.rows import Row
from presswatch._model.detections import Doubt, MeasuredStop, Overdue
from presswatch._model.samples import Floats, History, Timing


class Seen(NamedTuple):
    """What a kind's own checks make of one row."""

    driven: bool
    """It should be moving."""
    stroke: bool
    jump: Row | None = None
    """An earlier row, whose step has turned out to be one that the machine cannot make."""


class MotionChecks(Protocol):
    """A kind's own checks, over a stretch in which the position neither jumps nor breaks off."""

    def step(self, row: Row) -> Seen: ...


class OpenStop(Protocol):
    """A stop that is being followed."""

    seen_ms: float
    done: bool

    def follow(self, end: int, ending: Doubt | None) -> list[Overdue | MeasuredStop]:
        """Looks at the history before row `end`. `ending` says why no more of it will come."""


@dataclass(frozen=True, slots=True)
class StopCommand:
    """A command to stop, and the run that it ends."""

    history: History
    row: int
    """The first that shows it; 0 means that the command itself was missed."""
    engaged_ms: float
    fruitless: bool
    """The run had shown no motion for too long."""
    timing: Timing
    epoch_s: float | None


class Mechanism(Protocol):
    """The moving parts of one press."""

    axis: Axis
    lead_ms: float
    """How much of the motion before a command its stop needs."""

    def counts(self, position: Floats) -> Floats:
        """From the PLC's readings, in order, counts from the top that never wrap."""

    def checks(self, log: FaultLog) -> MotionChecks: ...

    def open_stop(self, command: StopCommand) -> OpenStop | None:
        """None for a press that has no stops."""

    def patience_ms(self, stop: OpenStop | None, now_ms: float) -> float:
        """How far the samples may run on unseen, with no stop's alarm or record any later."""
