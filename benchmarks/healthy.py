"""False alarms: a healthy press through the monitor's core, in simulated time.

python -m benchmarks.healthy [--strokes 100000] [--seed 1]
"""

import argparse
import sys
import time
from collections import Counter

import numpy as np

from presswatch._model.events import Stop
from presswatch._model.records import Alarm
from tests.support.bench import Bench
from tests.support.presses import press

MACHINE = {
    "encoder": {"flicker_counts": 0.9},
    "brake": {"delay_scatter_ms": 1.0, "rock_back_deg": 0.4},
    "plc": {"valve_feedback_ms": 25},
    "operator": {"trip_every": 17, "trip_from_deg": 30, "trip_to_deg": 178, "inch_every": 23},
}


def new_job(rng):
    """The speed, with the cam set for it, and the operator's habits."""
    speed_spm = rng.uniform(35, 60)
    return {
        "strokes_per_minute": speed_spm,
        "plc": {"top_stop_deg": rng.uniform(0, 0.01)},  # A new set point has the cam set again.
        "air": {"pressure_bar": rng.uniform(5.4, 5.6)},
        "operator": {
            "dwell_ms": rng.uniform(300, 900),
            "inch_ms": rng.uniform(50, 250),
            "reach_every": int(rng.integers(2, 6)),
            "hand_ms": rng.uniform(200, 900),
            "run_up_ms": rng.choice([0, 0, 4000]).item(),
        },
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--strokes", type=int, default=100_000)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    rng = np.random.default_rng(options.seed)
    bench = Bench(MACHINE, press(limits={"air_bar": 5.0}), options.seed)
    alarms, stops, jobs, started_s = Counter(), Counter(), 0, time.perf_counter()
    while (strokes := bench.status().strokes) < options.strokes:
        job, jobs = new_job(rng), jobs + 1
        # At rest, since no flywheel changes its speed in an instant while it drives the crank.
        stops.update(record.trigger for record in bench.stops(1, step_ms=20))
        bench.machine.change(**job)
        for _ in range(rng.integers(20, 100)):
            stops.update(record.trigger for record in bench.run(5000))
        last_stop = None
        for event in bench.events:
            if isinstance(event, Stop):
                last_stop = event.record.model_dump(exclude_none=True)
            elif isinstance(event, Alarm) and event.change == "raised":
                alarms[event.code] += 1
                if alarms[event.code] <= 3:
                    print(f"After stroke {strokes}, {event.code}: {event.message}\n  {job}")
                    print(f"  {last_stop}", flush=True)
        bench.events.clear()
        bench.machine.take_stops()
    print(
        f"{strokes} strokes at {jobs} speeds, with stops {dict(stops)}, in "
        f"{bench.machine.now_ms / 3.6e6:.1f} simulated hours and "
        f"{time.perf_counter() - started_s:.0f} s\nAlarms: {dict(alarms) or 'none'}"
    )
    return bool(alarms)


if __name__ == "__main__":
    sys.exit(main())
