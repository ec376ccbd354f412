"""Turns what the checks see, row by row, into reports of changes."""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from presswatch._core.alarms.codes import CODES
from presswatch._model.detections import Fault, Running, Turn

_REMINDER_MS = 30_000.0
"""A fault that is still seen is told again, in case its alarm was reset or out of service."""


class FaultLog:
    """The faults that stand, over one unbroken run of samples.

    A code starts as unknown, so the first proof of health clears an alarm from an older run.
    """

    def __init__(self, standing: Iterable[str] = ()) -> None:
        """`standing` are the faults known from before, of which the signal faults still count."""
        self.now_ms = -math.inf
        """The time of the row that is being checked."""
        self.signal_faults = {code: -math.inf for code in standing if _is_signal_fault(code)}
        """Each with the time at which it began."""
        self._past_spans_ms: deque[tuple[float, float]] = deque(maxlen=1000)
        self._told_ms: dict[str, float] = {}
        self._untold: dict[str, dict[str, float]] = {}
        self._greatest: dict[str, float] = {}
        self._gone: set[str] = set()
        self._found: list[tuple[float, Fault | Running | Turn]] = []

    @contextmanager
    def at(self, time_ms: float) -> Iterator[None]:
        """Dates what a stop shows by that stop, although later rows have been checked since."""
        now_ms, self.now_ms = self.now_ms, time_ms
        yield
        self.now_ms = now_ms

    def seen(self, code: str, /, **details: float) -> None:
        told_ms, worst = self._told_ms.get(code), CODES[code].worst
        if told_ms is None or abs(self.now_ms - told_ms) >= _REMINDER_MS:
            self._told_ms[code] = self.now_ms
            self._gone.discard(code)
            self._untold.pop(code, None)
            self._greatest[code] = details[worst] if worst else 0.0
            fault = Fault(code, True, _rounded(details), reminder=told_ms is not None)
            self._found.append((self.now_ms, fault))
            if _is_signal_fault(code):
                self.signal_faults.setdefault(code, self.now_ms)
        elif worst and details[worst] > self._greatest[code]:
            self._greatest[code], self._untold[code] = details[worst], details

    def gone(self, code: str) -> None:
        if code not in self._gone:
            self._gone.add(code)
            self._told_ms.pop(code, None)
            fault = Fault(code, False, _rounded(self._untold.pop(code, {})))
            self._found.append((self.now_ms, fault))
            if code in self.signal_faults:
                self._past_spans_ms.append((self.signal_faults.pop(code), self.now_ms))

    def ended(self, code: str) -> None:
        """Notes that a latching fault is over, so that the next time is news."""
        if code in self._told_ms:
            self.gone(code)

    def rearm(self, code: str) -> None:
        """Makes the next sight of a fault news, although it has not gone."""
        self._told_ms.pop(code, None)

    def remind(self) -> None:
        self._told_ms = dict.fromkeys(self._told_ms, -math.inf)

    def ran(self, found: Running | Turn) -> None:
        """Reports a speed, unless the signal that it comes from has a fault."""
        if not self.signal_faults:
            self._found.append((self.now_ms, found))

    def signal_fault_within(self, from_ms: float, to_ms: float) -> bool:
        """Whether a signal fault stood in this span. Spans must be asked for in order."""
        past = self._past_spans_ms
        while past and past[0][1] < from_ms:
            past.popleft()
        return any(ms <= to_ms for ms in (*self.signal_faults.values(), *(s[0] for s in past)))

    def take(self) -> list[tuple[float, Fault | Running | Turn]]:
        """What was found since the last call, each with its time."""
        found, self._found = self._found, []
        return found


def _is_signal_fault(code: str) -> bool:
    return code in CODES and CODES[code].source == "signal_fault"


def _rounded(details: dict[str, float]) -> dict[str, str | float]:
    return {key: round(value, 2) for key, value in details.items()}
