"""False alarms and missed bounds on random rough presses, through the core in simulated time.

python -m benchmarks.rough healthy [--strokes 100000] [--dies 200] [--kind both] [--seed 1]
python -m benchmarks.rough bounds [--stops 10000] [--kind both] [--seed 1]

Each press is drawn from the seed, its kind and its number, so `--press N` repeats one alone.
"""

import argparse
import math
import sys
import time

from benchmarks import rough_bounds, rough_healthy

# The ram's simulator is slow, so it gets these shares when both kinds are run.
RAM_STROKES, RAM_DIES, RAM_STOPS = 0.02, 0.2, 0.2


def split(total, ram_share, kind):
    ram = {"crank": 0, "ram": total, "both": math.ceil(total * ram_share)}[kind]
    return {"crank": total - ram, "ram": ram}


def healthy(options):
    strokes = split(options.strokes, RAM_STROKES, options.kind)
    dies = split(options.dies, RAM_DIES, options.kind)
    total = rough_healthy.Tally()
    for kind in (kind for kind in strokes if strokes[kind] and dies[kind]):
        started_s = time.process_time()
        tally = rough_healthy.run(kind, options.seed, strokes[kind], dies[kind], options.press)
        print(f"{kind}, in {time.process_time() - started_s:.0f} s of CPU: {tally}", flush=True)
        total.counts += tally.counts
    print(f"In all: {total}")
    return total.meets_target


def bounds(options):
    stops = []
    for kind, count in split(options.stops, RAM_STOPS, options.kind).items():
        if count:
            started_s = time.process_time()
            found = rough_bounds.run(kind, options.seed, count, options.press)
            print(f"{kind}, in {time.process_time() - started_s:.0f} s of CPU:")
            for group in sorted({stop.group for stop in found}):
                figures = rough_bounds.figures([stop for stop in found if stop.group == group])
                print(f"  {group}: {figures}", flush=True)
            stops += found
    print(f"In all: {rough_bounds.figures(stops)}")
    return rough_bounds.meets_target(stops)


def main(arguments=None):
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("what", choices=["healthy", "bounds"])
    parser.add_argument("--kind", choices=["crank", "ram", "both"], default="both")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--strokes", type=int, default=100_000)
    parser.add_argument("--dies", type=int, default=200, help="The number of die changes.")
    parser.add_argument("--stops", type=int, default=10_000)
    parser.add_argument("--press", type=int, help="Only the press of this number.")
    options = parser.parse_args(arguments)
    if min(options.strokes, options.dies, options.stops) < 1:
        parser.error("--strokes, --dies and --stops should be at least 1")
    return 0 if {"healthy": healthy, "bounds": bounds}[options.what](options) else 1


if __name__ == "__main__":
    sys.exit(main())
