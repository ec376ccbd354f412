import numpy as np
import pytest

from _presswatch_sim.strut import Fault, Strut, run_test
from presswatch._tools.gear_test.band import Band, read_band
from presswatch._tools.gear_test.judge import judge
from presswatch._tools.gear_test.recording import Recording
from tests.tools.gear_test.struts import plan, random_case

PLAN = plan()
BAND = read_band(PLAN.band)


def signals(*faults, **options):
    return np.array(run_test(Strut(), *faults, **{"rate_hz": 2} | options))


def judged(run, test=PLAN, band=BAND, rated_kn=None):
    return judge(test, band, Recording(*run), rated_kn)


def missed(result):
    return {check.name for check in result.checks if check.state != "passed"}


def test_the_strut_follows_the_gas_law_and_friction_opposes_it():
    _, stroke_mm, force_kn = signals(noise=0)
    # At 150 mm, 0.6 of the gas's volume is left; the piston has 6361.7 mm².
    gas_kn = (1.7013 / 0.6**1.1 - 0.1013) * 6.3617
    assert force_kn[np.isclose(stroke_mm, 150)] == pytest.approx(
        [1.04 * gas_kn + 0.3, 0.96 * gas_kn - 0.3], rel=1e-4
    )


@pytest.mark.parametrize("options", [{}, {"noise": 0}, {"rate_hz": 100}, {"rest_s": 0.01}])
def test_a_sound_strut_passes(options):
    result = judged(signals(**options))
    assert (result.state, result.findings) == ("passed", [])


@pytest.mark.parametrize("seed", range(8))
def test_other_struts_pass_when_sound_and_show_a_step_of_2_percent(seed):
    assert random_case(seed, faulty=False)[0].state == "passed"
    result, _, found = random_case(seed, faulty=True)
    assert found
    assert result.state == "failed"


def test_each_step_has_its_stroke_direction_and_size():
    result = judged(signals(Fault("leak", 250, 0.03), Fault("binding", 200, 0.02, extending=True)))
    steps = [f for f in result.findings if f.kind == "force_step"]
    assert [f.direction for f in steps] == ["compression", "extension"]
    assert [f.stroke_mm for f in steps] == pytest.approx([250, 200], abs=2)
    assert [f.size / Strut().full_kn for f in steps] == pytest.approx([-0.03, -0.02], abs=0.004)


def test_sticking_shows_in_both_signals():
    result = judged(signals(Fault("sticking", 120, 0.03, held_mm=8)))
    assert {f.kind for f in result.findings} >= {"force_step", "stroke_step"}
    assert all(118 < f.stroke_mm < 130 for f in result.findings)


def test_a_spike_of_one_sample_is_not_averaged_away():
    run = signals(rate_hz=50)
    run[2, 20_500] += 2
    (spike,) = judged(run).findings
    assert (spike.kind, spike.stroke_mm) == ("force_spike", pytest.approx(160, abs=1))


def test_a_slow_leak_leaves_the_band():
    result = judged(signals(Fault("slow-leak", 1, 0.4)))
    assert (result.state, missed(result)) == ("failed", {"band_margin"})
    assert {f.kind for f in result.findings} == {"below_band"}


@pytest.mark.parametrize(("feed_mm_s", "name"), [(0.2, "slowest_feed"), (0.7, "fastest_feed")])
def test_feed_limits(feed_mm_s, name):
    result = judged(signals(feed_mm_s=feed_mm_s))
    assert (result.state, missed(result)) == ("failed", {name})


def test_an_overload_of_the_press_fails():
    assert missed(judged(signals(), rated_kn=50)) == {"rated_force"}


@pytest.mark.parametrize(
    ("rows", "name"),
    [
        (np.s_[:0], "samples"),
        (np.s_[:1200], "reached"),
        (np.s_[:1530], "returned"),
        (np.s_[:2900], "returned"),
        (np.s_[200:], "start"),
        (np.r_[:500, 520:3060], "gap"),
        (np.r_[:1400, 1530:3060], "gap"),
        (np.r_[:30, 200:3060], "gap"),
        (np.s_[::40], "samples"),
    ],
)
def test_part_of_a_test_never_passes(rows, name):
    result = judged(signals()[:, rows])
    assert result.state != "passed"
    assert name in missed(result)


def test_nor_does_an_empty_cell_a_second_cycle_a_dead_cell_or_much_noise():
    run = signals()
    assert "cycles" in missed(judged(np.hstack([run, run + np.c_[[1600, 0, 0]]])))
    assert judged(run * np.c_[[1, 1, 0]]).state == "failed"
    assert "force_resolution" in missed(judged(signals(noise=0.015)))
    run[2, 700] = np.nan
    assert (judged(run).state, missed(judged(run))) == ("inconclusive", {"missing_samples"})


@pytest.mark.parametrize(("rows", "name"), [(np.s_[1:], "band_start"), (np.s_[:-1], "band_end")])
def test_nor_a_band_that_is_too_short(rows, name):
    limits = {way: (low[rows], high[rows]) for way, (low, high) in BAND.limits_kn.items()}
    result = judged(signals(), band=Band(BAND.stroke_mm[rows], limits))
    assert (result.state, missed(result)) == ("inconclusive", {name, "band_margin"})


def test_readings():
    unread = plan(resistance=[{"name": "coil", "min_ohm": 10, "max_ohm": 12}])
    states = [
        judged(signals(), unread.with_readings(flags)).state
        for flags in ([], ["coil=12"], ["coil=12.1"], ["coil=11", "left=57"])
    ]
    assert states == ["inconclusive", "passed", "failed", "failed"]
