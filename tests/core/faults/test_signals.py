"""Every kind of press gets every check, and a stop under a signal fault proves nothing."""

import numpy as np
import pytest

from _presswatch_sim import PressSettings, SimulatedPress
from presswatch._core.press_watch import PressWatch
from presswatch._model.commands import SetService
from presswatch._model.samples import Samples
from tests.support.evidence import KEY_CLUTCH, active, judged, key_clutch, passed, reload
from tests.support.presses import press
from tests.support.rams import ram_bench
from tests.support.sampling import as_trace, records
from tests.support.traces import Stroke, rows
from tests.support.traces import judged as judged_trace


@pytest.mark.parametrize("healthy", [passed, key_clutch])
@pytest.mark.parametrize(
    ("fault", "code", "permit"),
    [
        ({"faults": {"encoder_dead": True}}, "no_motion", False),
        ({"faults": {"encoder_shift_deg": 60}}, "position_jump", False),
        ({"faults": {"backwards": True}}, "reversal", False),
        ({"strokes_per_minute": 80}, "overspeed", True),
    ],
)
def test_both_kinds_of_crank_get_the_same_checks(healthy, fault, code, permit):
    bench = healthy()
    while bench.machine.truth().speed_spm < 59:
        bench.run(50)
    bench.machine.change(**fault)
    for _ in range(60):
        if code not in active(bench):
            bench.run(100)
    assert code in active(bench)
    assert judged(bench)[:2] == ("not_verified", permit)


def test_a_key_clutch_press_with_a_dead_encoder_and_no_air():
    bench = key_clutch()
    bench.machine.change(faults={"encoder_dead": True}, air={"pressure_bar": 1})
    bench.run(8000)
    assert judged(bench) == ("not_verified", False, ["no_motion", "low_air"])


@pytest.mark.parametrize("speed_spm", [52, 60, 70])
def test_a_healthy_key_clutch_press_raises_nothing(speed_spm):
    bench = key_clutch()
    for dwell_ms in (0, 400, 5000):
        bench.machine.change(strokes_per_minute=speed_spm, operator={"dwell_ms": dwell_ms})
        bench.run(15_000)
    assert (bench.raised(), judged(bench)) == (set(), ("ok", True, []))


def test_a_pedal_that_is_held_after_the_stroke_is_no_fault():
    bench = key_clutch()
    bench.machine.change(operator={"automatic": False})
    bench.run(2000)
    samples = as_trace(bench.machine.advance(20_000))
    for name in ("brake", "valve_1", "valve_2"):
        samples.columns[name][:] = name != "brake"
    bench.watch.feed(samples, bench.now_s)
    assert judged(bench) == ("ok", True, [])


def test_a_two_hand_trip_that_is_too_close_is_unsafe_even_across_a_restart():
    bench = key_clutch()
    bench.machine.change(strokes_per_minute=45)
    bench.run(5000)
    bench.restart_monitor()
    assert judged(bench)[:2] == ("unsafe", False)
    bench = key_clutch()
    reload(bench, **KEY_CLUTCH | {"guard": KEY_CLUTCH["guard"] | {"distance_mm": 900}})
    assert (judged(bench)[:2], list(active(bench))) == (("unsafe", False), ["trip_distance"])


def test_a_rams_short_strokes_add_up_as_a_cranks_do():
    bench = ram_bench()
    time_ms = np.arange(4000.0)
    columns = {"time_ms": time_ms, "position": np.full(4000, 1000.0), "brake": time_ms % 1000 > 500}
    bench.watch.feed(Samples(columns, "trace"), bench.now_s)
    assert (list(active(bench)), bench.status().permit) == (["no_motion"], False)


def test_an_encoder_that_died_out_of_service_is_still_dead_on_the_return():
    bench = passed()
    bench.ask(SetService(in_service=False, reason="Rebuild"))
    bench.machine.change(faults={"encoder_dead": True})
    bench.run(4000)
    assert not active(bench)
    bench.restart_monitor()
    bench.ask(SetService(in_service=True, reason="Done"))
    assert (list(active(bench)), bench.status().permit) == (["no_motion"], False)


MISREAD = {
    "gray": lambda counts: counts ^ counts >> 1,
    "bcd": lambda counts: np.array([int(str(count), 16) for count in counts]),
    "wrong wrap": lambda counts: (counts + 3000) % 4096 * 3000 // 4096,
}


@pytest.mark.parametrize("code", MISREAD)
def test_stops_in_a_misread_code_are_inconclusive(code):
    machine = SimulatedPress(PressSettings().changed(operator={"trip_every": 2}))
    columns = as_trace(machine.advance(20_000)).columns
    columns["position"] = MISREAD[code](columns["position"].astype(int)).astype(float)
    stops = judged_trace(press(), columns)
    assert len(stops) > 4
    assert {stop.verdict for stop in stops} == {"inconclusive"}


def test_a_signal_fault_hides_no_slow_stop_and_outlasts_a_restart():
    bench = passed()
    bench.run(900)
    bench.machine.change(faults={"encoder_shift_deg": 20}, operator={"trip_every": 1})
    bench.run(100)
    bench.restart_monitor()
    assert [(stop.verdict, stop.doubt) for stop in bench.stops(1)] == [
        ("inconclusive", "signal_fault")
    ]
    bench.machine.change(brake={"wear": 0.7})
    assert bench.stops(1)[0].verdict == "unsafe"


@pytest.mark.parametrize(("stop_ms", "verdicts"), [(150, ["inconclusive"]), (600, None)])
def test_a_break_inside_a_stop_gives_one_record_unless_its_rest_is_unsafe(stop_ms, verdicts):
    columns, watch, events = Stroke(stop_ms=stop_ms).columns(), PressWatch(press()), []
    for part in (slice(740), slice(745, None)):
        events += watch.feed(Samples(rows(columns, part), "buffer", 1e9), 1e9)
        events += watch.interrupt(1e9)
    assert [stop.verdict for stop in records(events)] == (verdicts or ["inconclusive", "unsafe"])


@pytest.mark.parametrize(("delay_ms", "raised"), [(None, {"ram_drift"}), (120, set())])
def test_a_release_that_is_declared_late_is_no_drift(delay_ms, raised):
    bench = ram_bench({"operator": {"dwell_ms": 1500}}, source={"input_delay_ms": delay_ms})
    samples = as_trace(bench.machine.advance(1900))
    samples.columns["brake"] = np.append(np.ones(120, bool), samples.columns["brake"][:-120])
    bench.events += bench.watch.feed(samples, bench.now_s)
    assert bench.raised() == raised
