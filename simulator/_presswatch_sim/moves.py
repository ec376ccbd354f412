"""Small motions after a standstill: rocking back, slipping on, and jolts from outside."""

from collections.abc import Iterable
from typing import NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from _presswatch_sim.table import Table


class Move(NamedTuple):
    """A smooth step from rest to rest. Its travel is in degrees or in mm."""

    start_ms: float
    span_ms: float
    travel: float

    @property
    def end_ms(self) -> float:
        return self.start_ms + self.span_ms


def moved(moves: Iterable[Move], time_ms: float) -> tuple[float, float]:
    """The travel of all the moves together by this time, and their speed per ms."""
    travel = speed = 0.0
    for move in moves:
        share = min(max((time_ms - move.start_ms) / move.span_ms, 0.0), 1.0)
        travel += move.travel * share * share * (3 - 2 * share)
        speed += move.travel * 6 * share * (1 - share) / move.span_ms
    return travel, speed


class JoltTiming(Table):
    """A blow from a neighbour or the feed, after `share` of the standstills.

    It goes out and comes back within `span_ms`, but for the share that is `kept`.
    """

    share: float = Field(default=1, ge=0, le=1)
    from_ms: float = Field(default=50, ge=0, le=60_000)
    to_ms: float = Field(default=90, ge=0, le=60_000)
    span_ms: float = Field(default=30, ge=1, le=10_000)
    kept: float = Field(default=0, ge=0, le=1)

    @model_validator(mode="after")
    def _ordered_range(self) -> Self:
        if self.from_ms > self.to_ms:
            raise ValueError("from_ms should not be greater than to_ms")
        return self

    def drawn(self, travel: float, rest_ms: float, rng: np.random.Generator) -> list[Move]:
        """The moves of one jolt after a standstill at `rest_ms`, if one comes."""
        if not travel or rng.random() >= self.share:
            return []
        start_ms, half_ms = rest_ms + rng.uniform(self.from_ms, self.to_ms), self.span_ms / 2
        back = Move(start_ms + half_ms, half_ms, -travel * (1 - self.kept))
        return [Move(start_ms, half_ms, travel), back]
