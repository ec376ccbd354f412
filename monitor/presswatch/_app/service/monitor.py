"""The presses of one monitor. All that changes them happens on one event loop."""

import asyncio
import contextlib
import functools
import math
from collections.abc import AsyncIterator, Callable, Mapping

from presswatch._app.service.outputs import Outputs
from presswatch._app.service.press_runner import PressRunner
from presswatch._app.service.state import outcome, restore, settings_event
from presswatch._app.service.stores import Stores
from presswatch._app.service.upkeep import DatabaseUpkeep
from presswatch._core.press_watch import PressWatch
from presswatch._core.supervision.reasons import unmonitored
from presswatch._model.commands import Command
from presswatch._model.detections import Fault
from presswatch._model.events import Event, Stop
from presswatch._model.records import Alarm, PressStatus
from presswatch._model.settings.monitor import Config
from presswatch._model.settings.press import Press
from presswatch._model.settings.shared_plc import permit_sharers
from presswatch._outputs.delivery import Delivery, alarm_cause
from presswatch._outputs.metrics import Metrics
from presswatch._sources.links import Links
from presswatch._sources.schedule import Schedule
from presswatch._util import clock
from presswatch._util.errors import RefusedError
from presswatch._util.tasks import end_tasks
from presswatch._util.translation import Phrase

_TICK_S = 0.1
_HUNG_S = 1.5
_LATE_S, _LATE_MEMORY_S = 0.05, 2.5
_HUNG = Phrase("the monitor is not keeping up")


class Monitor:
    def __init__(
        self, config: Config, stores: Stores, on_event: Callable[[Event], None] | None = None
    ) -> None:
        self.config, self.stores = config, stores
        self._on_event = on_event
        self._loop = asyncio.get_running_loop()
        self._group = asyncio.TaskGroup()
        self._ticks, self._ticked_s, self._late_share = 0, clock.monotonic_s(), 0.0
        self._links, self._schedule = Links(), Schedule()
        self._statuses: dict[str, PressStatus] = {}
        self._dirty: set[str] = set()
        self.outputs = Outputs(config, stores.local, self.statuses)
        # Replaced whole, never changed, since other threads read it.
        self.runners = {
            press.id: PressRunner(self._restore(press), self._links.open(press), self._emit)
            for press in config.press
        }
        self._share_permits()
        self._refresh(self.runners)
        self.metrics = Metrics(self.statuses, self.deliveries)
        self.upkeep = DatabaseUpkeep(stores, config.storage, self)

    @property
    def hung(self) -> bool:
        return clock.monotonic_s() - self._ticked_s > _HUNG_S

    def beat(self) -> int:
        """Counts for as long as the links are being checked."""
        return self._ticks

    def statuses(self) -> list[PressStatus]:
        return [self.status(press_id) for press_id in self.runners]

    def status(self, press_id: str) -> PressStatus:
        """A snapshot, so any thread may ask. It must not outlive a loop that has hung."""
        status = self._statuses[press_id]
        return unmonitored(status, _HUNG) if self.hung else status

    def deliveries(self) -> list[Delivery]:
        """Every way out that is set up."""
        return self.outputs.deliveries + [self.stores.delivery] * bool(self.stores.shared)

    def own_claims(self) -> Mapping[str, tuple[PressStatus, str]]:
        return {
            key: (self.status(key), s.watch.judge.settings_id) for key, s in self.runners.items()
        }

    def adopt(self, alarms: list[Alarm]) -> None:
        def take_on() -> None:
            for alarm in alarms:
                if runner := self.runners.get(alarm.press):
                    self._emit(alarm.press, runner.watch.adopt(alarm, clock.unix_s()))

        if alarms := [alarm for alarm in alarms if alarm.active and alarm.severity == "critical"]:
            self._loop.call_soon_threadsafe(take_on)

    def execute_blocking(self, command: Command) -> str:
        """From another thread. Returns the outcome as JSON, once that is stored."""
        return asyncio.run_coroutine_threadsafe(self._execute(command), self._loop).result(30)

    @contextlib.asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        """If a task of the monitor dies, so does the body: half a monitor must not look whole."""
        self.upkeep.start()
        try:
            async with self._group as group, self.outputs.running(group):
                ticker = group.create_task(self._tick())
                for runner in self.runners.values():
                    self._start(runner)
                try:
                    yield
                finally:
                    await asyncio.gather(*(runner.stop() for runner in self.runners.values()))
                    await end_tasks([ticker])
                    self._refresh(self.runners)
                    self._links.close()
        finally:
            await asyncio.to_thread(self.upkeep.stop)

    async def change_presses(self, presses: list[Press]) -> list[str]:
        """Returns the ids of those that changed. On an InputError, nothing has."""
        kept = {p.id: s for p in presses if (s := self.runners.get(p.id)) and s.watch.press == p}
        links = {p.id: self._links.open(p) for p in presses if p.id not in kept}
        watches = {
            press.id: await asyncio.to_thread(self._restore, press)
            for press in presses
            if press.id not in self.runners
        }
        ending = {key: runner for key, runner in self.runners.items() if key not in kept}
        await asyncio.gather(*(runner.stop() for runner in ending.values()))
        self._refresh(ending)
        new = {
            p.id: PressRunner(
                watches.get(p.id) or ending[p.id].watch.successor(p), links[p.id], self._emit
            )
            for p in presses
            if p.id not in kept
        }
        self._refresh(new)
        self.runners = {press.id: (kept | new)[press.id] for press in presses}
        self._share_permits()
        self.config = self.config.model_copy(update={"press": presses})
        self._links.close(but=[runner.link for runner in self.runners.values()])
        for runner in new.values():
            self._start(runner)
        return sorted(ending | new)

    def compare_with(self, filed: Config | None) -> None:
        """Tells each press what its file says now. None means that the file cannot be read."""
        presses = {press.id: press for press in filed.press} if filed else {}
        for press_id, runner in self.runners.items():
            self._emit(press_id, runner.watch.compare_with(presses.get(press_id), clock.unix_s()))

    def _share_permits(self) -> None:
        watches = {key: runner.watch for key, runner in self.runners.items()}
        for key, others in permit_sharers(watch.press for watch in watches.values()).items():
            self.runners[key].live.permit_sharers = [watches[other] for other in others]

    def _restore(self, press: Press) -> PressWatch:
        return restore(self.stores.freshest(), press, self.stores.local)

    def _start(self, runner: PressRunner) -> None:
        self.outputs.know(runner.watch.alarms())
        self.outputs.add(settings_event(runner.watch))
        runner.start(self._group, self._schedule)

    async def _execute(self, command: Command) -> str:
        if command.press not in self.runners:
            raise RefusedError(f"{command.press} is no longer monitored here")
        events = self.runners[command.press].watch.execute(command, clock.unix_s())
        self._emit(command.press, events)
        self._refresh({command.press: self.runners[command.press]})
        await self.outputs.flush()
        return outcome(command, events)

    async def _tick(self) -> None:
        while True:
            await asyncio.sleep(_TICK_S)
            now_s = clock.monotonic_s()
            # By time, since a monitor that is held up makes few ticks.
            tick_s = now_s - self._ticked_s
            weight = -math.expm1(-tick_s / _LATE_MEMORY_S)
            self._late_share += weight * ((tick_s > _TICK_S + _LATE_S) - self._late_share)
            self._ticks, self._ticked_s = self._ticks + 1, now_s
            rivals = functools.cache(self.upkeep.rivals)
            for number, (press_id, runner) in enumerate(self.runners.items()):
                runner.live.check()
                # Each once a second, and not all at once.
                if (self._ticks + number) % 10 == 0:
                    troubles = self._troubles(runner, rivals().get(press_id))
                    self._emit(press_id, runner.watch.tick(clock.unix_s(), troubles))
            dirty, self._dirty = self._dirty, set()
            self._refresh({key: self.runners[key] for key in dirty & self.runners.keys()})

    def _troubles(self, runner: PressRunner, rival: str | None) -> list[Fault]:
        """The monitor's own, as they bear on one press."""
        overrun = runner.live.has_note("overrun") or self._late_share > 0.5
        causes = {
            "storage_failed": self.outputs.recorder.problem,
            "database_offline": self.stores.problem,
            "delivery_failed": alarm_cause(self.deliveries()),
            "claimed_twice": rival,
            "falling_behind": "overrun" if overrun else None,
        }
        return [
            Fault(code, cause is not None, {"cause": cause or ""}) for code, cause in causes.items()
        ]

    def _refresh(self, runners: Mapping[str, PressRunner]) -> None:
        for press_id, runner in runners.items():
            self._statuses[press_id] = runner.watch.status(self.config.name, clock.unix_s())
        if runners:
            self.outputs.wake()

    def _emit(self, press_id: str, events: list[Event]) -> None:
        self._dirty.add(press_id)
        for event in events:
            self.outputs.add(event)
            if isinstance(event, Stop):
                self.metrics.count(event.record)
            elif isinstance(event, Alarm) and (runner := self.runners.get(press_id)):
                runner.live.changed.set()
                self._refresh({press_id: runner})
            if self._on_event:
                self._on_event(event)
