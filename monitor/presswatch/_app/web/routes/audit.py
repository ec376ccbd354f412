"""The audit log, for engineers."""

import datetime
from typing import Annotated

from fastapi import APIRouter, HTTPException, Query

from presswatch._app.web.access import Cursor, Engineer, Filter, Here, Limit, Translation
from presswatch._model.commands import Name
from presswatch._model.records import AuditEntry, Page
from presswatch._store.audit import AuditFilter, Verification, search_audit, verify_audit

router = APIRouter(prefix="/api/v1/audit")


@router.get("")
def audit(
    site: Here,
    _user: Engineer,
    tr: Translation,
    cursor: Cursor,
    limit: Limit = 50,
    press: Filter = None,
    action: Filter = None,
    by: Name | None = None,
    first_day: Annotated[datetime.date | None, Query(alias="from")] = None,
    last_day: Annotated[datetime.date | None, Query(alias="to")] = None,
) -> Page[AuditEntry]:
    """The days are those of the display's time zone, and both are included."""
    if first_day and last_day and first_day > last_day:
        raise HTTPException(400, "The first day is after the last.")

    def unix_s(day: datetime.date | None, time: datetime.time) -> float | None:
        return datetime.datetime.combine(day, time, tr.zone).timestamp() if day else None

    period = unix_s(first_day, datetime.time.min), unix_s(last_day, datetime.time.max)
    return search_audit(site.plant.engine, AuditFilter(press, action, by, *period), limit, cursor)


@router.get("/verification")
def verification(
    site: Here,
    _user: Engineer,
    expect: Annotated[str | None, Query(pattern=r"^[0-9a-fA-F]{64}$")] = None,
) -> Verification:
    """Checks the whole chain. `expect` is a head that was noted earlier."""
    return verify_audit(site.plant.engine, expect and expect.lower())
