"""How often `discover` is right on shuffled maps with look-alikes.

python -m benchmarks.discovery [--maps 100] [--first-seed 0] [--case CASE] [--live]

With --live the command reads each map over Modbus TCP in real time. Otherwise the same survey,
schedule and analysis run in simulated time.
"""

import argparse
import asyncio
import json
import time
from collections import Counter

from tests.support.processes import PRESSWATCH
from tests.support.shuffled import examined, served, shuffled

CASES = {
    "usual": {},
    "top-stops-only": {"trips": False},
    "inching": {"operator": {"inch_every": 3}},
    "early-copy": {"early": True},
    "no-command": {"brake": False},
}


async def live(plc, seconds):
    started_s = []

    def now_ms():
        started_s[:] = started_s or [time.perf_counter()]
        return 1000 * (time.perf_counter() - started_s[0])

    async with served(plc, now_ms) as (url, _):
        command = [*PRESSWATCH, "discover", url, "--json", f"--seconds={seconds}"]
        process = await asyncio.create_subprocess_exec(*command, stdout=asyncio.subprocess.PIPE)
        return json.loads((await process.communicate())[0])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--maps", type=int, default=100)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--seconds", type=int, default=30)
    parser.add_argument("--case", choices=CASES, default="usual")
    parser.add_argument("--live", action="store_true")
    parser.add_argument(
        "--stalls",
        type=float,
        nargs=2,
        default=(0, 0),
        metavar=("SHARE", "MS"),
        help="in simulated time, the share of waits that are held up, and for how long",
    )
    options = parser.parse_args()
    counts, optional = Counter(), Counter()
    for seed in range(options.first_seed, options.first_seed + options.maps):
        plc = shuffled(seed, options.seconds, **CASES[options.case])
        if options.live:
            found = asyncio.run(live(plc, options.seconds))
        else:
            found = examined(plc, options.seconds, stalls=options.stalls).as_json({}, str)
        wrong = plc.mistakes(found)
        outcome = ("sure" if found["sure"] else "not sure") + (
            " and wrong" if wrong else " and right"
        )
        if wrong == ["brake"] and plc.early and found["signals"].get("brake") == plc.early:
            outcome = outcome.replace("and wrong", "and took the early copy")
        counts[outcome] += 1
        optional.update(found["signals"].keys() - {"position", "brake"})
        optional.update(f"{name} present" for name in plc.truth.keys() - {"position"})
        if outcome != "sure and right":
            print(seed, plc.form, outcome, wrong, found["doubts"], flush=True)
    print(dict(counts), dict(sorted(optional.items())), sep="\n")


if __name__ == "__main__":
    main()
