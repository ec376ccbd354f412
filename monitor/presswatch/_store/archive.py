"""Copies a monitor's events from its spool to the shared database, in order and exactly once.

They wait in the spool's outbox, so their format is stored data, and later releases must read it.
"""

import base64
import dataclasses
import json
import uuid

import sqlalchemy as sa

from presswatch._model.events import Covered, Event, SavedState, Settings, Stop
from presswatch._model.records import Alarm, AuditEntry, Record, StopRecord, StopTest
from presswatch._store import schema
from presswatch._store.curves import pack_curve, unpack_curve
from presswatch._store.database import writing
from presswatch._store.outbox import ARCHIVE, Message, Outbox
from presswatch._store.write import save_events, upsert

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
    """True if more may be waiting."""
    outbox, progress = Outbox(spool), schema.archived.c
    waiting = outbox.waiting(ARCHIVE, _BATCH)
    if not waiting:
        return False
    with writing(shared) as connection:
        # A crash between this commit and the deletion below must not store anything twice.
        done = connection.scalar(sa.select(progress.seq).where(progress.instance == instance)) or 0
        save_events(connection, [_from_archive(m) for seq, m in waiting.items() if seq > done])
        upsert(connection, "archived", 1, {"instance": instance, "seq": max(done, *waiting)})
    outbox.sent(list(waiting))
    return len(waiting) == _BATCH
