"""The slots of the PLC's ring: checked as they arrive, and decoded in blocks.

A slot is four bytes: its lap and check, its flags, and its position.
"""

import struct
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from presswatch._model.samples import Columns, Reading, Samples
from presswatch._model.settings.source import FLAGS, NUMBERS, Source
from presswatch._sources.rate import ClockRate
from presswatch._sources.timeline import unix_time_s

SLOT_BYTES = 4

_WORD = np.dtype(">u2")
_BESIDE = {*FLAGS, *NUMBERS}
_REMAINDERS = bytes(value % 15 for value in range(256))
_MARKS = [bytes(16 * lap + 1 + total % 15 for total in range(256)) for lap in range(16)]


def count_sound(slots: bytes, lap: int) -> int:
    """How many, from the first, are of this lap and pass their check."""
    # 256 leaves 1 over 15, so a word's remainder is that of its bytes' sum. Three remainders
    # cannot carry, so one long addition sums every slot at once.
    left, count = slots.translate(_REMAINDERS), len(slots) // SLOT_BYTES
    totals = int.from_bytes(left[1::4]) + int.from_bytes(left[2::4]) + int.from_bytes(left[3::4])
    marks = totals.to_bytes(count).translate(_MARKS[lap % 16])
    wrong = int.from_bytes(marks) ^ int.from_bytes(slots[::4])
    return count - (wrong.bit_length() + 7) // 8


class Slots(NamedTuple):
    """Unbroken slots from one poll."""

    data: bytes
    others: Reading
    """The signals that were polled beside them."""
    first_ms: float
    period_ms: float
    zero_s: float
    """The monotonic time at which the PLC's time was 0."""


class SlotDecoder:
    """Reads the samples in a press's slots."""

    def __init__(self, source: Source, rate: ClockRate) -> None:
        assert source.buffer
        self._rate = rate
        self._bits = {
            name: bytes(flags >> FLAGS.index(name) & 1 for flags in range(256))
            for name in ("brake", *source.buffer.flags)
        }
        used = sum(1 << FLAGS.index(name) for name in self._bits)
        self._used_flags = bytes(flags & used for flags in range(256))

    def glance(self, slots: Slots) -> tuple[Reading | None, Sequence[int]]:
        """The last sample, unless a flag changes among them, and the positions before it."""
        flags = slots.data[1::SLOT_BYTES].translate(self._used_flags)
        if flags.count(last := flags[-1]) < len(flags):
            return None, ()
        words = struct.unpack(f">{2 * len(flags)}H", slots.data)
        reading = slots.others | {"position": words[-1]}
        for name, is_set in self._bits.items():
            reading[name] = is_set[last]
        return reading, words[1:-1:2]

    def join(self, parts: list[Slots]) -> Samples:
        """They must have one period."""
        data, first = b"".join(part.data for part in parts), parts[0]
        columns: Columns = {}
        for name in _BESIDE.intersection(first.others):
            values = np.array([part.others[name] for part in parts], float)
            values = values.repeat([len(part.data) // SLOT_BYTES for part in parts])
            columns[name] = values != 0 if name in FLAGS else values
        flags = data[1::SLOT_BYTES]
        for name, is_set in self._bits.items():
            columns[name] = np.frombuffer(flags.translate(is_set), np.bool_)
        columns["time_ms"] = first.first_ms + first.period_ms * np.arange(float(len(flags)))
        columns["position"] = np.frombuffer(data, _WORD)[1::2].astype(float)
        columns |= self._rate.columns(columns["time_ms"])
        return Samples(columns, "buffer", unix_time_s(parts[-1].zero_s))
