import asyncio
import time

from presswatch._util.loops import run_async


def test_timers_do_not_go_by_a_clock_that_ticks_coarsely(monkeypatch):
    monkeypatch.setattr(time, "monotonic", lambda: 0.0)

    async def slept_s():
        started_s = time.perf_counter()
        await asyncio.sleep(0.003)
        return time.perf_counter() - started_s

    assert run_async(slept_s()) > 0.0029
