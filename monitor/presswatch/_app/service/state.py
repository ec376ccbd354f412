"""Between a press's pure state and the store."""

import sqlalchemy as sa

from presswatch._core.press_watch import PressWatch
from presswatch._core.supervision.translated import translated_alarm
from presswatch._model.commands import AcknowledgeAll, Command
from presswatch._model.events import Event, SavedState, Settings, Stop
from presswatch._model.records import Alarm, Items, Record, rfc3339
from presswatch._model.settings.monitor import Config
from presswatch._model.settings.press import Press
from presswatch._outputs.notify import notices_for
from presswatch._outputs.topics import message_for
from presswatch._store.archive import to_archive
from presswatch._store.database import writing
from presswatch._store.outbox import Message
from presswatch._store.read import Reader
from presswatch._store.recall import recall_watch
from presswatch._store.rows import upsert
from presswatch._store.upgrade import upgraded_state
from presswatch._store.write import save_events
from presswatch._util import clock


def restore(engine: sa.Engine, press: Press, copy_to: sa.Engine | None = None) -> PressWatch:
    """`copy_to` is a spool, which must know the state if the monitor next starts cut off."""
    reader = Reader(engine)
    if copy_to is not None and copy_to is not engine:
        alarms, saved = reader.alarms([press.id]), upgraded_state(reader, press)
        with writing(copy_to) as connection:
            rows = ({"press": a.press, "code": a.code, "body": a.stored_json()} for a in alarms)
            upsert(connection, "alarms", 2, *rows)
            save_events(
                connection, [SavedState(press.id, *m) for m in saved.items() if m[0] != "settings"]
            )
    return recall_watch(reader, press)


def settings_event(watch: PressWatch) -> Settings:
    """To be stored before any of its verdicts."""
    return Settings(
        watch.press.id, watch.judge.settings_id, watch.judge.settings_json, rfc3339(clock.unix_s())
    )


def messages_for(config: Config, event: Event) -> list[Message]:
    messages = [to_archive(event)] if config.storage.is_shared else []
    if isinstance(event, Alarm):
        event = translated_alarm(config.display.translator(), event)
        messages += notices_for(config.notify, event)
    if config.mqtt and isinstance(event, Stop | Alarm):
        messages.append(message_for(event))
    return messages


def outcome(command: Command, events: list[Event]) -> str:
    """What a command's events say of its result, as JSON."""
    if isinstance(command.request, AcknowledgeAll):
        done = [e for e in events if isinstance(e, Alarm) and e.change == "acknowledged"]
        return Items[Alarm](items=done).model_dump_json()
    assert isinstance(events[0], Record)
    return events[0].model_dump_json()
