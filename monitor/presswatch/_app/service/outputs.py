"""Where a monitor's events go: the store, then the broker and people; and the log."""

import asyncio
import contextlib
import logging
from collections.abc import AsyncIterator, Callable, Iterable, Sequence

import sqlalchemy as sa

from presswatch._app.service.recorder import Recorder
from presswatch._app.service.state import messages_for
from presswatch._core.supervision.translated import translated_alarm
from presswatch._model.events import Event
from presswatch._model.records import Alarm, PressStatus
from presswatch._model.settings.monitor import Config
from presswatch._outputs.mqtt import Publisher
from presswatch._outputs.notify import Notifier, adopt_orphans
from presswatch._outputs.notify_target import Target
from presswatch._outputs.topics import ALARMS, STOPS
from presswatch._store.outbox import Outbox
from presswatch._util.tasks import end_tasks

log = logging.getLogger(__name__)

_FLUSH_S = 3.0


class Outputs:
    def __init__(
        self, config: Config, engine: sa.Engine, statuses: Callable[[], Iterable[PressStatus]]
    ) -> None:
        self._tr, outbox = config.display.translator(), Outbox(engine)
        # As stored, so that the broker is told nothing that a crash could still lose.
        self._alarms: dict[tuple[str, str], Alarm] = {}
        adopt_orphans(outbox, config.notify)
        self._notifiers = [
            Notifier(Target(n), config.name, outbox, self._known) for n in config.notify
        ]
        self.publisher: Publisher | None = None
        if config.mqtt:
            self.publisher = Publisher(config.mqtt, config.name, outbox, statuses, self._known)
        self.deliveries = [way.delivery for way in (self.publisher, *self._notifiers) if way]
        self.recorder = Recorder(
            engine, lambda event: messages_for(config, event), self.know, self._send_unstored
        )

    def add(self, event: Event) -> None:
        self.recorder.add(event)
        if isinstance(event, Alarm):
            _log_alarm(event)

    def know(self, stored: Sequence[Event]) -> None:
        alarms = {(e.press, e.code): e for e in stored if isinstance(e, Alarm)}
        self._alarms |= alarms
        if self.publisher and stored:
            self.publisher.wake(STOPS, *[ALARMS] * bool(alarms))

    def wake(self) -> None:
        if self.publisher:
            self.publisher.wake()

    async def flush(self) -> None:
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(_FLUSH_S):
                await self.recorder.flushed()

    @contextlib.asynccontextmanager
    async def running(self, group: asyncio.TaskGroup) -> AsyncIterator[None]:
        recorder = group.create_task(self.recorder.run())
        publisher = self.publisher and group.create_task(self.publisher.run())
        for notifier in self._notifiers:
            notifier.start()
        try:
            yield
        finally:
            for notifier in self._notifiers:
                notifier.stop()
            await self.flush()
            await end_tasks([recorder])
            if self.publisher and publisher:
                self.publisher.close()
                await asyncio.wait([publisher], timeout=_FLUSH_S * self.publisher.connected)
                await end_tasks([publisher])

    def _known(self) -> list[Alarm]:
        return [translated_alarm(self._tr, alarm) for alarm in list(self._alarms.values())]

    def _send_unstored(self, alarm: Alarm) -> None:
        """An alarm must not wait for a disk."""
        self.know([alarm])
        for output in filter(None, (self.publisher, *self._notifiers)):
            output.send_unstored(translated_alarm(self._tr, alarm))


def _log_alarm(alarm: Alarm) -> None:
    fields = {"press": alarm.press, "code": alarm.code, "change": alarm.change}
    if alarm.change in ("raised", "updated"):
        log.warning("%s: %s: %s", alarm.press, alarm.code, alarm.message, extra={"fields": fields})
    else:
        by = f" by {alarm.by}" if alarm.by else ""
        log.info("%s: %s %s%s", alarm.press, alarm.code, alarm.change, by, extra={"fields": fields})
