"""The crank's path in time: knots joined by cubics that match both angle and speed."""

from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
_Number = TypeVar("_Number", float, Floats)


class Phase(NamedTuple):
    """What drives the crank. It is `settled` when at rest, or locked to the flywheel."""

    braking: bool
    settled: bool
    since_ms: float
    since_deg: float

    @property
    def resting(self) -> bool:
        return self.braking and self.settled

    @property
    def locked(self) -> bool:
        return self.settled and not self.braking


class Knot(NamedTuple):
    """The crank's state, with the phase that lasts until the next knot. Angles never wrap.

    `sag_deg_ms` is how far the flywheel is below full speed, and `heat_k` the brake above ambient.
    """

    time_ms: float
    angle_deg: float
    speed_deg_ms: float
    phase: Phase
    sag_deg_ms: float = 0.0
    heat_k: float = 0.0

    def mirrored(self) -> "Knot":
        """The same state, with angles counted the other way round."""
        phase = self.phase._replace(since_deg=-self.phase.since_deg)
        return self._replace(
            angle_deg=-self.angle_deg, speed_deg_ms=-self.speed_deg_ms, phase=phase
        )


def between(before: Knot, after: Knot, time_ms: float) -> Knot:
    span_ms = after.time_ms - before.time_ms
    travel_deg, speed = _cubic(
        (time_ms - before.time_ms) / span_ms,
        span_ms,
        after.angle_deg - before.angle_deg,
        before.speed_deg_ms,
        after.speed_deg_ms,
    )
    return Knot(time_ms, before.angle_deg + travel_deg, speed, before.phase)


def sample(knots: list[Knot], times_ms: Floats) -> tuple[Floats, NDArray[np.bool_]]:
    """The angle at each time, and whether the crank rests. The last knot is later than all."""
    rows = [(k.time_ms, k.angle_deg, k.speed_deg_ms, k.phase.resting) for k in knots]
    time, angle, speed, resting = np.array(rows, dtype=np.float64).T
    before = np.searchsorted(time, times_ms, side="right") - 1
    after = before + 1
    span_ms = time[after] - time[before]
    travel_deg, _ = _cubic(
        (times_ms - time[before]) / span_ms,
        span_ms,
        angle[after] - angle[before],
        speed[before],
        speed[after],
    )
    return angle[before] + travel_deg, resting[before] > 0


def _cubic(
    share: _Number, span_ms: _Number, travel_deg: _Number, first: _Number, last: _Number
) -> tuple[_Number, _Number]:
    """Travel and speed, `share` of the way along a piece whose end speeds are given."""
    mean = travel_deg / span_ms
    square, cube = 3 * mean - 2 * first - last, first + last - 2 * mean
    return (
        span_ms * share * (first + share * (square + share * cube)),
        first + share * (2 * square + 3 * share * cube),
    )
