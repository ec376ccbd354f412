"""Modbus servers for TCP, RTU over TCP and serial RTU, which ask a PLC at each request."""

import asyncio
from collections.abc import Callable, Mapping
from contextlib import AsyncExitStack
from pathlib import Path
from typing import TypeVar, cast

from pymodbus import FramerType
from pymodbus.constants import ExcCodes
from pymodbus.exceptions import NoSuchIdException
from pymodbus.server import ModbusSerialServer, ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice
from pymodbus.simulator.simcore import SimCore

from _presswatch_sim.hydraulic.plc import RamPlc
from _presswatch_sim.link import LostError
from _presswatch_sim.listening import ListenError, cannot_listen
from _presswatch_sim.plc import Plc
from _presswatch_sim.settings import PlantSettings

_READ_BITS = (1, 2)
_WRITE_BITS = (5, 15)
_READS = (1, 2, 3, 4)

_Reply = TypeVar("_Reply")


class _Units(SimCore):
    """The units' store, in place of pymodbus's, which would copy the ring for each request."""

    def __init__(self, units: Mapping[int, Plc | RamPlc], *, rtu: bool) -> None:
        self._units, self._rtu = units, rtu

    def device_ids(self) -> list[int]:
        return list(self._units)

    async def async_getValues(
        self, device_id: int, func_code: int, address: int, count: int = 1
    ) -> list[int] | list[bool] | ExcCodes:
        def read(plc: Plc | RamPlc) -> list[int] | list[bool]:
            bits = func_code in _READ_BITS + _WRITE_BITS
            return plc.bits(address, count) if bits else plc.words(address, count)

        if func_code not in _READS and device_id in self._units:
            # The echo of a write, which has crossed the link already.
            return _mapped(lambda: read(self._units[device_id]))
        return await self._ask(device_id, read)

    async def async_setValues(
        self, device_id: int, func_code: int, address: int, values: list[int] | list[bool]
    ) -> ExcCodes | None:
        def write(plc: Plc | RamPlc) -> ExcCodes | None:
            if func_code in _WRITE_BITS and not plc.driven_by_clients:
                return ExcCodes.ILLEGAL_FUNCTION
            (plc.write_bits if func_code in _WRITE_BITS else plc.write)(address, values)
            return None

        return await self._ask(device_id, write)

    async def _ask(self, unit: int, answer: Callable[[Plc | RamPlc], _Reply]) -> _Reply | ExcCodes:
        """Answers a request, or stays silent by raising NoSuchIdException."""
        if (plc := self._units.get(unit)) is None:
            if self._rtu:
                raise NoSuchIdException(f"no press is unit {unit}")
            return ExcCodes.GATEWAY_NO_RESPONSE
        try:
            return await plc.link.carry(lambda: _mapped(lambda: answer(plc)))
        except LostError:
            raise NoSuchIdException("the request was lost") from None


def _mapped(answer: Callable[[], _Reply]) -> _Reply | ExcCodes:
    try:
        return answer()
    except IndexError:
        return ExcCodes.ILLEGAL_ADDRESS


async def open_tcp(
    stack: AsyncExitStack,
    host: str,
    port: int,
    units: Mapping[int, Plc | RamPlc],
    *,
    rtu: bool = False,
) -> int:
    """Listens until the stack closes, and returns the port."""
    server = ModbusTcpServer(
        _placeholder(),
        address=(host, port),
        framer=FramerType.RTU if rtu else FramerType.SOCKET,
        ignore_missing_devices=True,
    )
    server.context, server.is_listener = _Units(units, rtu=rtu), True
    try:
        # pymodbus's own `listen` only logs why it failed.
        server.transport = await server.call_create()
    except (OSError, UnicodeError) as error:
        raise cannot_listen(host, port, error) from None
    stack.push_async_callback(server.shutdown)
    return int(cast(asyncio.Server, server.transport).sockets[0].getsockname()[1])


async def open_serial(
    stack: AsyncExitStack, device: str, plant: PlantSettings, units: Mapping[int, Plc | RamPlc]
) -> None:
    """Serves a serial line, staying silent when another unit is asked."""
    server = ModbusSerialServer(
        _placeholder(),
        port=device,
        baudrate=plant.baud,
        parity=plant.parity[0].upper(),
        ignore_missing_devices=True,
    )
    server.context, server.is_listener = _Units(units, rtu=True), True
    _require_device(device)
    try:
        server.transport, _ = await server.call_create()
    except OSError as error:
        raise ListenError(f"cannot open {device}: {error.strerror or error}") from None
    except Exception:
        # termios.error, which exists only on Unix, or pyserial's ValueError.
        raise ListenError(
            f"cannot open {device}: it refuses {plant.baud} baud with parity {plant.parity}; "
            "a pseudo-terminal takes only parity none"
        ) from None
    stack.push_async_callback(server.shutdown)
    # The transport starts to read in the loop's next two turns, and cannot be closed before.
    for _ in range(2):
        await asyncio.sleep(0)


def _require_device(device: str) -> None:
    # pyserial would also take a URL, and connect to it.
    if "://" in device or (Path(device).is_absolute() and not Path(device).is_char_device()):
        raise ListenError(f"cannot open {device}: not a serial device; name one like /dev/ttyUSB0")


def _placeholder() -> SimDevice:
    return SimDevice(1, simdata=[SimData(0, values=0, datatype=DataType.REGISTERS)])
