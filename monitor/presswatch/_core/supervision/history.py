"""The top stops of a brake's whole life, with every die and speed, in bounded space."""

from statistics import fmean
from typing import NamedTuple

from pydantic import BaseModel

_MOST_POINTS = 120
_DAY_S = 86_400


class Level(NamedTuple):
    """The parts of one stop's time or many's, with the deceleration scaled to full speed."""

    strokes: float
    at_s: float
    reaction_ms: float
    slowing_ms: float
    air_bar: float
    """0 when there is no such signal."""

    @property
    def time_ms(self) -> float:
        return self.reaction_ms + self.slowing_ms


def mean_of(levels: list[Level]) -> Level:
    return Level(*map(fmean, zip(*levels, strict=True)))


class History(BaseModel):
    """Levels in their order. Each stands for several, and is the slowest of them.

    The limit is reached first by the slowest stops of a day, when the brake is cold or hot.
    """

    points: list[Level] = []
    unmerged: list[Level] = []
    merged_by: int = 1
    """How many levels a point stands for. It doubles when the history is full."""

    def add(self, level: Level) -> None:
        self.unmerged.append(level)
        if len(self.unmerged) >= self.merged_by:
            self.points.append(_slowest(self.unmerged))
            self.unmerged = []
        while len(self.points) >= _MOST_POINTS:
            self.points = [_slowest(self.points[i : i + 2]) for i in range(0, len(self.points), 2)]
            self.merged_by *= 2

    def days_per_stroke(self) -> float:
        """How busy the press has been, or 0. The day that is not over yet would sway it."""
        first = self.points[0]
        earlier = [p for p in self.points if p.at_s < self.points[-1].at_s - _DAY_S / 2]
        settled = earlier and earlier[-1].at_s - first.at_s > 2 * _DAY_S
        last = earlier[-1] if settled else self.points[-1]
        return max(last.at_s - first.at_s, 0) / _DAY_S / max(last.strokes - first.strokes, 1)


def _slowest(levels: list[Level]) -> Level:
    return max(levels, key=lambda level: level.time_ms)
