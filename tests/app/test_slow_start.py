"""The time that the monitor takes to start, as with an HMI's OPC UA server, is no silence."""

import asyncio

from presswatch._app.service.press_runner import PressRunner
from presswatch._core.press_watch import PressWatch
from presswatch._sources.modbus.link import ModbusLink
from presswatch._sources.schedule import Schedule
from presswatch._util import clock
from tests.support.presses import press


async def test_a_link_is_lost_only_after_it_has_been_tried(monkeypatch):
    now_s, watched = 0.0, press()
    monkeypatch.setattr(clock, "monotonic_s", lambda: now_s)
    runner = PressRunner(PressWatch(watched), ModbusLink(watched.source, {}), lambda *_: None)
    monkeypatch.setattr(runner.link, "connect", asyncio.Event().wait)
    states = []
    async with asyncio.TaskGroup() as group:
        now_s += 10
        runner.start(group, Schedule())
        for _ in range(2):
            now_s += 1
            runner.live.check()
            states.append(runner.watch.link.state)
        await runner.stop()
    assert states == ["connecting", "lost"]
