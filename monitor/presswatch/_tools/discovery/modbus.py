"""A Modbus device's four areas."""

import contextlib
import re
from collections.abc import AsyncIterator, Sequence
from typing import cast

import numpy as np

from presswatch._model.samples import Floats
from presswatch._model.settings.signal import Area
from presswatch._model.settings.source import Source
from presswatch._sources.modbus.connection import ModbusConnection, RequestRefusedError
from presswatch._tools.discovery.memory import MemoryPlc, NoSuchAddressError, NoSuchAreaError
from presswatch._tools.discovery.survey import Span
from presswatch._tools.discovery.table import WORD, Cell, Register
from presswatch._tools.discovery.watch import Pace, Plc
from presswatch._util.errors import InputError

DEFAULT_RANGES = ("holding:0-12999", "input:0-4999", "coil:0-9999", "discrete:0-9999")

_BITS = ("coil", "discrete")
_MOST_REGISTERS, _MOST_BITS = 125, 2000
_SERIAL_REGISTERS = 32
"""A longer read would take most of a stop on a serial line."""
_ILLEGAL_FUNCTION = 1


def spans_of(ranges: Sequence[str]) -> list[Span]:
    spans = []
    for text in ranges or DEFAULT_RANGES:
        match = re.fullmatch(r"(holding|input|coil|discrete):([0-9]{1,5})(?:-([0-9]{1,5}))?", text)
        if not match or not int(match[2]) <= int(match[3] or match[2]) < WORD:
            raise InputError(
                f"--range {text}: should be as in holding:0-199, with holding, input, coil or "
                "discrete, and addresses from 0 to 65535"
            )
        spans.append(Span(match[1], int(match[2]), int(match[3] or match[2]) + 1))
    return spans


class ModbusPlc(MemoryPlc):
    def __init__(self, source: Source, ranges: Sequence[str], pace: Pace) -> None:
        self._source, self.connection = source, ModbusConnection(source)
        super().__init__(spans_of(ranges), pace)

    async def connect(self) -> None:
        await self.connection.open()

    async def read(self, span: Span) -> Floats:
        await self.connect()
        count = span.end - span.first
        try:
            data = await self.connection.read(
                self._source, cast(Area, span.area), span.first, count
            )
        except RequestRefusedError as error:
            lacking = error.args[0].values["code"] == _ILLEGAL_FUNCTION
            raise (NoSuchAreaError if lacking else NoSuchAddressError)(error.args[0]) from None
        if span.area in _BITS:
            bits = np.unpackbits(np.frombuffer(data, np.uint8), count=count, bitorder="little")
            return bits.astype(float)
        return np.frombuffer(data, ">u2").astype(float)

    def longest(self, area: str) -> int:
        words = _SERIAL_REGISTERS if self._source.is_rtu else _MOST_REGISTERS
        return min(16 * words, _MOST_BITS) if area in _BITS else words

    def cell(self, area: str, address: int) -> Cell:
        return Cell({area: address}, 1) if area in _BITS else Register({area: address}, 16)


@contextlib.asynccontextmanager
async def open_plc(source: Source, ranges: Sequence[str], pace: Pace) -> AsyncIterator[Plc]:
    plc = ModbusPlc(source, ranges, pace)
    with contextlib.closing(plc.connection):
        yield plc
