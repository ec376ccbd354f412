"""The encoder on the crank, and the forms in which a PLC publishes its count."""

import numpy as np
from numpy.typing import NDArray

from _presswatch_sim.path import Floats
from _presswatch_sim.settings import EncoderSettings, FaultSettings


class Coupling:
    """The drive from the crank to the encoder's shaft. Running backwards is a mirror image."""

    def __init__(self, faults: FaultSettings, angle_deg: float) -> None:
        self._gain, self._offset_deg, self._shift_deg = 1.0, 0.0, 0.0
        self.change(faults, angle_deg)

    def change(self, faults: FaultSettings, angle_deg: float) -> None:
        gain = (1 - faults.coupling_slip) * (-1 if faults.backwards else 1)
        gain = 0.0 if faults.encoder_dead else gain
        self._offset_deg += (self._gain - gain) * angle_deg
        self._gain, self._shift_deg = gain, faults.encoder_shift_deg

    def shaft_deg(self, angles_deg: Floats) -> Floats:
        return angles_deg * self._gain + (self._offset_deg + self._shift_deg)


def count(
    settings: EncoderSettings,
    angles_deg: Floats,
    resting: NDArray[np.bool_],
    rng: np.random.Generator,
) -> NDArray[np.int64]:
    """Counts that never wrap. Vibration at rest shows only when the shaft is near an edge."""
    exact = angles_deg * (settings.counts_per_rev / (-360 if settings.reversed else 360))
    if settings.flicker_counts:
        exact += resting * rng.uniform(-1, 1, len(exact)) * settings.flicker_counts
    return np.floor(exact).astype(np.int64) + settings.top_count


def wrap_counts(settings: EncoderSettings) -> int:
    return 1 << settings.counter_bits if settings.kind == "counter" else settings.counts_per_rev


def published(settings: EncoderSettings, counts: NDArray[np.int64]) -> Floats:
    wrapped = counts % wrap_counts(settings)
    if settings.kind == "degrees":
        return (wrapped * (360 / settings.counts_per_rev)).astype(np.float32).astype(np.float64)
    return wrapped.astype(np.float64)
