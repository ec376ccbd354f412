"""The monitor with what Windows lacks taken away. Windows itself is not run."""

import re
import subprocess
from pathlib import Path
from xml.etree import ElementTree

from tests.app.test_survival import ROOMY, buffered, more_stops
from tests.support.like_windows import LAUNCHER
from tests.support.processes import Process, Service, Simulator, Subscriber, wait_for, write_config

ROOT = Path(__file__).parents[2]
IN_THE_CLONE = {"cwd": ROOT}


def ask(request, config):
    command = [*LAUNCHER, "service", request, config]
    done = subprocess.run(command, capture_output=True, text=True, check=False, **IN_THE_CLONE)
    return done.returncode, done.stdout + done.stderr


def test_it_measures_publishes_reloads_and_stops_with_no_signals(
    start, broker, tmp_path, monkeypatch
):
    monkeypatch.chdir(ROOT)
    simulator, listener = start(Simulator(tmp_path, ROOMY)), start(Subscriber(broker.port))
    (tmp_path / "presswatch.db.stop").touch()
    tables = {"mqtt": {"url": broker.url}}
    service = start(Service(tmp_path, [buffered(simulator)], launcher=LAUNCHER, **tables))
    stop = more_stops(service, 2)[0]
    assert stop["verdict"] == "ok"
    wait_for(lambda: listener.on(".*/p1/stop"))
    script = service.request("GET", "/static/marks.js")
    assert script.headers["content-type"].startswith("text/javascript")

    closer = buffered(simulator, guard={"distance_mm": 300})
    write_config(tmp_path, [closer], http={"port": service.port}, **tables)
    assert ask("reload", service.config) == (0, "reloaded; presses changed: p1\n")
    wait_for(lambda: any(a["code"] == "safety_distance" for a in listener.on(".*/alarm/.*")))

    service.config.write_text(f"typo = 1\n{service.config.read_text()}")
    assert ask("reload", service.config)[0] == 2
    assert ask("stop", service.config) == (0, "the monitor has ended\n")
    assert service.process.wait(60) == 0
    assert "Traceback" not in service.log
    status, said = ask("stop", service.config)
    assert (status, "no monitor is using" in said) == (2, True)


def test_the_demo_publishes(start, tmp_path):
    command = [*LAUNCHER, "demo", "--port", "0"]
    demo = start(Process(command, tmp_path / "demo.log", **IN_THE_CLONE))
    port = wait_for(lambda: re.search(r"mqtt://127.0.0.1:(\d+)", demo.log))[1]
    listener = start(Subscriber(int(port)))
    wait_for(lambda: listener.on(".*/stop"))
    assert demo.stop() == 0
    assert "Traceback" not in demo.log


def test_the_services_file_runs_a_command_that_exists():
    arguments = ElementTree.parse(ROOT / "config/windows/presswatch-service.xml").findtext(
        "arguments"
    )
    command = [LAUNCHER[0], *arguments.split()[:-1], "--help"]
    assert "CONFIG" in subprocess.run(command, capture_output=True, text=True, check=True).stdout
