"""What the pure core hands out, to be stored and published."""

from dataclasses import dataclass

from presswatch._model.detections import Curve
from presswatch._model.records import Alarm, AuditEntry, Record, StopRecord, StopTest


@dataclass(frozen=True, slots=True)
class Stop:
    record: StopRecord
    curve: Curve


@dataclass(frozen=True, slots=True)
class SavedState:
    """A part of a press's state that must survive a restart. It replaces the last of its kind."""

    press: str
    kind: str
    body: Record | str

    @property
    def text(self) -> str:
        return self.body if isinstance(self.body, str) else self.body.model_dump_json()


@dataclass(frozen=True, slots=True)
class Settings:
    """What a press is judged by from now on."""

    press: str
    id: str
    body: str
    at: str


@dataclass(frozen=True, slots=True)
class Covered:
    """A period in which the press was monitored. It replaces the last with the same start."""

    press: str
    from_s: float
    to_s: float


Event = Stop | Settings | Covered | Alarm | StopTest | AuditEntry | SavedState
