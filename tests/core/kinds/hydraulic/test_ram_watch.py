"""The simulated hydraulic press, wired to the monitor's core."""

import numpy as np
import pytest

from _presswatch_sim.hydraulic.faults import HYDRAULIC_FAULTS
from presswatch._core.press_watch import PressWatch
from presswatch._core.supervision.translated import translated_alarm
from presswatch._model.commands import StartStopTest
from presswatch._model.records import Alarm, StopTest
from presswatch._model.samples import Samples
from presswatch._model.settings.monitor import load_config
from presswatch._model.settings.outputs import Display
from presswatch._util.errors import RefusedError
from tests.support.presses import ROOT
from tests.support.rams import ram_bench

# Curtain at 80 mm or more, and straight back up: a stop every two seconds.
SHORT = {"work": {"slow_from_mm": 100, "contact_mm": 113}, "operator": {"trip_to_mm": 82}}

# A ram that is late to slow down, or only seems so, also enters the slow zone too fast.
RAISED = {
    "slow_valve": {"safety_distance", "slow_speed"},
    "sticky_spool": {"overtravel", "slow_speed"},
    "stuck_valve": {"safety_distance", "slow_speed"},
    "air_in_oil": set(),
    "leak": {"ram_drift"},
    "fast_pressing": {"slow_speed"},
    "overload": {"overload"},
    "overspeed": {"overspeed", "slow_speed"},
    "broken_load_cell": {"force_unread"},
    "frozen_scale": {"no_motion"},
    "scale_jump": {"position_jump", "slow_speed"},
    "curtain_ignored": {"guard_no_stop"},
    "slow_control": {"control_delay"},
}


def test_a_healthy_press_raises_nothing_and_is_not_ok_before_its_test():
    bench = ram_bench()
    stops = bench.stops(4)
    assert {(stop.verdict, stop.trigger, stop.stop_angle_deg) for stop in stops} == {
        ("ok", "guard", None)
    }
    assert not bench.raised()
    assert (bench.status().state, bench.status().margin_mm) == ("not_verified", None)
    assert bench.status().strokes == bench.machine.truth().strokes == 3


@pytest.mark.parametrize("name", HYDRAULIC_FAULTS)
def test_each_fault_raises_its_alarm_and_no_other(name):
    bench = ram_bench({"operator": {"dwell_ms": 9000 if name == "leak" else 300}})
    bench.run(200)
    bench.machine.change(**HYDRAULIC_FAULTS[name].changes(bench.machine.settings))
    for _ in range(16):
        bench.run()
    assert bench.raised() == RAISED[name]
    for language in ("en", "pt-BR"):
        tr = Display(language=language).translator()
        for alarm in (event for event in bench.events if isinstance(event, Alarm)):
            text = translated_alarm(tr, alarm).message
            assert not [word for word in ("°", "crank", "brake", "freio", "{") if word in text]


def test_a_ram_that_runs_on_alarms_as_the_permitted_time_passes():
    bench = ram_bench({"valve": {"stuck_open": 0.3}})
    while not bench.raised():
        bench.run(5 if bench.machine.now_ms > 700 else 100)
    (truth,) = bench.machine.take_stops(unfinished=True)
    assert bench.raised() == {"safety_distance"}
    assert 173 < bench.machine.now_ms - truth.command_ms < 183


@pytest.mark.parametrize("after_ms", [-400, -30, 10, 45, 60, 70, 78])
def test_a_scale_that_freezes_around_the_command_is_never_ok(after_ms):
    probe = ram_bench()
    (sound,) = probe.stops(1)
    bench = ram_bench()
    bench.run(sound.command_ms + after_ms)
    bench.machine.change(scale={"frozen": True})
    (stop,) = bench.run(900)
    assert (stop.verdict, stop.doubt, stop.stop_time_ms) == ("inconclusive", "stopped_dead", None)
    assert bench.raised() == {"stop_unverified"}


def test_a_stop_from_the_slow_speed_is_measured_as_inching():
    bench = ram_bench({"operator": {"mode": 2, "trip_from_mm": 4, "trip_to_mm": 5}})
    (stop,), (truth,) = bench.stops(1), bench.machine.take_stops()
    assert (stop.verdict, stop.inching) == ("ok", True)
    assert stop.stop_time_low_ms <= truth.stop_time_ms <= stop.stop_time_high_ms


def test_a_slight_leak_is_not_taken_for_a_long_stop():
    bench = ram_bench({"cylinder": {"leak_mm_s": 0.5}})
    for stop, truth in zip(bench.stops(3), bench.machine.take_stops(), strict=True):
        assert stop.verdict == "ok"
        assert stop.stop_time_low_ms <= truth.stop_time_ms <= stop.stop_time_high_ms


@pytest.mark.parametrize(("slow_mm_s", "raised"), [(9.5, set()), (13, {"slow_speed"})])
def test_the_slow_speed_holds_all_the_way_in_a_slow_mode(slow_mm_s, raised):
    bench = ram_bench({"operator": {"mode": 2}, "work": {"slow_mm_s": slow_mm_s}})
    bench.run(2000)
    assert bench.raised() == raised


def test_a_scale_set_up_backwards_is_noticed():
    bench = ram_bench(scale={"direction": "down"})
    bench.run(1000)
    assert "scale_range" in bench.raised()


def test_the_stop_test_gives_the_margin_and_a_faster_ram_outdates_it():
    bench = ram_bench(SHORT, limits={"slow_from_mm": None})
    with pytest.raises(RefusedError, match="crank"):
        bench.ask(StartStopTest(counterbalance=True))
    bench.ask(StartStopTest())
    bench.stops(10)
    test = [event for event in bench.events if isinstance(event, StopTest)][-1]
    truths = bench.machine.take_stops()
    result = test.result
    assert test.state == "passed"
    assert max(t.stop_time_ms for t in truths) < result.upper_ms < 110
    assert result.proposed_overtravel_mm == pytest.approx(
        1.1 * max(t.overtravel_mm for t in truths), abs=0.2
    )
    status = bench.status()
    assert status.state == "ok"
    assert status.margin_mm == pytest.approx(400 - 2 * (result.upper_ms + 27), abs=1)
    bench.machine.change(speed_mm_s=222)
    bench.stops(1)
    assert (bench.status().state, bench.status().standing.test_due) == (
        "not_verified",
        "higher_speed",
    )


def after_a_good_stop(speed_mm_ms, released, force_kn=0.0, shift_ms=0):
    """The alarms, given what follows a stop that is commanded at 1000 ms and over at 1090."""
    press = load_config(ROOT / "config" / "hydraulic.toml").press[0]
    time_ms = np.arange(16_000.0)
    stop = 0.2 * (time_ms >= 500) * np.clip((1090 - time_ms) / 50, 0, 1)
    columns = {
        "time_ms": time_ms + shift_ms,
        "position": np.floor((stop + speed_mm_ms(time_ms)).cumsum() / 0.01) + press.scale.top_count,
        "brake": ((time_ms < 480) | (time_ms >= 1000)) & ~released(time_ms),
        "force_kn": np.full(len(time_ms), force_kn),
    }
    watch = PressWatch(press)
    watch.feed(Samples(columns, "buffer", 1e9), 1e9)
    return {alarm.code for alarm in watch.alarms()}


@pytest.mark.parametrize("rest_ms", range(100, 260, 15))
def test_a_ram_that_falls_soon_after_its_stop_is_always_an_alarm(rest_ms):
    def falling(time_ms):
        return 0.05 * (abs(time_ms - 2090 - rest_ms) < 1000)

    for shift_ms in range(0, 25, 6):
        raised = after_a_good_stop(falling, lambda time_ms: time_ms < 0, shift_ms=shift_ms)
        assert raised & {"ram_drift", "safety_distance"}


@pytest.mark.parametrize(("until_ms", "raised"), [(9000, set()), (16_000, {"no_motion"})])
def test_a_load_excuses_a_still_ram_only_once(until_ms, raised):
    def released(time_ms):
        return (time_ms > 5000) & (time_ms < until_ms) & (time_ms % 5000 < 3500)

    assert after_a_good_stop(np.zeros_like, released, 20.0) - {"stop_unverified"} == raised
