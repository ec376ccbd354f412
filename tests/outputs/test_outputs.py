"""Notifications, the permit and the HMI's servers, each against a real peer."""

import contextlib
import http.server
import json
import signal
import socket
import subprocess
import threading

import pytest
from aiosmtpd.controller import Controller
from aiosmtpd.handlers import Message
from asyncua import Client, ua

from tests.sources.modbus.test_faults import PLAIN, Peer, registers, until
from tests.support.presses import press_table
from tests.support.processes import Service, Simulator, cli, free_port, program, wait_for


@contextlib.contextmanager
def webhook():
    """Yields its port, and a list of each path and body that it gets."""
    posts = []

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_POST(self):
            posts.append(
                (self.path, json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            )
            self.send_response(200)
            self.end_headers()

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever).start()
        try:
            yield server.server_port, posts
        finally:
            server.shutdown()


def test_notifications_are_routed_gathered_and_escalated_past_a_target_that_hangs(start, tmp_path):
    port, posts = start(webhook())
    hanging = start(socket.create_server(("127.0.0.1", 0)))
    notify = [
        {"name": "hangs", "url": f"json://127.0.0.1:{hanging.getsockname()[1]}/?rto=500"},
        {"name": "shift", "url": f"json://user:hunter2@127.0.0.1:{port}/shift"},
        {"name": "boss", "url": f"json://127.0.0.1:{port}/boss", "escalate_after_min": 0.15},
        {"name": "fire", "url": f"json://127.0.0.1:{port}/fire", "severities": ["critical"]},
    ]
    url = f"modbus-tcp://127.0.0.1:{free_port()}"
    presses = [press_table(id=f"p{n}", source={"url": url, "unit": n}) for n in range(1, 7)]
    login = {"name": "Tester", "password": "a long enough phrase"}
    service = start(Service(tmp_path, presses, notify=notify, http={"first_account": login}))
    cookies = service.request("POST", "/api/v1/login", json=login).cookies

    def heard(path):
        return [body for its_path, body in posts if its_path == path]

    wait_for(lambda: "p6 signal_lost" in str(heard("/shift")))
    # Not by the command, whose start alone can outlast the escalation on a busy computer.
    path = "/api/v1/presses/p1/alarms/signal_lost/acknowledge"
    service.request("POST", path, json={"reason": "r"}, cookies=cookies).raise_for_status()
    wait_for(lambda: all(f"p{n} signal_lost" in str(heard("/boss")) for n in range(2, 7)))
    assert len(heard("/shift")) <= 2
    assert heard("/boss")[0]["title"].startswith("NOT ACKNOWLEDGED")
    assert "p1 signal_lost" not in str(heard("/boss"))
    assert not heard("/fire")
    assert service.stop() == 0
    assert "hunter2" not in service.log


def test_a_test_message_arrives_by_mail_and_a_dead_target_is_named(tmp_path):
    mails = []

    class Inbox(Message):
        def handle_message(self, message):
            mails.append(message)

    smtp = Controller(Inbox(), hostname="127.0.0.1", port=free_port())
    url = f"mailto://127.0.0.1:{smtp.port}?from=a@example.test&to=b@example.test"
    notify = [
        {"name": "mail", "url": url},
        {"name": "dead", "url": f"json://127.0.0.1:{free_port()}"},
    ]
    config = Service(tmp_path, [press_table()], notify=notify).config
    smtp.start()
    try:
        result = cli("notify-test", config)
    finally:
        smtp.stop()
    assert (result.returncode, result.stdout.split()[:4]) == (
        1,
        ["mail:", "sent", "dead:", "FAILED;"],
    )
    assert "test" in mails[0]["Subject"]


@pytest.mark.parametrize("permit", [None, {"bit": {"coil": 8}, "heartbeat": {"holding": 30}}])
async def test_the_monitor_writes_to_the_plc_only_when_told_to(tmp_path, permit):
    frozen = False

    async def answer(_unit, function, address, value):
        if function == 3:
            return registers(0, 1, 0 if frozen else len(peer.requests) % 65536)
        return bytes([function]) + address.to_bytes(2) + value.to_bytes(2)

    def written(function):
        return [value for _, its_function, _, value in peer.requests if its_function == function]

    async with Peer(answer) as peer:
        source = {"url": peer.url, "signals": PLAIN | {"heartbeat": {"holding": 2}}}
        service = Service(tmp_path, [press_table(source=source, permit=permit)])
        with service.start():
            await until(lambda: len(peer.requests) > 150 and (not permit or 0xFF00 in written(5)))
            frozen, seen = True, len(peer.requests)
            await until(lambda: len(peer.requests) > seen + 350)
            beats, seen = written(6), len(peer.requests)
            await until(lambda: len(peer.requests) > seen + 50)
            assert written(6) == beats
            service.process.send_signal(signal.SIGTERM)
            await until(lambda: service.process.poll() is not None)
    if permit:
        assert beats == list(range(1, len(beats) + 1))
        assert len(beats) > 3
        assert written(5)[-5:] == [0] * 5
    else:
        assert {function for _, function, _, _ in peer.requests} == {3}


async def test_a_bit_that_presses_share_is_given_only_while_all_have_the_permit(tmp_path):
    async def answer(_unit, function, address, value):
        if function == 3:
            return registers(0, 1, len(peer.requests) % 65536)
        return bytes([function]) + address.to_bytes(2) + value.to_bytes(2)

    def written(coil):
        return [value for _, *place, value in peer.requests if place == [5, coil]]

    def table(key, coil, *, blocked=False):
        permit = {"bit": {"coil": coil}, "heartbeat": {"holding": 30 + coil}}
        source = {"url": peer.url, "signals": PLAIN | {"heartbeat": {"holding": 2}}}
        return press_table(id=key, source=source, permit=permit | {"requires_stop_test": blocked})

    async with Peer(answer) as peer:
        presses = [table("p1", 8), table("p2", 8, blocked=True), table("p3", 9)]
        with Service(tmp_path, presses).start():
            await until(lambda: written(9).count(0xFF00) > 3)
    assert set(written(8)) == {0}


async def test_an_hmi_reads_the_results_and_cannot_write(start, tmp_path):
    mbpoll, hmi = program("mbpoll"), {"modbus_port": free_port(), "opcua_port": free_port()}
    simulator = start(Simulator(tmp_path))
    service = start(Service(tmp_path, [press_table(source={"url": simulator.url})], hmi=hmi))
    wait_for(lambda: (service.status()["last_stop"] or {}).get("stop_time_ms"))
    simulator.stop()
    wait_for(lambda: service.status()["state"] == "not_monitored")

    command = [mbpoll, "-0", "-1", "-p", str(hmi["modbus_port"]), "-r", "0"]
    read = subprocess.run([*command, "-c", "9", "127.0.0.1"], capture_output=True, text=True)
    words = [int(line.split()[1]) for line in read.stdout.splitlines() if line.startswith("[")]
    assert (words[0], words[2], words[4], words[8]) == (0, 0, 0x8000, 285)
    assert subprocess.run([*command, "127.0.0.1", "1"], capture_output=True).returncode != 0

    async with Client(f"opc.tcp://127.0.0.1:{hmi['opcua_port']}") as client:
        index = await client.get_namespace_index("urn:presswatch:monitor")
        assert await client.get_node(f"ns={index};s=p1.PermittedMs").read_value() == 285.5
        with pytest.raises(ua.uaerrors.BadNoData):
            await client.get_node(f"ns={index};s=p1.MarginMm").read_value()
        with pytest.raises(ua.uaerrors.BadUserAccessDenied):
            await client.get_node(f"ns={index};s=p1.State").write_value(1.0)
