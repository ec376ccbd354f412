"""The tasks that keep one press watched, which can be started and ended apart from the others."""

import asyncio
import logging
from collections.abc import Callable

from presswatch._app.service.live import LivePress
from presswatch._core.press_watch import PressWatch
from presswatch._model.events import Event
from presswatch._outputs.permit import write_permit
from presswatch._sources.link import PlcLink
from presswatch._sources.polling import follow
from presswatch._sources.schedule import Schedule
from presswatch._util import clock
from presswatch._util.tasks import end_tasks

log = logging.getLogger(__name__)

_RETRY_S = 5.0


class PressRunner:
    def __init__(
        self, watch: PressWatch, link: PlcLink, emit: Callable[[str, list[Event]], None]
    ) -> None:
        self.watch, self.link = watch, link
        self._emit: Callable[[list[Event]], None] = lambda events: emit(watch.press.id, events)
        self.live = LivePress(watch, self._emit)
        self._tasks: list[asyncio.Task[None]] = []

    def start(self, group: asyncio.TaskGroup, schedule: Schedule) -> None:
        self.live.start_waiting()
        if (permit := self.watch.press.permit) and permit.places:
            self._tasks.append(group.create_task(write_permit(self.live, permit, self.link)))
        self._tasks.append(group.create_task(self._follow(schedule)))

    async def stop(self) -> None:
        # In order: the permit is dropped while its link is still open.
        for task in self._tasks:
            await end_tasks([task])
        self._emit(self.watch.shut_down(clock.unix_s()))

    async def _follow(self, schedule: Schedule) -> None:
        while True:
            try:
                await follow(self.link, self.live, schedule)
            except Exception:
                # One press's garbage must not end the watch over the others.
                log.exception("%s: its samples could not be handled", self.watch.press.id)
                self._emit(self.watch.failed(clock.unix_s()))
                await asyncio.sleep(_RETRY_S)
