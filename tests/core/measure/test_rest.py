"""Spikes, late slips and a slow ram in noise, each beside what looks like it."""

import numpy as np
import pytest

from presswatch._core.press_watch import PressWatch
from presswatch._model.events import Stop
from presswatch._model.samples import Samples
from presswatch._model.settings.press import Press

TIME_MS = np.arange(6000.0)
COMMAND_MS = 2000
GUARD = {"standard": "nr12", "resolution_mm": 14, "response_ms": 12, "control_ms": 15}


def travel(speed, delay_ms, slowing_ms):
    """From rest, at this speed until the command's delay is over, and then evenly to rest."""
    left = np.clip((COMMAND_MS + delay_ms + slowing_ms - TIME_MS) / slowing_ms, 0, 1)
    return (speed * np.clip((TIME_MS - 1000) / 100, 0, 1) * left).cumsum()


def watch(settings, position):
    """The stops and the codes of the alarms."""
    watching = PressWatch(Press.model_validate({"id": "p"} | settings))
    brake = (TIME_MS < 1000) | (TIME_MS >= COMMAND_MS)
    columns = {"time_ms": TIME_MS, "position": position, "brake": brake}
    columns["guard_clear"] = TIME_MS < COMMAND_MS - 10
    events = watching.link_up(1e9) + watching.feed(Samples(columns, "trace"), 1e9 + 6)
    stops = [event.record for event in events if isinstance(event, Stop)]
    return stops, {alarm.code for alarm in watching.alarms()} - {"stop_test_due"}


def crank(counts, later_deg=0.0, errors=0):
    """A stop of 200 ms, where 285 ms are permitted."""
    settings = {"strokes_per_minute": 60, "encoder": {"counts_per_rev": counts}}
    settings["guard"] = GUARD | {"distance_mm": 500}
    angle_deg = 60 + travel(0.36, 40, 160) + later_deg
    return watch(settings, (np.floor(angle_deg * counts / 360) + errors) % counts)


def later(after_ms, span_ms):
    return np.clip((TIME_MS - COMMAND_MS - 200 - after_ms) / span_ms, 0, 1)


@pytest.mark.parametrize("after_ms", [110, 150, 190, 220])
def test_a_spike_is_not_motion_that_resumes_but_a_gain_that_lasts_is(after_ms):
    spike = np.isin(TIME_MS, COMMAND_MS + 200 + after_ms)
    (stop,), alarms = crank(1024, errors=3 * spike)
    assert (stop.verdict, alarms) == ("ok", set())
    (stop,), _ = crank(1024, errors=3 * spike.cumsum())
    assert stop.verdict != "ok"


@pytest.mark.parametrize("counts", [360, 1024, 4096])
@pytest.mark.parametrize(("after_ms", "span_ms"), [(240, 100), (600, 100), (0, 2000), (0, 4000)])
def test_a_slip_after_the_record_is_an_alarm_but_a_jolt_or_a_rock_back_is_not(
    counts, after_ms, span_ms
):
    share = later(after_ms, span_ms)
    assert crank(counts, 4.5 * share)[1] & {"motion_while_braked", "safety_distance"}
    assert not crank(counts, 0.3 * share)[1]
    assert not crank(counts, -4 * share)[1]


def slow_ram(mm_per_count, noise, delay_ms, seed):
    """Its stops from 8 mm/s, which take 50 ms more than the delay, where 173 ms are permitted."""
    settings = {"kind": "hydraulic", "speed_mm_s": 200, "stroke_mm": 500}
    settings["scale"] = {"mm_per_count": mm_per_count, "top_count": 0}
    settings["guard"] = GUARD | {"distance_mm": 400}
    errors = np.random.default_rng(seed).integers(-noise, noise + 1, len(TIME_MS))
    position_mm = 250 + 0.013 * seed + travel(0.008, delay_ms, 50)
    return watch(settings, np.floor(position_mm / mm_per_count) + errors)[0]


@pytest.mark.parametrize(("mm_per_count", "noise"), [(0.1, 1), (0.05, 2), (0.05, 3)])
def test_noise_does_not_make_a_slow_ram_s_long_stop_ok(mm_per_count, noise):
    stops = [stop for seed in range(8) for stop in slow_ram(mm_per_count, noise, 150, seed)]
    assert stops
    assert {stop.verdict for stop in stops} <= {"unsafe", "inconclusive"}


def test_a_slow_ram_s_short_stop_is_ok_where_the_scale_can_show_it():
    for seed in range(4):
        (stop,) = slow_ram(0.01, 3, 40, seed)
        assert stop.verdict == "ok"
        assert stop.stop_time_high_ms >= 90
