"""The belt, chain or gears between the crank and its encoder: play, a spring and eccentricity.

The encoder is a small inertia on a damped spring. Its deflection e from the crank's angle x obeys

    e'' + 2ζω·e' + ω²·e = −x''

With the crank's speed constant between scans, each change of speed is a blow that starts one
decaying oscillation, and the deflection is their sum.
"""

import cmath
import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from _presswatch_sim.path import Floats
from _presswatch_sim.settings import EncoderSettings

# Sums are taken over so few time constants that no term overflows.
_MOST_DECAY = 200.0


class _State(NamedTuple):
    """After one scan: the angle past the play, its step in that scan, and the oscillation."""

    angle_deg: float
    step_deg: float
    swing: complex


class Drive:
    def __init__(self, angle_deg: float, scan_ms: float) -> None:
        self._scan_ms = scan_ms
        self._before = _State(angle_deg, 0.0, 0j)
        self._angles_deg: Floats = np.empty(0)
        self._swings: NDArray[np.complex128] | None = None

    def keep(self, scans: int) -> None:
        """Takes as past the first so many scans of the last block. The rest never happened."""
        if scans:
            angle_deg = self._angles_deg[scans - 1]
            earlier_deg = self._angles_deg[scans - 2] if scans > 1 else self._before.angle_deg
            swing = 0j if self._swings is None else self._swings[scans - 1]
            self._before = _State(angle_deg, angle_deg - earlier_deg, swing)

    def encoder_deg(self, settings: EncoderSettings, angles_deg: Floats) -> Floats:
        """The angles of the encoder's shaft in the next block of scans."""
        if settings.backlash_deg:
            angles_deg = _past_play(angles_deg, self._before.angle_deg, settings.backlash_deg)
        self._angles_deg, self._swings = angles_deg, None
        if settings.drive_hz:
            self._swings = self._swung(settings.drive_hz, settings.drive_damping)
            angles_deg = angles_deg + self._swings.imag
        if settings.eccentricity_deg:
            turn = np.radians(angles_deg - settings.eccentric_at_deg)
            # The top is set on the machine, so it reads true.
            at_top = math.cos(math.radians(settings.eccentric_at_deg))
            angles_deg = angles_deg + settings.eccentricity_deg * (np.cos(turn) - at_top)
        return angles_deg

    def _swung(self, drive_hz: float, damping: float) -> NDArray[np.complex128]:
        before = self._before
        pole = 2e-3 * math.pi * drive_hz * self._scan_ms * 1j * cmath.exp(1j * math.asin(damping))
        earlier = [before.angle_deg - before.step_deg, before.angle_deg]
        blows = -np.diff(np.concatenate([earlier, self._angles_deg]), 2) / pole.imag
        pole = complex(max(pole.real, -_MOST_DECAY), pole.imag)
        size, swing, parts = int(_MOST_DECAY / -pole.real), before.swing, []
        for first in range(0, len(blows), size):
            part = blows[first : first + size]
            decay = np.exp(pole * np.arange(len(part)))
            parts.append(cmath.exp(pole) * decay * (swing + np.cumsum(part / decay)))
            swing = parts[-1][-1]
        return np.concatenate(parts)


def _past_play(angles_deg: Floats, held_deg: float, play_deg: float) -> Floats:
    """Friction holds the encoder until a flank pushes it. It reads true when going forwards."""
    result = np.empty_like(angles_deg)
    turns = np.flatnonzero(np.diff(np.diff(angles_deg) < 0)) + 2
    for first, end in pairwise([0, 1, *turns, len(angles_deg)]):
        if first < end:
            run = angles_deg[first:end]
            result[first:end] = np.minimum(np.maximum(run, held_deg), run + play_deg)
            held_deg = result[end - 1]
    return result
