"""The link against gateways, serial lines and devices with limits of their own."""

import asyncio
import contextlib
import os
import random
import struct
import time
from itertools import pairwise

import pytest
from pydantic import ValidationError

from presswatch._core.judge.verdict import settings_of
from presswatch._core.supervision.setup import present_machine
from presswatch._model.settings.signal import Place, Signal
from presswatch._sources.link import LinkError
from presswatch._sources.links import Links
from presswatch._sources.modbus.clients import silence_s
from presswatch._sources.modbus.registers import plan_reads
from tests.sources.modbus.test_faults import PLAIN, Peer, crc, following, registers, until
from tests.support.presses import press
from tests.support.steady_clock import steady_clock


@pytest.fixture(autouse=True)
def clock():
    with steady_clock():
        yield


@contextlib.contextmanager
def linked(url, **source):
    with contextlib.closing(Links()) as links:
        yield links.open(press(source={"url": url, "signals": PLAIN} | source))


def refusal(function, code):
    return bytes([0x80 | function, code])


@pytest.mark.parametrize("url", ["modbus-rtu:///dev/ttyS9", "modbus-rtu-tcp://127.0.0.1:1"])
def test_a_serial_line_has_units_1_to_247(url):
    for unit in (0, 248, 255):
        with pytest.raises(ValidationError, match="from 1 to 247"):
            press(source={"url": url, "unit": unit})
    assert press(source={"url": url, "unit": 247}).source.unit == 247


@pytest.mark.parametrize("reply", [None, refusal(3, 1), refusal(3, 10)])
async def test_unit_0_of_a_gateway_is_never_written(reply):
    async def answer(*_):
        return reply

    async with Peer(answer) as peer:
        with linked(peer.url, unit=0, reply_ms=50) as link, pytest.raises(LinkError):
            await link.write(Place(holding=20), 1)
    assert [request[1] for request in peer.requests] == [3]


@pytest.mark.parametrize("unit", [0, 255])
async def test_a_direct_device_is_written_as_unit_0_or_255(unit):
    async def answer(_unit, function, address, value):
        return registers(0) if function == 3 else struct.pack(">BHH", function, address, value)

    async with Peer(answer) as peer:
        with linked(peer.url, unit=unit) as link:
            await link.write(Place(holding=20), 1)
    assert peer.requests[-1] == (unit, 6, 20, 1)


async def test_two_units_on_a_line_keep_the_silence_between_frames():
    device, port = os.openpty()
    silences_s, replied_s = [], 0.0

    def serve():
        nonlocal replied_s
        unit = os.read(device, 256)[0]
        silences_s.append(time.monotonic() - replied_s)
        body = bytes([unit]) + registers(unit, 1)
        os.write(device, body + crc(body))
        replied_s = time.monotonic()

    asyncio.get_running_loop().add_reader(device, serve)
    sources = [{"unit": unit, "baud": 9600, "parity": "none", "poll_ms": 1} for unit in (1, 2)]
    try:
        async with following(f"modbus-rtu://{os.ttyname(port)}", *sources) as sinks:
            await until(lambda: all(len(sink.rows) > 20 for sink in sinks))
    finally:
        asyncio.get_running_loop().remove_reader(device)
        os.close(device)
        os.close(port)
    assert min(silences_s) >= 3.5 * 11 / 9600


async def test_a_late_reply_that_a_gateway_passes_to_the_next_socket_is_no_sample():
    writers, asked = [], 0

    def reply(number):
        body = bytes([1]) + registers(number, 1)
        writers[-1].write(body + crc(body))

    async def serve(reader, writer):
        nonlocal asked
        writers.append(writer)
        with contextlib.closing(writer), contextlib.suppress(asyncio.IncompleteReadError, OSError):
            while await reader.readexactly(8):
                asked += 1
                number = asked
                await line.acquire()
                loop.call_later(0.3 if number == 3 else 0.002, reply, number)
                loop.call_later(0.305 if number == 3 else 0.003, line.release)

    line, loop = asyncio.Lock(), asyncio.get_running_loop()
    async with await asyncio.start_server(serve, "127.0.0.1", 0) as server:
        url = f"modbus-rtu-tcp://127.0.0.1:{server.sockets[0].getsockname()[1]}"
        async with following(url, {"reply_ms": 200}) as (sink,):
            await until(lambda: len(sink.rows) > 10)
    assert 3 not in [row["position"] for row in sink.rows]


def test_the_silence_has_a_floor_and_a_gateway_is_taken_to_be_slow():
    gateway = {"url": "modbus-rtu-tcp://127.0.0.1:1"}
    assert silence_s(press(source=gateway | {"baud": 115_200}).source) == 0.00175
    assert silence_s(press(source=gateway).source) == pytest.approx(0.00401, abs=1e-5)


@pytest.mark.parametrize(("code", "one_line"), [(10, False), (11, False), (11, True)])
async def test_a_gateways_dead_unit_does_not_hold_up_its_neighbour(code, one_line):
    line, dead, heard_s = asyncio.Lock(), True, []

    async def answer(unit, function, *_):
        async with line if one_line else contextlib.nullcontext():
            if unit == 2 and dead:
                await asyncio.sleep(0.15)
                return refusal(function, code)
        if unit == 1:
            heard_s.append(time.monotonic())
        return registers(unit, 1)

    async with Peer(answer) as peer, following(peer.url, {"unit": 1}, {"unit": 2}) as (up, down):
        await until(lambda: len(heard_s) > 150)
        stalls = sum(later - earlier > 0.1 for earlier, later in pairwise(heard_s))
        dead = False
        await until(lambda: down.rows)
    assert stalls <= (4 if one_line else 1)
    assert f"exception {code}" in down.problems[0]
    assert not up.problems


@pytest.mark.parametrize("rtu", [False, True])
@pytest.mark.parametrize(("area", "single", "multiple"), [("holding", 6, 16), ("coil", 5, 15)])
async def test_a_device_that_only_writes_several_at_once(rtu, area, single, multiple):
    async def answer(_unit, function, address, count):
        if function != multiple:
            return refusal(function, 1)
        return struct.pack(">BHH", function, address, count)

    async with Peer(answer, rtu=rtu) as peer:
        with linked(peer.url) as link:
            await link.write(Place(**{area: 20}), 1)
            await link.write(Place(**{area: 20}), 0)
        with linked(peer.url, write_multiple=True) as link:
            await link.write(Place(**{area: 20}), 1)
    assert [request[1] for request in peer.requests] == [single, multiple, multiple, multiple]
    assert [int.from_bytes(data) for data in peer.written] == [1, 0, 1]


@pytest.mark.parametrize("reply", [None, struct.pack(">BHH", 6, 21, 1)])
async def test_a_write_that_is_refused_or_confirmed_elsewhere_fails(reply):
    async def answer(_unit, function, *_):
        return reply or refusal(function, 2)

    async with Peer(answer) as peer:
        with linked(peer.url) as link, pytest.raises(LinkError, match="holding 20"):
            await link.write(Place(holding=20), 1)


@pytest.mark.parametrize(("code", "stated"), [(2, None), (3, None), (None, 16)])
async def test_the_buffer_keeps_up_through_small_reads(code, stated):
    began_s = time.monotonic()

    def word(offset, written):
        if offset < 6:
            return (0x5701, 256, 1000, 1, 0, written)[offset]
        lap = (written - 1 - (offset - 6) // 2) // 256
        return 0 if offset % 2 or lap < 0 else lap % 16 << 12 | 1 << 8

    async def answer(_unit, function, address, count):
        if count > 16:
            return code and refusal(function, code)
        written = int((time.monotonic() - began_s) * 1000)
        return registers(*(word(address + n, written) for n in range(count)))

    source = {"signals": PLAIN | {"position": None, "brake": None}, "buffer": {"holding": 0}}
    source |= {"poll_ms": 100, "max_registers": stated}
    async with Peer(answer) as peer, following(peer.url, source) as (sink,):
        await until(lambda: len(sink.rows) > 8)
    assert not sink.problems
    assert sink.rows[-1]["time_ms"] > (time.monotonic() - began_s) * 1000 - 250


async def test_whole_reads_come_back_after_a_passing_refusal():
    async def answer(_unit, function, _address, count):
        return refusal(function, 2) if len(peer.requests) == 1 else registers(*[1] * count)

    async with Peer(answer) as peer, following(peer.url) as (sink,):
        await until(lambda: peer.requests.count((1, 3, 0, 2)) > 3)
    # What is left is the step of the host's clock.
    assert sink.rows[-1]["skew_ms"] < sink.rows[0]["skew_ms"] / 2


def test_a_split_read_still_fetches_each_signal_whole():
    chance = random.Random(1)
    for _ in range(200):
        signals = {
            str(n): Signal(holding=chance.randrange(20), type=chance.choice(["uint16", "uint32"]))
            for n in range(5)
        }
        reads, words = plan_reads(signals, chance.randint(2, 30)), {}
        while reads:
            read = reads.pop()
            reads += read.split()
            words |= read.words(
                struct.pack(f">{read.count}H", *range(read.address, 99)[: read.count])
            )
        assert words == {n: (*range(s.holding, s.holding + s.words),) for n, s in signals.items()}


def test_a_devices_limits_void_no_stop_test_and_are_absent_from_old_settings():
    limits = {"max_registers": 32, "write_multiple": True}
    assert present_machine(press(source=limits)) == present_machine(press())
    assert not limits.keys() & settings_of(press())["source"].keys()
