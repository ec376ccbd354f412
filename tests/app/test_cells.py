"""Several monitors that share one PostgreSQL and one broker."""

import os
import re
import signal
import tempfile
import tomllib

import pytest
from paho.mqtt import MQTTException, publish

from tests.app.test_survival import ROOMY, buffered, more_stops
from tests.support.postgres import Postgres
from tests.support.presses import ROOT
from tests.support.processes import (
    Mosquitto,
    Process,
    Service,
    Simulator,
    Subscriber,
    cli,
    free_port,
    listening,
    program,
    wait_for,
)

LOGIN = {"name": "Tester", "password": "a long enough phrase"}
HTTP = {"first_account": LOGIN, "public_view": True}
WORN = ROOMY | {"brake": {"wear": 0.68}, "operator": {"trip_every": 1}}


def cell(folder, name, press, url, **tables):
    return Service(folder / name, [press], name=name, storage={"url": url}, http=HTTP, **tables)


def acknowledge(service, press):
    cookie = service.request("POST", "/api/v1/login", json=LOGIN).headers["set-cookie"]
    path = f"/api/v1/presses/{press}/alarms/safety_distance/acknowledge"
    return service.request(
        "POST", path, json={"reason": "r"}, headers={"Cookie": cookie.split(";")[0]}
    )


def test_any_monitor_shows_the_plant_and_passes_commands_on(start, postgres, tmp_path):
    url, simulator = postgres.new_database(), start(Simulator(tmp_path, ROOMY, WORN | {"id": "p2"}))
    one = start(cell(tmp_path, "one", buffered(simulator), url))
    two = start(cell(tmp_path, "two", buffered(simulator, 2), url))
    wait_for(lambda: [s["state"] for s in one.items("presses")][1:] == ["unsafe"])
    assert wait_for(lambda: one.stops("p2"))[0]["press"] == "p2"
    assert acknowledge(one, "p2").json()["by"] == "Tester"
    assert "acknowledged by Tester" in wait_for(lambda: "Tester" in two.log and two.log)
    assert one.request("GET", "/api/v1/presses/p2/report.pdf").content.startswith(b"%PDF")

    one.stop(signal.SIGKILL)
    wait_for(lambda: two.status("p1")["state"] == "not_monitored")
    assert cli("audit", "verify", two.config).returncode == 0

    # A second monitor for p2 takes on its alarm, and both are told.
    three = start(cell(tmp_path, "three", buffered(simulator, 2), url))
    assert "safety_distance" in three.status("p2")["alarms"]
    wait_for(lambda: all("claimed_twice" in s.status("p2")["alarms"] for s in (two, three)))
    three.stop()
    wait_for(lambda: "claimed_twice" not in two.status("p2")["alarms"])


def test_cut_off_from_database_and_broker_it_alarms_and_then_catches_up_in_order(start, tmp_path):
    postgres, broker = start(Postgres()), Mosquitto(tmp_path)
    simulator = Simulator(tmp_path, WORN)
    service = cell(
        tmp_path, "one", buffered(simulator), postgres.new_database(), mqtt={"url": broker.url}
    )
    start(service)
    wait_for(lambda: "signal_lost" in service.status()["alarms"])
    postgres.stop()
    wait_for(lambda: "database_offline" in service.status()["alarms"])
    start(simulator)
    more_stops(service, 2)
    service.stop(signal.SIGKILL)
    service.start()
    assert acknowledge(service, "p1").json()["acknowledged"]
    more_stops(service, 2)
    simulator.stop()
    wait_for(lambda: service.status()["link"]["state"] == "lost")
    wait_for(lambda: len(service.stops()) == service.status()["stops"])
    spooled = service.stops()

    postgres.start()
    wait_for(lambda: "database_offline" not in service.status()["alarms"])
    assert service.stops() == spooled
    assert "acknowledge" in cli("audit", "list", service.config).stdout
    service.process.send_signal(signal.SIGSTOP)
    try:
        listener = start(Subscriber(start(broker).port))
    finally:
        service.process.send_signal(signal.SIGCONT)
    wait_for(lambda: len(listener.on(".*/stop")) >= len(spooled))
    assert [stop["id"] for stop in listener.on(".*/stop")] == [stop["id"] for stop in spooled[::-1]]


def test_the_plant_profile_of_compose_works_outside_its_containers(start, postgres, tmp_path):
    program("mosquitto")
    compose, port = ROOT / "config" / "compose", free_port()
    secret = tmp_path / "secret"
    secret.write_text("a long: $enough phrase")
    # Under a folder that Mosquitto's own user can enter.
    data = start(tempfile.TemporaryDirectory())
    script = ["sh", compose / "broker.sh", secret, data, f"{port} 127.0.0.1"]
    path = {"PATH": f"{os.environ['PATH']}:/usr/sbin"}
    start(Process(script, tmp_path / "broker.log", env=os.environ | path))
    wait_for(lambda: listening(port))
    listener = start(
        Subscriber(port, lambda c: c.username_pw_set("presswatch", secret.read_text()))
    )
    with pytest.raises(MQTTException, match="authori"):
        publish.single("anonymous", hostname="127.0.0.1", port=port)

    text = re.sub(r"/run/secrets/\w+", str(secret), (compose / "cell.toml").read_text())
    tables = tomllib.loads(text)
    presses = tables.pop("press")
    presses[0]["source"]["url"] = start(Simulator(tmp_path)).url
    tables["http"] = {"first_account": tables["http"]["first_account"]}
    tables["mqtt"]["url"] = f"mqtt://127.0.0.1:{port}"
    tables["storage"] |= {"url": postgres.new_database(), "spool": "spool.db"}
    service = start(Service(tmp_path, presses, **tables))
    wait_for(lambda: listener.on(".*/p1/stop") and service.request("GET", "/readyz").is_success)
    login = {"name": "admin", "password": secret.read_text()}
    cookies = service.request("POST", "/api/v1/login", json=login).raise_for_status().cookies
    for report in ("report.pdf", "stops.csv"):
        reply = service.request("GET", f"/api/v1/presses/p1/{report}", cookies=cookies)
        assert reply.is_success, reply.text
