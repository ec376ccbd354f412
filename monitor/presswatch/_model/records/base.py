"""What every record shares."""

from datetime import UTC, datetime
from typing import Generic, TypeVar

from pydantic import BaseModel, ConfigDict, Field


class Record(BaseModel):
    model_config = ConfigDict(frozen=True)


_Item = TypeVar("_Item")


class Items(Record, Generic[_Item]):
    items: list[_Item]


class Page(Items[_Item], Generic[_Item]):
    next: str | None = Field(description="Pass as `cursor` for older items; null at the end")


def rfc3339(unix_s: float) -> str:
    return datetime.fromtimestamp(unix_s, UTC).isoformat(timespec="milliseconds")[:-6] + "Z"


def unix_s(at: str) -> float:
    return datetime.fromisoformat(at).timestamp()
