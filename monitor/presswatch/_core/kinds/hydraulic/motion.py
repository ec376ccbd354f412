"""What counts as a ram's rest, and what no ram can do."""

import numpy as np
from numpy.typing import NDArray

from presswatch._model.samples import Floats
from presswatch._model.settings.press import Press

CREEP_MM_S = 1.0
"""Every cylinder leaks. Slower than this is drift, which has its own limit, and not a stop."""
HOLD_MS = 150.0

_LEAST_IMPOSSIBLE_MM_S = 1000.0
_LATENCY_MS = 12.0
_LONGEST_REPEAT_MS = 40.0


def leaps(press: Press, time_ms: Floats, counts: Floats) -> NDArray[np.bool_]:
    """For each step, whether it is too long for a ram. A return can be the faster stroke."""
    count_mm = press.scale.mm_per_count
    speed = max(3 * press.full_speed, _LEAST_IMPOSSIBLE_MM_S) / 1000 / count_mm
    # A gateway may have been repeating the count before it.
    spans_ms = np.diff(time_ms) + _LATENCY_MS + _LONGEST_REPEAT_MS
    return np.abs(np.diff(counts)) > 3 + speed * spans_ms
