"""One press's link over Modbus."""

import math
from collections.abc import Hashable

from presswatch._model.settings.signal import Place
from presswatch._model.settings.source import SERIAL, Source
from presswatch._sources.buffer import SLOT_WORDS
from presswatch._sources.link import BadValueError, PlcLink, SharedConnections, Words
from presswatch._sources.modbus.connection import ModbusConnection, RequestRefusedError, endpoint
from presswatch._sources.modbus.registers import MAX_REGISTERS, plan_reads
from presswatch._util import clock as host_clock

_FIRST_RETRY_S, _LAST_RETRY_S = 1.0, 60.0


def connection_key(source: Source) -> Hashable:
    scheme = source.url.partition(":")[0]
    line = source.baud, source.parity, source.stop_bits
    return scheme, endpoint(source), line if source.url.startswith(SERIAL) else None


class ModbusLink(PlcLink):
    """Makes its reads smaller when the device refuses them, and later tries them whole again."""

    most_words: int

    def __init__(self, source: Source, shared: SharedConnections) -> None:
        super().__init__(source, shared)
        self.shared_key = key = connection_key(source)
        self._connection: ModbusConnection = shared.setdefault(key, ModbusConnection(source))
        self.turn = self._connection.turn
        if source.url.startswith(SERIAL):
            # Long enough for a late reply to come and be flushed.
            self.first_pause_s = max(source.poll_ms, source.reply_ms) / 1000
        self._signals = source.signals.named()
        self._retry_after_s = _FIRST_RETRY_S
        self._plan_whole_reads()

    async def connect(self) -> None:
        await self._connection.open()

    async def read(self) -> dict[str, float]:
        if host_clock.monotonic_s() > self._retry_s:
            self._retry_after_s = min(2 * self._retry_after_s, _LAST_RETRY_S)
            self._plan_whole_reads()
        values: dict[str, float] = {}
        words: Words = {}
        done = 0
        while done < len(self._reads):
            read = self._reads[done]
            try:
                data = await self._connection.read(self.source, read.area, read.address, read.count)
            except RequestRefusedError:
                if not (parts := read.split()):
                    # Then their size was not the reason.
                    self._plan_whole_reads()
                    raise
                self._reads[done : done + 1], self.torn = parts, True
                self._retry_later()
                continue
            done += 1
            values |= read.values(data)
            if self.on_words:
                words |= read.words(data)
        if self.on_words:
            self.on_words(words)
        return values

    def answered_s(self) -> float:
        return self._connection.answered_s

    async def read_buffer(self, offset: int, count: int) -> bytes:
        assert self.source.buffer
        area, start = self.source.buffer.location
        if start + offset + count > 65536:
            raise BadValueError("the buffer runs past the last register")
        data = b""
        while left := count - len(data) // 2:
            size = min(left, self.most_words)
            try:
                address = start + offset + count - left
                data += await self._connection.read(self.source, area, address, size)
            except RequestRefusedError:
                if size <= SLOT_WORDS:
                    self._plan_whole_reads()
                    raise
                # By a quarter, which ends near the device's limit after a few tries.
                self.most_words = _whole_slots(size * 3 // 4)
                self._retry_later()
        return data

    async def write(self, place: Place, value: int) -> None:
        async with self.turn:
            await self.connect()
            await self._connection.write(self.source, *place.location, value)

    def _plan_whole_reads(self) -> None:
        most = self.source.max_registers or MAX_REGISTERS
        self._reads, self.most_words = plan_reads(self._signals, most), _whole_slots(most)
        self.torn = len(self._reads) > 1
        self._retry_s = math.inf

    def _retry_later(self) -> None:
        self._retry_s = host_clock.monotonic_s() + self._retry_after_s


def _whole_slots(words: int) -> int:
    return max(SLOT_WORDS, words - words % SLOT_WORDS)
