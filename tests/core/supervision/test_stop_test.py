import statistics

import pytest

from presswatch._model.commands import CancelStopTest, Maintenance, Reset, StartStopTest
from presswatch._model.records import StopTest
from presswatch._util.errors import ForbiddenError, RefusedError
from tests.support.bench import Bench
from tests.support.presses import press

WORK = {"date": "2026-01-05", "work": "w", "parts": "p", "safety_condition": "s"}
WORK |= {"conclusion": "c", "responsible": "Tester"}


def stop_test(bench, **options):
    """Plays the operator, who stops the press where the test asks."""
    test = bench.ask(StartStopTest(**options))
    while test.state == "running":
        angle_deg = next(point for point in test.stations if not point.complete).angle_deg
        at = {"trip_from_deg": angle_deg, "trip_to_deg": angle_deg} if angle_deg else {}
        bench.machine.change(operator={"trip_every": int(bool(at))} | at, plc={"muting": False})
        bench.stops(1, step_ms=200)
        test = latest(bench)
    bench.machine.change(operator={"trip_every": 0})
    return test


def test_top_stops_alone_prove_no_distance():
    bench = Bench()
    bench.stops(30)
    status = bench.status()
    assert (status.state, status.margin_mm, status.alarms) == ("not_verified", None, [])
    assert status.standing.test_due == "never_tested"


def test_a_passing_test_sets_the_margin_and_survives_a_restart():
    bench = Bench({"brake": {"delay_scatter_ms": 2}})
    test = stop_test(bench)
    times_ms = [stop.stop_time_ms for stop in test.stations[0].stops]
    statistic_ms = max(*times_ms, statistics.mean(times_ms) + 3 * statistics.stdev(times_ms))
    assert (test.state, len(times_ms)) == ("passed", 10)
    assert test.result.statistic_ms == pytest.approx(statistic_ms, abs=0.01)
    assert statistic_ms < test.result.upper_ms < statistic_ms + 3
    assert test.result.proposed_stop_time_ms == int(1.1 * statistic_ms)
    assert bench.status().margin_ms == pytest.approx(285.5 - test.result.upper_ms)
    assert bench.status().state == "ok"

    bench.restart_monitor()
    assert (bench.status().state, bench.status().standing.basis) == ("not_verified", "stop_test")
    bench.stops(2)
    assert bench.status().state == "ok"


def test_only_stops_from_full_speed_near_90_degrees_count():
    bench = Bench({"strokes_per_minute": 50, "operator": {"trip_every": 2, "inch_every": 3}})
    bench.ask(StartStopTest())
    bench.stops(12)
    assert latest(bench).passed_over == "too_slow"
    bench.machine.change(strokes_per_minute=60, operator={"trip_from_deg": 120, "trip_to_deg": 150})
    bench.machine.change(operator={"inch_every": 0})
    bench.stops(8)
    assert (latest(bench).passed_over, latest(bench).stations[0].stops) == ("wrong_angle", [])
    with pytest.raises(RefusedError, match="is running"):
        bench.ask(StartStopTest())
    assert bench.ask(CancelStopTest(reason="r")).state == "cancelled"
    assert bench.status().state == "not_verified"


def latest(bench):
    return next(event for event in reversed(bench.events) if isinstance(event, StopTest))


@pytest.mark.parametrize(
    ("machine", "limit_ms", "failed"),
    [
        ({}, 160, set()),
        ({"slide": {"mass_kg": 3000}}, 160, {"counterbalance"}),
        ({"slide": {"mass_kg": 6500}}, 160, {"counterbalance", "osha_angles"}),
        ({}, 170, {"wear_allowance"}),
        ({}, None, {"wear_allowance"}),
    ],
)
def test_the_optional_checks(machine, limit_ms, failed):
    bench = Bench(machine, press(limits={"stop_time_ms": limit_ms}))
    test = stop_test(bench, counterbalance=True, osha_angles=True, wear_allowance=True)
    assert {check.name for check in test.result.checks if not check.passed} == failed
    assert test.state == ("failed" if failed else "passed")


def test_a_worse_stop_lowers_the_margin_and_better_ones_never_raise_it():
    bench = Bench()
    bench.stops(3)
    stop_test(bench)
    tested_ms = bench.status().margin_ms
    bench.machine.change(brake={"wear": 0.15})
    bench.stops(3)
    worse = bench.status().standing
    assert (worse.basis, worse.margin_ms < tested_ms - 10) == ("worse_stop", True)
    bench.machine.change(brake={"wear": 0.0}, strokes_per_minute=30, operator={"inch_every": 2})
    bench.stops(40)
    assert bench.status().margin_ms <= worse.margin_ms


def test_top_stops_at_a_lower_speed_predict_the_full_speed_stop():
    bench = Bench()
    bench.stops(3)
    stop_test(bench)
    bench.machine.change(brake={"wear": 0.3}, strokes_per_minute=40)
    bench.stops(25)
    standing = bench.status().standing
    assert standing.basis == "prediction"
    assert standing.stop_time_ms == pytest.approx(50 + 100 / 0.7, rel=0.04)


@pytest.mark.parametrize("due", ["overdue", "higher_speed", "maintenance"])
def test_what_makes_a_new_test_due(due):
    bench = Bench()
    stop_test(bench)
    bench.ask(Maintenance(system="other", **WORK))
    assert bench.status().state == "ok"
    if due == "overdue":
        bench.idle_s += 181 * 86_400
    elif due == "higher_speed":
        bench.machine.change(strokes_per_minute=67)
    else:
        bench.ask(Maintenance(system="brake", **WORK))
    bench.stops(3)
    status = bench.status()
    assert (status.state, status.margin_mm, status.standing.test_due) == ("not_verified", None, due)
    assert status.alarms == ["stop_test_due"]
    stop_test(bench)
    assert (bench.status().state, bench.status().alarms) == ("ok", [])


@pytest.mark.parametrize(
    ("die", "due"), [(1, None), (2, None), (3, "heavier_die"), (4, "heavier_die")]
)
def test_a_heavier_or_unknown_die_makes_a_test_due(die, due):
    watched = press(die_kg={"1": 200, "2": 150, "3": 250})
    bench = Bench(watched=watched)
    stop_test(bench)
    evidence = bench.watch._supervisor.state.evidence.model_copy(update={"tested_die": 1})
    stop = bench.stops(1)[0].model_copy(update={"die": die})
    assert evidence.with_stop(watched, stop).due(watched, bench.now_s) == due


def test_an_operator_resets_a_critical_alarm_only_after_a_passing_test():
    bench = Bench()
    stop_test(bench)
    bench.machine.change(brake={"wear": 0.7})
    assert stop_test(bench).state == "failed"
    with pytest.raises(ForbiddenError):
        bench.ask(Reset(reason="r"), "safety_distance", role="operator")
    assert bench.status().margin_ms < 0

    bench.machine.change(brake={"wear": 0.0})
    bench.stops(2)
    bench.ask(Maintenance(system="brake", **WORK))
    assert stop_test(bench).state == "passed"
    assert bench.status().state == "unsafe"
    for code in bench.status().alarms:
        bench.ask(Reset(reason="r"), code, role="operator")
    assert bench.status().state == "ok"
