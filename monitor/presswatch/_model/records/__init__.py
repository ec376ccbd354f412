"""The objects that the monitor stores, publishes and serves. Fields may be added, never renamed."""

from presswatch._model.records.alarm import Alarm, AuditEntry, Severity
from presswatch._model.records.base import Items, Page, Record, rfc3339, unix_s
from presswatch._model.records.status import Link, PressStatus, Reason, Standing, State
from presswatch._model.records.stop import StopRecord, Trigger, Verdict
from presswatch._model.records.stop_test import Check, StopPoint, StopTest, StopTestResult
from presswatch._model.records.wear import Outlook

__all__ = [
    "Alarm",
    "AuditEntry",
    "Check",
    "Items",
    "Link",
    "Outlook",
    "Page",
    "PressStatus",
    "Reason",
    "Record",
    "Severity",
    "Standing",
    "State",
    "StopPoint",
    "StopRecord",
    "StopTest",
    "StopTestResult",
    "Trigger",
    "Verdict",
    "rfc3339",
    "unix_s",
]
