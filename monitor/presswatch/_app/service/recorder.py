"""Takes events without ever waiting, and stores them from a thread."""

import asyncio
import contextlib
import dataclasses
import logging
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import islice

import sqlalchemy as sa

from presswatch._model.events import Covered, Event, SavedState, Stop
from presswatch._model.records import Alarm, unix_s
from presswatch._store.database import cause_of
from presswatch._store.outbox import Message
from presswatch._store.write import save
from presswatch._util import clock
from presswatch._util.translation import Phrase

log = logging.getLogger(__name__)

MAX_WAITING = 5000
"""Past this, stops that are `ok` are dropped; past twice this, all but critical alarms."""
_BATCH = 500
_GATHER_S = 0.1
_STUCK_S = 1.0
_RETRY_S = 1.0


class Recorder:
    def __init__(
        self,
        engine: sa.Engine,
        messages_for: Callable[[Event], list[Message]],
        on_stored: Callable[[list[Event]], None],
        on_unstored: Callable[[Alarm], None],
    ) -> None:
        self._engine, self._messages_for = engine, messages_for
        self._on_stored, self._on_unstored = on_stored, on_unstored
        self._waiting: deque[Event] = deque()
        # Of these only the latest matters, and it may be stored only after what came before it.
        self._latest: dict[tuple[str, str | float], Event] = {}
        self._dropped_s: dict[str, float] = {}
        self._wake, self._urgent, self._idle = asyncio.Event(), asyncio.Event(), asyncio.Event()
        self._idle.set()
        self.problem: str | None = None

    def add(self, event: Event) -> None:
        if isinstance(event, SavedState):
            self._latest[event.press, event.kind] = event
        elif isinstance(event, Covered):
            # A period in which a stop was dropped must show as not monitored.
            from_s = max(event.from_s, self._dropped_s.get(event.press, 0) + 1)
            if from_s < event.to_s and len(self._waiting) < MAX_WAITING:
                self._latest[event.press, from_s] = dataclasses.replace(event, from_s=from_s)
        elif self._has_room(event):
            self._waiting.append(event)
        elif isinstance(event, Stop):
            self._dropped_s[event.record.press] = unix_s(str(event.record.at))
        if isinstance(event, Alarm):
            self._urgent.set()
            if self.problem:
                self._on_unstored(event)
        self._idle.clear()
        self._wake.set()

    async def flushed(self) -> None:
        self._urgent.set()
        await self._idle.wait()

    async def run(self) -> None:
        # A thread of its own, so that it never queues behind a reader.
        thread = ThreadPoolExecutor(1, "recorder")
        try:
            while True:
                await self._wake.wait()
                self._urgent.clear()
                started_s = clock.monotonic_s()
                await self._store(thread)
                if not (self._waiting or self._latest):
                    self._wake.clear()
                    self._idle.set()
                # A commit costs much the same for ten stops as for one.
                with contextlib.suppress(TimeoutError):
                    async with asyncio.timeout(_GATHER_S - (clock.monotonic_s() - started_s)):
                        await self._urgent.wait()
        finally:
            thread.shutdown(wait=False)

    def _has_room(self, event: Event) -> bool:
        share = 2
        if isinstance(event, Stop) and event.record.verdict == "ok":
            share = 1
        elif isinstance(event, Alarm) and event.severity == "critical":
            share = 3
        return len(self._waiting) < share * MAX_WAITING

    async def _store(self, thread: ThreadPoolExecutor) -> None:
        batch = list(islice(self._waiting, _BATCH))
        latest = dict(self._latest) if len(batch) == len(self._waiting) else {}
        events = [*batch, *latest.values()]
        saving = asyncio.get_running_loop().run_in_executor(thread, self._save, events)
        if not (await asyncio.wait([saving], timeout=_STUCK_S))[0]:
            self._fail(Phrase("a write is taking too long"))
        try:
            await saving
        except sa.exc.SQLAlchemyError as error:
            self._fail(cause_of(error))
            await asyncio.sleep(_RETRY_S)
            return
        self.problem = None
        for _ in batch:
            self._waiting.popleft()
        self._latest = {k: event for k, event in self._latest.items() if latest.get(k) is not event}
        self._on_stored(batch)

    def _save(self, events: list[Event]) -> None:
        try:
            save(self._engine, events, [m for event in events for m in self._messages_for(event)])
        except sa.exc.IntegrityError:
            # One that can never be stored, as after a commit that was reported failed but held,
            # must not block all that follow it.
            if len(events) == 1:
                log.error("an event could not be stored, or was already: %.300r", events[0])
            for event in events if len(events) > 1 else ():
                self._save([event])

    def _fail(self, problem: str) -> None:
        if not self.problem:
            for alarm in (event for event in self._waiting if isinstance(event, Alarm)):
                self._on_unstored(alarm)
        self.problem = problem
