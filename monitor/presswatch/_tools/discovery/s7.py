"""A Siemens CPU's data blocks, flags, outputs and inputs, as words at even addresses."""

import contextlib
import re
from collections.abc import AsyncIterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from presswatch._model.samples import Floats
from presswatch._model.settings.addresses import S7Address
from presswatch._model.settings.source import Source
from presswatch._sources.controller import PlcRefusedError
from presswatch._sources.s7.connection import S7Connection
from presswatch._tools.discovery.memory import MemoryPlc, NoSuchAddressError
from presswatch._tools.discovery.survey import Span
from presswatch._tools.discovery.table import WORD, Cell, Keys, Register
from presswatch._tools.discovery.watch import Pace, Plc
from presswatch._util.errors import InputError

_IMAGES = ("Q:0-255", "M:0-1023", "I:0-255")
_UNLISTED_BLOCKS = range(1, 201)
_BLOCK_BYTES = 4096
_RANGE = re.compile(r"(DB([1-9][0-9]{0,4})|[IQM])(?::([0-9]{1,5})-([0-9]{1,5}))?")


@dataclass(frozen=True)
class _Word(Register):
    address: S7Address

    def number(self, number_type: str, order: str) -> Keys:
        wide = replace(self.address, bits=32 if number_type.endswith("32") else 16)
        return super().number(number_type, order) | {"address": str(wide)}

    def bit(self, index: int) -> Keys:
        # A word's high byte comes first.
        byte = self.address.byte + (index < 8)
        return {"address": str(S7Address(self.address.area, byte, 1, index % 8))}


class S7Plc(MemoryPlc):
    has_holes = False

    def __init__(self, connection: S7Connection, spans: Sequence[Span], pace: Pace) -> None:
        self._connection = connection
        super().__init__(spans, pace)

    async def connect(self) -> None:
        await self._connection.open()

    async def read(self, span: Span) -> Floats:
        await self.connect()
        size = 2 * (span.end - span.first)
        try:
            data = await self._connection.read_bytes(span.area, 2 * span.first, size)
        except PlcRefusedError as error:
            raise NoSuchAddressError(str(error)) from None
        return np.frombuffer(data, ">u2").astype(float)

    def longest(self, area: str) -> int:
        return self._connection.most_bytes // 2

    def cell(self, area: str, address: int) -> Cell:
        word = S7Address(area, 2 * address, 16)
        return _Word({"address": str(word)}, 16, word)

    def name(self, span: Span) -> str:
        return f"{span.area}:{2 * span.first}-{2 * span.end - 1}"


@contextlib.asynccontextmanager
async def open_plc(source: Source, ranges: Sequence[str], pace: Pace) -> AsyncIterator[Plc]:
    spans = [_span(text) for text in ranges]
    connection = S7Connection(
        source.url, rack=source.rack, slot=source.slot, reply_ms=source.reply_ms
    )
    with contextlib.closing(connection):
        await connection.open()
        if not spans:
            blocks: Sequence[int] = ()
            with contextlib.suppress(PlcRefusedError):
                blocks = await connection.data_blocks()
            names = (f"DB{number}" for number in blocks or _UNLISTED_BLOCKS)
            spans = [_span(text) for text in (*names, *_IMAGES)]
        yield S7Plc(connection, spans, pace)


def _span(text: str) -> Span:
    match = _RANGE.fullmatch(text.upper())
    first, last = (int(match[3]), int(match[4])) if match and match[3] else (0, _BLOCK_BYTES - 1)
    if not match or not first <= last < WORD or int(match[2] or 0) >= WORD:
        raise InputError(f"--range {text}: should be as in DB10, DB10:0-99 or M:0-255, in bytes")
    return Span(match[1], first // 2, last // 2 + 1)
