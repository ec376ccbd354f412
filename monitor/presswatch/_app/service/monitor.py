"""The presses of one monitor. All that changes them happens on one event loop."""

import asyncio
import contextlib
import functools
import time
from collections.abc import AsyncIterator, Callable, Mapping

from presswatch._app.service.outputs import Outputs
from presswatch._app.service.press_runner import Station
from presswatch._app.service.state import outcome, restore, settings_event
from presswatch._app.service.stores import Stores
from presswatch._app.service.upkeep import Keeper
from presswatch._core.press_watch import PressWatch
from presswatch._core.supervision.reasons import unmonitored
from presswatch._model.commands import Command
from presswatch._model.detections import Fault
from presswatch._model.events import Event, Stop
from presswatch._model.records import Alarm, PressStatus
from presswatch._model.settings.monitor import Config
from presswatch._model.settings.press import Press
from presswatch._outputs.metrics import Metrics
from presswatch._sources.links import Links
from presswatch._util import clock as _clock
from presswatch._util.errors import RefusedError
from presswatch._util.tasks import end_tasks

_TICK_S = 0.1
_HUNG_S = 1.5
_LATE_S = 0.05


class Monitor:
    def __init__(
        self, config: Config, stores: Stores, on_event: Callable[[Event], None] | None = None
    ) -> None:
        self.config, self.stores = config, stores
        self._on_event = on_event
        self._loop = asyncio.get_running_loop()
        self._group = asyncio.TaskGroup()
        self._ticks, self._ticked_s, self._late_share = 0, time.monotonic(), 0.0
        self._links = Links()
        self._statuses: dict[str, PressStatus] = {}
        self._dirty: set[str] = set()
        self.outputs = Outputs(config, stores.local, self.statuses)
        # Replaced whole, never changed, since other threads read it.
        self.stations = {
            press.id: Station(self._restore(press), self._links.open(press), self._emit)
            for press in config.press
        }
        self._refresh(self.stations)
        self.metrics = Metrics(self.statuses)
        self.keeper = Keeper(stores, config.storage, self)

    @property
    def hung(self) -> bool:
        return time.monotonic() - self._ticked_s > _HUNG_S

    def beat(self) -> int:
        """Counts for as long as the links are being checked."""
        return self._ticks

    def statuses(self) -> list[PressStatus]:
        return [self.status(press_id) for press_id in self.stations]

    def status(self, press_id: str) -> PressStatus:
        """A snapshot, so any thread may ask. It must not outlive a loop that has hung."""
        status = self._statuses[press_id]
        return unmonitored(status, "the monitor is not keeping up") if self.hung else status

    def own_claims(self) -> Mapping[str, tuple[PressStatus, str]]:
        return {
            key: (self.status(key), s.watch.judge.settings_id) for key, s in self.stations.items()
        }

    def adopt(self, alarms: list[Alarm]) -> None:
        def take_on() -> None:
            for alarm in alarms:
                if station := self.stations.get(alarm.press):
                    self._emit(alarm.press, station.watch.adopt(alarm, _clock.unix_s()))

        if alarms := [alarm for alarm in alarms if alarm.active and alarm.severity == "critical"]:
            self._loop.call_soon_threadsafe(take_on)

    def obey_blocking(self, command: Command) -> str:
        """From another thread. Returns the outcome as JSON, once that is stored."""
        return asyncio.run_coroutine_threadsafe(self._obey(command), self._loop).result(30)

    @contextlib.asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        """If a task of the monitor dies, so does the body: half a monitor must not look whole."""
        self.keeper.start()
        try:
            async with self._group as group, self.outputs.running(group):
                ticker = group.create_task(self._tick())
                for station in self.stations.values():
                    self._start(station)
                try:
                    yield
                finally:
                    await asyncio.gather(*(station.stop() for station in self.stations.values()))
                    await end_tasks([ticker])
                    self._refresh(self.stations)
                    self._links.close()
        finally:
            await asyncio.to_thread(self.keeper.stop)

    async def change_presses(self, presses: list[Press]) -> list[str]:
        """Returns the ids of those that changed. On an InputError, nothing has."""
        kept = {p.id: s for p in presses if (s := self.stations.get(p.id)) and s.watch.press == p}
        links = {p.id: self._links.open(p) for p in presses if p.id not in kept}
        watches = {
            press.id: await asyncio.to_thread(self._restore, press)
            for press in presses
            if press.id not in self.stations
        }
        ending = {key: station for key, station in self.stations.items() if key not in kept}
        await asyncio.gather(*(station.stop() for station in ending.values()))
        self._refresh(ending)
        new = {
            p.id: Station(
                watches.get(p.id) or ending[p.id].watch.successor(p), links[p.id], self._emit
            )
            for p in presses
            if p.id not in kept
        }
        self._refresh(new)
        self.stations = {press.id: (kept | new)[press.id] for press in presses}
        self.config = self.config.model_copy(update={"press": presses})
        self._links.close(but=presses)
        for station in new.values():
            self._start(station)
        return sorted(ending | new)

    def compare_with(self, filed: Config | None) -> None:
        """Tells each press what its file says now. None means that the file cannot be read."""
        presses = {press.id: press for press in filed.press} if filed else {}
        for press_id, station in self.stations.items():
            self._emit(press_id, station.watch.compare_with(presses.get(press_id), time.time()))

    def _restore(self, press: Press) -> PressWatch:
        return restore(self.stores.freshest(), press, self.stores.local)

    def _start(self, station: Station) -> None:
        self.outputs.know(station.watch.alarms())
        self.outputs.add(settings_event(station.watch))
        station.start(self._group)

    async def _obey(self, command: Command) -> str:
        if command.press not in self.stations:
            raise RefusedError(f"{command.press} is no longer monitored here")
        events = self.stations[command.press].watch.obey(command, _clock.unix_s())
        self._emit(command.press, events)
        self._refresh({command.press: self.stations[command.press]})
        await self.outputs.flush()
        return outcome(events)

    async def _tick(self) -> None:
        while True:
            await asyncio.sleep(_TICK_S)
            now_s = time.monotonic()
            self._late_share += 0.05 * (
                (now_s - self._ticked_s > _TICK_S + _LATE_S) - self._late_share
            )
            self._ticks, self._ticked_s = self._ticks + 1, now_s
            rivals = functools.cache(self.keeper.rivals)
            for number, (press_id, station) in enumerate(self.stations.items()):
                station.live.check()
                # Each once a second, and not all at once.
                if (self._ticks + number) % 10 == 0:
                    troubles = self._troubles(station, rivals().get(press_id))
                    self._emit(press_id, station.watch.tick(_clock.unix_s(), troubles))
            dirty, self._dirty = self._dirty, set()
            self._refresh({key: self.stations[key] for key in dirty & self.stations.keys()})

    def _troubles(self, station: Station, rival: str | None) -> list[Fault]:
        """The monitor's own, as they bear on one press."""
        overrun = station.live.has_note("overrun") or self._late_share > 0.5
        causes = {
            "storage_failed": self.outputs.recorder.problem,
            "database_offline": self.stores.problem,
            "claimed_twice": rival,
            "falling_behind": "overrun" if overrun else None,
        }
        return [
            Fault(code, cause is not None, {"cause": cause or ""}) for code, cause in causes.items()
        ]

    def _refresh(self, stations: Mapping[str, Station]) -> None:
        for press_id, station in stations.items():
            self._statuses[press_id] = station.watch.status(self.config.name, _clock.unix_s())
        if stations:
            self.outputs.wake()

    def _emit(self, press_id: str, events: list[Event]) -> None:
        self._dirty.add(press_id)
        for event in events:
            self.outputs.add(event)
            if isinstance(event, Stop):
                self.metrics.count(event.record)
            elif isinstance(event, Alarm) and (station := self.stations.get(press_id)):
                station.live.changed.set()
                self._refresh({press_id: station})
            if self._on_event:
                self._on_event(event)
