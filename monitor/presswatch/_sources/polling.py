"""Follows one press over any `PlcLink`: polls on deadlines, and retries with back-off."""

import asyncio
import struct

from presswatch._sources.buffer import HEADER_WORDS, MOST_WORDS, SLOT_WORDS, BufferReader
from presswatch._sources.link import GIVE_UP_S, BadValueError, LinkError, PlcLink
from presswatch._sources.schedule import PollTimer, Schedule
from presswatch._sources.sink import Sink
from presswatch._sources.timeline import Timeline
from presswatch._util import clock as host_clock

_LONGEST_PAUSE_S = 1.0
_STEADY_S = 5.0
_MOST_SLOTS_PER_POLL = 500


async def follow(link: PlcLink, sink: Sink, schedule: Schedule | None = None) -> None:
    """Delivers samples until it is cancelled. Presses that share a schedule are polled together."""
    timer = (schedule or Schedule()).join(link.source.poll_ms)
    try:
        await _follow(link, sink, timer)
    finally:
        timer.users -= 1


async def _follow(link: PlcLink, sink: Sink, timer: PollTimer) -> None:
    poller, pause_s = _Poller(link, sink, timer), 0.0
    while True:
        started_s, polls = host_clock.monotonic_s(), poller.polls
        try:
            await poller.run()
        except LinkError as error:
            sink.problem(str(error))
        recovered = poller.polls > polls
        if link.has_session:
            sink.interrupt()
            poller = _Poller(link, sink, timer)
            # A session costs the PLC much, so one that fails early does not end the back-off.
            recovered = host_clock.monotonic_s() - started_s > _STEADY_S
        pause_s = max(link.first_pause_s, 0 if recovered else min(2 * pause_s, _LONGEST_PAUSE_S))
        await asyncio.sleep(pause_s)


class _Poller:
    def __init__(self, link: PlcLink, sink: Sink, timer: PollTimer) -> None:
        self._link, self._sink, self._timer = link, sink, timer
        self._timeline = Timeline(link.source, sink)
        self._buffer = BufferReader(link.source, sink) if link.source.buffer else None
        self.polls = 0

    async def run(self) -> None:
        """Delivers samples until the link fails, and then closes it."""
        link, gatherer = self._link, (self._buffer or self._timeline).gatherer
        try:
            await link.push(self._sink)
            good_s = host_clock.monotonic_s()
            while True:
                try:
                    async with link.turn:
                        await link.connect()
                        good_s = await self._poll()
                    self.polls += 1
                except BadValueError as error:
                    if not link.has_session or host_clock.monotonic_s() - good_s > GIVE_UP_S:
                        raise
                    gatherer.interrupt()
                    self._sink.problem(str(error))
                await self._timer.next()
        finally:
            if self._buffer:
                self._buffer.link_failed()
            try:
                gatherer.flush()
            finally:
                await link.close()

    async def _poll(self) -> float:
        """Returns the time of its last reply."""
        link, asked_s = self._link, host_clock.monotonic_s()
        reading = await link.read()
        answered_s = link.answered_s()
        if self._buffer is None:
            self._timeline.add(reading, asked_s, answered_s, link.torn)
        elif link.most_words:
            await self._drain(self._buffer, link.most_words // SLOT_WORDS, reading)
        else:
            data = await link.read_buffer(0, MOST_WORDS)
            words = struct.unpack(f">{len(data) // 2}H", data)
            self._buffer.whole(words, answered_s, answered_s - asked_s, reading)
        return link.answered_s()

    async def _drain(self, buffer: BufferReader, most_slots: int, others: dict[str, float]) -> None:
        asked_s = host_clock.monotonic_s()
        if buffer.wants_header(asked_s):
            words = struct.unpack(
                f">{HEADER_WORDS}H", await self._link.read_buffer(0, HEADER_WORDS)
            )
            answered_s = self._link.answered_s()
            buffer.header(words, answered_s, answered_s - asked_s)
        # Small reads are the more numerous, or the ring would overtake them.
        for _ in range(_MOST_SLOTS_PER_POLL // most_slots):
            offset, count = buffer.span(min(most_slots, buffer.slots_per_poll))
            asked_s = host_clock.monotonic_s()
            slots = await self._link.read_buffer(offset, count)
            answered_s = self._link.answered_s()
            if not buffer.slots(slots, answered_s, others, answered_s - asked_s):
                return
