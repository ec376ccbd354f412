"""How the crank was moving when the brake was commanded, and how evenly it was sampled."""

import math
from dataclasses import dataclass

import numpy as np

from presswatch._model.samples import Floats

MOTION_COUNTS = 2.5
"""Less than this is flicker: a count at rest can stray by one to either side."""

_RECENT_SAMPLES = 24


@dataclass(frozen=True, slots=True)
class Approach:
    speed: float
    """Counts per ms, never negative."""
    count: float
    """The count at the last sample, smoothed."""
    accelerating: bool
    period_ms: float
    jitter_ms: float
    """How far the samples' times stray, as far as steady motion shows it."""
    time_ms: float
    """Of the last sample."""
    span_ms: float = math.inf
    """The time over which the speed was measured."""

    def lag_ms(self, time_ms: Floats, counts: Floats, jitter_ms: Floats) -> tuple[Floats, Floats]:
        """How long ago this speed would have reached these counts, and the uncertainty of that."""
        since_ms = time_ms - self.time_ms
        sample_ms = np.hypot(0.4 / self.speed, jitter_ms)
        uncertainty_ms = sample_ms * np.hypot(1, 0.5 + 1.4 * since_ms / self.span_ms)
        return since_ms - (counts - self.count) / self.speed, uncertainty_ms


def fresh_rows(counts: Floats) -> np.ndarray:
    """Marks all but the repeats of a gateway that refreshes more slowly than it is read.

    A real crank cannot stand still for one sample and be several counts on at the next.
    """
    steps = counts[1:] - counts[:-1]
    fresh = np.ones(len(counts), bool)
    moves = steps.nonzero()[0]
    leaps = ((moves[1:] - moves[:-1] > 1) & (steps[moves[1:]] > MOTION_COUNTS + 1)).nonzero()[0]
    for leap in leaps:
        if steps[moves[leap]] > MOTION_COUNTS:
            fresh[moves[leap] + 2 : moves[leap + 1] + 1] = False
    return fresh


def measure_approach(time_ms: Floats, counts: Floats) -> Approach:
    """The motion at a command, from samples that end there and count upwards."""
    last_ms = float(time_ms[-1])
    if len(time_ms) < 2:
        return Approach(0.0, float(counts[-1]), False, 0.0, 0.0, last_ms)
    recent_ms, recent = time_ms[-_RECENT_SAMPLES:], counts[-_RECENT_SAMPLES:]
    gaps_ms = recent_ms[1:] - recent_ms[:-1]
    period_ms = float(np.sort(gaps_ms)[(len(gaps_ms) - 1) // 2])
    # Long enough to average the quantisation away, short enough to miss the start of the stroke.
    by_travel_ms = time_ms[-1] - time_ms[max(0, int(counts.searchsorted(counts[-1] - 20)) - 1)]
    span_ms = min(max(30.0, by_travel_ms, 4.5 * period_ms), 80.0)
    first = min(int(time_ms.searchsorted(time_ms[-1] - span_ms)), len(time_ms) - 2)
    speed, count = _line(time_ms[first:], counts[first:])
    if counts[-1] - counts[first] < MOTION_COUNTS:
        return Approach(0.0, float(counts[-1]), False, period_ms, 0.0, last_ms)
    earlier = max(0, 2 * first - len(time_ms) + 1)
    earlier_ms = time_ms[first] - time_ms[earlier]
    accelerating = counts[first] - counts[earlier] + 1 < 0.85 * speed * earlier_ms
    jitter_ms = _jitter_ms(gaps_ms, recent, speed)
    span_ms = last_ms - float(time_ms[first])
    return Approach(
        max(speed, 0.0), count, bool(accelerating), period_ms, jitter_ms, last_ms, span_ms
    )


def _line(time_ms: Floats, counts: Floats) -> tuple[float, float]:
    """The slope of a least-squares line, and its value at the last time."""
    mean_ms, mean = time_ms.sum() / len(time_ms), counts.sum() / len(counts)
    offsets_ms = time_ms - mean_ms
    slope = float(offsets_ms @ (counts - mean) / (offsets_ms @ offsets_ms))
    return slope, float(mean + slope * offsets_ms[-1])


def _jitter_ms(gaps_ms: Floats, counts: Floats, speed: float) -> float:
    # At a steady speed the position is itself a clock, and each step compares it with ours.
    steps = counts[1:] - counts[:-1]
    slow = (steps[1:] + steps[:-1] + 2 < 0.6 * speed * (gaps_ms[1:] + gaps_ms[:-1])).nonzero()[0]
    first = int(slow[-1]) + 4 if len(slow) else 0
    if len(steps) - first < 4 or speed <= 0:
        return 0.0
    errors = steps[first:] - gaps_ms[first:] * (steps[first:].sum() / gaps_ms[first:].sum())
    variance = float(errors @ errors) / (2 * (len(errors) - 1)) - 1 / 8
    return math.sqrt(max(variance, 0.0)) / speed
