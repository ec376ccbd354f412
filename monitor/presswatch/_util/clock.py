"""The host's clocks, which the monitor reads nowhere else. The test rig can run them faster."""

import functools
import time
from collections.abc import Callable
from contextvars import ContextVar

SIMULATED: ContextVar[Callable[[], float] | None] = ContextVar("simulated_s", default=None)
"""Seconds of simulated time, for the tasks that inherit it."""

HOST_STEP: ContextVar[Callable[[], float]] = ContextVar("host_step_s", default=lambda: 0.0)
"""Seconds by which the test rig has set the host's date forward."""

_SIMULATED_EPOCH_S = 1_800_000_000.0
_TICKS_MEASURED = 3
_MOST_READS = 2_000_000


def monotonic_s() -> float:
    """The finest clock: on Windows before Python 3.13, `time.monotonic` ticks every 15.6 ms."""
    return (SIMULATED.get() or time.perf_counter)()


def host_s() -> float:
    """The same clock, never simulated."""
    return time.perf_counter()


def resolution_s() -> float:
    """The step in which `monotonic_s` advances."""
    return 0.0 if SIMULATED.get() else _smallest_step_s(time.perf_counter)


@functools.cache
def _smallest_step_s(clock: Callable[[], float]) -> float:
    # Measured, because a virtual machine's clock can be coarser than it states.
    steps_s, last_s = [], clock()
    for _ in range(_MOST_READS):
        if (now_s := clock()) > last_s:
            steps_s.append(now_s - last_s)
            last_s = now_s
            if len(steps_s) == _TICKS_MEASURED:
                break
    return min(steps_s, default=time.get_clock_info("perf_counter").resolution)


def unix_s() -> float:
    simulated_s = SIMULATED.get()
    now_s = _SIMULATED_EPOCH_S + simulated_s() if simulated_s else time.time()
    return now_s + HOST_STEP.get()()
