"""The audit log. Each entry's digest covers the one before, so a change breaks the chain."""

import hashlib
import json
import re
from dataclasses import dataclass

import sqlalchemy as sa
from pydantic import ValidationError

from presswatch._model.records import AuditEntry, Page, rfc3339, unix_s
from presswatch._store import schema
from presswatch._store.database import take_turn

_table = schema.audit


@dataclass(frozen=True, slots=True)
class Verification:
    entries: int
    head: str
    broken_at: int | None
    """The number of the first entry that is wrong, from 1."""
    holds_expected: bool


@dataclass(frozen=True, slots=True)
class AuditFilter:
    """Which entries to list. None lets all through."""

    press: str | None = None
    action: str | None = None
    by: str | None = None
    from_s: float | None = None
    to_s: float | None = None


def append_audit(connection: sa.Connection, entry: AuditEntry) -> None:
    """Inside a writing transaction."""
    take_turn(connection)
    last = connection.scalar(sa.select(_table.c.digest).order_by(_table.c.seq.desc()).limit(1))
    body = entry.model_dump_json()
    row = {"press": entry.press, "action": entry.action, "at_s": unix_s(entry.at), "body": body}
    connection.execute(_table.insert(), row | {"digest": _digest(last or "", body)})


def verify_audit(engine: sa.Engine, expected: str | None = None) -> Verification:
    """`expected` is a head noted earlier. Only that can show a cut end, or a rewritten chain."""
    head, count, holds = "", 0, expected is None
    with engine.connect() as connection:
        rows = connection.execution_options(yield_per=1000).execute(_table.select().order_by("seq"))
        for count, row in enumerate(rows, 1):
            if row.digest != _digest(head, row.body) or not _filed_rightly(row):
                return Verification(count, head, count, holds)
            head, holds = row.digest, holds or row.digest == expected
    return Verification(count, head, None, holds)


def search_audit(
    engine: sa.Engine, chosen: AuditFilter, limit: int, before: int | None = None
) -> Page[AuditEntry]:
    """A page of entries, newest first. `by` matches the start of a name, in either case."""
    query = _table.select().order_by(_table.c.seq.desc()).limit(limit + 1)
    if before is not None:
        query = query.where(_table.c.seq < before)
    if chosen.press:
        query = query.where(_table.c.press == chosen.press)
    if chosen.action:
        query = query.where(_table.c.action == chosen.action)
    if chosen.by:
        query = query.where(_table.c.body.regexp_match(_by_pattern(chosen.by)))
    if chosen.from_s is not None:
        query = query.where(_table.c.at_s >= chosen.from_s)
    if chosen.to_s is not None:
        query = query.where(_table.c.at_s <= chosen.to_s)
    with engine.connect() as connection:
        rows = connection.execute(query).all()
    following = str(rows[limit - 1].seq) if len(rows) > limit else None
    return Page(items=[_entry(row) for row in rows[:limit]], next=following)


def _by_pattern(start: str) -> str:
    """The name has no column. Both cases are spelled out, since a database may fold only ASCII."""
    letters = (
        "|".join(
            re.escape(form) for form in dict.fromkeys([letter, letter.lower(), letter.upper()])
        )
        for letter in json.dumps(start, ensure_ascii=False)[1:-1]
    )
    return '^[{]"at":"[^"]*","by":"' + "".join(f"({forms})" for forms in letters)


def _entry(row: sa.Row[tuple[object, ...]]) -> AuditEntry:
    try:
        return AuditEntry.model_validate_json(row.body)
    except ValidationError:
        # One damaged entry must not hide the others.
        details = {"text": row.body}
        return AuditEntry(
            at=rfc3339(row.at_s), by="", action="unreadable", press=row.press, details=details
        )


def _filed_rightly(row: sa.Row[tuple[object, ...]]) -> bool:
    # Queries go by these columns, so a changed one would hide the entry.
    entry = _entry(row)
    return (entry.press, entry.action, unix_s(entry.at)) == (row.press, row.action, row.at_s)


def _digest(previous: str, body: str) -> str:
    return hashlib.sha256(f"{previous}{body}".encode()).hexdigest()
