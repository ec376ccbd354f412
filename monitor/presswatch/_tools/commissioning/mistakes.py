"""Looks for a wrong byte order in a few strokes' worth of a signal."""

import math
from collections.abc import Sequence
from typing import get_args

import numpy as np

from presswatch._model.samples import Floats
from presswatch._model.settings.signal import Order, Signal
from presswatch._sources.modbus.registers import number


def wrong_order(name: str, signal: Signal, readings: Sequence[Sequence[int]]) -> str | None:
    """A number that changes by little between polls leaps about when its bytes are swapped."""
    if signal.bit is not None or signal.is_bit:
        return None
    roughness = {
        order: _roughness(
            np.array([number(words, signal.type, order) for words in readings], float)
        )
        for order in get_args(Order)
    }
    best = min(roughness, key=lambda order: roughness[order])
    if roughness[signal.order] > 8 * roughness[best]:
        return f'{name} leaps about, but is smooth in another byte order. Set order = "{best}".'
    return None


def _roughness(values: Floats) -> float:
    with np.errstate(all="ignore"):
        steps = np.abs(np.diff(values))
    steps = np.nan_to_num(steps[steps != 0], nan=math.inf, posinf=math.inf)
    if len(steps) < 5:
        return math.inf
    # Floats read in the wrong order are often tiny or huge, and no real signal is either.
    low, high = np.quantile(np.minimum(steps, 1e30), [0.25, 0.9])
    return math.inf if low < 1e-6 else float(high)
