"""What is remembered of a press from one start of the monitor to the next."""

from presswatch._core.alarms.codes import Details
from presswatch._core.supervision.setup import Setup
from presswatch._core.supervision.standing import Evidence
from presswatch._core.supervision.worst_stop import WorstStop
from presswatch._model.records import Record, StopTest


class PressState(Record):
    """The state that the judgement rests on, which is stored whenever it changes."""

    evidence: Evidence = Evidence()
    test: StopTest | None = None
    """The one that is running."""
    test_setup: Setup = {}
    """The settings that it began with."""
    after_break: bool = False
    """That test has had no stop since the samples last broke off."""
    passed_since_alarm: bool = False
    """A stop test has passed since the cause of a critical alarm last showed."""
    repaired_since_alarm: bool = False
    unmeasured_stops: int = 0
    """In a row."""
    unmeasured_cause: str = ""
    in_service: bool = True
    silenced: dict[str, Details] = {}
    """The signal faults that were found out of service, and so have no alarm yet."""
    test_mode_from: str | None = None
    test_mode_until: str | None = None
    excused: list[str] = []
    """What has stood ever since test mode was granted."""
    latest_s: float = 0
    """The host's time, had its clock never been set back since the last test."""


class Counters(Record):
    """The state that changes with every stroke."""

    strokes: int = 0
    stops: int = 0
    turn_spm: float | None = None
    """Of a key-clutch press's last stroke."""
    worst_stop: WorstStop = WorstStop()
