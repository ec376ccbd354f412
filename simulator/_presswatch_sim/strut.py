"""A gas-oil strut, compressed and let out again by a slow press.

The gas is polytropic, p·Vⁿ constant. Seal friction grows with the pressure and opposes the motion.
At these speeds the oil's orifice adds nothing. Until the force passes the preload, only the frame
gives way.
"""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
_ATMOSPHERE_MPA = 0.1013
_TAKE_UP_MM = 0.5
"""The ram's travel over which the preload is taken up, and over which friction turns round."""


@dataclass(frozen=True)
class Strut:
    stroke_mm: float = 300
    bore_mm: float = 90
    charge_mpa: float = 1.6
    compression_ratio: float = 5
    exponent: float = 1.1
    friction: float = 0.04
    """Of the gas's force."""
    seal_drag_kn: float = 0.3

    def gas_kn(self, stroke_mm: Floats) -> Floats:
        volume = 1 - stroke_mm / self.stroke_mm * (1 - 1 / self.compression_ratio)
        gauge_mpa = (self.charge_mpa + _ATMOSPHERE_MPA) / volume**self.exponent - _ATMOSPHERE_MPA
        force_kn: Floats = gauge_mpa * np.pi * self.bore_mm**2 / 4000
        return force_kn

    @property
    def full_kn(self) -> float:
        gas_kn = float(self.gas_kn(np.array([self.stroke_mm]))[0])
        return gas_kn * (1 + self.friction) + self.seal_drag_kn


@dataclass(frozen=True)
class Fault:
    """A strut's fault. `size` is a share of the full force, or of the gas for a slow leak."""

    kind: Literal["leak", "slow-leak", "sticking", "binding"]
    at_mm: float
    size: float
    extending: bool = False
    held_mm: float = 5
    over_mm: float = 0.01
    """The travel that a leak or binding takes to develop."""


class Run(NamedTuple):
    time_s: Floats
    stroke_mm: Floats
    force_kn: Floats


def run_test(
    strut: Strut,
    *faults: Fault,
    feed_mm_s: float = 0.4,
    rate_hz: float = 10,
    rest_s: float = 10,
    noise: float = 0.002,
    seed: int = 1,
) -> Run:
    """A test with rests around it. `noise` is each sensor's deviation, of its full value."""
    full_mm, leg_s = strut.stroke_mm, strut.stroke_mm / feed_mm_s
    time_s = np.arange(0, 2 * leg_s + 3 * rest_s, 1 / rate_hz)
    corners_s = np.cumsum([rest_s, leg_s, rest_s, leg_s])
    travel_mm = np.interp(time_s, corners_s, [0, full_mm, full_mm, 2 * full_mm])
    ram_mm = full_mm - abs(travel_mm - full_mm)
    sense = 1 - 2 * np.clip((travel_mm - full_mm) / _TAKE_UP_MM, 0, 1)
    stroke_mm, gas, extra_kn = ram_mm.copy(), np.ones_like(ram_mm), np.zeros_like(ram_mm)
    for fault in faults:
        start_mm = 2 * full_mm - fault.at_mm if fault.extending else fault.at_mm
        past_mm, size_kn = travel_mm - start_mm, fault.size * strut.full_kn
        grown = np.clip(past_mm / fault.over_mm, 0, 1)
        if fault.kind == "leak":
            there_kn = strut.gas_kn(np.array([fault.at_mm]))[0]
            gas *= 1 - grown * min(1, size_kn / there_kn)
        elif fault.kind == "slow-leak":
            gas *= 1 - fault.size * np.clip(past_mm / (2 * full_mm - start_mm), 0, 1)
        elif fault.kind == "binding":
            extra_kn += sense * grown * size_kn
        else:
            held = (past_mm > 0) & (past_mm < fault.held_mm)
            stroke_mm[held] = fault.at_mm
            extra_kn += held * sense * size_kn * past_mm / fault.held_mm
    gas_kn = gas * strut.gas_kn(stroke_mm)
    force_kn = gas_kn + sense * (strut.friction * gas_kn + strut.seal_drag_kn) + extra_kn
    force_kn = force_kn.clip(0) * np.clip(ram_mm / _TAKE_UP_MM, 0, 1)
    errors = np.random.default_rng(seed).normal(0, noise, (2, len(time_s)))
    return Run(time_s, stroke_mm + errors[0] * full_mm, force_kn + errors[1] * strut.full_kn)
