"""Thins a stream of samples to the few rows that the checks need.

Whether a row is kept depends only on it and the one before, so never on how blocks were cut.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from presswatch._core.faults.axis import Axis
from presswatch._model.samples import Columns, Floats, History

_NOISE_WIDTH = 7.0
"""In standard deviations, for thousands of readings."""
_FLAGS = ("brake", "guard_clear", "valve_1", "valve_2")
_DOUBTS = ("jitter_ms", "skew_ms")
_OPTIONAL = ("guard_clear", "valve_1", "valve_2", "air_bar", "force_kn", "mode", "brake_clock")


@dataclass(slots=True)
class Row:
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
        return max(length, _NOISE_WIDTH * self.noise) if self.noise else length


class Thinner:
    """Picks the rows of a history that the checks need."""

    def __init__(self, axis: Axis, rated_kn: float | None) -> None:
        self._count, self._grid_ms, self._rated_kn = axis.count, axis.row_ms, rated_kn
        self._leap_counts = axis.leap / axis.count
        self._changed_ms = 0.0

    def __call__(self, history: History, first: int) -> Iterator[Row]:
        """The rows worth checking from `first` on, each with its step from the one before."""
        columns = history.since(first - 1) if first else _with_first_twice(history.since(0))
        time_ms, counts = columns["time_ms"], columns["count"]
        steps = counts[1:] - counts[:-1]
        keep = self._worth_checking(columns, steps)
        if not first:
            keep[0], self._changed_ms = True, time_ms.item(0)
        # When each count was first read.
        changed_ms = time_ms.copy()
        changed_ms[0] = changed_ms[1:][steps == 0] = self._changed_ms
        np.maximum.accumulate(changed_ms, out=changed_ms)
        self._changed_ms = changed_ms.item(-1)
        # The few rows that are kept cost less one by one than numpy would.
        at_ms, count, changed = time_ms.item, counts.item, changed_ms.item
        noise, brake, unit = columns["noise"].item, columns["brake"].item, self._count
        jitter, skew = (columns[name].item if name in columns else _zero for name in _DOUBTS)
        optional = [columns[name].item if name in columns else _none for name in _OPTIONAL]
        guard, valve_1, valve_2, air, force, mode, latch = optional
        for before in keep.nonzero()[0].tolist():
            row = before + 1
            now_ms, position = at_ms(row), count(row)
            yield Row(
                now_ms,
                position * unit,
                (position - count(before)) * unit,
                now_ms - at_ms(before),
                changed(row),
                now_ms - changed(before),
                3 * max(jitter(before), jitter(row)) + max(skew(before), skew(row)),
                noise(row) * unit,
                brake(row),
                guard(row),
                valve_1(row),
                valve_2(row),
                air(row),
                force(row),
                mode(row),
                latch(row),
            )

    def _worth_checking(self, columns: Columns, steps: Floats) -> NDArray[np.bool_]:
        ticks = np.floor(columns["time_ms"] / self._grid_ms)
        keep = (ticks[1:] != ticks[:-1]) | (np.abs(steps) > self._leap_counts)
        for name in _FLAGS:
            if (flag := columns.get(name)) is not None:
                keep |= flag[1:] != flag[:-1]
        if self._rated_kn and "force_kn" in columns:
            force_kn = np.abs(columns["force_kn"])
            keep |= force_kn[1:] > np.fmax(force_kn[:-1], self._rated_kn)
        return np.asarray(keep)


def _with_first_twice(columns: Columns) -> Columns:
    return {name: np.concatenate([values[:1], values]) for name, values in columns.items()}


def _zero(_row: int) -> float:
    return 0.0


def _none(_row: int) -> Any:
    return None
