"""A press as it is now."""

from typing import Literal

from pydantic import Field

from presswatch._model.records.base import Record, RecordWithPhrases, Translatable
from presswatch._model.records.stop import StopRecord
from presswatch._model.records.wear import Outlook

State = Literal["unsafe", "not_monitored", "not_verified", "warning", "out_of_service", "ok"]
Due = Literal[
    "never_tested",
    "not_passed",
    "overdue",
    "heavier_die",
    "higher_speed",
    "slower_stops",
    "maintenance",
    "setup_changed",
]


class Link(Record):
    state: Literal["connecting", "up", "lost", "stopped"]
    liveness_verified: bool = Field(description="False when a frozen PLC would look like rest")
    problem: Translatable | None = None
    notes: list[Translatable] = Field(default=[], description="Remarks on its quality")


class Standing(Record):
    """The worst case that the evidence supports."""

    basis: Literal["stop_test", "worse_stop", "prediction", "trip"] | None = None
    stop_time_ms: float | None = None
    guard: str | None = None
    required_distance_mm: int | None = None
    installed_distance_mm: float | None = None
    margin_mm: float | None = None
    margin_ms: float | None = None
    stop_test: str | None = Field(default=None, description="The id of the last finished test")
    tested_at: str | None = None
    test_due: Due | None = Field(default=None, description="Why a stop test is needed")
    test_valid_until: str | None = Field(
        default=None, description="When the stop test runs out; null while one is due"
    )
    test_due_soon: bool = Field(
        default=False, description="The test still holds, but runs out within the press's notice"
    )
    test_superseded: bool = Field(
        default=False, description="The last test passed, but no longer speaks for the press"
    )


class Reason(Record):
    """One thing that keeps a press from "ok"."""

    code: str = Field(description="That of its alarm, where it has one")
    message: str
    action: str = Field(description="What to do next")
    blocks_permit: bool = Field(description="It withholds the permit, unless test mode excuses it")
    details: dict[str, Translatable | float] = Field(description="The figures in the message")


class PressStatus(RecordWithPhrases):
    id: str
    name: str
    location: str | None = None
    kind: str
    monitor: str
    at: str
    valid_until: str = Field(description="After this, a retained status proves nothing")
    state: State
    reasons: list[Reason] = Field(default=[], description="Worst first; empty when it is ok")
    margin_mm: float | None = Field(description="The standing margin; null when not verified")
    margin_ms: float | None
    standing: Standing
    outlook: Outlook
    permitted_time_ms: float | None
    calculated_time_ms: float | None
    link: Link
    alarms: list[str] = Field(description="The codes that are active")
    permit: bool = Field(description="What the permit bit is, or would be")
    in_service: bool
    test_mode_until: str | None
    running_stop_test: str | None
    strokes: int
    stops: int
    last_stop: StopRecord | None
