"""The EtherNet/IP link against cpppo, and against cm-ethernetip for what cpppo does not offer."""

import contextlib
import dataclasses
import random
import struct

import pytest
from ethernetip.cip.identity_info import IdentityInfo
from ethernetip.cip.service import CipServiceRequest
from ethernetip.logix.logix_dispatcher import LogixDispatcher
from ethernetip.logix.tag_database import TagDatabase, TemplateMember
from ethernetip.protocol.eip_adapter import EipAdapter

from presswatch._model.settings.addresses import LogixTag
from presswatch._model.settings.signal import Place
from presswatch._sources.enip.browse import list_tags
from presswatch._sources.enip.connection import EnipConnection
from presswatch._sources.link import LinkError
from tests.support.controllers import Relay, poll

BOOL, INT, DINT, REAL, DWORD = 0xC1, 0xC3, 0xC4, 0xCA, 0xD3
PLAIN = {"position": {"tag": "Crank"}, "brake": {"tag": "Brake"}}


class MendedDispatcher(LogixDispatcher):
    """Mends two ways in which cm-ethernetip differs from what pycomm3 asks of a controller."""

    def dispatch(self, service, path, data):
        if (service, path.class_id) == (0x4C, 0x6C):
            # It expects a template's length before the offset.
            data = data[4:] + data[:4]
        if service != 0x55:
            return super().dispatch(service, path, data)
        # It gives only a list's first page, and starts after the instance that is asked for.
        path = dataclasses.replace(path, instance_id=path.instance_id - 1)
        listing = self.get_class(0x6B).get_service(service, True)
        return listing.handler(None, CipServiceRequest(service_code=service, path=path, data=data))


@pytest.fixture
async def logix():
    """cm-ethernetip's tags, with its URL as `url`."""
    tags, identity = TagDatabase(), IdentityInfo()
    adapter = EipAdapter(MendedDispatcher(tags, identity), identity)
    tags.add_tag("Crank", INT)
    tags.add_tag("Brake", BOOL)
    await adapter.listen("127.0.0.1", 0)
    tags.url = f"enip://127.0.0.1:{adapter.port}"
    yield tags
    await adapter.close()


async def test_every_kind_of_tag_is_read(rockwell, open_link):
    values = {"Crank": -2, "Flags": -(2**31) + 8, "Air": 5.5, "Clock": -5, "Small": -3}
    for tag, value in (values | {"Program:Main.Brake": True}).items():
        rockwell.call("put", tag, 0, [value])
    rockwell.call("put", "Bits", 36, [False, True])
    rockwell.call("put", "Ring", 300, [-9])
    link = open_link(
        rockwell.url,
        position={"tag": "Crank", "type": "uint16"},
        brake={"tag": "Program:Main.Brake"},
        guard_clear={"tag": "Flags.3"},
        top_stop={"tag": "Flags", "bit": 2},
        emergency={"tag": "Flags.31", "invert": True},
        valve_1={"tag": "Bits[36]"},
        valve_2={"tag": "Bits[37]"},
        air_bar={"tag": "Air", "scale": 2},
        clock={"tag": "Clock", "type": "uint32"},
        mode={"tag": "Small"},
        die={"tag": "Ring[300]"},
    )
    assert await poll(link) == {
        "position": 65534,
        "brake": 1,
        "guard_clear": 1,
        "top_stop": 0,
        "emergency": 0,
        "valve_1": 0,
        "valve_2": 1,
        "air_bar": 11,
        "clock": 2**32 - 5,
        "mode": -3,
        "die": -9,
    }
    assert link.torn


@pytest.mark.parametrize(
    ("signals", "cause"),
    [
        ({"position": {"tag": "Crunk"}}, "no tag Crunk"),
        ({"position": {"tag": "Ring[2100]"}}, r"no tag Ring\[2100\]"),
        ({"position": {"tag": "Text"}}, "Text is not a number"),
        ({"position": {"tag": "Brake"}}, "Brake is of type BOOL.*position"),
        ({"position": {"tag": "Crank", "type": "int32"}}, "Crank is of type INT.*position"),
        ({"clock": {"tag": "Air"}}, "Air is of type REAL.*clock"),
        ({"brake": {"tag": "Crank.16"}}, "INT, with no bit 16"),
        ({"brake": {"tag": "Air", "bit": 0}}, "REAL, with no bit 0"),
    ],
)
async def test_a_tag_that_cannot_be_used_is_named(rockwell, open_link, signals, cause):
    with pytest.raises(LinkError, match=cause):
        await poll(open_link(rockwell.url, **PLAIN | signals))


@pytest.mark.parametrize(("tag", "start"), [("Ring", 0), ("Ring", 100), ("Wide", 0)])
async def test_a_signed_ring_is_read_in_fragments(rockwell, open_link, tag, start):
    words = random.Random(start).choices(range(65536), k=518)
    rockwell.call("put", tag, start, [word - 65536 * (word > 32767) for word in words])
    link = open_link(rockwell.url, buffer={"tag": f"{tag}[{start}]" if start else tag})
    await poll(link)
    assert await link.read_buffer(6, 512) == struct.pack(">512H", *words[6:])


async def test_a_write_takes_the_tags_own_type(rockwell, open_link):
    link = open_link(rockwell.url, **PLAIN)
    writes = [("Permit", 3, 1), ("Permit", 2, 0), ("Beat", 32767, 32767), ("Small", 255, -1)]
    for tag, value, held in [*writes, ("Air", 7, 7)]:
        await link.write(Place(tag=tag), value)
        assert rockwell.call("get", tag, 0, 1) == [held]


@pytest.mark.parametrize(("word", "cause"), [(0x2070, "program mode"), (0x3450, "major fault")])
async def test_the_status_word_gives_the_cause(rockwell, open_link, word, cause):
    await poll(open_link(rockwell.url, **PLAIN))
    try:
        rockwell.call("set_status", word)
        with pytest.raises(LinkError, match=cause):
            await poll(open_link(rockwell.url, **PLAIN))
    finally:
        rockwell.call("set_running", True)


async def test_an_empty_slot_is_named(rockwell, open_link):
    def from_the_module(reply):
        if reply[0] != 0x6F:
            return reply
        return reply[:2] + b"\x16\x00" + reply[4:38] + b"\x06\x00\xd2\x00\x01\x01\x12\x03"

    async with Relay(rockwell) as relay:
        relay.on_reply = from_the_module
        with pytest.raises(LinkError, match=r"0x01/0x0312.*check the slot"):
            await poll(open_link(relay.url, **PLAIN))


async def test_a_bool_array_is_indexed_by_its_words(logix, open_link):
    logix.add_tag("Bits", DWORD, 64).set_data(struct.pack("<II", 0, 1 << 5))
    signals = {"brake": {"tag": "Bits[37]"}, "top_stop": {"tag": "Bits[1]"}}
    link = open_link(logix.url, **PLAIN | signals)
    assert await poll(link) == {"position": 0, "brake": 1, "top_stop": 0}
    logix.add_tag("Bits", DINT, 64).set_data(struct.pack("<II", 0, 1 << 5))
    with pytest.raises(LinkError, match="of type DINT"):
        await poll(link)
    assert await poll(link) == {"position": 0, "brake": 0, "top_stop": 1 << 5}


@pytest.mark.parametrize(("kind", "bit"), [(DINT, "Out.{}"), (DWORD, "Out[{}]")])
async def test_writing_a_bit_leaves_the_others(logix, open_link, kind, bit):
    tag, link = logix.add_tag("Out", kind), open_link(logix.url, **PLAIN)
    tag.write_dint(0, 0xF0)
    for number, value in [(31, 1), (4, 0), (1, 3), (2, 2)]:
        await link.write(Place(tag=bit.format(number)), value)
    assert tag.get_data() == struct.pack("<I", 0x800000E2)


async def test_a_whole_bool_array_is_never_written(logix, open_link):
    logix.add_tag("Out", DWORD)
    with pytest.raises(LinkError, match="name one element"):
        await open_link(logix.url, **PLAIN).write(Place(tag="Out"), 1)


async def test_a_download_may_widen_a_tag_but_not_make_it_a_real(logix, open_link):
    link = open_link(logix.url, **PLAIN)
    await poll(link)
    logix.add_tag("Crank", DINT).write_dint(0, 100_000)
    assert (await poll(link))["position"] == 100_000
    logix.add_tag("Crank", REAL).write_real(0, 90.5)
    for _ in range(2):
        with pytest.raises(LinkError, match="Crank has changed from INT to REAL"):
            await poll(link)
    stated = PLAIN | {"position": {"tag": "Crank", "type": "float32"}}
    assert (await poll(open_link(logix.url, **stated)))["position"] == 90.5


async def test_many_tags_are_listed_and_read(logix):
    numbers = {f"A_rather_long_name_{n}": n for n in range(120)}
    for name, number in numbers.items():
        logix.add_tag(name, DINT).write_dint(0, number)
    logix.add_tag("Ring", INT, 518)
    members = TemplateMember("Angle", REAL), TemplateMember("Cams", INT, 4)
    logix.add_struct_tag("Axes", logix.add_template("Axis", *members), 2)
    with contextlib.closing(EnipConnection(logix.url, reply_ms=10_000)) as connection:
        await connection.open()
        listed = {str(tag): (kind.name, size) for tag, kind, size in await list_tags(connection)}
        *values, missing = await connection.read_values([*map(LogixTag.parse, [*numbers, "No"])])
        assert len(await list_tags(connection, most=7)) == 7
    assert listed == dict.fromkeys(numbers, ("DINT", 0)) | {
        "Crank": ("INT", 0),
        "Brake": ("BOOL", 0),
        "Ring": ("INT", 518),
        **{f"Axes[{n}].Angle": ("REAL", 0) for n in (0, 1)},
        **{f"Axes[{n}].Cams": ("INT", 4) for n in (0, 1)},
    }
    assert [value.number for value in values] == list(numbers.values())
    assert "no tag No" in str(missing)
