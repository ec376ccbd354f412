"""The landing-gear test on seeded struts: steps found, and sound struts flagged.

python -m benchmarks.gear [--tests 200] [--seed 1]
"""

import argparse
import sys
from collections import Counter

import numpy as np

from tests.tools.gear_test.struts import random_case


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tests", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    seeds = range(options.seed * 100_000, options.seed * 100_000 + options.tests)
    flagged, causes, errors_mm, extra = 0, Counter(), [], 0
    for seed in seeds:
        sound, _, _ = random_case(seed, faulty=False)
        flagged += sound.state != "passed"
        causes.update(check.name for check in sound.checks if check.state != "passed")
        result, fault, found = random_case(seed, faulty=True)
        if found:
            errors_mm.append(abs(found.stroke_mm - fault.at_mm))
            extra += sum(f.to_stroke_mm is None for f in result.findings) > 1
        else:
            print(f"seed {seed}: missed {fault}; the test is {result.state}")
    print(
        f"Steps of 2 % of full force: {len(errors_mm)} of {options.tests} found, placed within "
        f"{np.percentile(errors_mm, 95):.1f} mm in 95 %; {extra} with a second change reported\n"
        f"Sound struts not passed: {flagged} of {options.tests} {dict(causes) or ''}"
    )
    return len(errors_mm) < 0.95 * options.tests or flagged > 0.01 * options.tests


if __name__ == "__main__":
    sys.exit(main())
