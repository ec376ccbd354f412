"""The source against node-opcua, which shares no code with our client."""

import json
import subprocess
import time
from itertools import pairwise
from pathlib import Path

import pytest

from presswatch._sources.opcua.session import Session
from tests.sources.opcua.peers import assert_bounds_hold, following, node, until
from tests.support.processes import Process, free_port, program
from tests.support.traces import Stroke

HERE = Path(__file__).parent
STROKE = Stroke(command_ms=900.4, rest_ms=10)
SLOW = {"position": node("SlowCrank"), "brake": node("SlowBrake")}


class NodeServer(Process):
    def __init__(self, folder, keys):
        command = [program("node"), HERE / "server.js", folder]
        if not (HERE / "node_modules").is_dir():
            pytest.skip("node-opcua is not installed; run `npm ci` in tests/sources/opcua")
        port, columns = free_port(), STROKE.columns()
        self.url = f"opc.tcp://127.0.0.1:{port}"
        settings = {
            "port": port,
            "cert": keys["server"][0].replace(".der", ".pem"),
            "key": keys["server"][1],
            "client_cert": keys["client"][0],
            "position": columns["position"].tolist(),
            "brake": columns["brake"].tolist(),
        }
        (folder / "settings.json").write_text(json.dumps(settings))
        super().__init__(command, folder / "node.log", stdin=subprocess.PIPE, bufsize=0)

    def ready(self):
        return "ready" in self.log.split("\n")

    def play(self):
        self.process.stdin.write(b"\n")


@pytest.fixture(scope="module")
def server(tmp_path_factory, keys):
    with NodeServer(tmp_path_factory.mktemp("node"), keys).start() as server, server.process.stdin:
        yield server


async def measured(server, **source):
    async with following(server.url, **source) as monitor:
        server.play()
        # The jump back to the start of the stroke, with the brake still on, is not the stop.
        return await monitor.stop_record(lambda record: record.speed_spm), monitor.notes


async def polled_evenly(server, monkeypatch, **source):
    """As `measured`, of the first stroke during which the computer held up no read.

    A poll cannot see what it was too late for. The choice depends on the reads' times alone.
    """
    read, answers_s = Session.read, []

    async def timed_read(session):
        values = await read(session)
        answers_s.append(time.monotonic())
        return values

    monkeypatch.setattr(Session, "read", timed_read)
    while True:
        answers_s.clear()
        async with following(server.url, **source) as monitor:
            await until(lambda: len(answers_s) > 3)
            began_s = time.monotonic()
            server.play()
            # From shortly before the command until the standstill is certain.
            from_s, to_s = began_s + 0.7, began_s + 1.25
            await until(lambda to_s=to_s: answers_s[-1] > to_s)
            pauses_s = [b - a for a, b in pairwise(answers_s) if b > from_s and a < to_s]
            if max(pauses_s) < 0.04:
                return await monitor.stop_record(lambda record: record.speed_spm), monitor.notes


async def test_two_nodes_measure_to_the_millisecond(server):
    record, notes = await measured(server)
    assert (record.verdict, record.timing) == ("ok", "plc_clock")
    assert record.stop_time_ms == pytest.approx(150, abs=1.5)
    assert not any(notes.values())


async def test_sampling_at_100_ms_is_reported_and_its_bounds_hold(server):
    record, notes = await measured(server, signals=SLOW, mode="subscribe")
    assert_bounds_hold(record, STROKE)
    assert "every 100 ms" in notes["sampling"]


async def test_slow_sampling_is_bettered_by_reads_with_timestamps(server, monkeypatch):
    record, notes = await polled_evenly(server, monkeypatch, signals=SLOW)
    assert_bounds_hold(record, STROKE)
    assert record.timing == "plc_clock"
    assert "only every 100 ms, which is too slow" in notes["polling"]


async def test_polling(server, monkeypatch):
    record, _ = await polled_evenly(server, monkeypatch, mode="poll")
    assert record.timing == "host"
    assert record.speed_spm == pytest.approx(60, rel=0.3)


async def test_a_login_over_an_encrypted_channel(server, secure):
    record, notes = await measured(server, username="ana", password="sesame", **secure)
    assert_bounds_hold(record, STROKE)
    assert "password" not in notes


async def test_a_wrong_password_is_reported_and_never_shown(server, caplog):
    async with following(server.url, up=False, username="ana", password="barley") as monitor:
        await monitor.complains("BadUserAccessDenied")
    assert "without a trusted certificate" in monitor.notes["password"]
    assert "barley" not in f"{monitor.problems} {caplog.text}"


@pytest.mark.parametrize("unknown", ["server", "client"])
async def test_no_samples_unless_each_side_trusts_the_other(server, secure, keys, unknown):
    cert_file, key_file = keys["stranger"]
    if unknown == "server":
        secure |= {"server_cert_file": cert_file}
    else:
        secure |= {"cert_file": cert_file, "key_file": key_file}
    async with following(server.url, up=False, **secure) as monitor:
        await monitor.complains("must trust the other's certificate")
    assert not monitor.positions
