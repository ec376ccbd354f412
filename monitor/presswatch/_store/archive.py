"""Copies a monitor's events from its spool to the shared database, in order and exactly once.

They wait in the spool's outbox, so their format is stored data, and later releases must read it.
"""

import base64
import dataclasses
import json
import logging
import uuid

import sqlalchemy as sa

from presswatch._model.events import Covered, Event, SavedState, Settings, Stop
from presswatch._model.records import Alarm, AuditEntry, Record, StopRecord, StopTest
from presswatch._store import schema
from presswatch._store.curves import pack_curve, unpack_curve
from presswatch._store.database import cause_of, writing
from presswatch._store.outbox import ARCHIVE, SET_ASIDE, Message, Outbox
from presswatch._store.rows import upsert
from presswatch._store.write import save_events

log = logging.getLogger(__name__)

_BATCH = 500
_RECORDS: dict[str, type[Alarm | AuditEntry | StopTest]] = {
    "alarm": Alarm,
    "audit": AuditEntry,
    "stop_test": StopTest,
}


def spool_id(spool: sa.Engine) -> str:
    """Made with the spool, since a new spool numbers its messages from the start again."""
    memos = schema.memos.c
    with writing(spool) as connection:
        known = connection.scalar(
            sa.select(memos.body).where(memos.press == "", memos.kind == "spool")
        )
        if not known:
            known = uuid.uuid4().hex
            upsert(connection, "memos", 2, {"press": "", "kind": "spool", "body": known})
    return str(known)


def to_archive(event: Event) -> Message:
    match event:
        case Stop():
            curve = base64.b64encode(pack_curve(event.curve)).decode()
            return Message(ARCHIVE, "stop", f"{curve} {event.record.model_dump_json()}")
        case SavedState():
            return Message(ARCHIVE, "memo", json.dumps([event.press, event.kind, event.text]))
        case Alarm():
            return Message(ARCHIVE, "alarm", event.stored_json())
        case Record():
            kind = next(kind for kind, model in _RECORDS.items() if isinstance(event, model))
            return Message(ARCHIVE, kind, event.model_dump_json())
    kind = "covered" if isinstance(event, Covered) else "settings"
    return Message(ARCHIVE, kind, json.dumps(dataclasses.asdict(event)))


def _from_archive(message: Message) -> Event:
    match message.topic:
        case "stop":
            curve, _, record = message.body.partition(" ")
            return Stop(
                StopRecord.model_validate_json(record), unpack_curve(base64.b64decode(curve))
            )
        case "memo":
            return SavedState(*json.loads(message.body))
        case "covered":
            return Covered(**json.loads(message.body))
        case "settings":
            return Settings(**json.loads(message.body))
    return _RECORDS[message.topic].model_validate_json(message.body)


def archive_batch(spool: sa.Engine, shared: sa.Engine, instance: str) -> bool:
    """True if more may be waiting. A record that is refused is set aside, in the spool."""
    outbox, progress = Outbox(spool), schema.archived.c
    waiting = outbox.waiting(ARCHIVE, _BATCH)
    if not waiting:
        return False
    more = len(waiting) == _BATCH
    with writing(shared) as connection:
        # A crash between this commit and the deletion below must not store anything twice.
        done = connection.scalar(sa.select(progress.seq).where(progress.instance == instance)) or 0
        # Any other number is of an earlier batch, or the spool was put back from an older copy.
        new = {seq: m for seq, m in waiting.items() if seq > done or done not in waiting}
        if refused := _save_what_can_be(connection, new):
            with writing(spool) as local:
                chosen = schema.outbox.c.seq.in_(refused)
                local.execute(schema.outbox.update().where(chosen).values(channel=SET_ASIDE))
        if stored := sorted(waiting.keys() - refused):
            upsert(connection, "archived", 1, {"instance": instance, "seq": stored[-1]})
    outbox.sent(stored)
    return more


def set_aside_count(spool: sa.Engine) -> int:
    with spool.connect() as connection:
        query = sa.select(sa.func.count()).where(schema.outbox.c.channel == SET_ASIDE)
        return connection.execute(query).scalar_one()


def retry_set_aside(spool: sa.Engine, shared: sa.Engine) -> None:
    """Of stops and audit entries only: an old state must not overwrite a later one."""
    outbox, after = Outbox(spool), 0
    while waiting := outbox.waiting(SET_ASIDE, _BATCH, after):
        after = max(waiting)
        chosen = {seq: m for seq, m in waiting.items() if m.topic in ("stop", "audit")}
        with writing(shared) as connection:
            refused = _save_what_can_be(connection, chosen)
        outbox.sent(sorted(chosen.keys() - refused))


def holds_later_state(spool: sa.Engine) -> bool:
    """Whether the spool knows something of a press's state that the shared database does not."""
    column = schema.outbox.c
    state = sa.and_(column.channel == SET_ASIDE, column.topic.in_(("alarm", "memo", "stop_test")))
    with spool.connect() as connection:
        query = sa.select(column.seq).where(sa.or_(column.channel == ARCHIVE, state))
        return connection.execute(query.limit(1)).first() is not None


def _save_what_can_be(connection: sa.Connection, messages: dict[int, Message]) -> list[int]:
    """Returns the numbers of those that are refused. A fault of the database itself is raised."""
    try:
        with connection.begin_nested():
            save_events(connection, [_from_archive(message) for message in messages.values()])
    except Exception as error:
        if not _is_the_records_fault(error):
            raise
        if len(messages) > 1:
            items = list(messages.items())
            halves = items[: len(items) // 2], items[len(items) // 2 :]
            return [seq for half in halves for seq in _save_what_can_be(connection, dict(half))]
        ((seq, message),) = messages.items()
        if not _is_stored(connection, message):
            log.error(
                "the shared database refuses a record (%s): %s", message.topic, cause_of(error)
            )
            return [seq]
    return []


def _is_the_records_fault(error: Exception) -> bool:
    if isinstance(error, sa.exc.DBAPIError):
        # SQLSTATE classes: a limit such as an index entry's size, and a trigger's objection.
        state = getattr(error.orig, "sqlstate", None) or ""
        return isinstance(error, sa.exc.DataError | sa.exc.IntegrityError) or state[:2] in (
            "54",
            "P0",
        )
    return isinstance(error, sa.exc.StatementError) or not isinstance(error, sa.exc.SQLAlchemyError)


def _is_stored(connection: sa.Connection, message: Message) -> bool:
    """As when a backup of the spool has been restored into the shared database."""
    try:
        event = _from_archive(message)
    except Exception:
        return False
    if isinstance(event, Stop):
        table, key = schema.stops, event.record.id
    elif isinstance(event, Alarm):
        table, key = schema.alarm_changes, event.id
    else:
        return False
    return "\0" not in key and bool(
        connection.scalar(sa.select(table.c.id).where(table.c.id == key))
    )
