"""Random presses with the roughness that healthy real ones have. docs/simulator.md gives the
ranges, which are this project's estimates and were not measured on a press."""

import math
from typing import Any, get_args

import numpy as np

from _presswatch_sim.hydraulic.settings import HydraulicSettings
from _presswatch_sim.hydraulic.varied import varied_hydraulic
from _presswatch_sim.noise import NoiseShape
from _presswatch_sim.settings import PressSettings
from _presswatch_sim.varied import varied_press


def rough_press(
    rng: np.random.Generator, counts_per_rev: int | None = None, scan_ms: float = 1.0
) -> PressSettings:
    """A `varied_press` with a rough encoder, drive and brake. Its brake does not slip on."""
    counts_per_rev = counts_per_rev or int(rng.choice([1024, 4096, 4096, 4096, 8192, 65536]))
    press = varied_press(rng, counts_per_rev, scan_ms)
    brake = press.brake
    speed_rad_s = press.strokes_per_minute * brake.gear_ratio * math.pi / 30
    stop_j = brake.inertia_kgm2 * speed_rad_s**2 / 2
    return press.changed(
        encoder={
            # The noise of a resolver or a magnetic encoder is an angle, whatever its resolution.
            **_noise(rng, max(1.5 * counts_per_rev / 4096, 1.0)),
            "drive_hz": _between(rng, 20, 150) if rng.random() < 0.7 else None,
            "drive_damping": _between(rng, 0.04, 0.3),
            "backlash_deg": _sometimes(rng, 0.3),
            "eccentricity_deg": _sometimes(rng, 0.5),
            "eccentric_at_deg": rng.uniform(0, 360),
        },
        brake={
            "judder": _sometimes(rng, 0.15),
            "judder_hz": rng.uniform(10, 40),
            # Some 100 stops warm it by 50 K, which costs up to 6 % of its torque.
            "heat_capacity_j_k": max(2 * stop_j, 10.0),
            "cooling_s": rng.uniform(150, 300),
            "fade_from_k": 0.0,
            "fade_per_k": rng.uniform(0, 0.0012),
            "rested_loss": rng.uniform(0, 0.06),
            "rested_delay_ms": rng.uniform(0, 4),
            "rested_stops": rng.uniform(2, 10),
        },
        jolt={"size_deg": _sometimes(rng, 0.25) * _sign(rng), **_jolt_timing(rng)},
        setter={"micro_inch_spm": rng.uniform(0.5, 2)},
    )


def rough_hydraulic(rng: np.random.Generator) -> HydraulicSettings:
    """A `varied_hydraulic` with a noisy scale and jolts. Every other one cuts blanks."""
    press = varied_hydraulic(int(rng.integers(2**31)))
    cylinder = press.cylinder
    most_kn = cylinder.supply_bar * math.pi / 4e4 * cylinder.bore_mm**2
    force_kn = most_kn * rng.uniform(0.2, 0.6)
    mm_per_count = float(rng.choice([0.005, 0.01, 0.01, 0.02]))
    return press.changed(
        scale={"mm_per_count": mm_per_count, **_noise(rng, max(0.015 / mm_per_count, 1.0))},
        work={
            "force_kn": force_kn,
            "stiffness_kn_mm": min(force_kn / rng.uniform(0.5, 2), 2000.0),
            "breaks_at_kn": 0.7 * force_kn if rng.random() < 0.5 else None,
        },
        jolt={"size_mm": _sometimes(rng, 0.04) * _sign(rng), **_jolt_timing(rng)},
        setter={"micro_inch_mm_s": rng.uniform(0.5, 2)},
    )


def _noise(rng: np.random.Generator, most_counts: float) -> dict[str, Any]:
    shapes = get_args(NoiseShape)
    return {
        "noise_counts": rng.uniform(0.3, 1) * most_counts if rng.random() < 0.8 else 0.0,
        "noise_shape": shapes[rng.integers(len(shapes))],
    }


def _jolt_timing(rng: np.random.Generator) -> dict[str, float]:
    return {
        "share": rng.uniform(0.2, 1),
        "from_ms": 30.0,
        "to_ms": rng.uniform(90, 400),
        "span_ms": rng.uniform(10, 60),
        "kept": _sometimes(rng, 1),
    }


def _between(rng: np.random.Generator, low: float, high: float) -> float:
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def _sometimes(rng: np.random.Generator, most: float) -> float:
    return rng.uniform(0, most) if rng.random() < 0.6 else 0.0


def _sign(rng: np.random.Generator) -> int:
    return 1 if rng.random() < 0.7 else -1
