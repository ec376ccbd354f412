"""Stores what the presses report."""

import dataclasses
import json
from collections.abc import Sequence

import sqlalchemy as sa

from presswatch._core.supervision.setup import flattened
from presswatch._model.events import Covered, Event, SavedState, Settings, Stop
from presswatch._model.records import Alarm, AuditEntry, StopTest, unix_s
from presswatch._store import schema
from presswatch._store.audit import append_audit
from presswatch._store.curves import pack_curve
from presswatch._store.database import writing
from presswatch._store.outbox import Message
from presswatch._store.rows import insert, upsert
from presswatch._store.trend import add_to_trend


def save(engine: sa.Engine, events: Sequence[Event], messages: Sequence[Message]) -> None:
    """All of it, or none."""
    with writing(engine) as connection:
        save_events(connection, events)
        rows = [{"channel": m.channel, "topic": m.topic, "body": m.body} for m in messages]
        insert(connection, "outbox", rows)


def save_events(connection: sa.Connection, events: Sequence[Event]) -> None:
    memos, periods = [], []
    for event in events:
        match event:
            case SavedState():
                memos.append({"press": event.press, "kind": event.kind, "body": event.text})
            case Covered():
                periods.append(dataclasses.asdict(event))
            case AuditEntry():
                append_audit(connection, event)
            case Settings():
                _save_settings(connection, event)
            case StopTest():
                row = {"id": event.id, "press": event.press, "body": event.model_dump_json()}
                upsert(connection, "stop_tests", 1, row)
    _save_alarms(connection, [event for event in events if isinstance(event, Alarm)])
    _save_stops(connection, [event for event in events if isinstance(event, Stop)])
    upsert(connection, "memos", 2, *memos)
    upsert(connection, "coverage", 2, *periods)


def _save_stops(connection: sa.Connection, stops: list[Stop]) -> None:
    rows, curves = [], []
    for stop in stops:
        record, at_s = stop.record, unix_s(str(stop.record.at))
        filed = {"id": record.id, "press": record.press, "at_s": at_s, "verdict": record.verdict}
        rows.append(filed | {"body": record.model_dump_json()})
        ordinary = record.verdict != "unsafe" and not record.stop_test
        samples = pack_curve(stop.curve)
        curves.append(
            {"stop_id": record.id, "ages_from_s": at_s if ordinary else None, "samples": samples}
        )
    insert(connection, "stops", rows)
    insert(connection, "curves", curves)
    add_to_trend(connection, (stop.record for stop in stops))


def _save_alarms(connection: sa.Connection, alarms: list[Alarm]) -> None:
    rows, changes = [], []
    for alarm in alarms:
        rows.append({"press": alarm.press, "code": alarm.code, "body": alarm.stored_json()})
        changes.append(rows[-1] | {"id": alarm.id, "at_s": unix_s(alarm.at)})
    insert(connection, "alarm_changes", changes)
    upsert(connection, "alarms", 2, *rows)


def _save_settings(connection: sa.Connection, new: Settings) -> None:
    """Keeps the settings that verdicts will refer to, and audits a change from the last ones."""
    memos = schema.memos.c
    last = connection.scalar(
        sa.select(memos.body).where(memos.press == new.press, memos.kind == "settings")
    )
    if last == new.body:
        return
    upsert(connection, "settings", 1, {"id": new.id, "press": new.press, "body": new.body})
    upsert(connection, "memos", 2, {"press": new.press, "kind": "settings", "body": new.body})
    before, after = (dict(flattened(json.loads(text or "{}"))) for text in (last, new.body))
    changes = {
        key: [before.get(key), after.get(key)]
        for key in sorted(before.keys() | after.keys())
        if last and before.get(key) != after.get(key)
    }
    details = {"settings": new.id, "changes": changes}
    entry = AuditEntry(
        at=new.at, by="configuration file", action="settings", press=new.press, details=details
    )
    append_audit(connection, entry)
