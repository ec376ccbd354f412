"""Polls one press over Modbus."""

import asyncio
from collections.abc import Callable

from presswatch._model.settings.signal import Area
from presswatch._model.settings.source import Source
from presswatch._sources.buffer import HEADER_WORDS, SLOT_WORDS, BufferFormatError, BufferReader
from presswatch._sources.modbus.connection import ModbusConnection
from presswatch._sources.modbus.registers import MAX_REGISTERS, Words, decode, plan_reads
from presswatch._sources.sink import LinkError, Sink
from presswatch._sources.timeline import Timeline
from presswatch._util import clock as host_clock

_LONGEST_PAUSE_S = 1.0
_ILLEGAL_ADDRESS = 2
_MOST_READS_PER_POLL = 8


class ModbusPoller:
    def __init__(
        self,
        source: Source,
        connection: ModbusConnection,
        sink: Sink,
        on_words: Callable[[Words], None] | None = None,
    ) -> None:
        self._source, self._connection, self._sink, self._on_words = (
            source,
            connection,
            sink,
            on_words,
        )
        self._signals = source.signals.named()
        self._reads = plan_reads(self._signals)
        self._timeline = Timeline(source, sink)
        self._buffer = BufferReader(source, sink) if source.buffer else None
        self._ring: tuple[Area, int] = source.buffer.location if source.buffer else ("holding", 0)

    async def follow(self) -> None:
        """Runs until it is cancelled."""
        try:
            await self._repeat()
        finally:
            self._flush()

    def _flush(self) -> None:
        if self._buffer:
            self._buffer.gatherer.flush()

    async def _repeat(self) -> None:
        period_s = pause_s = self._source.poll_ms / 1000
        connection, due_s = self._connection, host_clock.monotonic_s()
        while True:
            try:
                async with connection.turn:
                    await connection.open()
                    if self._buffer and not (self._reads or self._on_words):
                        await self._drain(self._buffer, {})
                    else:
                        await self._poll()
            except (LinkError, BufferFormatError) as error:
                self._flush()
                self._sink.problem(str(error))
                if isinstance(error, LinkError) and error.exception_code == _ILLEGAL_ADDRESS:
                    self._reads = plan_reads(self._signals, span_holes=False)
                if self._source.url.startswith("modbus-rtu://"):
                    # Long enough for a late reply to come and be flushed.
                    pause_s = max(pause_s, self._source.reply_ms / 1000)
                await asyncio.sleep(pause_s)
                pause_s = min(2 * pause_s, _LONGEST_PAUSE_S)
                continue
            pause_s = period_s
            # Deadlines are absolute, so the rate does not drift, and overdue polls are skipped.
            now_s = host_clock.monotonic_s()
            due_s += period_s * max(1, (now_s - due_s) // period_s + 1)
            await asyncio.sleep(due_s - now_s)

    async def _poll(self) -> None:
        asked_s = host_clock.monotonic_s()
        words: Words = {}
        for read in self._reads:
            reply = await self._connection.read(self._source, read.area, read.address, read.count)
            words |= read.share_out(reply)
        answered_s = host_clock.monotonic_s()
        if self._on_words:
            self._on_words(words)
        reading = {name: decode(signal, words[name]) for name, signal in self._signals.items()}
        if self._buffer:
            await self._drain(self._buffer, reading)
        else:
            self._timeline.add(reading, asked_s, answered_s, torn=len(self._reads) > 1)

    async def _drain(self, buffer: BufferReader, others: dict[str, float]) -> None:
        source, (area, base) = self._source, self._ring
        asked_s = host_clock.monotonic_s()
        if buffer.wants_header(asked_s):
            words = await self._connection.read(source, area, base, HEADER_WORDS)
            buffer.header(words, host_clock.monotonic_s(), host_clock.monotonic_s() - asked_s)
        for _ in range(_MOST_READS_PER_POLL):
            offset, count = buffer.span(min(MAX_REGISTERS // SLOT_WORDS, buffer.slots_per_poll))
            if base + offset + count > 65536:
                raise BufferFormatError("the buffer runs past the last register")
            asked_s = host_clock.monotonic_s()
            slots = await self._connection.read_bytes(source, area, base + offset, count)
            answered_s = host_clock.monotonic_s()
            if not buffer.slots(slots, answered_s, others, answered_s - asked_s):
                return
