"""One press's link over Modbus."""

import struct
from collections.abc import Hashable

from presswatch._model.settings.signal import Place
from presswatch._model.settings.source import SERIAL, Source
from presswatch._sources.link import BadValueError, PlcLink, SharedConnections, Words
from presswatch._sources.modbus.connection import IllegalAddressError, ModbusConnection, endpoint
from presswatch._sources.modbus.registers import MAX_REGISTERS, decode, plan_reads


def connection_key(source: Source) -> Hashable:
    scheme = source.url.partition(":")[0]
    return scheme, endpoint(source), source.baud, source.parity, source.stop_bits


class ModbusLink(PlcLink):
    most_words = MAX_REGISTERS

    def __init__(self, source: Source, shared: SharedConnections) -> None:
        super().__init__(source, shared)
        self.shared_key = key = connection_key(source)
        self._connection: ModbusConnection = shared.setdefault(key, ModbusConnection(source))
        self.turn = self._connection.turn
        if source.url.startswith(SERIAL):
            # Long enough for a late reply to come and be flushed.
            self.first_pause_s = max(source.poll_ms, source.reply_ms) / 1000
        self._signals = source.signals.named()
        self._plan(span_holes=True)

    async def connect(self) -> None:
        await self._connection.open()

    async def read(self) -> dict[str, float]:
        words: Words = {}
        for read in self._reads:
            try:
                data = await self._connection.read(self.source, read.area, read.address, read.count)
            except IllegalAddressError:
                self._plan(span_holes=False)
                raise
            if read.area in ("coil", "discrete"):
                words |= read.share_out([data[i // 8] >> i % 8 & 1 for i in range(read.count)])
            else:
                words |= read.share_out(struct.unpack(f">{read.count}H", data))
        if self.on_words:
            self.on_words(words)
        return {name: decode(signal, words[name]) for name, signal in self._signals.items()}

    async def read_buffer(self, offset: int, count: int) -> bytes:
        assert self.source.buffer
        area, start = self.source.buffer.location
        if start + offset + count > 65536:
            raise BadValueError("the buffer runs past the last register")
        return await self._connection.read(self.source, area, start + offset, count)

    async def write(self, place: Place, value: int) -> None:
        async with self.turn:
            await self.connect()
            await self._connection.write(self.source, *place.location, value)

    def _plan(self, *, span_holes: bool) -> None:
        self._reads = plan_reads(self._signals, span_holes=span_holes)
        self.torn = len(self._reads) > 1
