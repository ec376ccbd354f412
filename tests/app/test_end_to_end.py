"""The simulator, the service and Mosquitto as separate processes."""

import signal
import subprocess

import pytest
import trustme

from presswatch._model.records import unix_s
from tests.support.presses import press_table
from tests.support.processes import (
    Mosquitto,
    Service,
    Simulator,
    Subscriber,
    cli,
    free_port,
    program,
    wait_for,
)

ALARM = "presswatch/press/p1/alarm/safety_distance"
WORN = {"brake": {"wear": 0.68}, "operator": {"trip_every": 1}}


def test_stops_match_the_truth_and_a_worn_brake_leaves_a_retained_alarm(
    start, broker, storage, tmp_path
):
    listener = start(Subscriber(broker.port))
    simulator = start(Simulator(tmp_path, WORN, {"id": "p2", "operator": {"trip_every": 2}}))
    presses = [
        press_table(id=f"p{unit}", source={"url": simulator.url, "unit": unit}) for unit in (1, 2)
    ]
    service = start(Service(tmp_path, presses, mqtt={"url": broker.url}, storage=storage))

    def measured(press):
        return [s for s in listener.on(f"presswatch/press/{press}/stop") if s["doubt"] is None]

    def well_polled(press):
        """A late poll widens the bounds of its stop, which must then still hold."""
        return [s for s in measured(press) if s["stop_time_high_ms"] - s["stop_time_low_ms"] < 20]

    wait_for(lambda: len(well_polled("p1")) >= 3 and len(well_polled("p2")) >= 4)
    for stop in measured("p1") + measured("p2"):
        wait_for(lambda: service.request("GET", f"/api/v1/stops/{stop['id']}").is_success)  # noqa: B023
        (truth,) = [
            truth
            for truth in simulator.truths()
            if truth["press"] == stop["press"]
            and abs(truth["command_unix_s"] - unix_s(stop["at"])) < 0.2
        ]
        assert stop["stop_time_low_ms"] <= truth["stop_time_ms"] <= stop["stop_time_high_ms"]
        if stop in well_polled(stop["press"]):
            assert stop["stop_time_ms"] == pytest.approx(truth["stop_time_ms"], abs=8)
            assert stop["stop_angle_deg"] == pytest.approx(truth["stop_angle_deg"], abs=1)
            assert stop["trigger"] == truth["trigger"]
            assert stop["verdict"] == {"p1": "unsafe", "p2": "ok"}[stop["press"]]
        assert (stop["qos"], stop["retained"]) == (1, False)
        stored = service.request("GET", f"/api/v1/stops/{stop['id']}").json()
        assert stored.items() <= stop.items()
    curve = service.request("GET", f"/api/v1/stops/{stop['id']}/curve").json()
    assert max(curve["travel_deg"]) == pytest.approx(stop["stop_angle_deg"], abs=0.3)
    settings = service.request("GET", f"/api/v1/settings/{stop['settings']}").json()
    assert settings["guard"][0]["distance_mm"] == 500

    late = start(Subscriber(broker.port))
    (alarm,) = wait_for(lambda: late.on(ALARM))
    assert (alarm["retained"], alarm["active"], alarm["severity"]) == (True, True, "critical")
    assert wait_for(lambda: late.on("presswatch/press/p1/status"))[0]["state"] == "unsafe"
    assert service.stop(signal.SIGINT) == 0
    wait_for(lambda: not late.on("presswatch/monitor/line-1")[-1]["online"])
    assert late.on("presswatch/press/p2/status")[-1]["state"] == "not_monitored"
    assert "Traceback" not in service.log


def test_a_critical_alarm_survives_a_kill_until_a_command_resets_it(
    start, broker, storage, tmp_path
):
    listener = start(Subscriber(broker.port))
    simulator = start(Simulator(tmp_path, WORN))
    presses = [press_table(source={"url": simulator.url})]
    service = start(Service(tmp_path, presses, mqtt={"url": broker.url}, storage=storage))
    wait_for(lambda: listener.on(ALARM))
    service.stop(signal.SIGKILL)
    simulator.stop()
    wait_for(lambda: not listener.on("presswatch/monitor/line-1")[-1]["online"])

    who = ["--by", "Tester", "--reason", "relined"]
    assert (
        cli("alarm", "acknowledge", service.config, "p1", "safety_distance", *who).returncode == 0
    )
    service.start()
    assert service.status()["state"] == "unsafe"
    wait_for(lambda: listener.on(ALARM)[-1]["acknowledged"])
    reset = ["alarm", "reset", service.config, "p1", "safety_distance"]
    assert cli(*reset, "--by", " ", "--reason", "relined").returncode == 2
    assert cli(*reset, *who).returncode == 0
    wait_for(lambda: not listener.on(ALARM)[-1]["active"])
    assert (listener.on(ALARM)[-1]["by"], listener.on(ALARM)[-1]["reason"]) == ("Tester", "relined")
    assert "no active alarm" in cli(*reset, *who).stderr


def test_it_starts_with_the_plc_and_broker_down_and_catches_up(start, tmp_path):
    broker, simulator = Mosquitto(tmp_path), Simulator(tmp_path)
    presses = [press_table(source={"url": simulator.url})]
    service = start(Service(tmp_path, presses, mqtt={"url": broker.url}))
    wait_for(lambda: service.status()["alarms"] == ["signal_lost"])
    assert "cannot connect" in service.status()["link"]["problem"]
    start(simulator)
    wait_for(lambda: len(service.stops()) >= 2 and not service.status()["alarms"])
    stored = [stop["id"] for stop in reversed(service.stops())]

    # Paused, so that the subscriber is there before the backlog.
    service.process.send_signal(signal.SIGSTOP)
    try:
        listener = start(Subscriber(start(broker).port))
    finally:
        service.process.send_signal(signal.SIGCONT)
    wait_for(lambda: len(listener.on(".*/stop")) >= len(stored))
    assert [stop["id"] for stop in listener.on(".*/stop")][: len(stored)] == stored

    broker.stop()
    broker.start()
    late = start(Subscriber(broker.port))
    wait_for(lambda: late.on(".*/alarm/signal_lost") and late.on("presswatch/monitor/line-1"))


def test_tls_with_a_password_that_never_reaches_the_log(start, tmp_path):
    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(
        tmp_path / "s.pem"
    )
    trustme.CA().cert_pem.write_to_path(tmp_path / "other.pem")
    users = tmp_path / "users"
    subprocess.run([program("mosquitto_passwd"), "-c", "-b", users, "plant", "hunter2"], check=True)
    settings = f"password_file {users}\ncertfile {tmp_path}/s.pem\nkeyfile {tmp_path}/s.pem"
    broker = start(Mosquitto(tmp_path, settings))

    def log_in(client):
        client.tls_set(str(tmp_path / "ca.pem"))
        client.username_pw_set("plant", "hunter2")

    listener = start(Subscriber(broker.port, log_in))
    presses = [press_table(source={"url": f"modbus-tcp://127.0.0.1:{free_port()}"})]
    mqtt = {
        "url": f"mqtts://127.0.0.1:{broker.port}",
        "username": "plant",
        "password": {"env": "P"},
    }
    for ca_file, password, outcome in [
        ("other.pem", "hunter2", "certificate verify failed"),
        ("ca.pem", "hunter2-wrong", "Not authorized"),
        ("ca.pem", "hunter2", "connected to the broker"),
    ]:
        assert not listener.messages
        tables = {"mqtt": mqtt | {"ca_file": ca_file, "prefix": "site/a"}}
        with Service(tmp_path, presses, env={"P": password}, **tables).start() as service:
            wait_for(lambda: outcome in service.log)  # noqa: B023
    assert wait_for(lambda: listener.on("site/a/monitor/line-1"))[0]["online"]
    assert "hunter2" not in service.log
