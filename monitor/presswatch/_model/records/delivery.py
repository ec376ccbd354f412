"""Whether what the monitor sends is known to arrive."""

from typing import Literal

from pydantic import Field

from presswatch._model.records.base import Record

Way = Literal["mqtt", "notify", "database"]
DeliveryState = Literal["proven", "unproven", "failing"]


class DeliveryStatus(Record):
    way: Way
    name: str = Field(description="A notification target's name; otherwise empty")
    state: DeliveryState
    cause: str | None = Field(None, description="What is wrong, or what is lost though it works")
    mend: str | None = None
