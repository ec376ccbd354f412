"""When a stop is over: which later motion belongs to it, and which is only a jolt.

Distances are in flickers: counts, or on a noisy signal the width of its noise.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from presswatch._core.measure.noise import flicker_counts
from presswatch._model.samples import Floats

LOOK_MS = 250.0
"""How long a press that stands is watched for motion that resumes, before its stop is recorded."""

_RISING_MS = 40.0
_LASTING_ROWS, _LASTING_MS = 3, 25.0
"""A gain counts once it has lasted this many samples, or as many as come within this time."""
_CLEAR_SLIP, _UNSEEN_SLIP_MS = 8.0, 260.0
_LONGEST_LOOK_MS = 400.0
_SMOOTHING_MS, _SHARED_NOISE_MS = 16.0, 3.0


@dataclass(frozen=True, slots=True)
class Rest:
    """Rows of a stop's samples."""

    paused: int | None
    """By which it stood, with nothing but jolts after that. None: it is still moving."""
    end: int | None
    """At which the stop can be recorded."""
    resumed: int | None
    """At which it had stood before it last moved on, if it did."""
    due_ms: float
    """The end can come no sooner."""


def smoothed(counts: Floats, noise: float, period_ms: float) -> tuple[Floats, float]:
    """Running means of whole counts in units of their own flicker, and that flicker in counts."""
    rows = min(int(_SMOOTHING_MS / max(period_ms, 0.01)), 200)
    if period_ms < _SMOOTHING_MS:
        rows = max(rows, 3)
    if not noise or rows < 2:
        return counts / flicker_counts(noise), flicker_counts(noise)
    flicker = flicker_counts(noise / math.sqrt(min(rows, _SMOOTHING_MS / _SHARED_NOISE_MS)))
    sums = np.concatenate([np.zeros(rows), (counts - counts[0]).cumsum()])
    return (counts[0] + (sums[rows:] - sums[:-rows]) / rows) / flicker, flicker


def find_rest(
    time_ms: Floats,
    levels: Floats,
    since_ms: Floats,
    paused: NDArray[np.bool_],
    held: NDArray[np.bool_],
    *,
    jolt: float,
    creep: float = 0.0,
    last: bool,
) -> Rest:
    """The rest that these samples show. `last`: no more of them will come.

    A row is `paused` if the press has stood since its `since_ms`, and `held` if it has stood for
    long enough to be sure of that. Motion resumes when it gains over `jolt`, beyond its `creep`.
    """
    first, resumed = 0, None
    ahead = levels - creep * (time_ms - time_ms[0])
    lasting = _lasting(time_ms, ahead)
    while paused[first:].any():
        row = first + int(paused[first:].argmax())
        from_ms = float(since_ms[row])
        limit = levels[: row + 1].max() - levels[row] + ahead[row] + jolt
        beyond = lasting[row:] > limit
        # A slip may have begun, and not yet have made up for the rock-back.
        earlier = time_ms.searchsorted(time_ms[row:] - _RISING_MS)
        waited_ms = time_ms[row:] - from_ms
        rising = (ahead[row:] - ahead[earlier] >= 1.5) | (ahead[row:] > limit)
        # So may a stick-slip whose first step was no more than a jolt.
        rising |= lasting[row:] > limit - jolt / 2
        calm = ~rising | (waited_ms >= _LONGEST_LOOK_MS)
        over = held[row:] & calm & (waited_ms >= LOOK_MS)
        end = int(over.argmax()) if over.any() else None
        if beyond[: None if end is None else end + 1].any():
            first, resumed = row + int(beyond.argmax()) + 1, row
            if levels[row] - levels[0] > 4 * jolt:
                # A brake that has slipped once may go on in smaller steps.
                jolt = 1.5
            continue
        if end is None and last and held[row:].any():
            end = len(over) - 1
        return Rest(row, None if end is None else row + end, resumed, from_ms + LOOK_MS)
    return Rest(None, None, resumed, float(since_ms[-1]) + LOOK_MS)


def _lasting(time_ms: Floats, levels: Floats) -> Floats:
    """The least of each row and those just before it, which a spike of noise does not raise."""
    least = levels.copy()
    for back in range(1, _LASTING_ROWS):
        recent = time_ms[back:] - time_ms[:-back] <= _LASTING_MS
        np.minimum(least[back:], levels[:-back], out=least[back:], where=recent)
    return least


def end_of_slip(time_ms: Floats, counts: Floats) -> tuple[float, float, float]:
    """The best, least and greatest time at which a slip ended, from the pause before it onwards.

    It has no set shape, so this rests on how long its last part took.
    """
    highest = np.maximum.accumulate(counts)
    near = max(1, int(highest.searchsorted(highest[-1] - 1.5)))
    travel = max(float(highest[-1] - counts[:near].min()), 2.0)
    half = min(int(highest.searchsorted(highest[-1] - max(travel / 2, 2.5))), near)
    half_ms = float(time_ms[near] - time_ms[max(half - 1, 0)])
    left_ms = min(half_ms * math.sqrt(3 / travel), _LONGEST_LOOK_MS / 4)
    arrived_ms = float(time_ms[near])
    high_ms = arrived_ms + 3 * left_ms + 5
    if travel < _CLEAR_SLIP:
        # Much of so small a slip is hidden in the flicker, so it may have gone on unseen.
        high_ms = max(high_ms, arrived_ms + _UNSEEN_SLIP_MS)
    return arrived_ms + left_ms / 2, float(time_ms[near - 1]), high_ms
