"""How well a ram's stop is measured, against the simulator and against closed formulas."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from _presswatch_sim import HydraulicPress, HydraulicSettings
from benchmarks.hydraulic import LINKS, measure
from presswatch._core.press_watch import PressWatch
from presswatch._model.samples import Samples
from tests.support.rams import ram
from tests.support.sampling import as_trace, records

TIME_MS = np.arange(-300.0, 900)
SCANS = HydraulicPress(
    HydraulicSettings().changed(operator={"trip_every": 1, "dwell_ms": 300})
).advance(5000)
COMMAND = int(np.flatnonzero(np.diff(SCANS.brake.astype(int)) > 0)[0]) + 1


def stops_of(samples, **changes):
    watch = PressWatch(ram(**changes))
    return records(watch.feed(samples, 0.0) + watch.interrupt(0.0))


def from_speeds(speeds_mm_ms):
    """The stop of a ram whose speed is this function of the time from the command."""
    fine_ms = np.arange(TIME_MS[0], TIME_MS[-1] + 1, 0.01)
    position_mm = 0.01 * speeds_mm_ms(np.maximum(fine_ms, 0)).cumsum()[::100]
    columns = {"time_ms": TIME_MS, "position": 1000 + position_mm // 0.01, "brake": TIME_MS >= 0}
    columns["brake_clock"] = np.zeros(len(TIME_MS))
    return stops_of(Samples(columns, "trace"), limits=None)[0]


def test_varied_stops_at_1_ms_and_10_microns_are_within_2_ms():
    figures = measure(LINKS[0], range(60))
    assert figures["within_2_ms"] >= 0.95
    assert figures["below_high"] == 1
    assert figures["above_low"] >= 0.98


@settings(max_examples=25)
@given(st.floats(120, 220), st.floats(10, 70), st.floats(20, 90))
def test_a_uniform_deceleration(speed_mm_s, delay_ms, slowing_ms):
    stop = from_speeds(lambda t: speed_mm_s / 1000 * (1 - (t - delay_ms) / slowing_ms).clip(0, 1))
    assert stop.stop_time_ms == pytest.approx(delay_ms + slowing_ms, abs=2)
    assert stop.stop_time_low_ms <= delay_ms + slowing_ms <= stop.stop_time_high_ms
    travel_mm = speed_mm_s / 1000 * (delay_ms + slowing_ms / 2)
    assert stop.overtravel_mm == pytest.approx(travel_mm, abs=0.03)
    assert stop.speed_mm_s == pytest.approx(speed_mm_s, rel=0.01)


@pytest.mark.parametrize("decay_ms", [4, 10, 20, 40])
def test_a_speed_that_only_dies_away_is_followed_until_it_is_creep(decay_ms):
    stop = from_speeds(lambda t: 0.2 * np.exp(-np.maximum(t - 30, 0) / decay_ms))
    at_1_mm_s = 30 + decay_ms * np.log(200)
    assert stop.stop_time_high_ms >= at_1_mm_s
    assert (stop.verdict == "unsafe") == (at_1_mm_s > 173)


@settings(max_examples=15)
@given(st.lists(st.integers(1, 4999), unique=True, max_size=60))
def test_the_result_does_not_depend_on_the_blocks(cuts):
    watch, edges = PressWatch(ram()), [0, *sorted(cuts), 5000]
    blocks = (as_trace(SCANS, slice(*rows)) for rows in pairwise(edges))
    found = [stop for block in blocks for stop in records(watch.feed(block, 0.0))]
    assert found == stops_of(as_trace(SCANS)) != []


@pytest.mark.parametrize(
    ("lost", "doubt"),
    [
        ((30, 100), "samples_missing"),
        ((-60, 10), "command_unseen"),
        ((70, 5000), "cut_short"),
    ],
)
def test_missing_samples_are_never_ok(lost, doubt):
    since = np.arange(len(SCANS)) - COMMAND
    (stop,) = stops_of(as_trace(SCANS, (since < lost[0]) | (since >= lost[1])))
    assert (stop.verdict, stop.doubt, stop.required_distance_mm) == ("inconclusive", doubt, None)


def test_a_jump_during_the_stop_is_not_a_measurement():
    samples = as_trace(SCANS, slice(COMMAND + 600))
    samples.columns["position"][COMMAND + 80 :] -= 8000
    (stop,) = stops_of(samples)
    assert (stop.verdict, stop.doubt) == ("inconclusive", "jumped")


@pytest.mark.parametrize(
    ("scale", "reading"),
    [
        ({"direction": "down", "top_count": 60_000}, lambda counts: 60_000 - counts),
        ({"unit": "mm", "top_count": 5}, lambda counts: np.float32(5 + counts / 100)),
        ({"wrap_counts": 65536, "top_count": 52_500}, lambda counts: (counts + 52_500) % 65536),
    ],
)
def test_every_form_of_reading_gives_the_same_stop(scale, reading):
    samples = as_trace(SCANS)
    (expected,) = stops_of(samples)
    samples.columns["position"] = reading(samples.columns["position"] - 1000).astype(float)
    (stop,) = stops_of(samples, scale=scale)
    assert (stop.stop_time_ms, stop.motion) == (expected.stop_time_ms, expected.motion)


def test_the_closing_valve_s_signal_will_do_for_the_command():
    samples = as_trace(SCANS)
    bottom = int(samples.columns["position"].argmax())
    # The valve is switched over some 45 ms before the ram turns.
    samples.columns["brake"] = SCANS.brake | (SCANS.time_ms > bottom - 45)
    watch = PressWatch(ram())
    found = records(watch.feed(samples, 0.0))
    assert [(stop.verdict, stop.inching) for stop in found] == [("ok", False), ("ok", True)]
    assert watch.alarms() == []


def test_the_model_s_travel_is_the_valve_s_flow():
    """With stiff oil, the speed follows a linear valve's opening."""
    stiff = {"bulk_modulus_mpa": 2500, "mass_kg": 200}
    valve = {"delay_ms": 25, "delay_scatter_ms": 0, "close_ms": 80}
    machine = HydraulicSettings().changed(
        speed_mm_s=150, cylinder=stiff, valve=valve, operator={"trip_every": 1, "dwell_ms": 0}
    )
    press = HydraulicPress(machine)
    press.advance(1600)
    (truth,) = press.take_stops()
    assert truth.speed_mm_s == pytest.approx(150, rel=0.001)
    assert truth.stop_time_ms == pytest.approx(105, abs=1.5)
    assert truth.overtravel_mm == pytest.approx(0.150 * (25 + 80 / 2), rel=0.02)
