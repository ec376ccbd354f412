"""Abrupt changes in a signal that should be smooth in time.

A step is fitted at every point together with a cubic, which takes up the gas spring's curve. This
is done on the samples and on means of 3, 9, 27... of them, so that a change that takes a moment is
found at any sample rate. A change counts when it is past both the user's limit and the noise.
"""

from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from presswatch._model.samples import Floats

MIN_SAMPLES = 100
MAX_CHANGES = 20
_SIDE = 16
_LEAST_SIDE = 2
_COARSEST, _FINEST = 150, 3000
# In standard errors. Chance passes them in fewer than one test in a thousand.
_STEP_SCORE, _SPIKE_SCORE = 5.5, 6.5


class Change(NamedTuple):
    score: float
    shape: Literal["step", "spike"]
    time_s: float
    size: float
    width_s: float
    reach_s: float
    """Another change within this time would have disturbed this one's fit."""


def means(values: Floats, size: int) -> Floats:
    """The means of runs of `size`; the last takes what is left over."""
    starts = np.arange(max(1, len(values) // size)) * size
    result: Floats = np.add.reduceat(values, starts) / np.diff(starts, append=len(values))
    return result


def noise(values: Floats) -> float:
    """A standard deviation that a trend or a few steps do not raise."""
    bends = np.sort(np.abs(np.diff(values, 2)))
    # The smallest 95 % of a normal variable have 0.871 of its root mean square.
    return float(np.sqrt(np.mean(bends[: int(0.95 * len(bends))] ** 2) / 6) / 0.871)


def find_changes(time_s: Floats, values: Floats, limit: float) -> tuple[list[Change], float]:
    """The clearest changes in order of time, and the least step that stands out from the noise."""
    candidates: list[Change] = []
    least, size = np.inf, 1
    while size == 1 or len(values) // size >= _COARSEST:
        times, level = means(time_s, size), means(values, size)
        spread = max(noise(level), limit * 1e-6)
        candidates += _spikes(times, level, limit, spread)
        if len(level) <= _FINEST:
            steps, errors = _fit_steps(times, level)
            errors *= spread
            least = min(least, _STEP_SCORE * float(np.median(errors)))
            sizes = np.where(abs(steps) > np.maximum(limit, _STEP_SCORE * errors), steps, 0)
            width_s = float(np.median(np.diff(times)))
            for at in np.flatnonzero(sizes):
                score, when_s = abs(sizes[at]) / errors[at], times[at + _LEAST_SIDE]
                candidates.append(
                    Change(score, "step", when_s, sizes[at], width_s, (_SIDE + 1) * width_s)
                )
        size *= 3
    kept: list[Change] = []
    for one in sorted(candidates, reverse=True):
        if len(kept) < MAX_CHANGES and all(
            abs(one.time_s - other.time_s) > one.reach_s + 2 * other.width_s for other in kept
        ):
            kept.append(one)
    return sorted(kept, key=lambda change: change.time_s), least


def _fit_steps(time_s: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Each step, and its standard error for a noise of 1. The point itself may be half way up."""
    centres = np.arange(_LEAST_SIDE, len(values) - _LEAST_SIDE)[:, None]
    offsets = np.r_[-_SIDE:0, 1 : _SIDE + 1]
    rows = (centres + offsets).clip(0, len(values) - 1)
    inside = rows == centres + offsets
    across = time_s[rows] - time_s[centres]
    across /= abs(across).max(axis=1, keepdims=True)
    after = np.broadcast_to(offsets > 0, across.shape)
    terms = [after, np.ones_like(across), across, across * across, across * across * across]
    design = np.stack(terms, axis=2) * inside[..., None]
    # The ridge only keeps a window with a long gap in it solvable.
    inverse = np.linalg.inv(design.transpose(0, 2, 1) @ design + 1e-10 * np.eye(len(terms)))
    weights = (design @ inverse[:, :, :1])[..., 0]
    return (weights * (values[rows] - values[centres])).sum(axis=1), np.sqrt(abs(inverse[:, 0, 0]))


def _spikes(time_s: Floats, values: Floats, limit: float, spread: float) -> Iterator[Change]:
    """Points that stand above, or below, their neighbours on both sides."""
    medians = np.median(sliding_window_view(values, 3), axis=1)
    left, right = values[3:-3] - medians[:-4], values[3:-3] - medians[4:]
    sizes = np.where(left * right > 0, np.sign(left) * np.minimum(abs(left), abs(right)), 0)
    found = np.flatnonzero(abs(sizes) > max(limit, _SPIKE_SCORE * spread))
    width_s = float(np.median(np.diff(time_s)))
    for at in found[np.argsort(-abs(sizes[found]))][:1000]:
        yield Change(
            abs(sizes[at]) / spread, "spike", time_s[at + 3], sizes[at], width_s, 4 * width_s
        )
