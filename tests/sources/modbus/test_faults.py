"""The poller against peers that misbehave, written here byte by byte."""

import asyncio
import contextlib
import struct
import time

import pytest

from presswatch._app.service.live import LivePress
from presswatch._core.press_watch import PressWatch
from presswatch._model.records import Alarm
from presswatch._model.settings.signal import Signal
from presswatch._sources.links import Links
from presswatch._sources.modbus.registers import decode
from presswatch._sources.polling import follow
from presswatch._util.tasks import end_tasks
from tests.support.presses import press
from tests.support.sampling import Collector
from tests.support.steady_clock import steady_clock
from tests.support.traces import Stroke, only_stop

PLAIN = {"guard_clear": None, "clock": None, "brake_clock": None}


@pytest.fixture(autouse=True)
def clock():
    with steady_clock():
        yield


def crc(frame):
    value = 0xFFFF
    for byte in frame:
        value ^= byte
        for _ in range(8):
            value = value >> 1 ^ 0xA001 * (value & 1)
    return struct.pack("<H", value)


def registers(*words):
    return struct.pack(f">BB{len(words)}H", 3, 2 * len(words), *words)


class Peer:
    """`answer(unit, function, address, count)` gives a reply's PDU, or None for silence."""

    def __init__(self, answer, *, rtu=False):
        self._answer, self._rtu = answer, rtu
        self.requests, self.sockets, self._tasks = [], 0, []
        self.written = []

    async def __aenter__(self):
        self._server = await asyncio.start_server(self._serve, "127.0.0.1", 0)
        port = self._server.sockets[0].getsockname()[1]
        self.url = f"modbus-{'rtu-' * self._rtu}tcp://127.0.0.1:{port}"
        return self

    async def __aexit__(self, *_):
        self._server.close()
        await end_tasks(self._tasks)

    async def _serve(self, reader, writer):
        self.sockets += 1
        self._tasks.append(asyncio.current_task())
        with contextlib.suppress(asyncio.IncompleteReadError, OSError, asyncio.CancelledError):
            while True:
                frame = await reader.readexactly(8 if self._rtu else 12)
                request = struct.unpack(">BBHH", frame[:6] if self._rtu else frame[6:])
                self.requests.append(request)
                if request[1] in (15, 16):
                    frame += await reader.readexactly(2 if request[1] == 15 else 3)
                    self.written.append(frame[7:-2] if self._rtu else frame[13:])
                if (pdu := await self._answer(*request)) is not None:
                    body = bytes([request[0]]) + pdu
                    # Always transaction 0, as some gateways answer.
                    head = struct.pack(">HHH", 0, 0, len(body))
                    writer.write(body + crc(body) if self._rtu else head + body)
        writer.close()


class Rows(Collector):
    def __init__(self, watched):
        super().__init__(watched)
        self.rows = []

    def samples(self, samples, alive_s):
        self.rows.append({name: values[-1] for name, values in samples.columns.items()})


@contextlib.asynccontextmanager
async def following(url, *sources, sink=Rows):
    presses = [press(source={"url": url, "signals": PLAIN} | source) for source in sources or [{}]]
    sinks = [sink(watched) for watched in presses]
    with contextlib.closing(Links()) as links:
        tasks = [
            asyncio.create_task(follow(links.open(watched), its_sink))
            for watched, its_sink in zip(presses, sinks, strict=True)
        ]
        try:
            yield sinks
        finally:
            await end_tasks(tasks)


async def until(condition):
    async with asyncio.timeout(90):
        while not condition():
            await asyncio.sleep(0.01)


@pytest.mark.parametrize("rtu", [False, True])
async def test_a_late_reply_is_never_taken_for_a_later_one(rtu):
    async def answer(*_):
        number = len(peer.requests)
        await asyncio.sleep(0.3 if number == 3 else 0.002)
        return registers(number, 1)

    async with Peer(answer, rtu=rtu) as peer, following(peer.url, {"reply_ms": 200}) as (sink,):
        await until(lambda: len(sink.rows) > 40)
    assert 3 not in [row["position"] for row in sink.rows]
    assert peer.sockets > 1


async def test_a_reply_with_too_few_registers_is_no_sample():
    async def answer(*_):
        return registers(7)

    async with Peer(answer) as peer, following(peer.url) as (sink,):
        await until(lambda: len(sink.problems) > 1)
    assert not sink.rows
    assert "wrong length" in sink.problems[0]


async def test_a_closed_socket_is_reopened_without_waiting_for_the_reply():
    async def answer(*_):
        if len(peer.requests) % 2:
            raise ConnectionResetError
        return registers(5, 1)

    began_s = time.monotonic()
    async with Peer(answer) as peer, following(peer.url, {"reply_ms": 10_000}) as (sink,):
        await until(lambda: len(sink.rows) > 6)
    assert time.monotonic() - began_s < 10
    assert peer.sockets > 6


async def test_a_silent_peer_is_tried_for_ever_with_a_capped_pause(monkeypatch):
    pauses_s, sleep = [], asyncio.sleep

    async def hurried(seconds):
        pauses_s.append(seconds)
        await sleep(0.005)

    async def answer(*_):
        return registers(5, 1) if peer.sockets > 15 else None

    monkeypatch.setattr(asyncio, "sleep", hurried)
    async with Peer(answer) as peer, following(peer.url, {"reply_ms": 50}) as (sink,):
        await until(lambda: sink.rows)
    assert 0.5 < max(pauses_s) <= 2
    assert "no reply" in sink.problems[0]


@pytest.mark.parametrize("frozen", [False, True], ids=["connected but silent", "PLC in STOP"])
async def test_health_is_the_age_of_the_last_live_sample(frozen):
    failing, alarms = False, []

    async def answer(*_):
        clock_ms = 77 if failing else int(time.monotonic() * 1000) % 2**32
        return registers(0, 1, *divmod(clock_ms, 65536)) if frozen or not failing else None

    def keep(events):
        alarms.extend(event for event in events if isinstance(event, Alarm))

    def checked(state):
        live.check()
        keep(live.watch.tick(time.time()))
        return (
            live.watch.link.state == state
            and alarms[-1:] != []
            and alarms[-1].active == (state == "lost")
        )

    signals = {"guard_clear": None, "brake_clock": None}
    async with (
        Peer(answer) as peer,
        following(
            peer.url,
            {"signals": signals, "lost_ms": 400, "reply_ms": 200},
            sink=lambda watched: LivePress(PressWatch(watched), keep),
        ) as (live,),
    ):
        await until(lambda: live.watch.link.state == "up")
        failing = True
        await until(lambda: checked("lost"))
        failing = False
        await until(lambda: checked("up"))
    assert [(a.code, a.active) for a in alarms][-2:] == [
        ("signal_lost", True),
        ("signal_lost", False),
    ]


async def test_units_share_a_socket_and_a_dead_one_does_not_stall_the_rest():
    dead = False

    async def answer(unit, *_):
        return None if dead and unit == 2 else registers(unit, 1)

    sources = [{"unit": unit, "reply_ms": 10_000 if unit == 1 else 300} for unit in (1, 2)]
    async with Peer(answer) as peer, following(peer.url, *sources) as (alive, silent):
        await until(lambda: len(alive.rows) > 5 and len(silent.rows) > 5)
        assert peer.sockets == 1
        dead = True
        await until(lambda: len(silent.problems) > 6)
        assert {row["position"] for row in alive.rows} == {1}
        assert not alive.problems
        dead, heard = False, len(silent.rows)
        await until(lambda: len(silent.rows) > heard)


async def test_a_read_over_a_hole_is_split_and_marked_as_torn():
    async def answer(_unit, _function, address, count):
        return bytes([0x83, 2]) if count > 1 else registers(address)

    signals = PLAIN | {"position": {"holding": 9}}
    async with Peer(answer) as peer, following(peer.url, {"signals": signals}) as (sink,):
        await until(lambda: sink.rows)
    assert peer.requests[:3] == [(1, 3, 1, 9), (1, 3, 1, 1), (1, 3, 9, 1)]
    assert (sink.rows[0]["position"], sink.rows[0]["brake"]) == (9, True)
    assert sink.rows[0]["skew_ms"] > 0


def test_a_torn_sample_widens_the_bounds():
    columns = Stroke().columns()
    whole = only_stop(press(), columns)
    torn = only_stop(press(), columns | {"skew_ms": 4 + 0 * columns["time_ms"]})
    assert torn.stop_time_high_ms == pytest.approx(whole.stop_time_high_ms + 4, abs=0.02)


async def test_every_area_is_read_by_its_own_function():
    async def answer(_unit, function, *_):
        return struct.pack(">BBH", 4, 2, 321) if function == 4 else bytes([function, 1, 1])

    signals = PLAIN | {
        "position": {"holding": None, "manual": 300011},
        "brake": {"holding": None, "bit": None, "manual": "00003", "invert": True},
        "guard_clear": {"holding": None, "bit": None, "discrete": 4},
    }
    async with Peer(answer) as peer, following(peer.url, {"signals": signals}) as (sink,):
        await until(lambda: sink.rows)
    assert peer.requests[:3] == [(1, 1, 2, 1), (1, 2, 4, 1), (1, 4, 10, 1)]
    assert [sink.rows[0][n] for n in ("position", "brake", "guard_clear")] == [321, False, True]


@pytest.mark.parametrize(
    ("kind", "order", "words", "value"),
    [
        ("uint32", "ABCD", [0x0102, 0x0304], 0x01020304),
        ("uint32", "CDAB", [0x0304, 0x0102], 0x01020304),
        ("int32", "BADC", [0xFFFF, 0xFEFF], -2),
        ("float32", "DCBA", [0x0080, 0xF742], 123.75),
        ("float32", "CDAB", [0x8000, 0x42F7], 123.75),
        ("int16", "ABCD", [0xFFFE], -2),
        ("uint16", "BADC", [0x0201], 0x0102),
    ],
)
def test_types_and_orders(kind, order, words, value):
    assert decode(Signal(holding=0, type=kind, order=order), words) == value
