"""Reads the PLC's ring of recent samples, whose format docs/plc.md gives.

Each slot says which lap of the ring it belongs to and checks its own contents, so a read that the
PLC overtook or tore is recognised slot by slot, and most polls need no header.
"""

import math
import re
import struct
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from presswatch._model.settings.source import Source
from presswatch._sources.gather import Gatherer
from presswatch._sources.link import BadValueError
from presswatch._sources.rate import ClockRate
from presswatch._sources.sink import Sink
from presswatch._sources.slots import SLOT_BYTES, SlotDecoder, Slots, count_sound
from presswatch._sources.timeline import PlcClock
from presswatch._util.translation import Phrase

HEADER_WORDS = 6
SLOT_WORDS = 2
MOST_WORDS = HEADER_WORDS + SLOT_WORDS * 8192

_FORMAT = 0x5701
_SEQUENCE = 2**32
_LATE = re.compile(rb"[\x80-\xff]")
_HEADER_EVERY_S = 1.0
_OVERRUN_NOTED_S = 10.0
_LONGEST_HELD_MS = 250.0
_FASTEST_PACE = 0.8
_LONGEST_MISS_MS = 100.0
"""A task that pauses for longer has been stopped, and the run of samples ends."""
_OVERRUN = Phrase("The buffer has overrun. Poll faster, or make it larger.")
_BACKLOG = Phrase("The buffer's samples are read too late. Check the link's speed.")
_UNSOUND = Phrase("the buffer's slots fail their check; compare the PLC's program")


@dataclass(frozen=True, slots=True)
class Header:
    capacity: int
    period_ms: float
    boot: int
    written: int

    @classmethod
    def parse(cls, words: Sequence[int]) -> "Header":
        if len(words) < HEADER_WORDS or words[0] != _FORMAT:
            raise BadValueError(f"the buffer does not start with {_FORMAT:#06x}; check its address")
        capacity, period_us = words[1], words[2]
        if not 32 <= capacity <= 8192 or capacity & (capacity - 1) or not period_us:
            raise BadValueError(
                "the buffer needs a period, and a power of two from 32 to 8192 slots"
            )
        return cls(capacity, period_us / 1000, words[3], words[4] << 16 | words[5])


class BufferReader:
    """Turns the buffer's words into timed samples. It does no I/O.

    A poll is `header` if `wants_header`, then `slots` for each `span` until it returns False.
    """

    def __init__(self, source: Source, sink: Sink) -> None:
        self._sink, self._poll_ms, self._lost_ms = sink, source.poll_ms, source.lost_ms
        self._rate = ClockRate(sink)
        self._decoder = SlotDecoder(source, self._rate)
        self.gatherer = Gatherer(sink, self._decoder.join)
        self._header: Header | None = None
        self._clock = PlcClock(32)
        self._next = 0
        self._time_ms = self._missed_ms = self._step_ms = 0.0
        self._held = b""
        self._header_s = self._slots_s = self._overrun_s = self._asked_s = -math.inf
        self._ahead, self._link_failed, self._behind = 0, False, False

    @property
    def slots_per_poll(self) -> int:
        """A few more than one poll brings, so that one read is usually enough."""
        assert self._header
        return int(self._poll_ms / self._header.period_ms) + 12

    def link_failed(self) -> None:
        """What the ring loses until the next header is then no sign of an overloaded monitor."""
        self._link_failed = True

    def wants_header(self, now_s: float) -> bool:
        if self._header is None:
            return True
        ring_s = self._header.capacity * self._header.period_ms / 1000
        return now_s - self._header_s > _HEADER_EVERY_S or now_s - self._slots_s > ring_s / 2

    def header(self, words: Sequence[int], now_s: float, trip_s: float) -> None:
        new, old, self._asked_s = Header.parse(words), self._header, now_s - trip_s
        ahead = (new.written - self._next + _SEQUENCE // 2) % _SEQUENCE - _SEQUENCE // 2
        same_run = old is not None and replace(old, written=new.written) == new
        if same_run and abs(abs(ahead) - 2**16) < new.capacity and now_s - self._slots_s < 1:
            # Its two words are from either side of a carry.
            return
        self._header, self._header_s = new, now_s
        behind = same_run and not self._link_failed and ahead * new.period_ms > self._lost_ms
        # The PLC counts a sample just after it has written it.
        if not same_run or ahead < -1:
            self._clock, self._next, ahead = PlcClock(32), new.written, 0
            if old:
                self._interrupt()
                self._rate.restart()
        elif ahead > new.capacity:
            # The newer half of the ring will last until it has been read.
            self._advance(ahead - new.capacity // 2)
            ahead = new.capacity // 2
            if not self._link_failed:
                self._overrun_s = now_s
                self._sink.note("overrun", _OVERRUN)
            self._interrupt()
        elif behind and self._behind:
            # A large ring loses nothing for a long time, but every alarm is as late as its samples.
            self._overrun_s = now_s
            self._sink.note("overrun", _BACKLOG)
        elif now_s - self._overrun_s > _OVERRUN_NOTED_S:
            self._sink.note("overrun", None)
        self._ahead, self._link_failed, self._behind = ahead, False, behind
        if old == new:
            self._sink.problem(
                Phrase("the PLC answers, but its {signal} stands still", signal="buffer")
            )
            self._clock = PlcClock(32)
        else:
            written_ms = int(self._time_ms + ahead * new.period_ms) % 2**32
            self._clock.read(written_ms, now_s * 1000, trip_s * 1000)

    def span(self, most_slots: int) -> tuple[int, int]:
        """The words to read next: their offset from the start of the buffer, and their number."""
        assert self._header
        slot = self._next % self._header.capacity
        slots = min(most_slots, self._header.capacity - slot)
        return HEADER_WORDS + SLOT_WORDS * slot, SLOT_WORDS * slots

    def slots(
        self, slots: bytes, now_s: float, others: dict[str, float], trip_s: float = 0.0
    ) -> bool:
        """True if all of them were new, so that more may be waiting."""
        assert self._header
        period_ms = self._header.period_ms
        lap = self._next // self._header.capacity
        count = count_sound(slots, lap)
        # After a stall within a poll the marks prove nothing, since the laps' numbers repeat.
        stalled = (now_s - self._asked_s) * 1000 > 2 * self._header.capacity * period_ms
        self._asked_s = now_s - trip_s
        if stalled or (not count and count_sound(slots[:SLOT_BYTES], lap + 1)):
            # The PLC has overtaken us, so the held slots are old. The header will say by how far.
            self._header_s = -math.inf
            return False
        more = count * SLOT_BYTES == len(slots)
        if count:
            self._slots_s = now_s
            self._held += slots[: SLOT_BYTES * count]
            self._advance(count)
        elif self._ahead > 1:
            self._sink.problem(_UNSOUND)
        self._ahead -= count
        # Only a read that finds the newest sample shows what time the PLC has reached.
        if self._held and not more:
            self._deliver((now_s - trip_s) * 1000 - period_ms, now_s, others)
        elif len(self._held) // SLOT_BYTES * period_ms > _LONGEST_HELD_MS:
            ring_ms = self._header.capacity * period_ms
            self._deliver((now_s - trip_s) * 1000 - ring_ms, now_s, others)
        if not count:
            self.gatherer.flush()
        return more

    def whole(
        self, words: Sequence[int], now_s: float, trip_s: float, others: dict[str, float]
    ) -> None:
        """One poll, from the whole buffer read at once. `others` are the signals outside it."""
        self.header(words, now_s, trip_s)
        assert self._header
        if len(words) < HEADER_WORDS + SLOT_WORDS * self._header.capacity:
            raise BadValueError("the buffer's array is shorter than its header says")
        for _ in range(3):
            offset, count = self.span(self._header.capacity)
            slots = struct.pack(f">{count}H", *words[offset : offset + count])
            if not self.slots(slots, now_s, others, trip_s):
                break

    def _deliver(self, earliest_ms: float, now_s: float, others: dict[str, float]) -> None:
        """Hands on the held slots. The last was written between `earliest_ms` and now."""
        assert self._header
        slots, self._held, rate, period_ms = self._held, b"", self._rate, self._header.period_ms
        if not self._clock.trusted:
            self.gatherer.flush()
            self._sink.problem(
                Phrase("the buffer is not filled every {ms:g} ms, as it states", ms=period_ms)
            )
            return
        count, last_ms = len(slots) // SLOT_BYTES, self._time_ms + self._missed_ms - period_ms
        flags, late, missed_ms = slots[1::SLOT_BYTES], [], 0.0
        # The top bit of its flags marks a late sample. Only the host can tell how late it was.
        if not flags.isascii():
            late = [found.start() for found in _LATE.finditer(flags)]
            missed_ms = rate.missed_cycles(last_ms, earliest_ms)
            self._missed_ms += missed_ms
        misplaced_ms = missed_ms if len(late) > 1 else 0.0
        # The samples that the header has shown to follow these were written before now too.
        latest_ms = max(earliest_ms, now_s * 1000 - _FASTEST_PACE * max(0, self._ahead) * period_ms)
        rate.read(last_ms + missed_ms, earliest_ms, latest_ms, misplaced_ms)
        start_ms, step_ms = last_ms - (count - 1) * period_ms, period_ms * rate.rate
        if step_ms != self._step_ms:
            self.gatherer.flush()
            self._step_ms = step_ms
        for part, (first, end) in enumerate(pairwise([0, *late, count])):
            if part and missed_ms > _LONGEST_MISS_MS:
                self.gatherer.interrupt()
            elif part and missed_ms:
                self.gatherer.flush()
            if part:
                start_ms += missed_ms / len(late)
            if first < end:
                first_ms = rate.corrected_ms(start_ms + first * period_ms)
                data = slots[SLOT_BYTES * first : SLOT_BYTES * end]
                new = Slots(data, others, first_ms, step_ms, rate.zero_s)
                end_ms = first_ms + (end - first - 1) * step_ms
                self.gatherer.add(new, *self._decoder.glance(new), end_ms, self._slots_s)

    def _interrupt(self) -> None:
        self._held = b""
        self.gatherer.interrupt()

    def _advance(self, samples: int) -> None:
        assert self._header
        self._next = (self._next + samples) % _SEQUENCE
        self._time_ms += samples * self._header.period_ms
