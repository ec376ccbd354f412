"""Servers that grant less than was asked, and signals inside arrays and structures."""

import struct

import pytest
from asyncua import ua
from asyncua.common.structures104 import new_enum, new_struct, new_struct_field
from pydantic import ValidationError

from presswatch._model.settings.signal import Signal
from presswatch._sources.opcua.structures import Structure, decoded
from tests.sources.opcua.peers import URI, assert_bounds_hold, following, node, until
from tests.sources.opcua.test_faults import STROKE, clock, plc, shared_plc  # noqa: F401
from tests.support.traces import Stroke

in_the_servers_loop = pytest.mark.asyncio(loop_scope="module")


def grant(server, monkeypatch, publishing_ms, queue_size, keep_alive=1):
    service = server.iserver.subscription_service
    create = service.create_subscription

    async def revised(params, *args, **options):
        params.RequestedPublishingInterval = publishing_ms
        params.RequestedMaxKeepAliveCount = keep_alive
        return await create(params, *args, **options)

    monkeypatch.setattr(service, "create_subscription", revised)
    monkeypatch.setattr(server.iserver, "max_monitored_item_queue_size", queue_size)


@in_the_servers_loop
@pytest.mark.parametrize(
    ("granted", "mode", "cause"),
    [
        ((20, 1), "auto", "keeps only 1 of"),
        ((100, 1), "subscribe", "keeps only 1 of"),
        ((500, 1), "auto", "every 500 ms"),
        ((1000, 5000), "subscribe", "every 1000 ms"),
        ((20, 5000, 100), "auto", "silent for 2000 ms"),
    ],
)
async def test_a_poor_grant_is_bettered_by_polls(plc, monkeypatch, granted, mode, cause):  # noqa: F811
    grant(plc.server, monkeypatch, *granted)
    async with following(plc.url, mode=mode) as monitor:
        await plc.play(STROKE)
        record = await monitor.stop_record()
    assert record.verdict == "ok"
    assert_bounds_hold(record, STROKE)
    assert cause in monitor.notes["polling"]
    assert not [event for event in monitor.events if getattr(event, "code", "") == "signal_lost"]


@in_the_servers_loop
async def test_a_long_stop_is_still_unsafe_after_a_poor_grant(plc, monkeypatch):  # noqa: F811
    grant(plc.server, monkeypatch, 1000, 1)
    async with following(plc.url) as monitor:
        await plc.play(Stroke(command_ms=400.4, stop_ms=400))
        assert (await monitor.stop_record()).verdict == "unsafe"


@in_the_servers_loop
@pytest.mark.parametrize("mode", ["subscribe", "poll"])
async def test_signals_as_elements_of_an_array(plc, mode):  # noqa: F811
    await plc.write("Buffer", [9, 41, 0])
    signals = {"position": node("Buffer", index=1), "brake": node("Buffer", index=2, bit=1)}
    async with following(plc.url, mode=mode, signals=signals) as monitor:
        await plc.write("Buffer", [9, 42, 0])
        await until(lambda: 42 in monitor.positions)
        await plc.write("Buffer", [9])
        await monitor.complains("position has no element 1; it has 1")
    assert set(monitor.positions) == {41, 42}


@in_the_servers_loop
@pytest.mark.parametrize("mode", ["subscribe", "poll"])
async def test_signals_as_members_of_a_structure(plc, mode):  # noqa: F811
    server, kinds = plc.server, ua.VariantType
    index = await server.get_namespace_index(URI)
    state = await new_enum(server, index, f"State{mode}", ["Off", "On"])
    fields = [new_struct_field("State", state), new_struct_field("Angle", kinds.UInt16)]
    axis, _ = await new_struct(server, index, f"Axis{mode}", fields)
    fields = [
        new_struct_field("Name", kinds.String),
        new_struct_field("Axes", axis, array=True),
        new_struct_field("Brake", kinds.Boolean),
    ]
    whole, encodings = await new_struct(server, index, f"Press{mode}", fields)

    def value(angle, more=b""):
        body = struct.pack("<i2siiHiH?", 2, b"p1", 2, 0, 7, 1, angle, False) + more
        return ua.ExtensionObject(encodings[0].nodeid, Body=body)

    await server.nodes.objects.add_variable(
        ua.NodeId(mode, index), mode, value(41), datatype=whole.nodeid
    )
    signals = {"position": node(mode, member="Axes[1].Angle"), "brake": node(mode, member="Brake")}
    async with following(plc.url, mode=mode, signals=signals) as monitor:
        await plc.write(mode, value(42))
        await until(lambda: 42 in monitor.positions)
        await plc.write(mode, value(43, b"a new member"))
        await monitor.complains("does not fit the server's definition")
    assert set(monitor.positions) == {41, 42}
    await plc.write(mode, value(41))
    signals["brake"] = node(mode, member="Break")
    async with following(plc.url, up=False, mode=mode, signals=signals) as monitor:
        await monitor.complains("no member Break, only Name, Axes, Brake")


@pytest.mark.parametrize(
    ("kind", "body", "members"),
    [
        ("StructureWithOptionalFields", struct.pack("<I3i2B", 2, 2, 2, 1, 5, 6), {"B": [[5], [6]]}),
        ("Union", struct.pack("<IB", 1, 5), {"A": 5}),
    ],
)
def test_optional_members_unions_and_matrices(kind, body, members):
    fields = [
        (ua.StructureField(Name=name, ValueRank=rank, IsOptional=True), ua.VariantType.Byte)
        for name, rank in (("A", -1), ("B", 2))
    ]
    layout = Structure(ua.StructureType[kind], fields)
    assert decoded(ua.ExtensionObject(Body=body), layout) == members
    assert isinstance(decoded(ua.ExtensionObject(Body=body[:-1]), layout), ua.ExtensionObject)


@pytest.mark.parametrize(
    "wrong", [{"holding": 1, "index": 0}, node("A", member="B..C"), node("A", member="B[x]")]
)
def test_a_wrong_element_or_member_is_refused(wrong):
    with pytest.raises(ValidationError, match="member"):
        Signal(**wrong)
