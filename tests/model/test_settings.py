import json
import socket

import pytest

from presswatch._model.settings.monitor import load_config
from presswatch._util.errors import InputError
from tests.support.presses import EXAMPLE, ROOT, press_table
from tests.support.processes import cli, write_config

NAMED = EXAMPLE.replace('id = "p1"', 'id = "p1"\nname = "Prensa excêntrica nº 1"')
NAMED = NAMED.replace("line-1", "Linha São João")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "cp1252"])
def test_a_file_from_notepad_loads_like_a_clean_one(tmp_path, encoding):
    (tmp_path / "clean.toml").write_text(NAMED, encoding="utf-8")
    (tmp_path / "saved.toml").write_text(NAMED, encoding=encoding, newline="\r\n")
    assert load_config(tmp_path / "saved.toml") == load_config(tmp_path / "clean.toml")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "distance_mm",
            "distance",
            "press[p1].guard.distance: unknown key; did you mean distance_mm",
        ),
        ("torque_nm = 2500", 'torque_nm = "2500"', "brake.torque_nm: should be a number"),
        ("torque_nm = 2500", "torque_nm = true", "brake.torque_nm: should be a number"),
        ("delay_ms = 30", "delay_ms = -1", "brake.delay_ms: should be greater than or equal to 0"),
        ("distance_mm = 500", "distance_mm = nan", "guard.distance_mm: should be a finite number"),
        ("resolution_mm = 14", "", "guard: resolution_mm:"),
        ('id = "p1"', 'id = "a/+"', "id: is part of MQTT topics"),
        ('"line-1"', '"line 1#"', "name: is part of MQTT topics"),
        ('id = "p1"', 'id = "p1"\nkind = "key-clutch"', "cannot stop in mid-stroke"),
        ("rod_length_mm = 600", "rod_length_mm = 50", "rod_length_mm must be longer"),
        ("mqtt://127.0.0.1:1883", "http://u:hunter2@h", "mqtt.url: should start with mqtt://"),
        ("mqtt://127.0.0.1:1883", "mqtt://u:hunter2@h:99999", "mqtt.url: has a wrong host or port"),
        ("bit = 0", "bit = 16", "signals.brake: a uint16 has no bit 16"),
        ("poll_ms = 10", "poll_ms = 450", "source.poll_ms must be at most 400"),
        ("poll_ms = 10", "poll_ms = 1,5", "line 35"),
        ("[[press]]", "[press]", "[[double brackets]]"),
    ],
)
def test_a_wrong_setting_gets_one_message_with_its_file_and_key(tmp_path, old, new, message):
    path = tmp_path / "plant.toml"
    path.write_text(EXAMPLE.replace(old, new))
    with pytest.raises(InputError) as caught:
        load_config(path)
    (line,) = str(caught.value).splitlines()
    assert line.startswith(f"{path}: ")
    assert message in line
    assert "hunter2" not in line


def test_a_duplicate_id_exits_2(tmp_path):
    result = cli("check", write_config(tmp_path, [press_table(), press_table()]), "--json")
    assert (result.returncode, result.stdout) == (2, "")
    assert 'duplicate id "p1"' in result.stderr
    assert "Traceback" not in result.stderr


def test_a_busy_port_exits_2(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        path = write_config(tmp_path, http={"port": busy.getsockname()[1]})
        result = cli("run", path)
    assert result.returncode == 2
    assert result.stderr.startswith(f"error: {path}: http.port: cannot listen")


def test_check_prints_the_limits_of_the_example():
    result = cli("check", ROOT / "config" / "plant.toml", "--json")
    (press,) = json.loads(result.stdout)["presses"]
    figures = [press[f"{k}"] for k in ("calculated_time_ms", "calculated_angle_deg")]
    assert (result.returncode, figures, press["permitted_time_ms"]) == (0, [175.66, 37.02], 285.5)


def test_check_fails_when_even_the_calculated_stop_needs_more(tmp_path):
    result = cli("check", write_config(tmp_path, [press_table(guard={"distance_mm": 400})]))
    assert result.returncode == 1
    assert "even the calculated stop of 175.7 ms needs 406 mm" in result.stdout


def test_check_works_without_a_brake_and_says_when_liveness_is_unverified(tmp_path):
    table = press_table(brake=None, source={"signals": {"clock": None, "brake_clock": None}})
    (press,) = json.loads(cli("check", write_config(tmp_path, [table]), "--json").stdout)["presses"]
    assert (press["calculated_time_ms"], press["permitted_time_ms"]) == (None, 285.5)
    assert "Liveness is unverified" in press["notes"][0]


def test_secrets_come_from_the_environment_or_a_file(tmp_path, monkeypatch):
    def password(value):
        mqtt = {"url": "mqtt://127.0.0.1", "username": "u", "password": value}
        config = load_config(write_config(tmp_path, mqtt=mqtt))
        assert "hunter2" not in repr(config)
        return config.mqtt.password.reveal("mqtt.password")

    (tmp_path / "secret").write_bytes("hunter2\r\n".encode("utf-16"))
    monkeypatch.setenv("PW", "hunter2")
    assert {password(v) for v in ("hunter2", {"env": "PW"}, {"file": "secret"})} == {"hunter2"}
    with pytest.raises(InputError, match="variable UNSET_PW is not set"):
        password({"env": "UNSET_PW"})
