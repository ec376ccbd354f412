"""Random but plausible presses, for measuring the accuracy of an estimator."""

import math
from typing import get_args

import numpy as np

from _presswatch_sim.settings import PressSettings, RiseShape


def varied_press(
    rng: np.random.Generator, counts_per_rev: int, scan_ms: float = 1.0
) -> PressSettings:
    """A random press that stops in about 100 to 350 ms, by the curtain every other time."""
    speed_spm = rng.uniform(30, 150)
    gear_ratio = rng.uniform(3, 8)
    inertia_kgm2 = rng.uniform(4, 16)
    momentum_nms = inertia_kgm2 * gear_ratio * speed_spm * math.pi / 30

    delay_ms, rise_ms = rng.uniform(15, 50), rng.uniform(2, 80)
    slip_ms = max(rng.uniform(105, 340) - delay_ms - rise_ms / 2, 50)
    friction_slope = rng.uniform(-0.2, 0.2)
    torque_nm = momentum_nms / (slip_ms / 1000) / (1 + friction_slope / 2)
    engage_ms = rng.uniform(50, 100)

    stroke_mm = rng.uniform(60, 200)
    # The slide is sized by the brake, which must hold it at mid-stroke with a wide margin.
    lifted_kg = rng.uniform(0.02, 0.12) * torque_nm * gear_ratio / (9.81 * stroke_mm / 2000)
    moving_kg = min(lifted_kg, 0.1 * inertia_kgm2 * gear_ratio**2 / (stroke_mm / 2000) ** 2)
    shapes = get_args(RiseShape)
    return PressSettings().changed(
        strokes_per_minute=speed_spm,
        stroke_mm=stroke_mm,
        rod_length_mm=stroke_mm * rng.uniform(3, 7),
        brake={
            "delay_ms": delay_ms,
            "delay_scatter_ms": rng.uniform(0.2, 1.5),
            "rise_ms": rise_ms,
            "rise_shape": shapes[rng.integers(len(shapes))],
            "torque_nm": torque_nm,
            "inertia_kgm2": inertia_kgm2,
            "gear_ratio": gear_ratio,
            "drag_nm": torque_nm * rng.uniform(0.002, 0.01),
            "friction_slope": friction_slope,
            "stribeck_gain": rng.uniform(0, 0.2) if rng.random() < 0.5 else 0.0,
            "stribeck_speed_fraction": rng.uniform(0.05, 0.3),
            "rock_back_deg": rng.uniform(0, 0.5),
            "rock_back_ms": rng.uniform(20, 80),
        },
        clutch={"torque_nm": momentum_nms / (engage_ms / 1000)},
        slide={
            "mass_kg": 0.75 * moving_kg,
            "die_kg": 0.25 * moving_kg,
            "counterbalance_kg": moving_kg * rng.uniform(0.6, 1.3),
        },
        encoder={"counts_per_rev": counts_per_rev, "flicker_counts": rng.uniform(0, 0.5)},
        plc={"scan_ms": scan_ms, "clock_start_ms": int(rng.integers(2**32))},
        operator={
            "dwell_ms": 600,
            # The clutch's delay and slip, then at least 150 ms of steady running.
            "run_up_ms": 230 + 1.2 * engage_ms,
            "trip_every": 2,
            "trip_from_deg": 20,
            "trip_to_deg": 160,
        },
    )
