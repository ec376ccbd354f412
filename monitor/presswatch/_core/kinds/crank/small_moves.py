"""Tells a crank's small movements apart: jolts, rebounds, creep and the start of real motion."""

import math

import numpy as np

from presswatch._core.measure.approach import MOTION_COUNTS
from presswatch._core.measure.open_stop import APPROACH_MS
from presswatch._model.samples import Floats
from presswatch._model.settings.press import Press

_JOLT_MM, _JOLT_DEG = 0.5, (0.35, 0.5)
"""A jolt moves the ram by no more than this at mid-stroke, within these limits of crank angle."""


def jolt_deg(press: Press) -> float:
    """The most that a crank may gain after its standstill, without that being part of the stop."""
    least_deg, most_deg = _JOLT_DEG
    if press.stroke_mm is None:
        return most_deg
    return min(max(math.degrees(_JOLT_MM / (press.stroke_mm / 2)), least_deg), most_deg)


def creep_speed(time_ms: Floats, counts: Floats, noise: float) -> float:
    """The speed of whole counts that were still moving evenly, as no frozen ones are; or else 0.

    It compares the means of three spans, which show a motion that is well within the noise.
    """
    moments_ms = time_ms[-1] - np.arange(APPROACH_MS)
    means = np.interp(moments_ms, time_ms, counts).reshape(3, -1).mean(axis=1)
    last, earlier = np.diff(means) * np.sign(means[1] - means[0])
    error = 3 * noise * math.sqrt(6 / len(time_ms))
    even = last > 0.5 + error and last + earlier > 1.5 + error and earlier < 1.5 * last + 1 + error
    return float(max(last, earlier)) / (APPROACH_MS / 3) if even else 0.0


def direction(counts: Floats, *, backwards: bool) -> int:
    """The sign of the first real move away from the first count; 0 when there is none."""
    away = counts - counts[0]
    first = int((np.abs(away) > MOTION_COUNTS).argmax())
    return int(math.copysign(1, -away[first] if backwards else away[first])) if first else 0


def without_rebound(counts: Floats, most: float) -> Floats:
    """The counts up to the first turn back, at which the speed has been zero."""
    highest = np.maximum.accumulate(counts)
    back = int((highest - counts > 1.5).argmax())
    swung = back and highest[-1] - highest[back] < most
    return np.minimum(counts, highest[back]) if swung else counts
