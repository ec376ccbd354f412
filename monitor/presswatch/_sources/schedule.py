"""When the presses are polled."""

import asyncio
from collections import defaultdict

from presswatch._util import clock as host_clock

_POLLS_TOGETHER = 25
"""Polls cost much less side by side, but each reply waits for the others' requests to be sent."""
_GOLDEN = 0.618034


class Deadlines:
    """The times of the polls. They are absolute, so the rate does not drift."""

    def __init__(self, period_ms: float, phase: float = 0.0) -> None:
        """They lie `phase` of a period after the clock's whole periods."""
        self._period_s = period_ms / 1000
        self._due_s = (host_clock.monotonic_s() // self._period_s + phase - 1) * self._period_s

    def next_in_s(self) -> float:
        """Those that are overdue are skipped."""
        now_s = host_clock.monotonic_s()
        self._due_s += self._period_s * max(1, (now_s - self._due_s) // self._period_s + 1)
        return self._due_s - now_s


class PollTimer:
    """One timer that wakes several presses on the same deadlines."""

    def __init__(self, period_ms: float, phase: float = 0.0) -> None:
        self._deadlines, self._loop = Deadlines(period_ms, phase), asyncio.get_running_loop()
        self._waiting: list[asyncio.Future[None]] = []
        self.users = 0

    def next(self) -> asyncio.Future[None]:
        """Done at the next deadline."""
        if not self._waiting:
            self._loop.call_later(self._deadlines.next_in_s(), self._wake)
        self._waiting.append(due := self._loop.create_future())
        return due

    def _wake(self) -> None:
        waiting, self._waiting = self._waiting, []
        for due in waiting:
            if not due.done():
                due.set_result(None)


class Schedule:
    """Shares timers among a monitor's presses, and spreads those timers over their period."""

    def __init__(self) -> None:
        self._timers: defaultdict[float, list[PollTimer]] = defaultdict(list)

    def join(self, period_ms: float) -> PollTimer:
        """A timer with room for one more press. Lower its `users` on leaving."""
        timers = self._timers[period_ms]
        timer = next((one for one in timers if one.users < _POLLS_TOGETHER), None)
        if timer is None:
            timers.append(timer := PollTimer(period_ms, len(timers) * _GOLDEN % 1))
        timer.users += 1
        return timer
