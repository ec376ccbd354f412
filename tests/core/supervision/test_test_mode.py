"""Test mode excuses only what stood, and a stop test counts only what was seen whole."""

import pytest

from presswatch._model.commands import CancelStopTest, SetService, StartStopTest
from tests.core.supervision.test_stop_test import latest, stop_test
from tests.support.bench import Bench
from tests.support.evidence import (
    QUICK,
    active,
    grant_test_mode,
    judged,
    passed,
    reload,
    reset_all,
    slow_stop,
)


def machine(**changes):
    def deed(bench):
        bench.machine.change(**changes)
        bench.run(3000)

    return deed


def lose_the_link(bench):
    bench.events += bench.watch.link_lost("unplugged", bench.now_s)
    bench.events += bench.watch.link_up(bench.now_s)


def set_the_clock_back(bench):
    bench.idle_s -= 600
    bench.run()


NEWS = {
    "another critical fault": machine(faults={"valve_1": "stuck_on"}),
    "the same fault again": slow_stop,
    "a dead encoder": machine(faults={"encoder_dead": True}),
    "out of service": lambda bench: bench.ask(SetService(in_service=False, reason="Rebuild")),
    "a guard moved closer still": lambda bench: reload(bench, guard={"distance_mm": 150}),
    "a lost link": lose_the_link,
    "a clock set back": set_the_clock_back,
}


@pytest.fixture
def excused():
    bench = passed()
    slow_stop(bench)
    grant_test_mode(bench)
    bench.stops(1)
    assert judged(bench)[:2] == ("unsafe", True)
    return bench


@pytest.mark.parametrize("news", NEWS)
def test_anything_new_ends_test_mode(excused, news):
    NEWS[news](excused)
    assert (excused.status().permit, excused.status().test_mode_until) == (False, None)


def test_a_restart_a_reload_and_a_warning_do_not(excused):
    excused.restart_monitor()
    reload(excused, name="Renamed")
    excused.machine.change(brake={"wear": 0.3})
    excused.stops(2)
    assert ("stop_time" in active(excused), excused.status().permit) == (True, True)


def test_it_never_excuses_a_press_that_is_out_of_service():
    bench = passed()
    bench.ask(SetService(in_service=False, reason="Rebuild"))
    grant_test_mode(bench)
    assert not bench.status().permit


def test_it_is_the_way_out_for_a_mended_encoder_and_not_for_a_dead_one():
    bench = passed()
    NEWS["a dead encoder"](bench)
    grant_test_mode(bench)
    assert bench.status().permit
    bench.run(3000)
    assert not bench.status().permit
    bench.machine.change(operator={"automatic": False})
    bench.run(2000)
    bench.machine.change(faults={"encoder_dead": False}, operator={"automatic": True})
    grant_test_mode(bench)
    bench.run(1000)
    assert ("no_motion" in active(bench), bench.status().permit) == (False, True)


def half_tested():
    bench = Bench(QUICK | {"operator": {"trip_every": 1, "trip_from_deg": 85, "trip_to_deg": 95}})
    bench.ask(StartStopTest())
    return bench, bench.stops(5)


@pytest.mark.parametrize("break_off", [lose_the_link, Bench.restart_monitor])
def test_the_stops_around_a_break_do_not_count(break_off):
    bench, stops = half_tested()
    break_off(bench)
    stops += bench.stops(6)
    assert latest(bench).state == "running"
    stops += bench.stops(1)
    test = latest(bench)
    assert (test.state, test.breaks) == ("passed", 1)
    assert test.stations[0].stops == stops[:4] + stops[6:]


@pytest.mark.parametrize(
    ("fault", "code"),
    [
        ({"encoder_shift_deg": 40}, "position_jump"),
        ({"backwards": True}, "reversal"),
        ({"encoder_dead": True}, "no_motion"),
    ],
)
def test_a_signal_fault_voids_the_test(fault, code):
    bench, _ = half_tested()
    bench.run(1200)
    machine(faults=fault)(bench)
    assert (latest(bench).state, latest(bench).voided_by) == ("cancelled", code)


def test_a_test_that_fails_again_ends_test_mode():
    bench = Bench(QUICK | {"slide": {"mass_kg": 3000}})
    for _ in range(2):
        grant_test_mode(bench)
        assert stop_test(bench, counterbalance=True).state == "failed"
        assert not bench.status().permit


@pytest.mark.parametrize(
    ("changes", "state"),
    [
        ({"source": {"url": "modbus-tcp://127.0.0.1:5021"}}, "cancelled"),
        ({"name": "New"}, "running"),
    ],
)
def test_another_plc_ends_a_running_test_and_another_name_does_not(changes, state):
    bench, _ = half_tested()
    reload(bench, **changes)
    assert latest(bench).state == state


def test_a_fault_that_still_stands_comes_back_at_once_after_its_reset():
    bench = passed()
    machine(faults={"valve_1": "stuck_on"}, operator={"automatic": False})(bench)
    reset_all(bench)
    bench.run(50)
    assert judged(bench) == ("unsafe", False, ["valve_fault"])


def test_a_test_begun_after_a_restart_has_no_break():
    bench, _ = half_tested()
    bench.restart_monitor()
    bench.ask(CancelStopTest(reason="Begin again"))
    bench.ask(StartStopTest())
    bench.stops(10)
    assert (latest(bench).state, latest(bench).breaks) == ("passed", 0)
