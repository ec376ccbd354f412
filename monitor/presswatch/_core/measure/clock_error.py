"""What the error of the PLC's clock adds to a stop's time, and to its bounds."""

from dataclasses import replace

import numpy as np

from presswatch._model.detections import MeasuredStop
from presswatch._model.samples import Floats, History

FASTEST_DRIFT = 0.1
"""The share by which `time_ms` is taken to gain on the host's clock at most."""

_COLUMNS = ("lag_low_ms", "lag_high_ms", "drift_ms")
_LEAD_MS = 500.0
_MOST_LOST_MS = 10.0
"""With more than this missing from it, a stop's curve cannot be fitted."""


def with_clock_error(stop: MeasuredStop, history: History) -> MeasuredStop:
    """The stop widened by a steady clock's drift, or else held to the host's clock."""
    if not all(name in history for name in _COLUMNS):
        return stop
    length_ms = stop.moving_ms if stop.time_high_ms is None else stop.time_high_ms
    last_ms = stop.command_ms + float(stop.curve.time_ms.max(initial=0))
    rows = slice(history.index(stop.command_ms - _LEAD_MS), history.index(last_ms - 1e-3) + 1)
    time_ms = history["time_ms"][rows] - stop.command_ms
    if len(time_ms) < 2:
        return stop
    low_ms, high_ms, drift_ms = (history[name][rows] for name in _COLUMNS)
    start, end = np.minimum(time_ms.searchsorted([-1e-3, length_ms]), len(time_ms) - 1).tolist()
    before = max(0, start - 1)
    drift = max(0.0, float(drift_ms[before:].max())) / 1000
    steady = drift < 1 and not _strays(time_ms, low_ms, high_ms, drift)

    # A prompt reading also bounds its neighbours, since the lag can only fall slowly.
    fall_ms = FASTEST_DRIFT * time_ms
    low_ms = np.maximum.accumulate(low_ms + fall_ms) - fall_ms
    high_ms = np.minimum.accumulate((high_ms + fall_ms)[::-1])[::-1] - fall_ms
    moving = max(start, int(time_ms.searchsorted(stop.time_low_ms)) - 1)
    least_ms = float(low_ms[min(moving, end)] - high_ms[start])
    most_ms = float(high_ms[min(end + 1, len(time_ms) - 1)] - low_ms[before])
    least_ms = max(least_ms, -FASTEST_DRIFT * length_ms)
    if steady:
        least_ms, most_ms = max(least_ms, -drift * length_ms), min(most_ms, drift * length_ms)
    # The best estimate moves only by what the host's clock proves.
    proven_ms = min(max(0.0, least_ms), most_ms)
    # A cache that stalls looks the same, so a large loss is no ground for `unsafe`.
    missing = abs(proven_ms) > _MOST_LOST_MS
    proven_ms = 0.0 if missing else proven_ms
    return replace(
        stop,
        doubt=stop.doubt or ("samples_missing" if missing else None),
        time_ms=None if stop.time_ms is None else max(0.0, stop.time_ms + proven_ms),
        time_low_ms=max(0.0, stop.time_low_ms + min(0.0, least_ms, most_ms)),
        time_high_ms=None if stop.time_high_ms is None else stop.time_high_ms + max(0.0, most_ms),
        moving_ms=max(0.0, stop.moving_ms + proven_ms) if stop.moving_ms else 0.0,
    )


def _strays(time_ms: Floats, low_ms: Floats, high_ms: Floats, drift: float) -> bool:
    """Whether the lag surely rose or fell faster than this drift allows."""
    slack_ms = drift * time_ms
    rose = low_ms - slack_ms > np.minimum.accumulate(high_ms - slack_ms)
    fell = high_ms + slack_ms < np.maximum.accumulate(low_ms + slack_ms)
    return bool(rose.any() or fell.any())
