"""The product as a user gets it."""

import re
import subprocess
import sys
import sysconfig
import venv

import httpx2
import yaml

from presswatch._model.settings.monitor import load_config
from tests.support.presses import ROOT
from tests.support.processes import Process, Subscriber, wait_for


def test_the_demo_runs_from_a_wheel_outside_the_checkout(start, tmp_path):
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-d", tmp_path], cwd=ROOT, check=True
    )
    venv.create(tmp_path / "env")
    python = tmp_path / "env" / "bin" / "python"
    (wheel,) = tmp_path.glob("*.whl")
    pip = [sys.executable, "-m", "pip", "--python", python, "install", "--no-index", "--no-deps"]
    subprocess.run([*pip, wheel], check=True)
    # The dependencies are borrowed, so that the test needs no network. Python does not follow the
    # .pth files of a borrowed folder, which keeps the checkout out.
    (packages,) = (tmp_path / "env").glob("lib/*/site-packages")
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))

    command = [python.with_name("presswatch"), "demo", "--port", 0]
    demo = start(Process(command, tmp_path / "demo.log", cwd=tmp_path))
    wait_for(lambda: re.search(r"healthy .* ok", demo.log))
    address = re.search(r"http://\S+", demo.log)[0]
    for path in ("", "static/app.js"):
        assert httpx2.get(address + path, timeout=90, trust_env=False).is_success
    listener = start(Subscriber(int(re.search(r"mqtt://127.0.0.1:(\d+)", demo.log)[1])))
    wait_for(lambda: listener.on(".*/failing/alarm/safety_distance"))

    def alarms(press):
        url = f"{address}api/v1/presses/{press}"
        return httpx2.get(url, timeout=90, trust_env=False).json()["alarms"]

    wait_for(lambda: "stop_time" in alarms("wearing"))
    assert not {"safety_distance", "top_overrun"} & {*alarms("wearing"), *alarms("healthy")}
    assert demo.stop() == 0
    assert "Traceback" not in demo.log


def test_the_compose_file_is_valid_and_publishes_on_loopback_only():
    path = ROOT / "docker-compose.yml"
    check = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec"]
    subprocess.run([*check, path], check=True)
    named = yaml.safe_load(path.read_text())["services"]
    assert named["plant-monitor"]["depends_on"]["postgres"] == {"condition": "service_healthy"}
    assert "pg_isready" in named["postgres"]["healthcheck"]["test"]
    services = named.values()
    ports = [port for service in services for port in service.get("ports", [])]
    assert ports
    assert all(port.startswith("127.0.0.1:") for port in ports)
    http = load_config(ROOT / "config" / "compose" / "plant.toml").http
    assert http.first_account.password.file == "/run/secrets/admin_password"
