import json

import numpy as np
import pytest

from benchmarks.wear import history, named_cause
from presswatch._core.supervision.forecast import like_warming_up, strokes_left
from presswatch._core.supervision.history import History, Level
from presswatch._core.supervision.wear import WearMemory
from presswatch._model.commands import Maintenance
from tests.core.supervision.test_stop_test import WORK
from tests.support.bench import Bench

STROKES = np.linspace(0, 50_000, 80)


def noisy(time_ms, seed=1):
    return time_ms + np.random.default_rng(seed).normal(0, 0.4, len(STROKES))


@pytest.mark.parametrize(
    "time_ms",
    [150 + 100 * STROKES / 1e5, 150 + 100 * (STROKES / 1e5) ** 2, 50 + 100 / (1 - STROKES / 2e5)],
    ids=["straight", "quadratic", "torque falls evenly"],
)
def test_the_range_holds_the_strokes_that_are_left(time_ms):
    time_ms = noisy(time_ms)
    time_ms[[11, 40]] += 60
    span = strokes_left(STROKES, time_ms, 50, 250)
    assert span.low < 50_000 < span.high < span.low + 50_000


@pytest.mark.parametrize("seed", range(20))
def test_noise_is_no_trend(seed):
    assert strokes_left(STROKES, noisy(150, seed), 50, 250) is None


def test_a_whole_life():
    life = history(np.random.default_rng(3), "quadratic", "lining_or_oil", 400)
    assert (life.warned, life.held) == (True, True)
    assert life.width < 1.4
    assert np.abs(life.errors).max() < 0.05


@pytest.mark.parametrize("step_ms", [-15, 12, 40])
def test_a_step_uses_margin_and_does_not_pass_for_faster_wear(step_ms):
    time_ms = noisy(150 + 100 * STROKES / 1e5) + step_ms * (STROKES > 35_000)
    span = strokes_left(STROKES, time_ms, 50, 250)
    assert span.best == pytest.approx(50_000 - 1000 * step_ms, rel=0.25)


@pytest.mark.parametrize(
    "added_ms",
    [15 * (STROKES > 35_000), 12 * -np.expm1(-STROKES / 8000), STROKES % 7000 / 700],
    ids=["a step", "one warm-up", "daily warm-ups"],
)
def test_what_is_not_wear_gives_no_forecast(added_ms):
    assert strokes_left(STROKES, noisy(150 + added_ms), 50, 250) is None


def test_a_warm_up_is_told_from_the_start_of_wear():
    strokes = STROKES[:12]
    assert like_warming_up(strokes, 150 - 12 * np.expm1(-strokes / 4000))
    assert not like_warming_up(strokes, 150 + strokes / 700)
    assert not like_warming_up(strokes, 150 - 40 * np.expm1(-strokes / 4000))


def test_three_slow_stops_correct_the_outlook_and_raise_no_alarm():
    bench = Bench()
    bench.stops(33)
    before_ms = bench.status().outlook.predicted_ms
    bench.machine.change(brake={"delay_ms": 50})
    bench.stops(4)
    outlook = bench.status().outlook
    assert (outlook.predicted_ms, outlook.trend) == (pytest.approx(before_ms + 20, abs=3), "step")
    bench.machine.change(brake={"delay_ms": 30})
    bench.stops(24)
    assert bench.status().outlook.trend == "no_trend"
    assert "step_change" not in bench.raised()


def test_a_step_outlasts_a_die_change_and_a_restart():
    bench = Bench()
    bench.stops(12)
    bench.machine.change(brake={"delay_ms": 50}, operator={"die": 7})
    bench.stops(5)
    bench.events += bench.watch.shut_down(bench.now_s)
    bench.restart_monitor()
    for _ in range(25):
        bench.stops(1)
        assert bench.status().outlook.trend == "step"


def test_the_histories_that_the_first_release_kept_for_each_die_are_joined():
    points = [[strokes, strokes * 60.0, 30.0, 150.0, 0.0] for strokes in (10, 20, 30)]
    tracks = [
        {"die": 1, "speed_spm": 60, "history": points[::2], "unmerged": [], "merged_by": 1},
        {"die": 2, "speed_spm": 60, "history": points[1:2], "unmerged": [], "merged_by": 1},
    ]
    memory = WearMemory.model_validate_json(json.dumps({"tracks": tracks}))
    assert list(map(list, memory.history.points)) == points


def test_a_busy_hour_does_not_sway_the_strokes_a_day():
    history = History()
    for day in range(10):
        history.add(Level(100 * day, 86_400 * day, 30, 150, 0))
    for minute in range(60):
        history.add(Level(1000 + 60 * minute, 864_000 + 60 * minute, 30, 150, 0))
    assert history.days_per_stroke() == pytest.approx(0.01)


@pytest.mark.parametrize(
    "cause", ["lining_or_oil", "valve_or_exhaust", "counterbalance", "air_pressure"]
)
def test_the_cause_is_named(cause):
    assert named_cause(np.random.default_rng(2), cause) == cause


def test_a_step_raises_an_alarm_and_maintenance_restarts_the_trend():
    bench = Bench()
    bench.stops(70)
    bench.machine.change(brake={"delay_ms": 46})
    bench.stops(30)
    outlook = bench.status().outlook
    assert (outlook.step_ms, outlook.trend) == (pytest.approx(16, abs=1.5), "step")
    assert "slow valve" in next(a.message for a in bench.watch.alarms() if a.code == "step_change")
    bench.ask(Maintenance(system="valve", **WORK))
    assert bench.status().outlook.predicted_ms is None
    assert "step_change" not in bench.status().alarms
