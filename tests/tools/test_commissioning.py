import functools
import json

import numpy as np
import pytest

from _presswatch_sim import HydraulicPress, HydraulicSettings, PressSettings, SimulatedPress
from presswatch._core.kinds import kind_of
from presswatch._model.settings.monitor import load_config
from presswatch._tools.commissioning.brake import wrong_brake
from presswatch._tools.commissioning.probe import Probe
from tests.support.presses import press, press_table
from tests.support.processes import Simulator, cli, free_port, write_config
from tests.support.rams import ram
from tests.support.sampling import as_trace


@pytest.mark.parametrize("source", ["modbus-tcp", "modbus-rtu", "opcua", "s7", "enip", "buffer"])
def test_init_writes_a_valid_file_and_never_overwrites(tmp_path, source):
    path = tmp_path / "new.toml"
    assert cli("init", path, "--source", source).returncode == 0
    assert load_config(path).press[0].permitted_time_ms == 285.5
    assert "exists already" in cli("init", path).stderr


@pytest.mark.parametrize(
    ("machine", "settings", "mistake"),
    [
        ({}, {}, None),
        ({"reversed": True}, {}, None),
        ({"kind": "counter"}, {}, None),
        ({"reversed": True}, {"direction": "up"}, 'direction = "down"'),
        ({"counts_per_rev": 1024}, {}, "wraps at about 1024"),
        ({}, {"counts_per_rev": 3600}, "wraps at about 4096"),
        ({"kind": "counter", "counts_per_rev": 2048}, {}, "seems to run at 30 strokes/min"),
        ({"top_count": 1000}, {}, "set top_count"),
        ({}, "inverted", "invert"),
    ],
)
def test_probe_names_the_mistake(machine, settings, mistake):
    scans = SimulatedPress(PressSettings().changed(encoder=machine)).advance(8000)
    samples = as_trace(scans, slice(None, None, 10))
    if settings == "inverted":
        settings, samples.columns["brake"] = {}, ~samples.columns["brake"]
    probe = Probe(press(encoder=settings))
    probe.samples(samples, 0.0)
    findings = probe.findings()
    assert [mistake in text for text in findings.mistakes] == ([True] if mistake else [])
    assert findings.rate_hz == 100
    assert mistake or "Every stop was at the top" in findings.notes[0]
    assert 5 < findings.expected_doubt_ms < 11


def test_probe_finds_a_wrong_word_order_on_a_live_link(start, tmp_path):
    simulator = start(Simulator(tmp_path))
    signals = {
        "position": {"holding": 10, "type": "float32", "order": "CDAB"},
        "clock": {"order": "CDAB"},
    }
    table = press_table(
        encoder={"unit": "degrees"}, source={"url": simulator.url, "signals": signals}
    )
    result = cli("probe", write_config(tmp_path, [table]), "--seconds", 2, "--json")
    findings = json.loads(result.stdout)
    assert result.returncode == 1
    assert [text.split()[0] for text in findings["mistakes"]] == ["position", "clock"]
    assert all('order = "ABCD"' in text for text in findings["mistakes"])
    position = next(r for r in findings["readings"] if r["name"] == "position")
    assert 0 <= float(position["as_each_type"]["float32 ABCD"]) < 360


def test_probe_and_record_say_why_nothing_came(tmp_path):
    table = press_table(source={"url": f"modbus-tcp://127.0.0.1:{free_port()}"})
    path = write_config(tmp_path, [table])
    for command in (["probe", path], ["record", path, tmp_path / "t.csv"]):
        result = cli(*command, "--seconds", 0.5)
        assert result.returncode == 1
        assert "cannot connect" in result.stdout
    assert not (tmp_path / "t.csv").exists()


def test_a_recording_analyzes_to_the_truth(start, tmp_path):
    simulator = start(Simulator(tmp_path))
    path = write_config(tmp_path, [press_table(source={"url": simulator.url})])
    assert cli("record", path, tmp_path / "t.csv", "--seconds", 5).returncode == 0
    stops = json.loads(cli("analyze", tmp_path / "t.csv", "--config", path, "--json").stdout)[
        "stops"
    ]
    measured = [stop for stop in stops if stop["doubt"] is None]
    assert measured
    truths_ms = [truth["stop_time_ms"] for truth in simulator.truths()]
    for stop in measured:
        assert stop["stop_time_low_ms"] <= max(truths_ms)
        assert stop["stop_time_high_ms"] >= min(truths_ms)
    # A late poll widens the bounds of its stop.
    best = min(measured, key=lambda stop: stop["stop_time_high_ms"] - stop["stop_time_low_ms"])
    assert best["stop_time_ms"] == pytest.approx(150, abs=7)
    # Polls alone would leave 10 ms between the bounds, so the latch was kept.
    assert best["stop_time_high_ms"] - best["stop_time_low_ms"] < 12


def test_probe_expects_no_stop_of_a_key_clutch():
    machine = SimulatedPress(PressSettings(kind="key-clutch"))
    samples = as_trace(machine.advance(5000), slice(None, None, 10))
    # The pedal is only tapped, so the crank turns mostly while the brake signal is true.
    samples.columns["brake"] |= samples.columns["position"] > 400
    probe = Probe(press(kind="key-clutch", brake=None, guard=None))
    probe.samples(samples, 0.0)
    findings = probe.findings()
    assert (findings.mistakes, findings.expected_doubt_ms) == ([], None)
    assert "Strokes seen: 2." in findings.notes[0]


@functools.cache
def strokes(machine):
    return SimulatedPress(PressSettings().changed(**json.loads(machine))).advance(9000)


def probed(brake, machine, poll_ms=10):
    """What is wrong if `brake(scans)` is read as the brake signal."""
    scans = strokes(json.dumps(machine))
    columns = {"time_ms": scans.time_ms, "position": scans.position, "brake": brake(scans)}
    return list(wrong_brake(press(), {name: v[::poll_ms] for name, v in columns.items()}))


def test_probe_counts_a_dead_brake_bit_as_a_mistake():
    samples = as_trace(strokes("{}"), slice(None, None, 10))
    samples.columns["brake"] = np.zeros_like(samples.columns["brake"])
    probe = Probe(press())
    probe.samples(samples, 0.0)
    (mistake,) = probe.findings().mistakes
    assert "never changes" in mistake


@pytest.mark.parametrize("inverted", [False, True])
@pytest.mark.parametrize(
    "bit",
    [
        pytest.param(lambda scans: scans.time_ms < 0, id="dead"),
        pytest.param(lambda scans: (scans.position + 450) % 4096 < 800, id="top cam"),
        pytest.param(lambda scans: (scans.position - 1000) % 4096 < 2000, id="bottom cam"),
        pytest.param(lambda scans: scans.time_ms % 700 < 350, id="blinker"),
        pytest.param(lambda scans: np.roll(scans.brake, 120), id="late lamp"),
        pytest.param(lambda scans: scans.guard_clear, id="curtain"),
    ],
)
@pytest.mark.parametrize("trip_every", [0, 3])
def test_probe_refuses_a_bit_that_is_not_the_brake(bit, inverted, trip_every):
    machine = {"operator": {"trip_every": trip_every}}
    (mistake,) = probed(lambda scans: bit(scans) ^ inverted, machine)
    assert "brake signal" in mistake
    assert "invert" not in mistake


@pytest.mark.parametrize("inverted", [False, True])
def test_probe_refuses_the_two_hand_buttons(inverted):
    def let_go(scans):
        return (scans.brake | (scans.position > 2000)) ^ inverted

    (mistake,) = probed(let_go, {"operator": {"trip_every": 2}})
    assert "invert" not in mistake


@pytest.mark.parametrize("stroke_mode", ["single", "continuous"])
def test_probe_refuses_a_bit_that_also_comes_on_while_the_crank_runs_on(stroke_mode):
    def with_cam(scans):
        return scans.brake | ((scans.position - 1900) % 4096 < 500)

    (mistake,) = probed(with_cam, {"plc": {"stroke_mode": stroke_mode}})
    assert "does not follow" in mistake


@pytest.mark.parametrize("swing", [0, 1500])
def test_probe_refuses_a_position_that_does_not_go_round(swing):
    scans = strokes("{}")
    height = np.round(swing * (1 - np.cos(scans.position * 2 * np.pi / 4096)))
    columns = {"time_ms": scans.time_ms, "position": height, "brake": scans.brake}
    (mistake,) = wrong_brake(press(), {name: v[::10] for name, v in columns.items()})
    assert "position went round" in mistake


@pytest.mark.parametrize("first", range(0, 100, 25))
def test_probe_finds_no_mistake_in_a_sound_press_that_is_polled_slowly(first):
    probe = Probe(press())
    probe.samples(as_trace(strokes('{"clutch": {"delay_ms": 10}}'), slice(first, None, 100)), 0.0)
    assert probe.findings().mistakes == []


@pytest.mark.parametrize("seed", range(8))
def test_probe_finds_no_mistake_in_a_sound_press_when_polls_stall(seed):
    scans, rng = strokes("{}"), np.random.default_rng(seed)
    rows = np.cumsum(10 + rng.exponential(100, 2000) * (rng.random(2000) < 0.1)).astype(int)
    probe = Probe(press())
    probe.samples(as_trace(scans, rows[rows < len(scans.brake)]), 0.0)
    assert probe.findings().mistakes == []


@pytest.mark.parametrize("poll_ms", [10, 50])
@pytest.mark.parametrize(
    "machine",
    [
        {"operator": {"trip_every": 2}},
        {"operator": {"inch_every": 2}},
        {"operator": {"restart_every": 2, "trip_every": 3}},
        {"operator": {"dwell_ms": 150}},
        {"encoder": {"noise_counts": 3, "drive_hz": 25}},
        {"plc": {"stroke_mode": "continuous"}},
    ],
)
def test_probe_takes_the_true_brake_however_the_press_is_run(machine, poll_ms):
    assert probed(lambda scans: scans.brake, machine, poll_ms) == []


@pytest.mark.parametrize(
    ("level", "words"), [(False, "never changed"), (True, "never changed"), (None, "invert")]
)
def test_probe_checks_a_rams_brake_too(level, words):
    scans = HydraulicPress(HydraulicSettings()).advance(15_000)
    brake = ~scans.brake if level is None else np.full(len(scans.brake), level)
    columns = {"time_ms": scans.time_ms, "position": scans.position, "brake": brake}
    (mistake,) = kind_of(ram()).mistakes({name: v[::10] for name, v in columns.items()}, [])
    assert words in mistake
