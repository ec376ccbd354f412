import numpy as np
import pytest

from benchmarks.wear import history, named_cause
from presswatch._core.supervision.forecast import strokes_left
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
    warned, held, width, errors = history(
        np.random.default_rng(3), "quadratic", "lining_or_oil", 400
    )
    assert (warned, held) == (True, True)
    assert width < 1
    assert np.abs(errors).max() < 0.05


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
    assert (outlook.step_ms, outlook.trend) == (pytest.approx(16, abs=1.5), "no_trend")
    assert "slow valve" in next(a.message for a in bench.watch.alarms() if a.code == "step_change")
    bench.ask(Maintenance(system="valve", **WORK))
    assert bench.status().outlook.predicted_ms is None
    assert "step_change" not in bench.status().alarms
