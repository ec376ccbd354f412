"""What has happened to each of the demo's crank presses, and what happens to it next."""

from dataclasses import dataclass, replace
from itertools import cycle, islice
from typing import Literal

FEATURED_PRESSES = 4
"""The three of FEATURED, and the hydraulic one."""


@dataclass(frozen=True)
class Story:
    name: str = ""
    location: str = "Try-out"
    distance_mm: int = 500
    wear: float = 0
    """The brake's, by now. It had none at its stop test."""
    wear_per_stop: float = 0
    final_wear: float = 0
    tested_days_ago: float | None = 31
    """None for a press that has no past."""
    strokes_a_day: int = 0
    """Those that are counted between the simulated ones."""
    offline_hours: float = 0
    upkeep: Literal["none", "relined", "valve_changed", "out_of_service"] = "none"
    trouble: Literal["none", "low_air", "plc_stopped"] = "none"


FEATURED = {
    "healthy": Story("Press 1 (healthy)"),
    "wearing": Story("Press 2 (wearing)", wear=0.2, wear_per_stop=0.006, final_wear=0.26),
    "failing": Story("Press 3 (failing)", wear_per_stop=0.05, final_wear=0.64),
}

_LOCATIONS = ("Blanking", "Line A", "Line B", "Line C")
_SLOW_WEAR, _FAST_WEAR = 0.1, 0.2
# A stop test holds for 180 days. Presses with the same wear share one simulated past.
_OTHERS = (
    Story(tested_days_ago=176.6, upkeep="relined"),
    Story(tested_days_ago=64, wear=_FAST_WEAR, distance_mm=425, upkeep="relined"),
    Story(tested_days_ago=184, offline_hours=3),
    Story(tested_days_ago=48, distance_mm=560, upkeep="relined"),
    Story(tested_days_ago=66, upkeep="relined", trouble="low_air"),
    Story(tested_days_ago=120, wear=_SLOW_WEAR, distance_mm=430, upkeep="relined"),
    Story(tested_days_ago=33, distance_mm=620, upkeep="relined"),
    Story(tested_days_ago=174.3, distance_mm=480),
    Story(tested_days_ago=81, distance_mm=540, offline_hours=52, trouble="plc_stopped"),
    Story(tested_days_ago=140, distance_mm=450, upkeep="relined"),
    Story(tested_days_ago=72, wear=_FAST_WEAR, distance_mm=470, upkeep="relined"),
    Story(tested_days_ago=58, distance_mm=520, offline_hours=9),
    Story(tested_days_ago=None),
    Story(tested_days_ago=102, distance_mm=600, upkeep="relined"),
    Story(tested_days_ago=39, distance_mm=470, upkeep="relined"),
    Story(tested_days_ago=151, upkeep="out_of_service"),
    Story(tested_days_ago=165, distance_mm=580, upkeep="relined"),
    Story(tested_days_ago=110, upkeep="valve_changed"),
    Story(tested_days_ago=87, distance_mm=440, upkeep="relined"),
    Story(tested_days_ago=178.4, distance_mm=530, upkeep="relined"),
    Story(tested_days_ago=44, distance_mm=650, offline_hours=1),
    Story(tested_days_ago=133, wear=_SLOW_WEAR, distance_mm=460, upkeep="relined"),
    Story(tested_days_ago=53, distance_mm=510, upkeep="relined"),
    Story(tested_days_ago=128, distance_mm=490, upkeep="relined"),
    Story(tested_days_ago=36, distance_mm=700, upkeep="relined", offline_hours=5),
    Story(tested_days_ago=91, distance_mm=455, upkeep="relined"),
)


def stories_of(presses: int) -> dict[str, Story]:
    """By id, those of the crank presses in a plant of this size."""
    others = islice(cycle(_OTHERS), presses - FEATURED_PRESSES)
    return FEATURED | {
        f"p{number}": replace(
            story,
            name=f"Press {number}",
            location=_LOCATIONS[number // 3 % len(_LOCATIONS)],
            strokes_a_day=3000 + 500 * (number % 7),
        )
        for number, story in enumerate(others, FEATURED_PRESSES + 1)
    }
