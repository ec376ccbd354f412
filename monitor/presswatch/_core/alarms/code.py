"""What is fixed about an alarm code."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from presswatch._model.records import Severity


@dataclass(frozen=True, slots=True)
class Code:
    """One row of the table of alarms."""

    severity: Severity
    what: str
    action: str
    ram_what: str | None = None
    """For a hydraulic press, where its words differ."""
    ram_action: str | None = None
    source: Literal["check", "signal_fault", "link", "evidence"] = "check"
    """`signal_fault` is a check that shows the position to be unusable. The alarms of `link` and
    `evidence` only announce a row of the table of conditions."""
    worst: str | None = None
    """The figure that a standing alarm keeps at its greatest."""
    off_delay_s: float = 0
    mimicked_by_dead_link: bool = False
    """If so, it waits for the PLC's next sign of life, so that a dead link gives one alarm."""
    incident: Literal["stopping", "position", "unmeasured"] | None = None
    """Shared by the alarms that one fault raises together. Without it, the alarm stands alone."""
    incident_by_cause: Mapping[str, str] = field(default_factory=dict)
    """For an alarm that follows from other faults: the incident that each `cause` puts it in."""
    plant_wide: bool = False
    """Whether it is raised on all of a monitor's presses at once, and so is one incident."""

    @property
    def latches(self) -> bool:
        """Whether only a person can end it, since a good stop does not undo a bad one."""
        return self.severity == "critical"
