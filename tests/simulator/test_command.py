import json
import re
import signal
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from _presswatch_sim import PlantSettings, PressSettings
from presswatch._util.errors import InputError
from presswatch._util.toml import load_toml
from tests.simulator.witness import PtyPair

COMMAND = [sys.executable, "-m", "presswatch", "simulate"]
EXAMPLE = Path(__file__).parents[2] / "config" / "simulator.toml"


def simulate(*arguments):
    return subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, text=True)


def test_the_example_is_the_default_press_with_curtain_trips():
    expected = PressSettings().changed(operator={"trip_every": 4})
    assert load_toml(EXAMPLE, PlantSettings).press == [expected]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("strok_mm = 1", "did you mean stroke_mm"),
        ("stroke_mm = nan", "stroke_mm"),
        ('stroke_mm = "120"', "stroke_mm"),
        ("brake.torque_nm = -1", "brake.torque_nm"),
        ("rod_length_mm = 60", "longer than the crank"),
        ("plc.buffer_samples = 100", "plc.buffer_samples"),
        ('id = "a/b"', "id"),
        ("operator.trip_from_deg = 120", "trip_to_deg"),
        ("[[press]]\nport = 0", "two presses have the id p1"),
        ('[[press]]\nid = "p2"', "both unit 1 on port 5020"),
    ],
)
def test_wrong_settings_name_the_file_and_key(tmp_path, text, message):
    config = tmp_path / "plant.toml"
    config.write_text(f"[[press]]\n{text}\n")
    with pytest.raises(InputError, match=rf"plant\.toml: .*{message}"):
        load_toml(config, PlantSettings)


@pytest.mark.parametrize("option", ["--port", "--opcua-port"])
def test_a_busy_port_gets_one_message(option):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        port = busy.getsockname()[1]
        result = simulate("--port", 0, option, port)
    assert result.returncode == 2
    (line,) = result.stderr.splitlines()
    assert f"127.0.0.1:{port}: the port is in use" in line


def test_a_truth_file_that_cannot_be_written_is_refused(tmp_path):
    result = simulate("--port", 0, "--truth", tmp_path / "missing" / "truth.jsonl")
    assert result.returncode == 2
    assert "cannot be written" in result.stderr


def test_it_ends_after_the_duration():
    result = simulate("--port", 0, "--duration-s", 0.1)
    assert result.returncode == 0
    assert re.fullmatch(r"p1: modbus-tcp://127\.0\.0\.1:\d+ unit 1\n", result.stderr)


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM])
def test_it_logs_true_stops_until_a_signal(tmp_path, ending):
    config, truth = tmp_path / "plant.toml", tmp_path / "truth.jsonl"
    fast = "strokes_per_minute = 150\noperator = { dwell_ms = 0, dwell_scatter_ms = 0 }"
    config.write_text(
        f'[[press]]\nid = "sound"\nport = 0\n{fast}\n'
        f'[[press]]\nid = "stuck"\nport = 0\nbrake.failure = "stuck_valve"\n{fast}\n'
    )
    command = [*COMMAND, config, "--truth", truth]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            first = process.stdout.readline()
            assert truth.read_text().startswith(first)
        finally:
            process.send_signal(ending)
        output = first + process.stdout.read()
    assert process.returncode == 0
    assert truth.read_text() == output
    sound, *_, stuck = map(json.loads, output.splitlines())
    took_s = sound["standstill_unix_s"] - sound["command_unix_s"]
    assert took_s * 1000 == pytest.approx(sound["stop_time_ms"], abs=0.2)
    assert (stuck["press"], stuck["standstill_unix_s"]) == ("stuck", None)


def test_it_prints_every_address(tmp_path):
    with PtyPair(tmp_path).start() as pair:
        links = ("--port", 0, "--rtu-port", 0, "--opcua-port", 0, "--serial", pair.ends[0])
        result = simulate(*links, "--baud", 115200, "--duration-s", 0.1)
    assert result.returncode == 0
    assert re.sub(r"127\.0\.0\.1:[1-9]\d+", "HOST", result.stderr).splitlines() == [
        "p1: modbus-tcp://HOST unit 1",
        "p1: modbus-rtu-tcp://HOST unit 1",
        f"p1: modbus-rtu://{pair.ends[0]} unit 1 baud 115200 parity none",
        "p1: opc.tcp://HOST nsu=urn:presswatch:simulator;s=p1.*",
    ]


def test_a_missing_serial_device_gets_one_message(tmp_path):
    result = simulate("--port", 0, "--serial", tmp_path / "missing")
    assert result.returncode == 2
    (line,) = result.stderr.splitlines()
    assert "missing: not a serial device" in line
