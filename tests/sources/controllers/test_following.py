"""What both links must do: follow a press, and lose the signal with a cause when they cannot."""

import asyncio
import contextlib
import json
from types import SimpleNamespace

import pytest
from typer.testing import CliRunner

from _presswatch_sim import PlantSettings, PressSettings
from _presswatch_sim.serve import Rig
from presswatch._cli import app
from presswatch._model.events import Stop
from presswatch._model.settings.outputs import Permit
from presswatch._model.settings.signal import Place
from presswatch._outputs.permit import write_permit
from presswatch._sources.link import LinkError
from presswatch._sources.polling import follow
from presswatch._tools.commissioning import listen
from presswatch._util import clock
from presswatch._util.tasks import end_tasks
from tests.support.controllers import Relay, fed_relay, poll
from tests.support.presses import press, press_table
from tests.support.processes import free_port, write_config
from tests.support.sampling import Collector

PLACES = {
    "s7": {
        "area": "DB20",
        "position": {"address": "DB20.DBW0"},
        "brake": {"address": "DB20.DBX3.0"},
        "beat": {"address": "DB20.DBW4"},
        "permit": {"address": "DB20.DBW6"},
    },
    "enip": {
        "area": "Ring",
        "position": {"tag": "Ring[0]"},
        "brake": {"tag": "Ring[1].0"},
        "beat": {"tag": "Ring[2]"},
        "permit": {"tag": "Ring[3]"},
    },
}


@pytest.fixture(params=["siemens", "rockwell"])
def plc(request):
    server = request.getfixturevalue(request.param)
    server.places = places = PLACES[server.scheme]
    server.signals = {name: places[name] for name in ("position", "brake")}
    server.put_words(places["area"], [7, 1, 0, 0])
    yield server
    server.call("set_running", True)


async def until(condition):
    async with asyncio.timeout(90):
        while not (value := condition()):
            await asyncio.sleep(0.02)
    return value


@contextlib.asynccontextmanager
async def running(job):
    task = asyncio.create_task(job)
    try:
        yield
    finally:
        await end_tasks([task])


async def test_a_stop_is_measured_through_the_buffer(plc, open_link):
    steady = PressSettings().changed(
        operator={"dwell_ms": 400}, brake={"delay_scatter_ms": 0.0}, plc={"buffer_samples": 1024}
    )
    simulated = Rig(PlantSettings(press=[steady]), clock.monotonic_s).plcs["p1"]
    sink = Collector(press())

    def measured():
        stops = (event.record for event in sink.events if isinstance(event, Stop))
        return next((stop for stop in stops if stop.doubt is None), None)

    async with fed_relay(plc, plc.places["area"], simulated.buffer) as relay:
        link = open_link(relay.url, buffer=plc.places["position"], poll_ms=100)
        async with running(follow(link, sink)):
            stop = await until(measured)
    assert stop.timing == "buffer"
    assert stop.stop_time_ms == pytest.approx(simulated.press.take_stops()[0].stop_time_ms, abs=2)


async def test_a_stopped_cpu_is_noticed_as_soon_as_the_position_stands_still(
    plc, open_link, monkeypatch
):
    now_s = 0.0
    monkeypatch.setattr(clock, "monotonic_s", lambda: now_s)
    link = open_link(plc.url, air_bar=plc.places["beat"], **plc.signals)
    await poll(link)
    plc.call("set_running", False)
    # An input module's value, which needs no program.
    plc.put_words(plc.places["area"], [7, 1, 5])
    now_s += 0.03
    await poll(link)
    now_s += 0.03
    for _ in range(2):
        with pytest.raises(LinkError, match=r"the PLC is in (STOP|program mode)"):
            await poll(link)
    await link.write(Place(**plc.places["permit"]), 0)
    plc.call("set_running", True)
    assert await poll(link) == {"position": 7, "brake": 1, "air_bar": 5}


async def test_a_stopped_cpu_gives_no_sample(plc, open_link):
    plc.call("set_running", False)
    sink, seen = Collector(press()), []
    sink.samples = lambda *samples: seen.append(samples)
    async with running(follow(open_link(plc.url, **plc.signals), sink)):
        await until(lambda: len(sink.problems) > 2)
    assert not seen
    assert all("frozen" in problem for problem in sink.problems)


async def test_the_permit_is_written_between_polls_and_dropped_at_the_end(plc, open_link):
    class Live:
        changed, measured_s, notes = asyncio.Event(), float("inf"), set()

        def permit(self):
            return True

        def note(self, key, text):
            self.notes.add(text)

    permit = Permit(bit=Place(**plc.places["permit"]), heartbeat=Place(**plc.places["beat"]))
    link, sink = open_link(plc.url, poll_ms=50, **plc.signals), Collector(press())
    async with running(follow(link, sink)), running(write_permit(Live(), permit, link)):
        await until(lambda: plc.words(plc.places["area"], 4)[2] > 1)
        assert plc.words(plc.places["area"], 4)[3] == 1
    assert plc.words(plc.places["area"], 4)[3] == 0
    assert (Live.notes, sink.problems) == ({None}, [])


async def test_check_probe_and_record_read_the_press(plc, tmp_path, monkeypatch):
    beats = []

    def words():
        beats.append(len(beats))
        return [7, 1, beats[-1]]

    def after_some_requests():
        enough = len(beats) + 20
        return SimpleNamespace(wait=lambda: until(lambda: len(beats) > enough))

    async def run(*arguments):
        result = await asyncio.to_thread(CliRunner().invoke, app, list(map(str, arguments)))
        return result.exit_code, result.stdout

    # In place of Ctrl-C, so that a loaded machine gets as many samples as an idle one.
    monkeypatch.setattr(listen, "stop_signal", after_some_requests)
    async with fed_relay(plc, plc.places["area"], words) as relay:
        source = {"url": relay.url, "reply_ms": 10_000, "lost_ms": 60_000}
        source["signals"] = plc.signals | {"heartbeat": plc.places["beat"]}
        path = write_config(tmp_path, [press_table() | {"source": source}])
        status, printed = await run("check", path, "--live", "--json")
        assert (status, json.loads(printed)["live"][0]["state"]) == (0, "ok")

        status, printed = await run("probe", path, "--seconds", 600, "--json")
        values = {one["name"]: one["value"] for one in json.loads(printed)["readings"]}
        assert (status, values["position"], values["brake"]) == (0, "7", "1")

        assert (await run("record", path, tmp_path / "running.csv"))[0] == 0
        rows = (tmp_path / "running.csv").read_text().split()
        assert {tuple(row.split(",")[1:3]) for row in rows} == {("position", "brake"), ("7", "1")}

        plc.call("set_running", False)
        status, printed = await run("record", path, tmp_path / "stopped.csv")
        assert (status, "its values are frozen" in printed) == (1, True)


async def test_nobody_listening_is_named(plc, open_link):
    port = free_port()
    with pytest.raises(LinkError, match=f"cannot connect to 127.0.0.1:{port}"):
        await poll(open_link(f"{plc.scheme}://127.0.0.1:{port}", **plc.signals))


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda reply: b"", "closed the connection"),
        (lambda reply: reply[:2], "closed the connection"),
        (lambda reply: reply[:-1], "closed the connection"),
        (lambda reply: b"HTTP/1.1 400 Bad Request\r\n\r\n", "garbled"),
    ],
)
async def test_a_spoiled_reply_is_named_and_the_link_recovers(plc, open_link, spoil, cause):
    async with Relay(plc) as relay:
        link = open_link(relay.url, **plc.signals)
        await poll(link)
        relay.on_reply, relay.hangs_up = spoil, True
        for _ in range(2):
            with pytest.raises(LinkError, match=cause):
                await poll(link)
        relay.on_reply = bytes
        assert await poll(link) == {"position": 7, "brake": 1}


async def test_a_late_or_repeated_reply_is_never_taken_for_the_next(plc, open_link):
    async with Relay(plc) as relay:
        link, hasty = (open_link(relay.url, reply_ms=ms, **plc.signals) for ms in (10_000, 100))
        await poll(link)
        held = []
        relay.on_reply = lambda reply: held.append(reply) or b""
        with pytest.raises(LinkError, match="no reply"):
            await poll(hasty)
        await until(lambda: held)
        plc.put_words(plc.places["area"], [8])
        relay.on_reply = bytes
        assert (await poll(link))["position"] == 8
        assert relay.sockets == 2

        relay.on_reply = lambda reply: reply + reply
        await link.read()
        with pytest.raises(LinkError, match="garbled"):
            await link.read()


async def test_a_reply_cut_at_any_length_gives_no_value(plc, open_link):
    """Its frame's own length is made to agree, so that only the content can show the cut."""

    def cut(reply):
        size = len(reply) - missing
        if plc.scheme == "s7":
            return reply[:2] + size.to_bytes(2) + reply[4:size]
        inner = max(0, size - 40).to_bytes(2, "little")
        stated = (size - 24).to_bytes(2, "little")
        return (reply[:2] + stated + reply[4:38] + inner + reply[40:])[:size]

    async with Relay(plc) as relay:
        link = open_link(relay.url, **plc.signals)
        for missing in range(1, 26):  # noqa: B007
            relay.on_reply = bytes
            await link.connect()
            relay.on_reply = cut
            with pytest.raises(LinkError):
                await link.read()


async def test_a_wrong_byte_anywhere_raises_nothing_but_a_link_error(plc, open_link):
    failures = 0
    async with Relay(plc) as relay:
        link = open_link(relay.url, **plc.signals)
        for at in range(29 if plc.scheme == "s7" else 66):
            relay.on_reply, relay.hangs_up = bytes, False
            with contextlib.suppress(LinkError):
                # The relay may have hung up after the last reply.
                await poll(link)
            await link.connect()
            relay.on_reply = lambda r, at=at: r[:at] + bytes([r[at] ^ 0xFF]) + r[at + 1 :]
            relay.hangs_up = True
            try:
                await link.read()
            except LinkError:
                failures += 1
    assert failures > 15
