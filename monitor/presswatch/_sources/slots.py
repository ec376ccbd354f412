"""The slots of the PLC's ring: checked as they arrive, and handed on in blocks.

A slot is four bytes: its lap and check, its flags, and its position. They stay bytes until the
sink needs them, since numpy costs as much for one poll's samples as for five polls'.
"""

import numpy as np

from presswatch._model.samples import Columns, Samples
from presswatch._model.settings.source import FLAGS, NUMBERS, Source
from presswatch._sources.rate import ClockRate
from presswatch._sources.sink import Sink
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


class Gatherer:
    """Holds unbroken slots for as long as the sink has said that it can wait."""

    def __init__(self, source: Source, sink: Sink, rate: ClockRate) -> None:
        assert source.buffer
        self._sink, self._rate = sink, rate
        self._bits = {
            name: bytes(flags >> FLAGS.index(name) & 1 for flags in range(256))
            for name in ("brake", *source.buffer.flags)
        }
        self._held: list[bytes] = []
        self._others: list[dict[str, float]] = []
        self._count = 0
        self._first_ms = self._newest_ms = self._period_ms = self._read_s = self._patience_ms = 0.0

    def add(
        self,
        slots: bytes,
        others: dict[str, float],
        first_ms: float,
        period_ms: float,
        newest_ms: float,
        read_s: float,
    ) -> None:
        """`newest_ms` is the PLC's time at `read_s`, and `others` the signals polled beside."""
        if period_ms != self._period_ms:
            self.flush()
        if not self._held:
            self._first_ms, self._period_ms = first_ms, period_ms
        self._held.append(slots)
        self._others.append(others)
        self._count += len(slots) // SLOT_BYTES
        self._newest_ms, self._read_s = newest_ms, read_s
        if self._count * period_ms >= self._patience_ms:
            self.flush()

    def interrupt(self) -> None:
        self.flush()
        self._sink.interrupt()
        self._patience_ms = 0.0

    def flush(self) -> None:
        held, others = self._held, self._others
        if not held:
            return
        self._held, self._others, self._count = [], [], 0
        data = b"".join(held)
        columns: Columns = {}
        for name in _BESIDE.intersection(others[0]):
            values = np.array([reading[name] for reading in others], float)
            values = values.repeat([len(part) // SLOT_BYTES for part in held])
            columns[name] = values != 0 if name in FLAGS else values
        flags = data[1::SLOT_BYTES]
        for name, is_set in self._bits.items():
            columns[name] = np.frombuffer(flags.translate(is_set), np.bool_)
        columns["time_ms"] = self._first_ms + self._period_ms * np.arange(float(len(flags)))
        columns["position"] = np.frombuffer(data, _WORD)[1::2].astype(float)
        columns |= self._rate.columns(columns["time_ms"])
        epoch_s = unix_time_s(self._read_s) - self._newest_ms / 1000
        samples = Samples(columns, "buffer", epoch_s)
        self._patience_ms = self._sink.samples(samples, self._read_s) or 0.0
