"""Each fault gives its own alarm on an imperfect link too. config/scenarios has the sound links."""

from dataclasses import fields

import numpy as np
import pytest

from _presswatch_sim import PressSettings, Scans, SimulatedPress
from presswatch._core.alarms.fault_codes import FAULT_CODES
from presswatch._core.press_watch import PressWatch
from presswatch._model.records import Alarm
from presswatch._model.samples import Samples
from tests.support.bench import Bench
from tests.support.presses import press
from tests.support.sampling import as_trace, polled

SIGNALS = {
    "valve_1": {"holding": 1, "bit": 4},
    "valve_2": {"holding": 1, "bit": 5},
    "air_bar": {"holding": 12, "scale": 0.01},
    "mode": {"holding": 13},
}
LIMITS = {"air_bar": 5.2, "inch_modes": [2], "unguarded_modes": [3]}
TRIPS = {"trip_every": 1, "trip_from_deg": 50, "trip_to_deg": 60}
RUNS_ON = {"run_up_ms": 60_000}
FAULTS = {
    "creep": ("motion_while_braked", {"faults": {"creep_deg_s": 4}, "operator": {"dwell_ms": 6e4}}),
    "repeat": (
        "motion_while_braked",
        {"faults": {"repeat_stroke": True}, "operator": {"dwell_ms": 2500}},
    ),
    "broken coupling": ("no_motion", {"faults": {"coupling_slip": 1}}),
    "slipping coupling": ("no_motion", {"faults": {"coupling_slip": 0.995}, "operator": RUNS_ON}),
    "dead encoder": ("no_motion", {"faults": {"encoder_dead": True}}),
    "slow clutch": ("slow_engagement", {"clutch": {"delay_ms": 620}}),
    "reversal": ("reversal", {"faults": {"backwards": True}, "operator": RUNS_ON}),
    "jump": ("position_jump", {"faults": {"encoder_shift_deg": -130}, "operator": RUNS_ON}),
    "overspeed": ("overspeed", {"strokes_per_minute": 80, "operator": RUNS_ON}),
    "curtain ignored": ("guard_no_stop", {"faults": {"curtain_ignored": True}, "operator": TRIPS}),
    "low air": ("low_air", {"air": {"pressure_bar": 5}}),
    "valve 1 sticks": ("valve_fault", {"faults": {"valve_1": "stuck_on"}}),
    "valve 2 sticks": ("valve_fault", {"faults": {"valve_2": "stuck_on"}}),
}
NORMAL = {
    "reaching in on the upstroke": {"operator": {"reach_every": 1, "hand_ms": 900}},
    "trips": {"operator": TRIPS},
    "inching": {"operator": {"inch_every": 1, "dwell_ms": 500}},
    "a slow control": {"plc": {"control_ms": 120}, "operator": TRIPS},
    "a lower speed": {"strokes_per_minute": 20},
    "rock-back": {"brake": {"rock_back_deg": 4.5, "rock_back_ms": 300}},
    "reverse inching": {
        "faults": {"backwards": True},
        "operator": {"mode": 2, "inch_every": 1, "inch_ms": 200},
    },
    "an unguarded mode": {"faults": {"curtain_ignored": True}, "operator": TRIPS | {"mode": 3}},
}
NO_CLOCKS = {"clock": None, "brake_clock": None}


def scans_of(change, counts_per_rev=4096):
    """Two sound strokes, and then the change, at rest."""
    settings = PressSettings().changed(
        plc={"valve_feedback_ms": 25}, encoder={"counts_per_rev": counts_per_rev}
    )
    machine = SimulatedPress(settings)
    before = machine.advance(5000)
    machine.change(**change)
    after = machine.advance(5500)
    names = [field.name for field in fields(Scans)]
    return Scans(*(np.concatenate([getattr(before, n), getattr(after, n)]) for n in names))


def watched(counts_per_rev=4096, poll_ms=10, signals=()):
    return press(
        limits=LIMITS,
        encoder={"counts_per_rev": counts_per_rev},
        source={"poll_ms": poll_ms, "signals": SIGNALS | dict(signals)},
    )


def raised(events):
    return {event.code for event in events if isinstance(event, Alarm) and event.active}


def fed(samples, size, counts_per_rev):
    watch, events = PressWatch(watched(counts_per_rev)), []
    for first in range(0, len(samples.columns["time_ms"]), size):
        block = {name: values[first : first + size] for name, values in samples.columns.items()}
        events += watch.feed(Samples(block, "trace"), 0.0)
    return raised(events)


def played(change, link, counts_per_rev=4096):
    scans = scans_of(change, counts_per_rev)
    if link == "1 ms":
        return fed(as_trace(scans), 50, counts_per_rev)
    if link == "stale":
        # Read every 10 ms, from a gateway that refreshes every 93.
        rows = np.arange(0, len(scans), 10)
        samples = as_trace(scans, rows // 93 * 93)
        samples.columns["time_ms"] = rows + np.random.default_rng(1).uniform(-3, 3, len(rows))
        return fed(samples, 5, counts_per_rev)
    settings = watched(counts_per_rev, link, NO_CLOCKS if link > 10 else ())
    return raised(polled(scans, settings, np.random.default_rng(1)))


@pytest.mark.parametrize("name", FAULTS)
def test_with_uneven_polls_a_fault_gives_its_alarm_and_no_other(name):
    code, change = FAULTS[name]
    # With no count, the stop that ends each stroke is rightly unverified as well.
    related = {"stop_unverified"} if code == "no_motion" else set()
    assert played(change, 10) - related == {code}


@pytest.mark.parametrize(("link", "counts"), [(100, 10_000), (50, 100), ("stale", 1000)])
@pytest.mark.parametrize("name", FAULTS)
def test_poor_samples_still_name_the_fault(name, link, counts):
    code, change = FAULTS[name]
    assert played(change, link, counts) & FAULT_CODES.keys() == {code}


@pytest.mark.parametrize(("link", "counts"), [("1 ms", 100), (100, 10_000), ("stale", 1000)])
@pytest.mark.parametrize("name", NORMAL)
def test_what_is_normal_is_no_fault(name, link, counts):
    assert not played(NORMAL[name], link, counts) & FAULT_CODES.keys()


@pytest.mark.parametrize(
    "name", ["dead encoder", "slow clutch", "reversal", "jump", "overspeed", "low air"]
)
def test_the_alarm_clears_after_a_restart_and_the_repair(name):
    code, change = FAULTS[name]
    bench = Bench(watched=watched())
    bench.run(5000)
    bench.machine.change(**change)
    bench.run(2500)
    assert code in bench.status().alarms
    bench.restart_monitor()
    sound = PressSettings()
    bench.machine.change(**{key: getattr(sound, key) for key in change})
    bench.run(12_000)
    assert code not in bench.status().alarms
