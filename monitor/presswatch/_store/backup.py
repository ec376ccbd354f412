"""A backup is an SQLite file, whichever database it is of. Restoring only ever adds."""

import contextlib
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from presswatch._model.records import AuditEntry, StopRecord
from presswatch._store import schema
from presswatch._store.audit import append_audit, verify_audit
from presswatch._store.database import cause_of, open_sqlite, writing
from presswatch._store.trend import add_to_trend
from presswatch._util.errors import InputError

_BATCH = 500
_TRANSIENT = (schema.outbox, schema.commands, schema.monitors, schema.claims, schema.archived)
_NUMBERED = (schema.stops, schema.alarm_changes, schema.stop_tests)
_KEYED = (schema.settings, schema.curves, schema.coverage, schema.alarms, schema.memos)

Rows = list[dict[str, Any]]


def back_up(engine: sa.Engine, path: Path) -> int:
    """Of one moment, while the monitor goes on writing. Returns the number of stops."""
    if path.exists():
        raise InputError(f"{path}: exists already; choose another name")
    snapshot = {"isolation_level": "REPEATABLE READ"} if engine.dialect.name == "postgresql" else {}
    with _scratch(path, path.parent) as partial:
        with _opened(partial, path) as copy, engine.connect() as source, writing(copy) as target:
            source.execution_options(**snapshot)
            for table in set(schema.metadata.sorted_tables) - set(_TRANSIENT):
                for rows in _batches(source, table.select()):
                    target.execute(table.insert(), rows)
            count = target.execute(
                sa.select(sa.func.count()).select_from(schema.stops)
            ).scalar_one()
        # It holds the hashes of passwords. Only a whole backup gets its name.
        partial.chmod(0o600)
        partial.rename(path)
    return count


def restore(engine: sa.Engine, path: Path) -> int:
    """Adds what the database lacks, so it can be run again. Returns the number of stops added."""
    with _scratch(path, None) as scratch:
        with path.open("rb") as file:
            if file.read(16) != b"SQLite format 3\0":
                raise InputError(f"{path}: not a presswatch backup")
        # An older backup is migrated, and that must not change the file itself.
        shutil.copyfile(path, scratch)
        with _opened(scratch, path) as copy, copy.connect() as source:
            if (
                source.exec_driver_sql("PRAGMA quick_check").scalar() != "ok"
                or verify_audit(copy).broken_at
            ):
                raise InputError(f"{path}: is damaged, or its audit log was altered")
            added = {table: _add_numbered(source, engine, table) for table in _NUMBERED}
            for table in _KEYED:
                _add_keyed(source, engine, table)
            _add_audit(source, engine)
            with engine.connect() as connection:
                has_users = connection.execute(schema.users.select().limit(1)).first()
            # Or a user who was removed since would come back.
            for table in () if has_users else (schema.users, schema.tokens):
                _add_keyed(source, engine, table)
    return added[schema.stops]


def _add_numbered(source: sa.Connection, engine: sa.Engine, table: sa.Table) -> int:
    """Rows are listed by their numbers, so these older ones are numbered below all the others."""
    added = 0
    for rows in _batches(source, table.select().order_by(table.c.seq.desc())):
        with writing(engine) as target:
            ids = [row["id"] for row in rows]
            known = set(target.scalars(sa.select(table.c.id).where(table.c.id.in_(ids))))
            lowest = min(0, target.scalar(sa.select(sa.func.min(table.c.seq))) or 0)
            missing = (row for row in rows if row["id"] not in known)
            new = [row | {"seq": lowest - n} for n, row in enumerate(missing, 1)]
            if new:
                target.execute(table.insert(), new)
            if table is schema.stops:
                add_to_trend(
                    target, (StopRecord.model_validate_json(str(row["body"])) for row in new)
                )
        added += len(new)
    return added


def _add_keyed(source: sa.Connection, engine: sa.Engine, table: sa.Table) -> None:
    names = [column.name for column in table.columns]
    insert = sa.text(
        f"INSERT INTO {table.name} ({', '.join(names)}) VALUES (:{', :'.join(names)}) "
        "ON CONFLICT DO NOTHING"
    )
    for rows in _batches(source, table.select()):
        with writing(engine) as target:
            target.execute(insert, rows)


def _add_audit(source: sa.Connection, engine: sa.Engine) -> None:
    """Into an empty log this makes the very same chain; else it goes on from what is there."""
    with writing(engine) as target:
        known = set(target.scalars(sa.select(schema.audit.c.body)))
        for body in source.scalars(sa.select(schema.audit.c.body).order_by(schema.audit.c.seq)):
            if body not in known:
                append_audit(target, AuditEntry.model_validate_json(body))


def _batches(source: sa.Connection, query: sa.Select[Any]) -> Iterator[Rows]:
    for rows in (
        source.execute(query, execution_options={"yield_per": _BATCH}).mappings().partitions()
    ):
        yield [dict(row) for row in rows]


@contextlib.contextmanager
def _scratch(path: Path, folder: Path | None) -> Iterator[Path]:
    try:
        with tempfile.TemporaryDirectory(prefix=".presswatch-", dir=folder) as scratch:
            yield Path(scratch) / "backup.db"
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except sa.exc.DBAPIError as error:
        raise InputError(f"{path}: {cause_of(error)}") from None


@contextlib.contextmanager
def _opened(scratch: Path, path: Path) -> Iterator[sa.Engine]:
    engine = open_sqlite(scratch, str(path))
    try:
        yield engine
    finally:
        engine.dispose()
