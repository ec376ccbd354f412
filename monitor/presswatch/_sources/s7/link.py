"""One press's link to a Siemens S7."""

import struct
from collections.abc import Iterable

from presswatch._model.settings.addresses import S7Address
from presswatch._model.settings.signal import Place
from presswatch._model.settings.source import Source
from presswatch._sources.controller import ControllerLink
from presswatch._sources.link import SharedConnections, Words
from presswatch._sources.modbus.registers import decode
from presswatch._sources.s7.connection import ByteRange, S7Connection


class S7Link(ControllerLink[S7Connection]):
    def __init__(self, source: Source, shared: SharedConnections) -> None:
        super().__init__(source, shared, S7Connection)
        self._addresses = {name: _address(signal) for name, signal in self._signals.items()}
        self._ring = _address(source.buffer) if source.buffer else None
        self._plan()

    async def connect(self) -> None:
        await super().connect()
        if self.most_words != self._connection.most_bytes // 2:
            self._plan()

    async def read_buffer(self, offset: int, count: int) -> bytes:
        assert self._ring
        start = self._ring.byte + 2 * offset
        return await self._connection.read_bytes(self._ring.area, start, 2 * count)

    async def write(self, place: Place, value: int) -> None:
        async with self.turn:
            await self._open()
            await self._connection.write(_address(place), value)

    async def _read_signals(self) -> dict[str, float]:
        words: Words = {}
        contents = await self._connection.read_ranges(list(self._ranges))
        for (read, names), data in zip(self._ranges.items(), contents, strict=True):
            for name in names:
                address = self._addresses[name]
                words[name] = _words(address, data[address.byte - read.start :])
        if self.on_words:
            self.on_words(words)
        return {name: decode(signal, words[name]) for name, signal in self._signals.items()}

    def _plan(self) -> None:
        """Joins neighbours, since only the bytes of one range are copied together."""
        most_bytes = self._connection.most_bytes
        groups: list[list[str]] = []
        for name, address in sorted(self._addresses.items(), key=lambda i: (i[1].area, i[1].byte)):
            first = self._addresses[groups[-1][0]] if groups else None
            if first and first.area == address.area and _cover([first, address]).size <= most_bytes:
                groups[-1].append(name)
            else:
                groups.append([name])
        self._ranges = {_cover(map(self._addresses.__getitem__, names)): names for names in groups}
        self.most_words, self.torn = most_bytes // 2, len(groups) > 1


def _address(place: Place) -> S7Address:
    return S7Address.parse(str(place.address))


def _cover(addresses: Iterable[S7Address]) -> ByteRange:
    first, *others = addresses
    end = max(address.byte + address.size for address in (first, *others))
    return ByteRange(first.area, first.byte, end - first.byte)


def _words(address: S7Address, data: bytes) -> tuple[int, ...]:
    if address.bits < 16:
        return ((data[0] >> address.bit) % 2**address.bits,)
    return struct.unpack_from(f">{address.bits // 16}H", data)
