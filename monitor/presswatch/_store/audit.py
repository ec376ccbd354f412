"""The audit log. Each entry's digest covers the one before, so a change breaks the chain."""

import hashlib
from dataclasses import dataclass

import sqlalchemy as sa

from presswatch._model.records import AuditEntry, unix_s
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


def _filed_rightly(row: sa.Row[tuple[object, ...]]) -> bool:
    # Queries go by these columns, so a changed one would hide the entry.
    entry = AuditEntry.model_validate_json(row.body)
    return (entry.press, entry.action, unix_s(entry.at)) == (row.press, row.action, row.at_s)


def _digest(previous: str, body: str) -> str:
    return hashlib.sha256(f"{previous}{body}".encode()).hexdigest()
