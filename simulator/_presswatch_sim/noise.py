"""The electrical noise of an encoder or a scale, which is on every sample."""

from typing import Literal

import numpy as np

from _presswatch_sim.path import Floats

NoiseShape = Literal["even", "whole", "normal"]


def noise(counts: float, shape: NoiseShape, size: int, rng: np.random.Generator) -> Floats:
    """Errors in counts: evenly within ± `counts`, the same in whole counts, or normal with that
    as two standard deviations."""
    if shape == "normal":
        return rng.normal(0, counts / 2, size)
    if shape == "whole":
        return rng.integers(-round(counts), round(counts), size, endpoint=True).astype(np.float64)
    return rng.uniform(-counts, counts, size)
