"""The encoder on the crank, and the forms in which a PLC publishes its count."""

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from _presswatch_sim.noise import noise
from _presswatch_sim.path import Floats
from _presswatch_sim.settings import EncoderSettings, FaultSettings

_Counts = TypeVar("_Counts", int, NDArray[np.int64])


class Coupling:
    """The drive from the crank to the encoder's shaft. Running backwards is a mirror image."""

    def __init__(self, faults: FaultSettings, angle_deg: float) -> None:
        self._gain, self._offset_deg, self._shift_deg = 1.0, 0.0, 0.0
        self._step_from_deg, self._step_deg = angle_deg, 0.0
        self.change(faults, angle_deg)

    def change(self, faults: FaultSettings, angle_deg: float) -> None:
        gain = (1 - faults.coupling_slip) * (-1 if faults.backwards else 1)
        gain = 0.0 if faults.encoder_dead else gain
        self._offset_deg += (self._gain - gain) * angle_deg
        self._gain, self._shift_deg = gain, faults.encoder_shift_deg

    def start(self, faults: FaultSettings, angle_deg: float) -> None:
        """The clutch's jerk makes a loose coupling miss the first of the travel."""
        self._offset_deg -= min(max(angle_deg - self._step_from_deg, 0.0), self._step_deg)
        self._step_from_deg = angle_deg
        self._step_deg = faults.coupling_step_deg if self._gain else 0.0

    def shaft_deg(self, angles_deg: Floats) -> Floats:
        shaft_deg = angles_deg * self._gain + (self._offset_deg + self._shift_deg)
        if self._step_deg:
            shaft_deg -= np.clip(angles_deg - self._step_from_deg, 0, self._step_deg)
        return shaft_deg


def count(
    settings: EncoderSettings,
    angles_deg: Floats,
    resting: NDArray[np.bool_],
    rng: np.random.Generator,
    *,
    dead: bool,
) -> NDArray[np.int64]:
    """Counts that never wrap. Vibration at rest shows only when the shaft is near an edge."""
    exact = angles_deg * (settings.counts_per_rev / (-360 if settings.reversed else 360))
    if settings.flicker_counts:
        exact += (resting & (not dead)) * rng.uniform(-1, 1, len(exact)) * settings.flicker_counts
    if settings.noise_counts and not dead:
        exact += noise(settings.noise_counts, settings.noise_shape, len(exact), rng)
    return np.floor(exact).astype(np.int64) + settings.top_count


def wrap_counts(settings: EncoderSettings) -> int:
    return 1 << settings.counter_bits if settings.kind == "counter" else settings.counts_per_rev


def coded(settings: EncoderSettings, counts: _Counts) -> _Counts:
    """The count as the encoder's wires give it: wrapped, and in its code."""
    wrapped: _Counts = counts % wrap_counts(settings)
    if settings.code == "binary":
        return wrapped
    if settings.code == "bcd":
        digits: _Counts = wrapped % 10
        for place in (1, 2, 3):
            digits += wrapped // int(10**place) % 10 << 4 * place
        return digits
    if settings.code == "gray_excess":
        # The middle of the next longer code, so that the wrap also changes only one bit.
        per_rev = settings.counts_per_rev
        wrapped = wrapped + ((1 << (per_rev - 1).bit_length()) - per_rev) // 2
    return wrapped ^ (wrapped >> 1)


def published(settings: EncoderSettings, counts: NDArray[np.int64]) -> Floats:
    wrapped = coded(settings, counts)
    if settings.kind == "degrees":
        return (wrapped * (360 / settings.counts_per_rev)).astype(np.float32).astype(np.float64)
    return wrapped.astype(np.float64)
