"""The S7 link against the server of the C library Snap7."""

import contextlib
import random
import struct

import pytest

from presswatch._model.settings.signal import Place
from presswatch._sources.link import LinkError
from presswatch._sources.s7.connection import ByteRange, S7Connection
from presswatch._util import clock
from tests.support.controllers import Relay, Siemens, poll

PLAIN = {"position": {"address": "DB10.DBW4"}, "brake": {"address": "DB10.DBX6.0"}}


async def test_every_area_and_width_is_read(siemens, open_link):
    siemens.call("put", "DB10", 4, struct.pack(">hBxIf", -1234, 0b100, 2**32 - 5, 5.5).hex())
    siemens.call("put", "M", 20, "0102 07")
    siemens.call("put", "Q", 0, "02")
    siemens.call("put", "I", 3, "80")
    link = open_link(
        siemens.url,
        position={"address": "%DB10.DBW4", "type": "int16"},
        brake={"address": "DB10.DBX6.2"},
        top_stop={"address": "DB10.DBB6", "bit": 1},
        clock={"address": "db10.dbd8"},
        air_bar={"address": "DB10.DBD12", "type": "float32"},
        die={"address": "MW20"},
        heartbeat={"address": "MW20", "order": "BADC"},
        mode={"address": "MB22"},
        guard_clear={"address": "A0.1", "invert": True},
        emergency={"address": "E 3.7"},
    )
    assert await poll(link) == {
        "position": -1234,
        "brake": 1,
        "top_stop": 0,
        "clock": 2**32 - 5,
        "air_bar": 5.5,
        "die": 0x0102,
        "heartbeat": 0x0201,
        "mode": 7,
        "guard_clear": 0,
        "emergency": 1,
    }
    assert link.torn


async def test_signals_are_read_together_as_far_as_the_cpu_allows(siemens, open_link):
    apart = PLAIN | {"brake": {"address": "DB10.DBX500.0"}}
    async with Relay(siemens, Siemens.as_small_cpu) as small:
        links = [open_link(small.url, **PLAIN), open_link(small.url, **apart)]
        links.append(open_link(siemens.url, **apart))
        for link in links:
            await poll(link)
    assert [link.torn for link in links] == [False, True, False]
    assert small.sockets == 1


async def test_no_message_exceeds_a_small_cpus_240_bytes(siemens):
    rng, sizes = random.Random(1), []
    memory = rng.randbytes(4200)
    siemens.call("put", "DB20", 0, memory.hex())
    async with Relay(siemens) as relay:
        relay.on_request = lambda frame: sizes.append(len(frame)) or Siemens.as_small_cpu(frame)
        relay.on_reply = lambda frame: sizes.append(len(frame)) or frame
        with contextlib.closing(S7Connection(relay.url, reply_ms=10_000)) as connection:
            await connection.open()
            assert await connection.read_bytes("DB20", 3, 4100) == memory[3:4103]
            for most in (1, 3, 20, 220):
                ranges = [
                    ByteRange("DB20", rng.randrange(3900), rng.randint(1, most)) for _ in range(60)
                ]
                expected = [memory[start : start + size] for _, start, size in ranges]
                assert await connection.read_ranges(ranges) == expected
    assert 230 < max(sizes) - 7 <= 240


async def test_a_write_changes_only_its_own_place(siemens, open_link):
    siemens.call("put", "DB10", 100, "f0" + "ff" * 9)
    link = open_link(siemens.url, **PLAIN)
    for address, value in [("X100.1", 3), ("X100.7", 2), ("B101", 258), ("W102", 1), ("D105", 7)]:
        await link.write(Place(address=f"DB10.DB{address}"), value)
    assert siemens.call("get", "DB10", 100, 10) == "72020001ff00000007ff"
    with pytest.raises(LinkError, match="no DB11"):
        await link.write(Place(address="DB11.DBX0.0"), 1)


@pytest.mark.parametrize(
    ("address", "cause"), [("DB11.DBW0", "no DB11;"), ("DB300.DBW6", r"no DB300\.DBB6\.\.7;")]
)
async def test_a_missing_place_is_named(siemens, open_link, address, cause):
    with pytest.raises(LinkError, match=f"{cause}.*PUT/GET.*not optimised"):
        await poll(open_link(siemens.url, **PLAIN | {"position": {"address": address}}))


async def test_forbidden_put_get_is_named(siemens, open_link):
    def forbidding(reply):
        if reply[8] == 3 and reply[19] == 4:
            return b"\x03\x00\x00\x13\x02\xf0\x80\x32\x02" + reply[9:13] + bytes(4) + b"\x81\x04"
        return reply

    async with Relay(siemens) as relay:
        relay.on_reply = forbidding
        with pytest.raises(LinkError, match=r"0x8104.*PUT/GET"):
            await poll(open_link(relay.url, **PLAIN))


async def test_a_cpu_that_does_not_tell_its_mode_is_read_and_asked_again(
    siemens, open_link, monkeypatch
):
    def asking_for_an_unknown_list(request):
        return request.replace(b"\x04\x24\x00\x00", b"\x77\x77\x00\x00")

    siemens.call("put", "DB10", 4, "000701")
    async with Relay(siemens, asking_for_an_unknown_list) as relay:
        link = open_link(relay.url, **PLAIN)
        assert await poll(link) == {"position": 7, "brake": 1}
        relay.on_request, later_s = lambda request: request, clock.monotonic_s() + 6
        monkeypatch.setattr(clock, "monotonic_s", lambda: later_s)
        siemens.call("set_running", False)
        try:
            with pytest.raises(LinkError, match="in STOP"):
                await poll(link)
        finally:
            siemens.call("set_running", True)


@pytest.mark.parametrize(
    ("place", "tried"), [({}, [1, 2]), ({"slot": 2}, [2]), ({"rack": 1, "slot": 3}, [35])]
)
async def test_the_cpu_is_looked_for_in_its_slot(siemens, place, tried):
    asked = []

    def noting(request):
        if request[5] == 0xE0:
            asked.append(request[-1])
        return request

    async with Relay(siemens, noting) as relay:
        relay.on_reply = lambda reply: reply if asked[-1] == 2 else reply[:5] + b"\x80" + reply[6:]
        refused = pytest.raises(LinkError, match="rack 1, slot 3")
        with (
            contextlib.closing(S7Connection(relay.url, reply_ms=10_000, **place)) as connection,
            contextlib.nullcontext() if 2 in tried else refused,
        ):
            await connection.open()
    assert asked == tried


async def test_the_data_blocks_and_their_sizes_are_found(siemens):
    with contextlib.closing(S7Connection(siemens.url, reply_ms=10_000)) as connection:
        await connection.open()
        assert await connection.data_blocks() == [10, 20, 300]
        sizes = [await connection.size_of(area) for area in ("DB20", "DB300", "DB11", "M")]
    assert sizes == [4200, 7, 0, 64]
