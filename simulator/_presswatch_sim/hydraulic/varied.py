"""Seeded hydraulic presses that differ in every way that shapes a stop."""

import numpy as np

from _presswatch_sim.hydraulic.settings import HydraulicSettings


def varied_hydraulic(seed: int) -> HydraulicSettings:
    """A random press whose curtain is tripped at full speed in every stroke."""
    rng = np.random.default_rng([7, seed])

    def between(low: float, high: float) -> float:
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    bore_mm, speed_mm_s = between(100, 320), between(50, 400)
    size = (bore_mm / 160) ** 2
    trip_mm = 0.45 * speed_mm_s
    return HydraulicSettings().changed(
        speed_mm_s=speed_mm_s,
        cylinder={
            "bore_mm": bore_mm,
            "rod_mm": bore_mm * rng.uniform(0.55, 0.8),
            "mass_kg": size * between(600, 3500),
            "supply_bar": rng.uniform(140, 280),
            "bulk_modulus_mpa": rng.uniform(700, 1600),
            "dead_litres": size * between(1.5, 6),
            "friction_kn": size * between(0.7, 5),
            "damping": between(0.05, 0.4),
        },
        valve={
            "delay_ms": rng.uniform(15, 70),
            "close_ms": between(20, 100),
            "shape": str(rng.choice(["linear", "notched", "round"])),
        },
        work={"slow_from_mm": 380.0, "contact_mm": 440.0},
        scale={"flicker_counts": rng.uniform(0, 0.3)},
        operator={
            "dwell_ms": 50.0,
            "trip_every": 1,
            "trip_from_mm": trip_mm,
            "trip_to_mm": trip_mm + 10,
        },
    )
