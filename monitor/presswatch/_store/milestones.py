"""A press's stop tests and maintenance, as they are marked on its trend."""

from datetime import date, datetime, time, tzinfo
from typing import Literal

import sqlalchemy as sa
from pydantic import Field

from presswatch._model.records import AuditEntry, Record, unix_s
from presswatch._store import schema


class Milestone(Record):
    at_s: float
    kind: Literal["test", "maintenance"]
    state: str | None = Field(default=None, description="How a test ended. It may no longer hold")
    system: str | None = None
    work: str | None = None


class _TestHeading(Record):
    """A stop test without its stops, which take long to read."""

    started_at: str
    state: str


def read_milestones(engine: sa.Engine, press_id: str, zone: tzinfo) -> list[Milestone]:
    """The oldest first."""
    tests, audit = schema.stop_tests.c, schema.audit.c
    with engine.connect() as connection:
        bodies = connection.scalars(sa.select(tests.body).where(tests.press == press_id))
        found = [
            Milestone(at_s=unix_s(test.started_at), kind="test", state=test.state)
            for test in map(_TestHeading.model_validate_json, bodies)
        ]
        works = sa.select(audit.body).where(audit.press == press_id, audit.action == "maintenance")
        entries = map(AuditEntry.model_validate_json, connection.scalars(works))
        found += [_maintenance(entry, zone) for entry in entries]
    return sorted(found, key=lambda milestone: milestone.at_s)


def _maintenance(entry: AuditEntry, zone: tzinfo) -> Milestone:
    """Work that was recorded on a later day stands at noon of the day that it was done."""
    at, day = datetime.fromisoformat(entry.at), date.fromisoformat(entry.details["date"])
    if date(1971, 1, 1) <= day < at.astimezone(zone).date():
        at = datetime.combine(day, time(12), zone)
    system, work = entry.details["system"], entry.details["work"]
    return Milestone(at_s=at.timestamp(), kind="maintenance", system=system, work=work)
