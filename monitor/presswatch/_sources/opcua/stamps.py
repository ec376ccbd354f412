"""Relates the source's timestamps to the host's clock, and notices when they step.

Durations come from the stamps, once they have been corrected for their rate. The host's clock says
how far they must have run while nothing changed, and shows up a step.
"""

import math
from collections import deque
from dataclasses import dataclass
from itertools import pairwise

from presswatch._sources.opcua.pace import Pace

_IDLE_MS = 1500.0
_LATEST_MS = 1000.0
_DRIFT = 0.001
_SLOWEST = 1.05
"""A server's clock may run this slow, and its messages still be placed."""
_FINE_STEP_MS, _COARSE_STEP_MS = 5.0, 250.0
_WARM_MESSAGES = 6


class ClockStepError(Exception):
    """These stamps do not follow on from the last."""


@dataclass(slots=True)
class Change:
    name: str
    time_ms: float
    value: float
    uncertainty_ms: float = 0.0


class SendTimes:
    """When each message left the server, by the host's clock, so that a slow network is no rest."""

    def __init__(self) -> None:
        self._sent_ms = -math.inf
        self._published_ms = math.inf

    def __call__(self, published_ms: float, arrived_ms: float) -> float:
        elapsed_ms, self._published_ms = published_ms - self._published_ms, published_ms
        expected_ms = self._sent_ms + _SLOWEST * elapsed_ms if elapsed_ms > 0 else math.inf
        self._sent_ms = min(arrived_ms, expected_ms)
        return self._sent_ms


class SourceClock:
    """The time of a server's stamps, on a scale that starts as the host's."""

    def __init__(self, pace: Pace, sent_ms: float) -> None:
        self._pace = pace
        self.now_ms = self._sent_ms = sent_ms
        self._heard_ms = -math.inf
        self.shift_ms = 0.0
        self._last_ms: dict[str, float] = {}
        self._moves, self._warm = pace.moves, 0
        self._position_late_ms = deque([0.0], maxlen=50)
        self._other_late_ms = deque([0.0], maxlen=16)

    @property
    def late_ms(self) -> float:
        """How long a change has lately been seen to wait before the server reported it."""
        return max(0.0, *self._position_late_ms, *self._other_late_ms)

    def place(self, changes: list[Change], sent_ms: float, used_ms: float) -> None:
        """Moves one message's changes onto this scale. Times up to `used_ms` are taken."""
        before_ms = self.now_ms
        self.now_ms += (sent_ms - self._sent_ms) * (1 - _DRIFT)
        self._sent_ms = sent_ms
        if not changes:
            return
        stamps_ms = [change.time_ms for change in changes]
        if sent_ms - self._heard_ms > _IDLE_MS:
            # Nothing is timed across a silence, so drift and steps within it are simply dropped.
            self.shift_ms = max(
                self.now_ms - max(stamps_ms), used_ms + self._pace.period_ms - min(stamps_ms)
            )
            self.now_ms = max(stamps_ms) + self.shift_ms
            self._last_ms, self._warm = {}, 0
        self._heard_ms = sent_ms
        for change in changes:
            change.time_ms += self.shift_ms
        newest_ms = max(stamps_ms) + self.shift_ms
        self._check_forwards(changes, newest_ms - self.now_ms)
        self._check_backwards(changes, before_ms)
        self.now_ms = max(self.now_ms, newest_ms)

    def _check_forwards(self, changes: list[Change], ahead_ms: float) -> None:
        if ahead_ms > _COARSE_STEP_MS + self._pace.period_ms:
            raise ClockStepError
        # Steady motion shows the shortest delay. To beat it, across a gap as long, takes a step.
        if self._warm >= _WARM_MESSAGES and ahead_ms > _FINE_STEP_MS + self._pace.period_ms:
            times_ms = [self._last_ms.get("position", math.inf)]
            times_ms += [change.time_ms for change in changes if change.name == "position"]
            if any(later - earlier > 0.8 * ahead_ms for earlier, later in pairwise(times_ms)):
                raise ClockStepError
        self._warm += self._pace.moves > self._moves
        self._moves = self._pace.moves

    def _check_backwards(self, changes: list[Change], before_ms: float) -> None:
        oldest_ms: dict[str, float] = {}
        for change in changes:
            if change.time_ms < max(self._last_ms.get(change.name, 0), before_ms - _LATEST_MS):
                raise ClockStepError
            self._last_ms[change.name] = change.time_ms
            oldest_ms.setdefault(change.name, change.time_ms)
        for name, time_ms in oldest_ms.items():
            steady = name in ("position", "clock")
            (self._position_late_ms if steady else self._other_late_ms).append(before_ms - time_ms)
