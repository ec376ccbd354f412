"""What every record shares."""

from datetime import UTC, datetime
from typing import Annotated, Generic, TypeVar

from pydantic import BaseModel, ConfigDict, Field, WrapValidator, model_validator

from presswatch._util.translation.phrase import Phrase, dump_with_phrases, restore_phrases

Translatable = Annotated[str, WrapValidator(lambda v, check: v if type(v) is Phrase else check(v))]
"""Text that may be a phrase, which a plain `str` field would strip of its key."""


class Record(BaseModel):
    model_config = ConfigDict(frozen=True)


class RecordWithPhrases(Record):
    """A record that can still be translated after it has been stored and read back."""

    _restore_phrases = model_validator(mode="before")(staticmethod(restore_phrases))

    def stored_json(self) -> str:
        return dump_with_phrases(self.model_dump())


_Item = TypeVar("_Item")


class Items(Record, Generic[_Item]):
    items: list[_Item]


class Page(Items[_Item], Generic[_Item]):
    next: str | None = Field(description="Pass as `cursor` for older items; null at the end")


def rfc3339(unix_s: float) -> str:
    return datetime.fromtimestamp(unix_s, UTC).isoformat(timespec="milliseconds")[:-6] + "Z"


def unix_s(at: str) -> float:
    return datetime.fromisoformat(at).timestamp()
