"""What the trend of a press's stops says."""

from typing import Literal

from pydantic import Field

from presswatch._model.records.base import Record

Cause = Literal["valve_or_exhaust", "lining_or_oil", "counterbalance", "air_pressure"]


class Span(Record):
    low: float
    best: float
    high: float | None = Field(description="Null when the stops allow no wear at all")


class Outlook(Record):
    die: int | None = None
    predicted_ms: float | None = Field(default=None, description="A 90° stop at full speed, now")
    history_ms: list[float] = Field(default=[], description="That prediction, over the life so far")
    trend: Literal["no_trend", "rising", "step"] = Field(
        default="no_trend", description="`step` when stops have lengthened, with no steady rise"
    )
    strokes_left: Span | None = None
    days_left: Span | None = None
    step_ms: float | None = Field(default=None, description="A sudden lengthening of the stops")
    cause: Cause | None = None
    near_limit: bool = False
