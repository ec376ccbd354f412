"""Sends what is no alarm: the weekly summary, and the reminder of a test that is nearly due.

Nothing is queued. Each round compares what is due with a stored note of what the target was told,
so a message is current when it goes, and a restart or a missed hour neither loses nor repeats it.
"""

import asyncio
import contextlib
import logging
import threading
from collections.abc import AsyncIterator, Callable, Sequence
from datetime import date, datetime, timedelta

import sqlalchemy as sa

from presswatch._app.service.plant import Plant
from presswatch._model.events import SavedState
from presswatch._model.records import PressStatus, Record
from presswatch._model.settings.outputs import Notify
from presswatch._outputs.notify_target import Receipts, Target
from presswatch._reports.plant import messages
from presswatch._reports.plant.rows import plant_rows
from presswatch._store.read import Reader
from presswatch._store.write import save
from presswatch._util import clock

log = logging.getLogger(__name__)

_PERIOD_S = 1.0
_FIRST_PAUSE_S, _LONGEST_PAUSE_S = 5.0, 600.0
_WEEK = timedelta(7)


class Told(Record):
    """What one target has been sent."""

    summary_day: date | None = None
    """The day for which the last summary was due."""
    tests: dict[str, str | None] = {}
    """By press, the test whose end was announced."""


class Reminders:
    """The summary and the reminders of one target."""

    def __init__(self, settings: Notify, plant: Plant) -> None:
        self._settings, self._plant, self._target = settings, plant, Target(settings)
        self._tr, self._local = plant.config.display.translator(), plant.monitor.stores.local
        self._kind = f"told:{settings.name}"
        stored = Reader(self._local).saved_state("").get(self._kind)
        self._told = self._stored = Told.model_validate_json(stored or "{}")
        self._receipts: dict[str, tuple[object, Receipts]] = {}

    def send_due(self, now_s: float) -> bool:
        """Returns False if the target failed, and should be tried again later."""
        statuses = self._plant.monitor.statuses()
        # A monitor that is starting would report every press as not monitored.
        if any(status.link.state in ("connecting", "stopped") for status in statuses):
            return True
        return all([self._remind(statuses, now_s), self._summarise(now_s)])

    def _remind(self, statuses: list[PressStatus], now_s: float) -> bool:
        soon = [
            status
            for status in statuses
            if status.standing.test_due_soon
            and self._told.tests.get(status.id) != status.standing.stop_test
        ]
        if not (soon and self._settings.takes_reminders):
            return True
        tests = {status.id: status.standing.stop_test for status in soon}
        return self._send(messages.reminder, soon, now_s, "tests", self._told.tests | tests)

    def _summarise(self, now_s: float) -> bool:
        due = self._settings.last_summary_day(datetime.fromtimestamp(now_s, self._tr.zone))
        last = self._told.summary_day
        # A day that is far ahead was noted while the clock was wrong.
        if due is None or (last and due <= last <= due + _WEEK):
            return True
        statuses = self._plant.statuses()
        return self._send(messages.weekly_summary, statuses, now_s, "summary_day", due)

    def _send(
        self,
        words: Callable[..., tuple[str, str]],
        statuses: Sequence[PressStatus],
        now_s: float,
        key: str,
        value: object,
    ) -> bool:
        """Notes `value` under `key` once the message has arrived."""
        rows = plant_rows(self._tr, self._plant.engine, statuses, now_s)
        title, body = words(self._tr, self._plant.config.name, rows)
        if self._receipts.get(key, (None,))[0] != value:
            self._receipts[key] = value, {}
        outcome = self._target.send(title, body, receipts=self._receipts[key][1])
        if outcome.sent:
            self._told = self._told.model_copy(update={key: value})
            self.store()
        else:
            log.warning("%s was not sent %r: %s", self._settings.name, title, outcome.cause)
        return outcome.sent

    def store(self) -> None:
        """A database that fails is the recorder's to report. The note then waits in memory."""
        with contextlib.suppress(sa.exc.SQLAlchemyError):
            if self._stored != self._told:
                save(self._local, [SavedState("", self._kind, self._told.model_dump_json())], [])
                self._stored = self._told


@contextlib.asynccontextmanager
async def sending_reminders(plant: Plant) -> AsyncIterator[None]:
    """With a thread for each target, so that one that hangs holds up no other."""
    stopping = threading.Event()
    threads = [
        threading.Thread(target=_repeat, args=[target, plant, stopping], daemon=True)
        for target in plant.config.notify
        if target.takes_reminders or target.weekly_summary
    ]
    for thread in threads:
        thread.start()
    try:
        yield
    finally:
        stopping.set()
        # So that a message that is on its way is noted, and not sent again.
        await asyncio.gather(*(asyncio.to_thread(thread.join, 2) for thread in threads))


def _repeat(settings: Notify, plant: Plant, stopping: threading.Event) -> None:
    reminders, pause_s = None, _PERIOD_S
    while not stopping.wait(pause_s):
        done = False
        try:
            reminders = reminders or Reminders(settings, plant)
            reminders.store()
            done = reminders.send_due(clock.unix_s())
        except Exception as error:
            # Not its words, which may hold the URL.
            log.error("a reminder for %s failed with %s", settings.name, type(error).__name__)
        pause_s = _PERIOD_S if done else min(max(2 * pause_s, _FIRST_PAUSE_S), _LONGEST_PAUSE_S)
