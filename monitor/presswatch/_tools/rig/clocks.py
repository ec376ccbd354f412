"""Time that is not the wall's: simulated, or held back for a late controller."""

import asyncio
import selectors
from typing import Any

from presswatch._util import clock


class _SkippingSelector(selectors.SelectSelector):
    def __init__(self) -> None:
        super().__init__()
        self.now_s = 0.0

    def select(self, timeout: float | None = None) -> list[Any]:
        if timeout is None:
            raise RuntimeError("in simulated time, nothing can wait for the world outside")
        self.now_s += timeout
        return []


class SimulatedLoop(asyncio.SelectorEventLoop):
    """Where another loop would wait for its next timer, this one moves its clock there."""

    def __init__(self) -> None:
        self._skipping = _SkippingSelector()
        super().__init__(self._skipping)

    def time(self) -> float:
        return self._skipping.now_s


class Lockstep:
    """A clock that keeps real time, but never gets more than `lead_s` past the last `release`."""

    def __init__(self, lead_s: float) -> None:
        self._lead_s = lead_s
        self._limit_s = float("inf")
        self.held_s = 0.0

    def __call__(self) -> float:
        self.held_s = max(self.held_s, clock.monotonic_s() - self._limit_s)
        return min(clock.monotonic_s() - self.held_s, self._limit_s)

    def release(self) -> None:
        self._limit_s = self() + self._lead_s
