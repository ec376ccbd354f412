"""Faults that a monitor must live through."""

import json
import resource
import signal
import socket
import sys

from benchmarks.crashes import ordeal
from presswatch._model.records import unix_s
from tests.outputs.test_outputs import webhook
from tests.support.presses import press_table
from tests.support.processes import (
    Service,
    Simulator,
    Subscriber,
    free_port,
    wait_for,
    write_config,
)

ROOMY = {"plc": {"buffer_samples": 4096}}


def buffered(simulator, unit=1, **changes):
    """It rides out a stall of the computer for as long as a `ROOMY` buffer does."""
    source = {"url": simulator.url, "unit": unit, "signals": None, "buffer": {"holding": 100}}
    source |= {"poll_ms": 50, "reply_ms": 3000, "lost_ms": 4000}
    return press_table(id=f"p{unit}", source=source, **changes)


def more_stops(service, count, press="p1"):
    seen = len(service.stops(press))
    return wait_for(lambda: (stops := service.stops(press))[seen + count - 1 :] and stops)


def test_kills_and_broker_outages_lose_nothing(storage, tmp_path):
    counted = ordeal(tmp_path, kills=3, outages=1, longest_run_s=4, storage=storage)
    assert counted["stored"] > 0
    assert {
        name: count for name, count in counted.items() if name.startswith("wrong") and count
    } == {}


def test_with_a_full_disk_alarms_still_go_out_and_stops_wait(start, broker, tmp_path):
    listener, (port, posts) = start(Subscriber(broker.port)), start(webhook())
    simulator = start(Simulator(tmp_path, ROOMY))
    notify = [{"name": "hook", "url": f"json://127.0.0.1:{port}"}]
    service = start(
        Service(tmp_path, [buffered(simulator)], mqtt={"url": broker.url}, notify=notify)
    )
    more_stops(service, 1)
    # No file of that process can then be written to.
    resource.prlimit(service.process.pid, resource.RLIMIT_FSIZE, (0, resource.RLIM_INFINITY))
    wait_for(lambda: listener.on(".*/alarm/storage_failed") and "storage_failed" in str(posts))
    assert service.request("GET", "/readyz").status_code == 503
    wait_for(lambda: service.status()["stops"] >= len(service.stops()) + 2)
    simulator.stop()
    wait_for(lambda: listener.on(".*/alarm/signal_lost"))
    resource.prlimit(service.process.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
    wait_for(lambda: not listener.on(".*/alarm/storage_failed")[-1]["active"])
    wait_for(
        lambda: len(listener.on(".*/stop")) == service.status()["stops"] == len(service.stops())
    )


STEPPED = """
import signal, time
real, steps = time.time, [0, 3600, -3600]
time.time = lambda: real() + steps[0]
signal.signal(signal.SIGUSR1, lambda *_: steps.pop(0))
from presswatch._cli import main
main()
"""


def test_steps_of_the_hosts_clock_change_no_measurement(start, tmp_path):
    simulator = start(Simulator(tmp_path, ROOMY))
    launcher = [sys.executable, "-c", STEPPED]
    service = start(Service(tmp_path, [buffered(simulator)], launcher=launcher))
    for _ in range(2):
        more_stops(service, 2)
        service.process.send_signal(signal.SIGUSR1)
    # The oldest may have begun before the monitor did.
    stops = more_stops(service, 2)[:-1]
    assert {round((unix_s(s["at"]) - unix_s(stops[-1]["at"])) / 3600) for s in stops} == {0, 1, -1}
    assert all(abs(stop["stop_time_ms"] - 150) < 4 for stop in stops)
    assert "signal_lost" not in {alarm["code"] for alarm in service.items("alarms")}


def test_garbage_from_one_press_and_readers_that_never_read_harm_no_other(start, broker, tmp_path):
    simulator = start(Simulator(tmp_path, ROOMY, {"id": "p2"}))
    # The scan counter for a position, its bits for flags, and a float made of other words.
    signals = {
        "position": {"holding": 5, "type": "float32", "order": "DCBA"},
        "brake": {"holding": 6, "bit": 7},
    }
    signals |= {"clock": {"holding": 0}, "brake_clock": {"holding": 9}}
    garbage = press_table(id="p2", source={"url": simulator.url, "unit": 2, "signals": signals})
    service = start(Service(tmp_path, [buffered(simulator), garbage], mqtt={"url": broker.url}))
    for _ in range(10):
        deaf = start(socket.create_connection(("127.0.0.1", service.port)))
        deaf.sendall(b"GET /static/style.css HTTP/1.1\r\nHost: localhost\r\n\r\n" * 500)
    deaf = start(socket.create_connection(("127.0.0.1", broker.port)))
    deaf.sendall(
        b"\x10\x0d\x00\x04MQTT\x04\x02\x00\x00\x00\x01d" + b"\x82\x06\x00\x01\x00\x01#\x01"
    )
    listener = start(Subscriber(broker.port))
    assert {stop["verdict"] for stop in more_stops(service, 4)[:3]} == {"ok"}
    wait_for(lambda: len(listener.on(".*/p1/stop")) >= 3)
    assert service.status("p2")["state"] != "ok"
    assert service.stop() == 0
    assert "Traceback" not in service.log


def test_a_reload_touches_only_what_changed_and_a_wrong_file_nothing(start, tmp_path):
    simulator = start(Simulator(tmp_path, *(ROOMY | {"id": f"p{n}"} for n in (1, 2, 3))))
    service = start(Service(tmp_path, [buffered(simulator), buffered(simulator, 2)]))

    def reload(text, *presses):
        write_config(tmp_path, list(presses), http={"port": service.port})
        service.process.send_signal(signal.SIGHUP)
        wait_for(lambda: text in service.log)

    more_stops(service, 2, "p2")
    reload("not reloaded", buffered(simulator, guard={"distance_mm": -1}))
    closer = buffered(simulator, 2, guard={"distance_mm": 300})
    reload("presses changed: p2, p3", buffered(simulator), closer, buffered(simulator, 3))
    more_stops(service, 2, "p3")
    assert "safety_distance" in service.status("p2")["alarms"]
    assert service.status("p2")["stops"] >= 3
    reload("presses changed: p2\n", buffered(simulator), buffered(simulator, 3))
    stops = more_stops(service, 1)[:-1]
    assert [status["id"] for status in service.items("presses")] == ["p1", "p3"]
    truths = [t for t in simulator.truths() if t["press"] == "p1"]
    span_s = unix_s(stops[-1]["at"]) - 0.5, unix_s(stops[0]["at"]) + 0.5
    assert [s["verdict"] for s in stops] == [
        "ok" for t in truths if span_s[0] < t["command_unix_s"] < span_s[1]
    ]


def test_it_feeds_systemds_watchdog_and_logs_an_outage_briefly_in_json(start, tmp_path):
    systemd = start(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
    address = f"presswatch-{free_port()}"
    systemd.bind(f"\0{address}")
    systemd.settimeout(60)
    url = f"modbus-tcp://127.0.0.1:{free_port()}"
    presses = [press_table(id=f"p{n}", source={"url": url, "unit": n}) for n in range(40)]
    tables = {"log": {"format": "json"}, "mqtt": {"url": f"mqtt://127.0.0.1:{free_port()}"}}
    service = start(Service(tmp_path, presses, env={"NOTIFY_SOCKET": f"@{address}"}, **tables))
    assert [systemd.recv(100) for _ in range(3)] == [b"READY=1", b"WATCHDOG=1", b"WATCHDOG=1"]
    wait_for(lambda: len(service.items("alarms")) >= 40)
    assert service.request("GET", "/readyz").json()["broker"] is False
    service.stop()
    lines = [json.loads(line) for line in service.log.splitlines()]
    assert sum(line.get("code") == "signal_lost" for line in lines) == 10
    assert "more lines like those" in lines[-1]["message"]
    assert len(lines) < 30
