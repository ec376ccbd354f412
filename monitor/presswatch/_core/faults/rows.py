"""Thins a stream of samples to the few rows that the checks need.

Whether a row is kept depends only on it and the one before, so never on how blocks were cut.
"""

from collections.abc import Iterator
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np

from presswatch._core.faults.axis import Axis
from presswatch._model.samples import History

_NOISE_WIDTH = 7.0
"""In standard deviations, for thousands of readings."""
_FLAGS = ("brake", "guard_clear", "valve_1", "valve_2")
_OPTIONAL = ("guard_clear", "valve_1", "valve_2", "air_bar", "force_kn", "mode", "brake_clock")


class Row(NamedTuple):
    """One sample, with what the checks need of those before it. An absent signal is None."""

    time_ms: float
    position: float
    """A crank's degrees, which never wrap and have the encoder's own sign, or a ram's mm."""
    step: float
    """From the sample before, kept or not, as is `gap_ms`."""
    gap_ms: float
    changed_ms: float
    """When this count was first read. Later readings of it may be a gateway's stale repeats."""
    held_ms: float
    """Since the count of the sample before was first read."""
    uncertainty_ms: float
    noise: float
    """The standard deviation of `position` at rest, as learned so far; 0 for a clean signal."""
    brake: bool
    guard_clear: bool | None
    valve_1: bool | None
    valve_2: bool | None
    air_bar: float | None
    force_kn: float | None
    mode: float | None
    brake_clock: float | None

    def beyond_noise(self, length: float) -> float:
        """This length, or the furthest that noise can part two readings if that is more."""
        return max(length, _NOISE_WIDTH * self.noise)


class Thinner:
    """Picks the rows of a history that the checks need."""

    def __init__(self, axis: Axis, rated_kn: float | None) -> None:
        self._count, self._grid_ms, self._rated_kn = axis.count, axis.row_ms, rated_kn
        self._leap_counts = axis.leap / axis.count
        self._changed_ms = 0.0

    def __call__(self, history: History, first: int) -> Iterator[Row]:
        """The rows worth checking from `first` on, each with its step from the one before."""

        def column(name: str) -> Any:
            values = history[name]
            return values[first - 1 :] if first else np.concatenate([values[:1], values])

        time_ms, counts = column("time_ms"), column("count")
        steps = counts[1:] - counts[:-1]
        ticks = np.floor(time_ms / self._grid_ms)
        keep = (ticks[1:] != ticks[:-1]) | (np.abs(steps) > self._leap_counts)
        for name in _FLAGS:
            if name in history:
                flag = column(name)
                keep |= flag[1:] != flag[:-1]
        if self._rated_kn and "force_kn" in history:
            force_kn = np.abs(column("force_kn"))
            keep |= force_kn[1:] > np.fmax(force_kn[:-1], self._rated_kn)
        if not first:
            keep[0], self._changed_ms = True, float(time_ms[0])
        changed_ms = np.full(len(time_ms), self._changed_ms)
        np.copyto(changed_ms[1:], time_ms[1:], where=steps != 0)
        np.maximum.accumulate(changed_ms, out=changed_ms)
        self._changed_ms = float(changed_ms[-1])
        before = keep.nonzero()[0]
        if not len(before):
            return iter(())

        kept = before + 1
        now_ms = time_ms[kept]
        uncertainty_ms = np.zeros(len(kept))
        for name, weight in (("jitter_ms", 3), ("skew_ms", 1)):
            if name in history:
                values = column(name)
                uncertainty_ms += weight * np.maximum(values[before], values[kept])
        columns = (
            now_ms,
            counts[kept] * self._count,
            steps[before] * self._count,
            now_ms - time_ms[before],
            changed_ms[kept],
            now_ms - changed_ms[before],
            uncertainty_ms,
            column("noise")[kept] * self._count,
            column("brake")[kept],
        )
        optional = (column(n)[kept].tolist() if n in history else repeat(None) for n in _OPTIONAL)
        return map(Row._make, zip(*(part.tolist() for part in columns), *optional, strict=False))
