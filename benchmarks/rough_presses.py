"""The random presses of `benchmarks.rough`, and what their monitor is told of them."""

import numpy as np

from _presswatch_sim import HydraulicPress, SimulatedPress
from _presswatch_sim.rough import rough_hydraulic
from presswatch._model.settings.press import Press

SETTING_MODES = [2, 3]
_CONTROL_MS = 15


def rng_of(seed, kind, number):
    return np.random.default_rng([seed, kind == "ram", number])


def machine_of(settings, rng):
    kind = HydraulicPress if settings.kind == "hydraulic" else SimulatedPress
    return kind(settings, int(rng.integers(2**31)))


def short_ram(rng):
    """A rough ram that is tripped soon after it has reached its speed."""
    settings = rough_hydraulic(rng)
    trip_mm = 0.3 * settings.speed_mm_s
    return settings.changed(
        operator={
            "dwell_ms": 600.0,
            "hand_ms": 700.0,
            "trip_from_mm": trip_mm,
            "trip_to_mm": trip_mm + 5,
        }
    )


def watched(settings, permitted_ms, **more):
    """The monitor's settings for this machine, with a curtain that permits this time."""
    # 3200 mm allows 2000 ms in all, and the curtain's response takes what is not wanted.
    guard = {"standard": "nr12", "resolution_mm": 14, "distance_mm": 3200}
    guard |= {"control_ms": _CONTROL_MS, "response_ms": 2000 - _CONTROL_MS - permitted_ms}
    table = {"id": "p1", "stroke_mm": settings.stroke_mm, "guard": guard}
    if settings.kind == "hydraulic":
        scale = {"mm_per_count": settings.scale.mm_per_count, "top_count": settings.scale.top_count}
        table |= {"kind": "hydraulic", "speed_mm_s": settings.speed_mm_s, "scale": scale}
    else:
        table |= {
            "strokes_per_minute": settings.strokes_per_minute,
            "rod_length_mm": settings.rod_length_mm,
            "encoder": {"counts_per_rev": settings.encoder.counts_per_rev},
        }
    return Press.model_validate(table | more)
