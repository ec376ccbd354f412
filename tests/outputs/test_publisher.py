"""The order of alarms at a real broker, when the store misbehaves."""

import asyncio
import contextlib

import pytest

from presswatch._core.alarms.book import AlarmBook
from presswatch._model.settings.monitor import Mqtt
from presswatch._outputs.mqtt import Publisher
from presswatch._outputs.topics import ALARMS, STOPS, message_for
from presswatch._store.database import open_sqlite
from presswatch._store.outbox import Outbox
from presswatch._store.write import save
from tests.support.processes import Subscriber, wait_for

(OLD,), (NEW,) = (AlarmBook("p1").raise_("signal_lost", at, {"cause": "x"}) for at in (1.0, 2.0))


@pytest.fixture
def engine(tmp_path):
    engine = open_sqlite(tmp_path / "outbox.db")
    yield engine
    engine.dispose()


class WatchedOutbox(Outbox):
    """Keeps each channel that was read, and whether that worked."""

    def __init__(self, engine):
        super().__init__(engine)
        self.reads = []

    def waiting(self, channel, *args):
        rows = None
        try:
            return (rows := super().waiting(channel, *args))
        finally:
            self.reads.append((channel, rows is not None))


@contextlib.asynccontextmanager
async def publishing(broker, outbox, present):
    publisher = Publisher(Mqtt(url=broker.url), "m", outbox, list, lambda: present)
    with Subscriber(broker.port) as listener:
        task = asyncio.create_task(publisher.run())
        # The stops are the last that it looks at after connecting.
        await asyncio.to_thread(wait_for, lambda: (STOPS, True) in outbox.reads)
        yield publisher, lambda: [alarm["id"] for alarm in listener.on(".*/alarm/.*")]
        publisher.close()
        await task


async def test_an_older_stored_change_does_not_stay_over_a_newer_unstored_one(broker, engine):
    present = []
    async with publishing(broker, WatchedOutbox(engine), present) as (publisher, heard):
        save(engine, [], [message_for(OLD)])
        present.append(NEW)
        publisher.send_unstored(NEW)
        await asyncio.to_thread(wait_for, lambda: OLD.id in heard() and heard()[-1] == NEW.id)


async def test_an_outbox_that_could_not_be_read_is_tried_again(broker, engine):
    def rename(old, new):
        with engine.begin() as connection:
            connection.exec_driver_sql(f"ALTER TABLE {old} RENAME TO {new}")

    outbox = WatchedOutbox(engine)
    async with publishing(broker, outbox, []) as (publisher, heard):
        save(engine, [], [message_for(NEW)])
        rename("outbox", "away")
        publisher.wake(ALARMS)
        await asyncio.to_thread(wait_for, lambda: (ALARMS, False) in outbox.reads)
        rename("away", "outbox")
        await asyncio.to_thread(wait_for, lambda: heard() == [NEW.id])
