"""Whether a count that came to rest may have frozen instead.

A freeze cuts the last step short, which a hard brake does too. So that step proves nothing, and the
stop's end is foretold from the samples before it. Distances are in counts.
"""

import math

import numpy as np

from presswatch._core.measure.approach import Approach
from presswatch._model.samples import Floats

UNCLOCKED = ("host", "trace")
"""With these timings, time goes on while a PLC is frozen. Its own clock would stop with it."""

_SHORTEST_SPAN_MS = 8.0
_CRAWL_COUNTS = 4.0
"""At a crawl, one count takes as long as this many did before the stop."""
_LEAP_COUNTS = 3.5
_STALL_MS = 15.0


def allow_for_freeze(
    time_ms: Floats,
    counts: Floats,
    jitter_ms: Floats,
    approach: Approach,
    high_ms: float,
    *,
    brief: bool = False,
) -> float | None:
    """An upper bound that holds even if the count froze. None: it stopped dead.

    `brief`: a sound brake would slow in too few samples to show it, so any slowing will do.
    """
    top = int(counts.argmax())
    if counts[top:].min() < counts[top]:
        # It fell back from its furthest point, which a frozen count cannot.
        return high_ms
    before = int((counts >= counts[top] - 1.5).argmax())
    if top > before + 1 and (time_ms[top] - time_ms[before]) * approach.speed > _CRAWL_COUNTS:
        # It had come down to a crawl, in which the fit sees every change.
        return high_ms
    end_ms = _foretold_end_ms(time_ms, counts, jitter_ms, approach)
    # Few samples or few counts foretell less well.
    slack_ms = max(10.0, 1.5 * approach.period_ms) + 10 / max(approach.speed, 1e-9)
    if end_ms - high_ms >= (math.inf if brief else slack_ms):
        return None
    return max(high_ms, end_ms)


def caught_up(time_ms: Floats, highest: Floats) -> bool:
    """Whether a count that had slowed leapt on, as one does when a freeze ends."""
    steps = np.diff(highest)
    speeds = steps / np.diff(time_ms)
    # Over a while before each step, since a poll may well see the same scan twice.
    rows = np.maximum(time_ms.searchsorted(time_ms[1:-1] - _STALL_MS, "right") - 1, 0)
    travels = highest[1:-1] - highest[rows]
    before = travels / (time_ms[1:-1] - time_ms[rows])
    slowed = before < np.maximum.accumulate(before) / 2
    leapt = (steps[1:] > 2 * travels + _LEAP_COUNTS) & (speeds[1:] > 3 * before)
    return bool((slowed & leapt).any())


def _foretold_end_ms(
    time_ms: Floats, counts: Floats, jitter_ms: Floats, approach: Approach
) -> float:
    """When the slowing that was seen before the last step would end; infinite if none was seen."""
    last = int(counts.argmax()) - 1
    if last < 1:
        return math.inf
    ends_ms = [math.inf]
    elapsed_ms = float(time_ms[last] - time_ms[0])
    for share in (0.15, 0.3):
        span_ms = max(share * elapsed_ms, _SHORTEST_SPAN_MS)
        middle = max(0, int(time_ms.searchsorted(time_ms[last] - span_ms, "right")) - 1)
        first = int(time_ms.searchsorted(time_ms[middle] - span_ms, "right")) - 1
        if first >= 0:
            rows = [first, middle, last]
            ends_ms.append(_by_three_samples(time_ms[rows], counts[rows], jitter_ms[rows]))
    if approach.speed:
        rows = [middle, last]
        ends_ms.append(_by_lag(time_ms[rows], counts[rows], jitter_ms[rows], approach))
    return min(ends_ms)


def _by_three_samples(time_ms: Floats, counts: Floats, jitter_ms: Floats) -> float:
    spans_ms = np.diff(time_ms)
    speeds = np.diff(counts) / spans_ms
    errors = (0.5 + 1.2 * speeds * np.hypot(jitter_ms[1:], jitter_ms[:-1])) / spans_ms
    lost = float(speeds[0] - speeds[1] - errors.sum())
    if lost <= 0:
        return math.inf
    return float(time_ms[2] - spans_ms[1] / 2 + (speeds[1] + errors[1]) * spans_ms.mean() / lost)


def _by_lag(time_ms: Floats, counts: Floats, jitter_ms: Floats, approach: Approach) -> float:
    """The stop's end from few samples: the root of the lag grows evenly with time."""
    lag_ms, uncertainty_ms = approach.lag_ms(time_ms, counts, jitter_ms)
    roots = np.sqrt(np.maximum(lag_ms - uncertainty_ms * [-0.5, 1], 0))
    slope = float((roots[1] - roots[0]) / (time_ms[1] - time_ms[0]))
    if slope <= 0:
        return math.inf
    return float(time_ms[1] - roots[1] / slope + 1 / (2 * slope**2))
