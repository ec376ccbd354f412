"""The error of a hydraulic press's measured stop against the simulator's truth, in simulated time.

python -m benchmarks.hydraulic [--stops 1000] [--seed 0]
"""

import argparse
from dataclasses import dataclass

import numpy as np

from _presswatch_sim import HydraulicPress
from _presswatch_sim.hydraulic.varied import varied_hydraulic
from presswatch._core.press_watch import PressWatch
from tests.support.rams import POLLED, ram
from tests.support.sampling import as_trace, polled, records


@dataclass(frozen=True)
class Link:
    name: str
    mm_per_count: float
    poll_ms: float | None = None


LINKS = [
    Link("1 ms samples", 0.01),
    Link("1 ms samples", 0.001),
    Link("1 ms samples", 0.1),
    Link("5 ms polls, PLC clocks", 0.01, 5),
    Link("10 ms polls, PLC clocks", 0.01, 10),
]


def one_stop(link, seed):
    """The first true stop of a seeded press, and the monitor's record of it, if there is one."""
    rng = np.random.default_rng(seed)
    settings = varied_hydraulic(seed).changed(
        scale={"mm_per_count": link.mm_per_count}, plc={"scan_ms": 1 if link.poll_ms else 0.25}
    )
    machine = HydraulicPress(settings, seed)
    scans = machine.advance(1350)
    watched = ram(
        speed_mm_s=settings.speed_mm_s,
        scale={"mm_per_count": link.mm_per_count},
        guard={"distance_mm": 2000},
        limits=None,
        source=POLLED | {"poll_ms": link.poll_ms or 1},
    )
    if link.poll_ms:
        events = polled(scans, watched, rng)
    else:
        # Every fourth scan, so that a command falls between two samples.
        events = PressWatch(watched).feed(as_trace(scans, slice(rng.integers(4), None, 4)), 0.0)
    return machine.take_stops()[0], next(iter(records(events)), None)


def measure(link, seeds):
    """A stop that was not measured counts as a miss."""
    pairs = [one_stop(link, seed) for seed in seeds]
    timed = [(truth, stop) for truth, stop in pairs if stop and stop.measured]
    errors_ms = np.array([stop.stop_time_ms - truth.stop_time_ms for truth, stop in timed])
    return {
        "measured": len(timed) / len(pairs),
        "within_2_ms": float((abs(errors_ms) <= 2).sum() / len(pairs)),
        "bias_ms": errors_ms.mean(),
        "p95_ms": np.quantile(abs(errors_ms), 0.95),
        "above_low": np.mean([s.stop_time_low_ms <= t.stop_time_ms for t, s in timed]),
        "below_high": np.mean([t.stop_time_ms <= s.stop_time_high_ms for t, s in timed]),
        "high_excess_ms": np.median([s.stop_time_high_ms - t.stop_time_ms for t, s in timed]),
        "travel_p95_mm": np.quantile(
            [abs(s.overtravel_mm - t.overtravel_mm) for t, s in timed], 0.95
        ),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stops", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=0, help="The first; each stop takes the next.")
    options = parser.parse_args()
    for link in LINKS:
        figures = measure(link, range(options.seed, options.seed + options.stops))
        print(f"{link.name}, {link.mm_per_count:g} mm:")
        print(
            "  " + "  ".join(f"{name} {value:.3f}" for name, value in figures.items()), flush=True
        )


if __name__ == "__main__":
    main()
