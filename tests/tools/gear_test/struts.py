"""Simulated struts with plans and bands to suit, for tests and the benchmark."""

import tomllib

import numpy as np

from _presswatch_sim.strut import Fault, Strut, run_test
from presswatch._tools.gear_test.band import Band
from presswatch._tools.gear_test.judge import judge
from presswatch._tools.gear_test.plan import Plan
from presswatch._tools.gear_test.recording import Recording
from tests.support.presses import ROOT, merged

EXAMPLES = ROOT / "config" / "gear"
TABLE = tomllib.loads((EXAMPLES / "test.toml").read_text(encoding="utf-8"))


def plan(**changes):
    return Plan.model_validate(merged(TABLE, changes), context={"folder": EXAMPLES})


def band_for(strut):
    stroke_mm = np.linspace(0, strut.stroke_mm, 31)
    gas_kn = strut.gas_kn(stroke_mm)
    room_kn = 0.15 * gas_kn + 0.015 * strut.full_kn + strut.seal_drag_kn
    limits = gas_kn - room_kn, gas_kn + room_kn
    return Band(stroke_mm, {"compression": limits, "extension": limits})


def random_case(seed, *, faulty):
    """The result, the fault, and the finding of a force step within 2 % of the stroke from it."""
    rng = np.random.default_rng(seed)
    strut = Strut(
        stroke_mm=rng.uniform(250, 480),
        bore_mm=rng.uniform(60, 140),
        charge_mpa=rng.uniform(1, 3),
        compression_ratio=rng.uniform(3, 8),
        exponent=rng.uniform(1, 1.35),
        friction=rng.uniform(0.02, 0.08),
        seal_drag_kn=rng.uniform(0.1, 0.5),
    )
    pace = {"feed_mm_s": rng.uniform(0.27, 0.55), "rate_hz": rng.choice([1, 2, 5, 10, 20, 50])}
    fault = Fault(
        str(rng.choice(["leak", "binding"])),
        at_mm=rng.uniform(0.03, 0.97) * strut.stroke_mm,
        size=0.02,
        extending=bool(rng.integers(2)),
        over_mm=rng.uniform(0.01, 0.5),
    )
    run = run_test(strut, *[fault] * faulty, **pace, noise=0.002, seed=seed)
    result = judge(plan(stroke_mm=strut.stroke_mm), band_for(strut), Recording(*run))
    matches = (
        finding
        for finding in result.findings
        if finding.kind == "force_step"
        and (finding.direction == "extension") == fault.extending
        and abs(finding.stroke_mm - fault.at_mm) < 0.02 * strut.stroke_mm
    )
    return result, fault, next(matches, None)
