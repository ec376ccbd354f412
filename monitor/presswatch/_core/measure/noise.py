"""The noise of a position signal, learned while the press stands with its brake on.

Distances are in counts, and a noise is a standard deviation. A count that only flickers between two
values has none.
"""

import math
import statistics
from collections import deque
from collections.abc import Sequence

from presswatch._model.samples import Floats, History

_WINDOW_MS, _LONGEST_WINDOW_MS = 100.0, 500.0
_WINDOW_ROWS, _FEWEST_ROWS = 13, 7
_REMEMBERED_WINDOWS = 11
_LAG_MS = 5.0
"""Samples that are closer than this may share their noise, through a filter or a fieldbus."""
_LEAST_NOISE = 0.38
"""Whole counts alone give 0.29."""
_STILL_COUNTS = 12.0


def flicker_counts(noise: float) -> float:
    """The width within which readings of one place fall: 1 for a clean signal."""
    return 1 + 4 * noise


class NoiseLearner:
    """Fills a history's `noise` column. Each row's value depends only on the rows before it."""

    def __init__(self, still_speed: float) -> None:
        """`still_speed`, in counts per ms, is too slow for uneven timing to pass for noise."""
        self.noise = 0.0
        self._still_speed = still_speed
        self._variances: deque[float] = deque(maxlen=_REMEMBERED_WINDOWS)
        self._due_ms = 0.0

    def feed(self, history: History, first: int) -> None:
        """Learns from the rows from `first` on, which were given the noise known until then."""
        time_ms = history["time_ms"]
        if not first:
            self._due_ms = float(time_ms[0]) + _WINDOW_MS
        if time_ms[-1] < self._due_ms:
            return
        brake, counts, noise = history["brake"], history["count"], history["noise"]
        filled = first
        while (end := int(time_ms.searchsorted(self._due_ms))) < len(time_ms):
            due_ms, self._due_ms = self._due_ms, float(time_ms[end]) + _WINDOW_MS
            if not brake[end]:
                continue
            earliest, usual = time_ms.searchsorted(
                (due_ms - _LONGEST_WINDOW_MS, due_ms - _WINDOW_MS)
            ).tolist()
            rows = slice(max(earliest, min(usual, end - _WINDOW_ROWS)), end)
            if end - rows.start >= _FEWEST_ROWS and brake[rows.start]:
                noise[filled:end], filled = self.noise, end
                self._learn(counts[rows], float(time_ms[end - 1] - time_ms[rows.start]))
        noise[filled:] = self.noise

    def _learn(self, counts: Floats, span_ms: float) -> None:
        if abs(counts[-1] - counts[0]) > _STILL_COUNTS + self._still_speed * span_ms:
            return
        variances = self._variances
        variances.append(_variance(counts, span_ms))
        if len(variances) > 1:
            self.noise = _pooled(variances)


def noise_at_rest(time_ms: Floats, counts: Floats) -> float:
    """The noise in the last of these samples, for a stop that ends before any has been learned."""
    first = int(time_ms.searchsorted(time_ms[-1] - 2 * _WINDOW_MS))
    middle = (first + len(time_ms)) // 2
    if middle - first < _FEWEST_ROWS:
        return 0.0
    halves = slice(first, middle), slice(middle, None)
    return _pooled([_variance(counts[half], _WINDOW_MS) for half in halves])


def _pooled(variances: Sequence[float]) -> float:
    # A window with the end of a stop or a jolt in it stands out from the others.
    usual = statistics.median_low(variances)
    noise = usual and math.sqrt(statistics.fmean(v for v in variances if v <= 5 * usual))
    return noise if noise > _LEAST_NOISE else 0.0


def _variance(counts: Floats, span_ms: float) -> float:
    """From third differences, in which creep, slowing and slow ringing all but vanish."""
    if counts.max() - counts.min() < 1.5:
        return 0.0
    lag = max(1, min(round(_LAG_MS * len(counts) / span_ms), len(counts) // 6))
    for _ in range(3):
        counts = counts[lag:] - counts[:-lag]
    return float(counts @ counts) / len(counts) / 20
