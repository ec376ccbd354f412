"""What the rig's two monitors share: how the steps that act on a monitor are made."""

import asyncio
import contextlib
import datetime
from collections.abc import AsyncIterator
from contextlib import AbstractAsyncContextManager

from presswatch._model import commands
from presswatch._model.settings.press import Press
from presswatch._tools.rig.monitor_under_test import Listener, MonitorUnderTest
from presswatch._tools.rig.scenario import RESTART, Step
from presswatch._util import clock
from presswatch._util.errors import RefusedError
from presswatch._util.tasks import end_tasks

_WHO = "test rig"
_WHY = "a step of the scenario"


class OwnMonitor(MonitorUnderTest):
    """A monitor that the rig runs itself. Its steps are queued, so none holds up the timeline."""

    def __init__(self, press: Press, listener: Listener) -> None:
        super().__init__(listener)
        self.press = press
        self._steps: asyncio.Queue[tuple[Step, Press | None]] = asyncio.Queue()
        self._started = asyncio.Event()
        self._clock_step_s = 0.0

    @contextlib.asynccontextmanager
    async def running(self) -> AsyncIterator[MonitorUnderTest]:
        clock.HOST_STEP.set(lambda: self._clock_step_s)
        self._task = asyncio.create_task(self._serve())
        self._task.add_done_callback(lambda _: self._started.set())
        try:
            await self._started.wait()
            self.check()
            yield self
        finally:
            await end_tasks([self._task])

    def check(self) -> None:
        if self._task.done():
            self._task.result()

    def act(self, step: Step, settings: Press | None) -> None:
        self._steps.put_nowait((step, settings))

    def started(self) -> AbstractAsyncContextManager[None]:
        """One life of the monitor, which starts from what the last one stored."""
        raise NotImplementedError

    async def execute(self, command: commands.Command) -> None:
        """Raises RefusedError."""
        raise NotImplementedError

    async def reload(self) -> None:
        """Takes on the settings in `press`."""
        raise NotImplementedError

    def set_fault(self, name: str, active: bool) -> None:
        raise NotImplementedError

    async def _serve(self) -> None:
        while True:
            async with self.started():
                self._started.set()
                while (next_ := await self._steps.get())[0].do != RESTART:
                    await self._make(*next_)

    async def _make(self, step: Step, settings: Press | None) -> None:
        if settings:
            self.press = settings
            await self.reload()
        elif name := step.fault or step.repair:
            self.set_fault(name, step.fault is not None)
        elif step.host_clock_step_s is not None:
            self._clock_step_s += step.host_clock_step_s
        else:
            command = commands.Command(
                press=self.press.id,
                by=_WHO,
                role=step.role or "engineer",
                request=_request(step),
                code=step.reset or "",
            )
            try:
                await self.execute(command)
            except RefusedError as error:
                self.listener.on_answer(str(error))
            else:
                self.listener.on_answer(None)


def _request(step: Step) -> commands.Request:
    if step.reset:
        return commands.Reset(reason=_WHY)
    if step.test_mode_minutes is not None:
        return commands.SetTestMode(minutes=step.test_mode_minutes, reason=_WHY)
    if step.maintenance:
        return commands.Maintenance(
            date=datetime.datetime.fromtimestamp(clock.unix_s(), datetime.UTC).date(),
            system=step.maintenance,
            work=_WHY,
            parts="none",
            safety_condition="simulated",
            conclusion="simulated",
            responsible=_WHO,
        )
    if step.do == "cancel_stop_test":
        return commands.CancelStopTest(reason=_WHY)
    if step.do in ("out_of_service", "into_service"):
        return commands.SetService(in_service=step.do == "into_service", reason=_WHY)
    return step.options or commands.StartStopTest()
