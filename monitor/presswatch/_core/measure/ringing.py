"""The swinging of an encoder on an elastic drive, which goes on after its shaft has stopped.

Distances are in flickers: counts, or on a noisy signal the width of its noise.
"""

import math
from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from presswatch._model.detections import MeasuredStop
from presswatch._model.samples import Floats

_SWING, _SWING_SHARE = 1.5, 0.1
"""A swing is more than flicker, and more than this share of the greatest."""
_SHORTEST_PERIOD_MS = 20.0
"""Quicker swings are noise, and too quick to matter."""
_REMEMBERED_STOPS = 8
_SAME_RINGING = 1.3


@dataclass(frozen=True, slots=True)
class Ringing:
    period_ms: float
    amplitude: float

    @property
    def radian_ms(self) -> float:
        return self.period_ms / math.tau

    def uncertainty_ms(self, deceleration: float) -> float:
        """How far from the shaft's standstill the encoder's can be.

        The start and the end of the braking each set off a swing. The two can all but cancel, so a
        small amplitude is allowed to count for little.
        """
        return min(1.5 * self.radian_ms, 4 * math.sqrt(self.amplitude / deceleration))


class SoftDrive:
    """Widens the bounds of a stop for its ringing, or for that of the stops before it.

    A drive stays as soft as it was, although its swing is too small to see after some stops.
    """

    def __init__(self) -> None:
        self._seen: deque[tuple[float, float]] = deque(maxlen=_REMEMBERED_STOPS)

    @property
    def usual(self) -> tuple[float, float]:
        """The frequency and the uncertainty in ms of the recent stops' ringing; zeros if none."""
        if rung := sorted(seen for seen in self._seen if seen[0]):
            # Jolts can pass for one swing, but not for the same one again and again.
            middle = rung[len(rung) // 2]
            alike = sum(1 / _SAME_RINGING < hz / middle[0] < _SAME_RINGING for hz, _ in rung)
            if 3 * alike >= len(self._seen):
                return middle
        return 0.0, 0.0

    def __call__(self, stop: MeasuredStop) -> MeasuredStop:
        ringing_hz, ringing_ms, high_ms = stop.ringing_hz or 0.0, stop.ringing_ms, stop.time_high_ms
        if not stop.inching and high_ms is not None:
            self._seen.append((ringing_hz, ringing_ms))
        if not ringing_hz:
            ringing_hz, ringing_ms = self.usual
        if not ringing_hz:
            return stop
        return replace(
            stop,
            ringing_hz=ringing_hz,
            ringing_ms=ringing_ms,
            time_low_ms=max(0.0, stop.time_low_ms - ringing_ms),
            time_high_ms=None if high_ms is None else high_ms + ringing_ms,
        )


def find_ringing(time_ms: Floats, levels: Floats) -> Ringing | None:
    """The ringing in a stop's samples, if they fall, rise and fall again at an even pace.

    A shaft that rocks back only falls, and a jolt only rises.
    """
    falls = np.maximum.accumulate(levels) - levels
    swing = max(_SWING, _SWING_SHARE * float(falls.max()))
    if not (fallen := falls > swing).any():
        return None
    top = int(levels[: fallen.argmax()].argmax())
    time_ms, levels = time_ms[top:], levels[top:]
    if not (risen := levels - np.minimum.accumulate(levels) > swing).any():
        return None
    trough = int(levels[: risen.argmax()].argmin())
    after = levels[trough:]
    if not (again := np.maximum.accumulate(after) - after > swing).any():
        return None
    turned = trough + int(again.argmax())
    crest = trough + int(levels[trough:turned].argmax())
    fall, rise = float(levels[0] - levels[trough]), float(levels[crest] - levels[trough])
    down_ms = _halfway_ms(time_ms[: trough + 1], -levels[: trough + 1])
    up_ms = _halfway_ms(time_ms[trough : crest + 1], levels[trough : crest + 1])
    half_ms = up_ms - down_ms
    if 2 * half_ms < _SHORTEST_PERIOD_MS:
        return None
    if rise < 0.2 * fall or not 0.4 * half_ms < time_ms[turned] - up_ms < 2 * half_ms:
        return None
    return Ringing(2 * half_ms, max(fall, rise) / 2)


def _halfway_ms(time_ms: Floats, levels: Floats) -> float:
    """When these rising levels passed the middle of their range."""
    middle = (levels[0] + levels[-1]) / 2
    row = int((levels > middle).argmax())
    return float(np.interp(middle, levels[row - 1 : row + 1], time_ms[row - 1 : row + 1]))
