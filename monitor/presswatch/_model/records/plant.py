"""A press as one row of the plant's table."""

from datetime import date

from pydantic import Field

from presswatch._model.records.base import Record
from presswatch._model.records.status import Due, Reason, State


class PlantRow(Record):
    id: str
    name: str
    location: str | None
    kind: str
    monitor: str
    at: str
    valid_until: str = Field(description="After this, the state proves nothing")
    state: State
    reason: Reason | None = Field(description="The worst; null when the press is ok")
    margin_mm: float | None = Field(description="The standing margin; null when not verified")
    margin_ms: float | None
    margin_in_doubt: bool = Field(
        description="The margin is only the last known: the press is unseen, or a fault blocks it"
    )
    days_to_limit: float | None = Field(
        description="The forecast's best estimate; 0 when the margin is gone; null with no forecast"
    )
    days_to_limit_low: float | None
    days_to_limit_high: float | None
    stop_test: str | None = Field(description="The id of the last finished test")
    tested_at: str | None
    test_due: Due | None = Field(description="Why a stop test is needed now")
    test_valid_until: str | None
    test_due_soon: bool
    test_superseded: bool
    last_maintenance: date | None = Field(description="The latest date of any recorded work")
    monitored_percent: float | None = Field(description="Of the time since `monitored_from`")
    monitored_from: str | None = Field(
        description="30 days ago, or when the press was first set up"
    )
