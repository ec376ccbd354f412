"""An OPC UA server for the PLCs. A subscriber gets each scan's changes, with that scan's time."""

import asyncio
import logging
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from contextlib import AsyncExitStack
from datetime import UTC, datetime
from functools import partial
from typing import Any

from asyncua import ua
from asyncua.common.node import Node
from asyncua.common.utils import ServiceError
from asyncua.server.address_space import AttributeValue, NodeData
from asyncua.server.server import Server
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.status_codes import StatusCodes

from _presswatch_sim.encoder import coded
from _presswatch_sim.hydraulic.opcua import RamNodes
from _presswatch_sim.hydraulic.plc import RamPlc
from _presswatch_sim.listening import cannot_listen, url_host
from _presswatch_sim.plc import Plc
from _presswatch_sim.registers import TEST_STOP_ADDRESS, VALVE_ADDRESS
from _presswatch_sim.scans import Stretch

NAMESPACE = "urn:presswatch:simulator"

_TICK_S = 0.01
_VALUE = AttributeIds.Value
_TEST_STOP = ("TestStopAngle", "TestStopsWanted")
_EXTRAS = {
    "Emergency": ua.VariantType.Boolean,
    "Valve1": ua.VariantType.Boolean,
    "Valve2": ua.VariantType.Boolean,
    "AirBar": ua.VariantType.Double,
    "Mode": ua.VariantType.UInt16,
    "Die": ua.VariantType.UInt16,
}
# An outside controller's signals that the monitor has no node for.
_INPUTS = {
    "LeftButton": ("left", ua.VariantType.Boolean),
    "RightButton": ("right", ua.VariantType.Boolean),
    "TopStopCam": ("top_stop_cam", ua.VariantType.Boolean),
    "UpstrokeCam": ("upstroke_cam", ua.VariantType.Boolean),
    "StrokeMode": ("stroke_mode", ua.VariantType.UInt16),
}
_TYPES = {
    "Position": ua.VariantType.UInt32,
    "Brake": ua.VariantType.Boolean,
    "GuardClear": ua.VariantType.Boolean,
    "TopStop": ua.VariantType.Boolean,
    "Clock": ua.VariantType.UInt32,
    "BrakeClock": ua.VariantType.UInt32,
    "Heartbeat": ua.VariantType.UInt16,
    "Buffer": ua.VariantType.UInt16,
    "Inputs": ua.VariantType.UInt16,
    "ValveCommand": ua.VariantType.UInt16,
    **{name: kind for name, (_, kind) in _INPUTS.items()},
    **_EXTRAS,
    **dict.fromkeys(_TEST_STOP, ua.VariantType.UInt16),
}


class _PressNodes:
    def __init__(self, server: Server, plc: Plc, unix_s: Callable[[float], float]) -> None:
        self._server, self._plc, self._unix_s = server, plc, unix_s
        self._nodes: dict[str, Node] = {}
        self._attributes: dict[str, AttributeValue] = {}
        self._shown: dict[str, object] = {}
        self._own: ua.DataValue | None = None
        self._waiting: deque[Stretch] = deque()

    async def add(self, namespace: int) -> None:
        plc, press_id = self._plc, self._plc.press.settings.id
        # No id holds a colon, so this cannot be another press's variable.
        folder = await self._server.nodes.objects.add_object(
            ua.NodeId(ua.String(f"press:{press_id}"), ua.Int16(namespace)),
            ua.QualifiedName(press_id, namespace),
        )
        arrays = {"Buffer": plc.buffer(), "Inputs": list(plc.inputs().words())}
        for name, kind in _TYPES.items():
            first = arrays[name] if name in arrays else ua.get_default_value(kind)
            node = self._nodes[name] = await folder.add_variable(
                ua.NodeId(ua.String(f"{press_id}.{name}"), ua.Int16(namespace)),
                ua.QualifiedName(name, namespace),
                ua.Variant(first, kind),
            )
            self._attributes[name] = self._server.iserver.aspace[node.nodeid].attributes[_VALUE]
        for name in arrays:
            await self._nodes[name].write_value_rank(ua.ValueRank.OneDimension)
        # The array is made when it is read. Writing it serves only to tell its subscribers.
        self._attributes["Buffer"].value_callback = lambda *_: self._buffer()
        self._attributes["Buffer"].value_setter = lambda *_: None
        for address, name in enumerate(_TEST_STOP, TEST_STOP_ADDRESS):
            await self._nodes[name].set_writable()
            self._attributes[name].value_setter = partial(self._request, address, name)
        if plc.driven_by_clients:
            await self._nodes["ValveCommand"].set_writable()
            setter = partial(self._request, VALVE_ADDRESS, "ValveCommand")
            self._attributes["ValveCommand"].value_setter = setter
        self._waiting.append(plc.latest)
        plc.on_scans = self._waiting.append

    async def publish(self) -> None:
        self._plc.catch_up()
        scanned = bool(self._waiting)
        for _ in range(len(self._waiting)):
            await self._publish_scans(self._waiting.popleft())
        if scanned and self._attributes["Buffer"].datachange_callbacks:
            await self._server.write_attribute_value(self._nodes["Buffer"].nodeid, self._buffer())
        for index, name in enumerate(_TEST_STOP):
            time_ms = float(self._plc.latest.time_ms[-1])
            await self._show(name, [(self._plc.press.test_stops[index], time_ms)])
        inputs, now_ms = self._plc.inputs(), self._plc.press.now_ms
        await self._show("Inputs", [(list(inputs.words()), now_ms)])
        for name, (field, _) in _INPUTS.items():
            await self._show(name, [(getattr(inputs, field), now_ms)])
        await self._show("ValveCommand", [(self._plc.valve(), now_ms)])

    async def _publish_scans(self, scans: Stretch) -> None:
        times_ms = scans.time_ms.tolist()
        for name, value in (
            ("BrakeClock", scans.brake_clock_ms),
            ("Brake", scans.brake),
            ("GuardClear", scans.guard_clear),
            ("TopStop", scans.top_stop),
            *zip(_EXTRAS, scans.extras, strict=True),
        ):
            await self._show(name, [(value, times_ms[0])])
        positions = coded(self._plc.press.settings.encoder, scans.counts)
        for name, values in (
            ("Position", positions.tolist()),
            ("Clock", scans.clock_ms.tolist()),
            ("Heartbeat", [(scans.first + n) & 0xFFFF for n in range(len(times_ms))]),
        ):
            await self._show(name, zip(values, times_ms, strict=True))

    async def _show(self, name: str, samples: Iterable[tuple[object, float]]) -> None:
        changes = []
        for value, time_ms in samples:
            if value != self._shown.get(name):
                self._shown[name] = value
                changes.append((value, time_ms))
        # With no subscriber, only the last change can ever be seen.
        for change in changes if self._attributes[name].datachange_callbacks else changes[-1:]:
            self._own = self._stamped(name, *change)
            await self._server.write_attribute_value(self._nodes[name].nodeid, self._own)

    def _buffer(self) -> ua.DataValue:
        time_ms = float(self._plc.latest.time_ms[-1])
        return self._stamped("Buffer", self._plc.buffer(), time_ms)

    def _stamped(self, name: str, value: object, time_ms: float) -> ua.DataValue:
        scanned: Any = datetime.fromtimestamp(self._unix_s(time_ms), UTC)
        now: Any = datetime.now(UTC)
        variant = ua.Variant(value, _TYPES[name])
        return ua.DataValue(variant, SourceTimestamp=scanned, ServerTimestamp=now)

    def _request(
        self, address: int, name: str, _node: NodeData, _id: AttributeIds, data: ua.DataValue
    ) -> None:
        value = data.Value.Value if data.Value else None
        if not isinstance(value, int):
            raise ServiceError(StatusCodes.BadTypeMismatch)
        # The server's own update of the count must not be taken for a new request.
        if data is not self._own:
            self._plc.write(address, [value])
        self._attributes[name].value, self._shown[name] = data, value


async def open_opcua(
    stack: AsyncExitStack,
    host: str,
    port: int,
    plcs: Mapping[str, Plc | RamPlc],
    unix_s: Callable[[float], float],
) -> int:
    """Listens until the stack closes, and returns the port."""
    server = Server()
    await server.init()
    server.set_server_name("presswatch simulator")
    server.set_endpoint(f"opc.tcp://{url_host(host)}:{port}")
    server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
    server.set_identity_tokens([ua.AnonymousIdentityToken])
    namespace = await server.register_namespace(NAMESPACE)
    presses = [
        RamNodes(server, plc, unix_s)
        if isinstance(plc, RamPlc)
        else _PressNodes(server, plc, unix_s)
        for plc in plcs.values()
    ]
    for press in presses:
        await press.add(namespace)
        await press.publish()
    # asyncua would log a traceback as well as raise.
    log = logging.getLogger("asyncua.server.server")
    was_disabled, log.disabled = log.disabled, True
    try:
        await server.start()
    except (OSError, ValueError) as error:
        raise cannot_listen(host, port, error) from None
    finally:
        log.disabled = was_disabled
    stack.push_async_callback(server.stop)
    task = asyncio.create_task(_publish(presses), name="simulator OPC UA")
    stack.push_async_callback(asyncio.wait, [task])
    stack.callback(task.cancel)
    assert server.bserver
    return int(server.bserver.port)


async def _publish(presses: list[_PressNodes | RamNodes]) -> None:
    while True:
        await asyncio.sleep(_TICK_S)
        for press in presses:
            await press.publish()
