"""Verdicts, reports and the rig's own timing."""

import asyncio
import json
import signal
import subprocess
import sys
import time
from xml.etree import ElementTree

import pytest

from _presswatch_sim import SimulatedPress
from tests.simulator.test_outside import modbus_plc
from tests.support.presses import ROOT, press_table
from tests.support.processes import Service, cli, free_port
from tests.tools.rig.files import CONTROLLER, PATIENT, SHIPPED, failures, write

# The air is low from 100 ms, so the alarm comes its 300 ms later, and ends with the repair.
LOW_AIR = {
    "duration_ms": 2500,
    "monitor": {"limits": {"air_bar": 5.2, "air_delay_ms": 300}},
    "machine": {"operator": {"automatic": False}},
    "step": [{"at_ms": 100, "fault": "low_air"}, {"at_ms": 1500, "repair": "low_air"}],
}
WAITS = {"machine": {"plc": {"outside": True}}, "expect": [{"strokes": 0}], "duration_ms": 400}
WRITES_ONCE = """import socket, time
link = socket.create_connection(("127.0.0.1", {port}))
link.send(bytes.fromhex("0001 0000 0006 01 06 001e 0000"))
time.sleep(60)"""


@pytest.mark.parametrize(
    ("expect", "seen"),
    [
        ({"alarm": "low_air", "from_ms": 380, "by_ms": 900}, None),
        ({"alarm": "low_air", "by_ms": 380}, "too late"),
        ({"alarm": "low_air", "from_ms": 900}, "too early"),
        ({"cleared": "low_air", "from_ms": 1500, "by_ms": 2000}, None),
        ({"cleared": "low_air", "by_ms": 1500}, "too late"),
        ({"no_alarm": "low_air", "by_ms": 380}, None),
        ({"no_alarm": "low_air", "from_ms": 2000}, None),
        ({"no_alarm": "low_air", "from_ms": 1000, "by_ms": 1400}, "raised at"),
        ({"ram": "at_top"}, "low_air at"),
        ({"ram": "moving"}, "at rest at 0°"),
        ({"strokes": 1}, "it made 0"),
    ],
)
def test_an_expectation(presswatch_hil, tmp_path, expect, seen):
    report = presswatch_hil(write(tmp_path, **LOW_AIR, expect=[expect]), check=False)
    assert report.passed == (seen is None), report
    assert seen is None or seen in str(failures(report))


@pytest.mark.parametrize("expect", [{"alarm": "low_air"}, {"reason": "low_air", "from_ms": 2400}])
def test_an_expectation_that_fails_for_an_unset_limit_says_so(presswatch_hil, tmp_path, expect):
    unset = presswatch_hil(
        write(tmp_path, **LOW_AIR | {"monitor": {}}, expect=[expect]), check=False
    )
    assert "the monitor has no limits.air_bar" in str(failures(unset))
    no_fault = presswatch_hil(
        write(tmp_path, **LOW_AIR | {"step": []}, expect=[expect]), check=False
    )
    assert failures(no_fault)
    assert "limits.air_bar" not in str(failures(no_fault))


@pytest.mark.parametrize(
    ("tables", "outcome"),
    [
        ({}, "invalid"),
        ({"allow": ["low_air"]}, "invalid"),
        ({"allow": ["*"], "expect": [{"no_alarm": "scale_range"}]}, "invalid"),
        ({"allow": ["scale_range"]}, "passed"),
        ({"allow": ["*"], "expect": [{"strokes": 0}]}, "passed"),
    ],
)
def test_an_alarm_from_before_the_start_must_be_allowed(presswatch_hil, tmp_path, tables, outcome):
    machine = {"kind": "hydraulic", "operator": {"automatic": False}}
    monitor = {"scale": {"top_count": 9000}}
    path = write(tmp_path, duration_ms=500, machine=machine, monitor=monitor, **tables)
    report = presswatch_hil(path, check=False)
    assert report.outcome == outcome, report
    assert report.passed or "scale_range was active before the start" in report.problem


@pytest.mark.parametrize(
    ("tables", "seen"),
    [
        ({"duration_ms": 3000, "expect": [{"hand": "safe"}]}, "unfinished"),
        ({"duration_ms": 6000, "expect": [{"hand": "safe"}]}, "the ram closed"),
        ({"duration_ms": 3000, "expect": [{"hand": "safe", "by_ms": 1990}]}, None),
    ],
)
def test_every_reach_counts(presswatch_hil, tmp_path, tables, seen):
    step = [
        {"at_ms": 0, "reach": {"at_deg": 60, "distance_mm": 800}},
        {"at_ms": 2000, "reach": {"at_deg": 100, "distance_mm": 20}},
    ]
    report = presswatch_hil(write(tmp_path, allow=["*"], step=step, **tables), check=False)
    assert report.passed == (seen is None), report
    assert seen is None or seen in str(failures(report))


def test_a_no_alarm_with_no_end_is_watched_to_the_last_deadline(presswatch_hil, tmp_path):
    step = [{"at_ms": 0, "fault": "oil", "amount": 0.3}, {"at_ms": 10, "fault": "low_air"}]
    monitor = {"limits": {"air_bar": 5.2, "air_delay_ms": 4000}}
    expect = [{"no_alarm": "low_air", "from_ms": 100}, {"alarm": "stop_time", "by_ms": 5000}]
    path = write(tmp_path, allow=["*"], monitor=monitor, step=step, expect=expect)
    report = presswatch_hil(path, check=False)
    assert report.duration_ms == 5000
    assert [*failures(report)] == ["no low_air from 100 to 5000 ms"], report


def test_a_failure_fails_the_test_that_uses_the_fixture(presswatch_hil, tmp_path):
    with pytest.raises(pytest.fail.Exception, match="FAIL no alarm: low_air at"):
        presswatch_hil(write(tmp_path, **LOW_AIR))


def test_the_plugin_is_light():
    code = "import sys, presswatch.testing; sys.exit(bool({'numpy', 'pydantic'} & {*sys.modules}))"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


async def test_one_seed_gives_one_trace(presswatch_hil, tmp_path):
    def trace(seed):
        path = write(tmp_path, duration_ms=2500, seed=seed, step=[{"at_ms": 0, "fault": "jitter"}])
        return presswatch_hil(path, trace=tmp_path / "traces").trace.read_text()

    assert trace(1) == trace(1) != trace(2)


def test_the_command_writes_junit_and_a_trace_that_analyze_reads(tmp_path):
    failing = write(tmp_path, "a <&> ç", **LOW_AIR, title='<b> & "ação"')
    junit = tmp_path / "out" / "report.xml"
    done = cli("hil", SHIPPED / "worn-brake.toml", failing, "--junit", junit, "--trace", tmp_path)
    assert (done.returncode, done.stderr) == (1, "")
    assert done.stdout.endswith("2 scenarios: 1 passed, 1 failed\n")
    root = ElementTree.parse(junit).getroot()
    assert (root.get("tests"), root.get("failures"), root.get("errors")) == ("3", "1", "0")
    assert [suite.get("name") for suite in root] == ["worn-brake", "a <&> ç"]
    assert root[1].find("testcase/failure").get("message").startswith("low_air at")

    config = ROOT / "config" / "plant.toml"
    stops = json.loads(
        cli("analyze", tmp_path / "worn-brake.csv", "--config", config, "--json").stdout
    )
    assert [stop["verdict"] for stop in stops["stops"][:2]] == ["ok", "unsafe"]


def test_a_wrong_file_stops_the_command_before_the_first_run(tmp_path):
    done = cli("hil", SHIPPED / "healthy.toml", write(tmp_path, duration_ms=0))
    assert (done.returncode, done.stdout) == (2, "")
    assert "scenario.toml: duration_ms: should be greater than 0" in done.stderr


def test_a_rig_that_falls_behind_says_so(presswatch_hil, tmp_path, monkeypatch):
    monkeypatch.setattr(SimulatedPress, "operate", lambda *_: time.sleep(0.3))
    path = write(tmp_path, **WAITS, step=[{"at_ms": 50, "do": "press_left"}])
    report = presswatch_hil(path, controller=CONTROLLER, check=False, wait_s=90)
    assert (report.outcome, report.clock) == ("invalid", "real")
    assert report.timing_error_ms > 150
    assert "fell" in report.problem


@pytest.mark.parametrize(
    ("code", "wait_s", "problem"),
    [
        ("exit('no licence')", 90, "ended with status 1: no licence"),
        ("import time; time.sleep(60)", 0.2, "no controller has written the valve"),
        (WRITES_ONCE, 90, "the controller was silent for over 250 ms"),
    ],
)
def test_a_controller_that_does_nothing_does_not_pass(
    presswatch_hil, tmp_path, code, wait_s, problem
):
    command = [sys.executable, "-c", code]
    report = presswatch_hil(
        write(tmp_path, **WAITS), controller=command, wait_s=wait_s, max_lag_ms=30_000, check=False
    )
    assert report.outcome == "invalid"
    assert problem in report.problem


@pytest.mark.parametrize(
    ("step", "outcome", "earliest_ms"),
    [
        ([{"at_ms": 700, "fault": "delay"}], "invalid", 0),
        ([{"at_ms": 0, "fault": "loss"}, {"at_ms": 400, "repair": "loss"}], "invalid", 400),
        ([{"at_ms": 0, "fault": "loss"}], "passed", 800),
    ],
)
def test_a_network_fault_excuses_silence_only_while_it_lasts(
    presswatch_hil, tmp_path, step, outcome, earliest_ms
):
    path = write(tmp_path, **WAITS | {"duration_ms": 800}, step=step)
    command = [sys.executable, "-c", WRITES_ONCE]
    report = presswatch_hil(path, controller=command, check=False, **PATIENT)
    assert report.outcome == outcome, report
    assert report.duration_ms >= earliest_ms
    assert report.passed or "the controller was silent" in report.problem


async def test_a_plc_that_the_scenario_names_drives_the_press(presswatch_hil, tmp_path):
    async with modbus_plc("modbus-tcp") as (remote, scan):
        machine = {"plc": {"outside": True, "watchdog_ms": 30_000}, "remote": remote}
        path = write(tmp_path, **WAITS | {"machine": machine, "expect": [{"ram": "at_rest"}]})
        run = asyncio.create_task(asyncio.to_thread(presswatch_hil, path, check=False, **PATIENT))
        beat = 0
        while not run.done():
            inputs = await scan([0b11, beat := beat + 1])
            await asyncio.sleep(0.01)
    assert "moving at" in str(failures(run.result()))
    assert inputs[4] == 550


def test_a_running_monitor_is_heard_over_http_and_mqtt(
    presswatch_hil, start, tmp_path, broker, monkeypatch
):
    port = free_port()
    source = {
        "url": f"modbus-tcp://127.0.0.1:{port}",
        "poll_ms": 50,
        "lost_ms": 20_000,
        "signals": {"air_bar": {"holding": 12, "scale": 0.01}},
    }
    press = press_table(source=source, limits=LOW_AIR["monitor"]["limits"])
    service = start(Service(tmp_path, [press], mqtt={"url": broker.url}))
    low_air = {"machine": LOW_AIR["machine"], "step": LOW_AIR["step"][:1], "allow": ["*"]}
    path = write(tmp_path, **low_air, expect=[{"alarm": "low_air", "by_ms": 60_000}])
    for url in (service.url, broker.url):
        report = presswatch_hil(path, monitor=url, port=port, **PATIENT)
        assert report.duration_ms > 400

    # Silence from a monitor that has gone is no evidence.
    def kill_in_the_run(press, _action):
        if press.now_ms:
            service.stop(signal.SIGKILL)

    monkeypatch.setattr(SimulatedPress, "operate", kill_in_the_run)
    path = write(tmp_path, duration_ms=60_000, step=[{"at_ms": 0, "do": "press_left"}])
    report = presswatch_hil(path, monitor=broker.url, port=port, check=False, **PATIENT)
    assert (report.outcome, report.problem.split(": ")[-1]) == ("invalid", "it has gone offline")
