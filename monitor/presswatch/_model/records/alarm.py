"""Alarms, and what people did."""

from typing import Any, Literal

from pydantic import Field

from presswatch._model.records.base import Record, RecordWithPhrases, Translatable

Severity = Literal["critical", "high", "warning"]


class Alarm(RecordWithPhrases):
    id: str = Field(description="Of this change")
    press: str
    code: str
    severity: Severity
    active: bool
    acknowledged: bool
    at: str = Field(description="When this change happened")
    raised_at: str
    message: str
    change: Literal["raised", "updated", "cleared", "acknowledged", "reset", "shelved", "unshelved"]
    details: dict[str, Translatable | float] = Field(description="The figures in the message")
    shelved_until: str | None = None
    by: str | None = None
    reason: str | None = None


class AuditEntry(Record):
    at: str
    by: str
    action: str
    press: str | None
    details: dict[str, Any]
