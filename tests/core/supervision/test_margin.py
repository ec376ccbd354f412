"""What takes a press's margin and permit away, and what alone brings them back."""

import numpy as np
import pytest

from _presswatch_sim.machine import trial_stop
from _presswatch_sim.varied import varied_press
from presswatch._model.commands import CancelStopTest, StartStopTest
from presswatch._model.records import unix_s
from presswatch._model.samples import Samples
from tests.core.supervision.test_stop_test import latest, stop_test
from tests.support.bench import Bench
from tests.support.evidence import (
    QUICK,
    UNBALANCED,
    active,
    changes_of,
    grant_test_mode,
    judged,
    passed,
    reload,
    repair,
    reset_all,
    slow_stop,
)
from tests.support.presses import press
from tests.support.rams import ram_bench
from tests.support.sampling import records
from tests.support.traces import Stroke

DAY_S = 86_400


def test_a_guard_moved_too_close_drops_the_permit_and_raises_an_alarm():
    bench = passed(UNBALANCED, brake=None)
    bench.stops(25)
    reload(bench, brake=None, guard={"distance_mm": 440})
    bench.stops(11)
    assert judged(bench) == ("unsafe", False, ["distance_short"])
    assert list(active(bench)) == ["distance_short"]
    assert "440 mm is installed" in active(bench)["distance_short"].message
    reload(bench, brake=None)
    bench.stops(1)
    assert (judged(bench), active(bench)) == (("ok", True, []), {})


def test_a_reset_brings_back_no_permit_and_the_reasons_are_the_steps_that_remain():
    bench = passed()
    assert slow_stop(bench).stop_time_ms > 340

    def steps():
        blocking = (reason for reason in bench.status().reasons if reason.blocks_permit)
        return list(dict.fromkeys(reason.action for reason in blocking))

    assert "record the work" in steps()[0]
    repair(bench)
    assert judged(bench)[:2] == ("unsafe", False)
    assert steps() == ["Have an engineer turn on test mode, and pass a stop test."]
    grant_test_mode(bench)
    assert (steps(), bench.status().permit) == (["Run a stop test."], True)
    assert stop_test(bench).state == "passed"
    assert steps() == ["Reset the alarm."]
    reset_all(bench)
    bench.stops(1)
    assert judged(bench) == ("ok", True, [])


@pytest.mark.parametrize("then", [None, repair, stop_test], ids=["alone", "work", "test"])
def test_a_slow_stop_outlasts_a_reset_and_either_half_of_the_remedy(then):
    bench = passed()
    slow_stop(bench)
    reset_all(bench)
    if then:
        then(bench)
    bench.restart_monitor()
    bench.stops(3)
    assert judged(bench)[:2] == ("unsafe", False)
    assert "distance_short" in active(bench)


def test_a_stop_that_is_lost_with_the_monitor_still_counts():
    bench = passed()
    bench.machine.change(brake={"failure": "no_torque"})
    while "safety_distance" not in active(bench):
        bench.run(50)
    bench.restart_monitor()
    reset_all(bench)
    assert judged(bench)[:2] == ("unsafe", False)


def test_a_slow_stop_in_a_cancelled_test_counts_in_the_next_until_work_is_recorded():
    bench = Bench(QUICK)
    bench.ask(StartStopTest())
    slow_ms = slow_stop(bench).stop_time_ms
    bench.ask(CancelStopTest(reason="Try again"))
    reset_all(bench)
    again = stop_test(bench)
    assert (again.state, again.earlier_stop_ms, again.result.upper_ms) == ("failed", *[slow_ms] * 2)
    repair(bench)
    assert stop_test(bench).result.upper_ms < 160
    assert judged(bench) == ("ok", True, [])


def test_a_slow_stop_within_the_distance_keeps_its_share_of_the_margin():
    bench = passed()
    slow_ms = slow_stop(bench, wear=0.45).stop_time_ms
    assert stop_test(bench).state == "passed"
    assert bench.status().margin_ms == pytest.approx(285.5 - slow_ms)


@pytest.mark.parametrize(("before", "after"), [(3, 0), (0, 20), (0, 0)])
def test_top_stops_that_imply_too_long_a_stop_drop_the_permit_at_once(before, after):
    bench = passed(UNBALANCED, tops=before, brake=None)
    bench.stops(after)
    bench.machine.change(brake={"wear": 0.33})
    stops = bench.stops(2)
    assert [(stop.trigger, stop.verdict) for stop in stops] == [("top", "ok")] * 2
    assert judged(bench)[:2] == ("not_verified", False)
    assert active(bench)["margin_lost"].severity == "high"
    assert stop_test(bench).result.mean_ms > 285.5


def test_the_same_top_stops_on_a_balanced_press_keep_the_permit():
    bench = passed(brake=None)
    bench.machine.change(brake={"wear": 0.55})
    assert bench.stops(5)[-1].stop_time_ms > 265
    assert judged(bench) == ("ok", True, [])


@pytest.mark.parametrize("seed", range(8))
def test_the_implied_stop_is_near_the_truth_on_any_press(seed):
    rng = np.random.default_rng(seed)
    machine = varied_press(rng, 4096).changed(operator={"trip_every": 0, "dwell_ms": 400})
    far = {"strokes_per_minute": machine.strokes_per_minute, "guard": {"distance_mm": 2000}}
    bench = Bench(machine, press(brake=None, **far), seed)
    bench.stops(3)
    stop_test(bench)
    bench.machine.change(brake={"torque_nm": machine.brake.torque_nm * rng.uniform(0.6, 0.8)})
    bench.stops(4)
    true_ms, _ = trial_stop(bench.machine.settings, 90)
    assert 0.98 < bench.status().standing.stop_time_ms / true_ms < 1.08


@pytest.mark.parametrize(
    "operator", [{}, {"trip_every": 1}, {"run_up_ms": 60_000}], ids=["top", "guard", "no stop"]
)
def test_a_higher_speed_makes_the_test_due_however_it_shows(operator):
    bench = passed()
    bench.machine.change(strokes_per_minute=71, operator=operator)
    bench.run(3500)
    assert bench.status().standing.test_due == "higher_speed"
    assert judged(bench)[0] == "not_verified"


def test_a_little_more_speed_takes_its_share_of_the_margin_before_any_stop():
    bench = passed()
    margin_ms = bench.status().margin_ms
    bench.machine.change(strokes_per_minute=64.5, operator={"run_up_ms": 60_000})
    assert not bench.run(4000)
    assert (judged(bench)[0], bench.status().margin_ms < margin_ms - 1) == ("ok", True)


def test_another_die_makes_the_test_due_before_its_first_stroke():
    bench = passed()
    bench.machine.change(operator={"automatic": False, "die": 7})
    bench.run()
    assert bench.status().standing.test_due == "heavier_die"
    bench.machine.change(operator={"die": 0})
    bench.run()
    assert judged(bench) == ("ok", True, [])


@pytest.fixture(scope="module")
def tested():
    return passed().watch


@pytest.mark.parametrize(
    ("changes", "key"),
    [
        ({"encoder": {"top_count": 512}}, "encoder.top_count"),
        ({"encoder": {"counts_per_rev": 4000}}, "encoder.counts_per_rev"),
        ({"serial": "2"}, "serial"),
        ({"source": {"signals": {"position": {"holding": 8}}}}, "source.signals.position"),
        ({"source": {"signals": {"brake": {"invert": True}}}}, "source.signals.brake"),
        ({"source": {"url": "modbus-tcp://127.0.0.1:5021"}}, "source.url"),
        ({"source": {"unit": 2}}, "source.unit"),
        ({"name": "Other", "location": "Bay 2"}, None),
        ({"source": {"poll_ms": 20}}, None),
        ({"encoder": {"top_count": 0}}, None),
        ({"source": {"signals": {"position": {"holding": None, "manual": "40001"}}}}, None),
        ({"permit": {"requires_stop_test": True}}, None),
    ],
)
def test_a_test_holds_only_for_the_machine_and_signals_tested(tested, changes, key):
    status = tested.successor(press(**changes)).status("m", 1.8e9)
    assert status.standing.test_due == ("setup_changed" if key else None)
    assert status.standing.test_superseded == bool(key)
    assert [f"{key} changed" in reason.message for reason in status.reasons].count(True) == bool(
        key
    )


@pytest.mark.parametrize("restart", [False, True])
def test_overdue_stays_overdue_when_the_clock_is_set_back(restart):
    bench = passed()
    standing = bench.status().standing
    assert unix_s(standing.test_valid_until) == unix_s(standing.tested_at) + 180 * DAY_S
    bench.idle_s += 181 * DAY_S
    bench.run()
    bench.idle_s = 0
    if restart:
        bench.restart_monitor()
    bench.stops(1)
    standing = bench.status().standing
    assert (standing.test_due, standing.test_valid_until) == ("overdue", None)
    stop_test(bench)
    assert judged(bench) == ("ok", True, [])


def test_a_test_goes_on_ageing_while_the_clock_is_behind_and_no_faster_when_it_is_put_right():
    bench = passed(stop_test_days=20 / DAY_S)
    bench.idle_s = -9000 * DAY_S
    bench.stops(2)
    bench.idle_s = 0
    bench.stops(1)
    assert judged(bench) == ("ok", True, [])
    bench.idle_s = -DAY_S
    bench.stops(14)
    assert bench.status().standing.test_due == "overdue"


@pytest.mark.parametrize(("limit_ms", "state"), [(200, "passed"), (220, "failed")])
def test_the_wear_allowance_is_measured_at_the_top(limit_ms, state):
    bench = Bench(UNBALANCED, press(brake=None, limits={"stop_time_ms": limit_ms}))
    test = stop_test(bench, wear_allowance=True)
    tops_ms = [stop.stop_time_ms for stop in test.stations[1].stops]
    assert test.result.checks[0].limit_ms == pytest.approx(1.1 * np.mean(tops_ms), abs=0.3)
    assert (test.state, test.result.mean_ms > 205) == (state, True)


@pytest.mark.parametrize("changes", [{"strokes_per_minute": 56}, {"guard": {"distance_mm": 330}}])
def test_a_change_of_settings_is_not_taken_for_wear(changes):
    bench = passed()
    bench.stops(30)
    reload(bench, **changes)
    bench.stops(50)
    assert not changes_of(bench, "wear_limit") + changes_of(bench, "step_change")
    assert bench.status().outlook.cause is None


def coarse_stop(bench):
    """A 150 ms stop whose command the link placed only to within 200 ms."""
    columns = Stroke(start_deg=100).columns()
    columns["skew_ms"] = np.full(len(columns["brake"]), 200.0)
    bench.watch.interrupt(bench.now_s)
    (stop,) = records(bench.watch.feed(Samples(columns, "plc_clock"), bench.now_s))
    bench.watch.interrupt(bench.now_s)
    assert stop.doubt == "bounds_straddle_limit"


def test_a_hiccup_of_the_link_takes_no_margin_but_a_run_of_them_takes_the_permit():
    bench = passed()
    margin_ms = bench.status().margin_ms
    coarse_stop(bench)
    assert judged(bench)[:2] == ("not_verified", True)
    coarse_stop(bench)
    coarse_stop(bench)
    assert judged(bench)[:2] == ("not_verified", False)
    bench.stops(3)
    assert judged(bench) == ("ok", True, [])
    assert bench.status().margin_ms == pytest.approx(margin_ms, abs=2)


def test_a_top_stop_that_implied_too_much_outlasts_a_test_until_work_is_recorded():
    bench = passed(UNBALANCED, brake=None)
    bench.machine.change(brake={"wear": 0.38})
    bench.stops(3)
    bench.machine.change(brake={"wear": 0.0})
    assert stop_test(bench).state == "passed"
    assert judged(bench) == ("not_verified", False, ["margin_lost"])
    repair(bench)
    stop_test(bench)
    assert judged(bench) == ("ok", True, [])


def test_slow_top_stops_before_a_test_are_no_baseline():
    bench = Bench(UNBALANCED | {"plc": {"cam_deg": 290}}, press(brake=None))
    bench.machine.change(brake={"wear": 0.3})
    bench.stops(3)
    bench.machine.change(brake={"wear": 0.0})
    assert stop_test(bench).state == "passed"
    bench.machine.change(brake={"wear": 0.34})
    bench.stops(3)
    assert judged(bench)[:2] == ("not_verified", False)


def test_too_strong_a_counterbalance_is_believed_from_top_stops_within_the_test():
    machine = {"slide": {"counterbalance_kg": 2500}, "plc": {"cam_deg": 290}}
    operator = {"trip_every": 2, "trip_from_deg": 90, "trip_to_deg": 90, "dwell_ms": 400}
    bench = Bench(machine | {"operator": operator}, press(brake=None, guard={"distance_mm": 400}))
    bench.ask(StartStopTest())
    tops_ms = [stop.stop_time_ms for stop in bench.stops(26) if stop.trigger == "top"]
    assert min(tops_ms) > 1.1 * latest(bench).result.mean_ms
    assert judged(bench) == ("ok", True, [])


def test_slow_relays_count_until_a_curtain_stop_shows_them_mended():
    bench = passed()
    bench.machine.change(plc={"control_ms": 200})
    assert slow_stop(bench, wear=0.0).verdict == "unsafe"
    reset_all(bench)
    bench.machine.change(plc={"control_ms": 10, "test_stops": 12})
    bench.ask(StartStopTest())
    bench.stops(24)
    assert (latest(bench).state, judged(bench)[:2]) == ("passed", ("not_verified", False))
    assert stop_test(bench).state == "passed"
    assert judged(bench) == ("ok", True, [])


def test_a_rams_stop_from_part_speed_is_not_scaled_up():
    bench = ram_bench({"speed_mm_s": 100, "valve": {"close_ms": 100}})
    assert bench.stops(3)[-1].stop_time_high_ms < 173
    assert judged(bench) == ("not_verified", True, ["never_tested"])


def test_a_brake_that_worsens_before_a_tests_own_top_stops_is_not_ok():
    bench = Bench(UNBALANCED | {"plc": {"cam_deg": 325}}, press(brake=None, top_stop_deg=20))
    bench.machine.change(operator={"trip_every": 1, "trip_from_deg": 90, "trip_to_deg": 90})
    bench.ask(StartStopTest(wear_allowance=True))
    bench.stops(10, step_ms=100)
    bench.machine.change(brake={"wear": 0.35}, operator={"trip_every": 0})
    bench.stops(3, step_ms=100)
    assert latest(bench).state != "running"
    assert "margin_lost" in active(bench)


@pytest.mark.parametrize(("wear", "due"), [(0.15, None), (0.35, "slower_stops")])
def test_with_the_slides_weight_unknown_much_slower_top_stops_make_a_test_due(wear, due):
    bench = passed(tops=0, brake=None)
    bench.machine.change(brake={"wear": wear})
    bench.stops(3)
    assert (bench.status().standing.test_due, bench.status().permit) == (due, True)
