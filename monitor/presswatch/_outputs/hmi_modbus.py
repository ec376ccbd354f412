"""Serves each press's figures, read-only, as a Modbus unit."""

import contextlib
import math
from collections.abc import AsyncIterator, Callable, Sequence

from pymodbus.constants import ExcCodes
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from presswatch._model.records import PressStatus
from presswatch._outputs.hmi import figures

_UNKNOWN = 0x8000
_REGISTERS = 9
_READS = (3, 4)


@contextlib.asynccontextmanager
async def serving_modbus(
    host: str, port: int, statuses: Sequence[Callable[[], PressStatus]], beat: Callable[[], int]
) -> AsyncIterator[None]:
    """Raises OSError if it cannot listen."""
    devices = [_device(unit, status, beat) for unit, status in enumerate(statuses, 1)]
    server = ModbusTcpServer(devices, address=(host, port))
    if not await server.listen():
        raise OSError
    try:
        yield
    finally:
        await server.shutdown()  # type: ignore[no-untyped-call]


def _device(unit: int, status: Callable[[], PressStatus], beat: Callable[[], int]) -> SimDevice:
    async def refresh(
        function: int,
        _start: int,
        _address: int,
        _count: int,
        registers: list[int],
        _values: object,
    ) -> ExcCodes | None:
        if function not in _READS:
            return ExcCodes.ILLEGAL_FUNCTION
        registers[:_REGISTERS] = [_word(*figure) for figure in figures(status(), beat()).items()]
        return None

    data = SimData(0, count=_REGISTERS, values=0, datatype=DataType.REGISTERS, readonly=True)
    return SimDevice(unit, simdata=[data], action=refresh)


def _word(name: str, value: float | None) -> int:
    if value is None:
        return _UNKNOWN
    # Each is rounded to its safe side.
    whole = math.ceil(value) if name.startswith("LastStop") else math.floor(value)
    return max(-32_767, min(32_767, whole)) & 0xFFFF
