"""The host's clocks, as the polling of a press reads them. The test rig can run them faster."""

import time
from collections.abc import Callable
from contextvars import ContextVar

SIMULATED: ContextVar[Callable[[], float] | None] = ContextVar("simulated_s", default=None)
"""Seconds of simulated time, for the tasks that inherit it."""

HOST_STEP: ContextVar[Callable[[], float]] = ContextVar("host_step_s", default=lambda: 0.0)
"""Seconds by which the test rig has set the host's date forward."""

_SIMULATED_EPOCH_S = 1_800_000_000.0


def monotonic_s() -> float:
    return (SIMULATED.get() or time.monotonic)()


def unix_s() -> float:
    simulated_s = SIMULATED.get()
    now_s = _SIMULATED_EPOCH_S + simulated_s() if simulated_s else time.time()
    return now_s + HOST_STEP.get()()
