"""False `ok`, false permits and false alarms, in random lives of each kind of press.

python -m benchmarks.evidence [--steps 100000] [--seed 1] [--life KIND SEED]

A step is one movement of the press, from a standstill to the next, or one thing done to the press,
its signals or its monitor. The state and the permit are judged after each.
"""

import argparse
import itertools
import sys
import time
from collections import Counter

from tests.support.lives.life import STEPS, Life
from tests.support.lives.machines import KINDS
from tests.support.lives.oracle import TABLE, ViolationError

# A ram takes longest to simulate.
_TURNS = ("clutch-brake", "key-clutch", "clutch-brake", "hydraulic", "clutch-brake", "clutch-brake")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=100_000)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--life", nargs=2, metavar=("KIND", "SEED"), help="tell one life in full")
    options = parser.parse_args()
    if options.life:
        return _tell(options.life[0], int(options.life[1]))
    counts = {kind: Counter() for kind in KINDS}
    left, violations, started_s = options.steps, 0, time.process_time()
    for seed, kind in enumerate(itertools.cycle(_TURNS), 100_000 * options.seed):
        life = Life(kind, seed)
        try:
            life.run(min(STEPS, left))
        except ViolationError as error:
            violations, left = violations + 1, left - 1
            print(str(error).partition("\n")[0], flush=True)
        counts[kind] += life.counts
        if (left := left - life.counts["steps"]) <= 0:
            break
    print(f"{'':52}" + "".join(f"{kind:>14}" for kind in KINDS))
    for name in sorted({*TABLE}.union(*counts.values())):
        print(f"{name:52}" + "".join(f"{counts[kind][name]:14}" for kind in KINDS))
    print(f"{violations} violations, in {time.process_time() - started_s:.0f} s of one core")
    return bool(violations)


def _tell(kind, seed):
    try:
        Life(kind, seed).run()
    except ViolationError as error:
        print(error)
        return True
    print("no violation")
    return False


if __name__ == "__main__":
    sys.exit(main())
