"""The simulator as the client of a PLC: it writes the machine's signals and reads the valve's.

A PLC in STOP still answers, so only a changing heartbeat feeds the watchdog.
"""

import asyncio
import logging
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from urllib.parse import urlsplit

from pymodbus import FramerType
from pymodbus.client import AsyncModbusSerialClient, AsyncModbusTcpClient, ModbusBaseClient

from _presswatch_sim.listening import ListenError
from _presswatch_sim.plc import Plc
from _presswatch_sim.settings import RemoteSettings

# Takes the machine's words, and gives the PLC's: the valve's bits and a heartbeat.
_Exchange = Callable[[Sequence[int]], Awaitable[Sequence[int]]]

_TIMEOUT_S = 2.0
_RETRY_S = 0.5
_log = logging.getLogger(__name__)


async def open_remote(stack: AsyncExitStack, remote: RemoteSettings, plc: Plc) -> None:
    """Connects to a PLC, or raises ListenError. After that it reconnects by itself."""
    first: asyncio.Future[str | None] = asyncio.get_running_loop().create_future()
    task = asyncio.create_task(_follow(remote, plc, first), name="simulator remote PLC")
    stack.push_async_callback(asyncio.wait, [task])
    stack.callback(task.cancel)
    if problem := await first:
        raise ListenError(
            f"press[{plc.press.settings.id}].remote: cannot use {remote.url}: {problem}; "
            "check that the PLC is running and serves inputs and outputs"
        )


async def _follow(remote: RemoteSettings, plc: Plc, first: "asyncio.Future[str | None]") -> None:
    task, lost = asyncio.current_task(), False
    assert task
    # The clients can turn a cancellation into an error of their own, or swallow it.
    while not task.cancelling():
        try:
            async with (_opcua if remote.scheme == "opc.tcp" else _modbus)(remote) as exchange:
                last_beat = None
                while not task.cancelling():
                    valve, beat = await exchange(plc.inputs().words())
                    if last_beat not in (None, beat):
                        plc.drive(valve)
                    last_beat, lost = beat, False
                    if not first.done():
                        first.set_result(None)
                    await asyncio.sleep(remote.period_ms / 1000)
        except Exception as error:
            problem = str(error) or type(error).__name__
            if not first.done():
                first.set_result(problem)
                return
            if task.cancelling():
                return
            if not lost:
                _log.warning("lost the PLC at %s: %s", remote.url, problem)
            lost = True
            await asyncio.sleep(_RETRY_S)


@asynccontextmanager
async def _modbus(remote: RemoteSettings) -> AsyncIterator[_Exchange]:
    client = _modbus_client(remote)

    async def exchange(words: Sequence[int]) -> Sequence[int]:
        # Reading first keeps the writes away from a device that lacks the map.
        read = await client.read_holding_registers(
            int(remote.outputs), count=2, device_id=remote.unit
        )
        if read.isError():
            raise ValueError(f"it refuses to read 2 registers at {remote.outputs}")
        wrote = await client.write_registers(int(remote.inputs), list(words), device_id=remote.unit)
        if wrote.isError():
            raise ValueError(f"it refuses to write {len(words)} registers at {remote.inputs}")
        return read.registers

    try:
        if not await client.connect():
            raise ConnectionError("no connection")
        yield exchange
    finally:
        client.close()


def _modbus_client(remote: RemoteSettings) -> ModbusBaseClient:
    if remote.scheme == "modbus-rtu":
        return AsyncModbusSerialClient(
            remote.url.partition("://")[2],
            baudrate=remote.baud,
            parity=remote.parity[0].upper(),
            timeout=_TIMEOUT_S,
            retries=0,
            reconnect_delay=0,
        )
    url = urlsplit(remote.url)
    assert url.hostname
    assert url.port
    return AsyncModbusTcpClient(
        url.hostname,
        port=url.port,
        framer=FramerType.SOCKET if remote.scheme == "modbus-tcp" else FramerType.RTU,
        timeout=_TIMEOUT_S,
        retries=0,
        reconnect_delay=0,
    )


@asynccontextmanager
async def _opcua(remote: RemoteSettings) -> AsyncIterator[_Exchange]:
    from asyncua import ua
    from asyncua.client.client import Client

    client = Client(remote.url, timeout=_TIMEOUT_S)
    inputs, outputs = client.get_node(str(remote.inputs)), client.get_node(str(remote.outputs))

    async def exchange(words: Sequence[int]) -> Sequence[int]:
        read = await outputs.read_value()
        if not (isinstance(read, list) and [type(word) for word in read] == [int, int]):
            raise ValueError(f"{remote.outputs} should be an array of two UInt16")
        # With no timestamp, which many PLCs refuse.
        await inputs.write_value(ua.DataValue(ua.Variant(list(words), ua.VariantType.UInt16)))
        return read

    await client.connect()
    try:
        yield exchange
    finally:
        with suppress(Exception):
            await client.disconnect()
