"""Which of the next samples may wait, unseen, without making any alarm or record later.

A check can raise its alarm in two ways. One is by time: something has lasted too long, and each
check says when that can first be. The other is at once, and needs a signal to change, the position
to leap, a driven press to go backwards, or a resting one to move.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from operator import sub
from typing import NamedTuple

from presswatch._model.samples import Reading


class Quiet(NamedTuple):
    """What the checks need of the next samples, to be sure of raising nothing."""

    due_ms: float
    forward: int = 0
    """The sign that no step may oppose; 0 if any will do."""
    room: float = math.inf
    """How far it may move, in degrees or mm."""


@dataclass(slots=True)
class Patience:
    """A scalar test of each new sample. Positions are as the PLC gives them."""

    due_ms: float
    time_ms: float
    position: float
    leap: float
    impossible_speed: float
    forward: int
    lowest: float
    highest: float
    flags: list[tuple[str, bool]]
    numbers: list[tuple[str, float]]

    def admits(self, reading: Reading, earlier: Sequence[float], time_ms: float) -> bool:
        """Whether this sample can wait too.

        `earlier` are the positions of the samples since the last that it admitted. They are evenly
        spaced, and have this one's flags.
        """
        last, position = self.position, reading["position"]
        least = most = position - last
        if earlier:
            steps = set(map(sub, (*earlier, position), (last, *earlier)))
            least, most = min(steps), max(steps)
            # Positions that never turn back lie between the two ends.
            if least < 0 < most and not self.lowest <= min(earlier) <= max(earlier) <= self.highest:
                return False
        gap_ms = (time_ms - self.time_ms) / (len(earlier) + 1)
        # A wrap fails as a leap does, which is once a turn.
        if time_ms >= self.due_ms or max(most, -least) > self.leap + self.impossible_speed * gap_ms:
            return False
        backwards = least * self.forward < 0 or most * self.forward < 0
        if backwards or not self.lowest <= position <= self.highest:
            return False
        for name, flag in self.flags:
            if (reading[name] != 0) != flag:
                return False
        for name, number in self.numbers:
            if reading[name] != number:
                return False
        self.position, self.time_ms = position, time_ms
        return True
