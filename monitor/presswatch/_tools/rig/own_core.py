"""The rig's own monitor in simulated time: the real poller, link watchdog and core.

Only the socket is left out, and the store and outputs behind the core.
"""

import asyncio
import contextlib
import struct
from collections.abc import AsyncIterator

from _presswatch_sim.hydraulic.plc import RamPlc
from _presswatch_sim.link import LostError
from _presswatch_sim.plc import Plc
from presswatch._app.service.live import LivePress
from presswatch._core.press_watch import PressWatch
from presswatch._model.commands import Command
from presswatch._model.events import Event, SavedState, Stop
from presswatch._model.records import Alarm, StopRecord
from presswatch._model.settings.press import Press
from presswatch._model.settings.signal import Area
from presswatch._model.settings.source import Source
from presswatch._sources.link import LinkError
from presswatch._sources.modbus.connection import ModbusConnection
from presswatch._sources.modbus.link import ModbusLink, connection_key
from presswatch._sources.polling import follow
from presswatch._tools.rig.monitor_under_test import Judgement, Listener
from presswatch._tools.rig.own_monitor import OwnMonitor
from presswatch._util import clock
from presswatch._util.tasks import end_tasks
from presswatch._util.translation import Phrase

_TICK_S = 0.1
_TICKS_A_SECOND = 10


class _DirectConnection(ModbusConnection):
    def __init__(self, source: Source, plc: Plc | RamPlc) -> None:
        super().__init__(source)
        self._plc = plc

    async def open(self) -> None:
        pass

    async def read(self, source: Source, area: Area, address: int, count: int) -> bytes:
        try:
            async with asyncio.timeout(source.reply_ms / 1000):
                with contextlib.suppress(LostError):
                    words = await self._plc.link.carry(lambda: self._plc.words(address, count))
                    self.answered_s = clock.monotonic_s()
                    return struct.pack(f">{count}H", *words)
                await asyncio.sleep(source.reply_ms / 1000)
        except TimeoutError:
            pass
        raise LinkError(Phrase("no reply from {where}", where="the simulated PLC"))


class CoreMonitor(OwnMonitor):
    def __init__(self, press: Press, plc: Plc | RamPlc, listener: Listener) -> None:
        super().__init__(press, listener)
        self._plc = plc
        self._tasks: list[asyncio.Task[None]] = []
        # What a store would hold.
        self._alarms: dict[str, Alarm] = {}
        self._saved_state: dict[str, str] = {}
        self._last_stop: StopRecord | None = None

    @contextlib.asynccontextmanager
    async def started(self) -> AsyncIterator[None]:
        self._start(
            PressWatch(self.press, self._alarms.values(), self._last_stop, self._saved_state)
        )
        try:
            yield
        finally:
            await self._stop()

    def not_ready(self) -> str | None:
        link = self._live.watch.link
        return None if link.state == "up" else f"the monitor has no signal: {link.problem}"

    def check(self) -> None:
        super().check()
        for task in self._tasks:
            if task.done():
                task.result()

    def judgement(self) -> Judgement:
        return Judgement.of(self._live.watch.status("rig", clock.unix_s()))

    async def execute(self, command: Command) -> None:
        self._emit(self._live.watch.execute(command, clock.unix_s()))

    async def reload(self) -> None:
        if self.press != self._live.watch.press:
            await self._stop()
            self._start(self._live.watch.successor(self.press))

    def _start(self, watch: PressWatch) -> None:
        self._live = LivePress(watch, self._emit)
        source = self._live.source
        link = ModbusLink(source, {connection_key(source): _DirectConnection(source, self._plc)})
        self._tasks = [asyncio.create_task(job) for job in (follow(link, self._live), self._tick())]

    async def _stop(self) -> None:
        tasks, self._tasks = self._tasks, []
        await end_tasks(tasks)
        self._emit(self._live.watch.shut_down(clock.unix_s()))

    async def _tick(self) -> None:
        while True:
            for _ in range(_TICKS_A_SECOND):
                await asyncio.sleep(_TICK_S)
                self._live.check()
            self._emit(self._live.watch.tick(clock.unix_s()))

    def _emit(self, events: list[Event]) -> None:
        for event in events:
            if isinstance(event, Alarm):
                self._alarms[event.code] = event
            elif isinstance(event, SavedState):
                self._saved_state[event.kind] = event.text
            elif isinstance(event, Stop):
                self._last_stop = event.record
            self.hear_event(event)
