"""Which Modbus reads fetch a set of signals, and how their words become values."""

import operator
import struct
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

from presswatch._model.settings.signal import Area, Signal
from presswatch._sources.link import Words

MAX_REGISTERS = 125
_MAX_BITS = 2000

_FORMATS = {"uint16": "H", "int16": "h", "uint32": "I", "int32": "i", "float32": "f"}

_Picker = Callable[[bytes], tuple[int, ...]]


@dataclass(frozen=True)
class Read:
    """One request, and the signals in its reply."""

    area: Area
    address: int
    count: int
    signals: dict[str, Signal]

    def words(self, data: bytes) -> Words:
        words = struct.unpack(f">{self.count}H", self._as_registers(data))
        return {
            name: words[signal.location[1] - self.address :][: signal.words]
            for name, signal in self.signals.items()
        }

    def values(self, data: bytes) -> dict[str, float]:
        pick, numbers, meanings = self._layout
        raw = numbers.unpack(bytes(pick(self._as_registers(data))))
        return dict(zip(self.signals, map(operator.call, meanings, raw), strict=False))

    @cached_property
    def _layout(self) -> tuple[_Picker, struct.Struct, list[Callable[[float], float]]]:
        """What puts every signal's bytes in order, reads them all at once, and gives meanings."""
        signals = self.signals.values()
        places = [
            2 * (signal.location[1] - self.address) + place
            for signal in signals
            for place in _byte_places(signal.words, signal.order)
        ]
        numbers = struct.Struct(">" + "".join(_FORMATS[signal.type] for signal in signals))
        return operator.itemgetter(*places), numbers, [signal.meaning for signal in signals]

    def _as_registers(self, data: bytes) -> bytes:
        if self.area not in ("coil", "discrete"):
            return data
        return struct.pack(
            f">{self.count}H", *(data[i // 8] >> i % 8 & 1 for i in range(self.count))
        )

    def split(self) -> list["Read"]:
        """Two reads in its place, parted at its widest hole. Empty if it is all one value."""
        items = list(self.signals.items())
        cuts, end = [], self.address
        for index, (_, signal) in enumerate(items):
            address = signal.location[1]
            if index and address >= end:
                cuts.append((address - end, -abs(2 * (address - self.address) - self.count), index))
            end = max(end, address + signal.words)
        if not cuts:
            return []
        cut = max(cuts)[-1]
        return plan_reads(dict(items[:cut])) + plan_reads(dict(items[cut:]))


def plan_reads(signals: dict[str, Signal], most_registers: int = MAX_REGISTERS) -> list[Read]:
    """As few reads as can be, since only the values of one read are surely from one PLC scan."""
    reads: list[Read] = []
    for name, signal in sorted(signals.items(), key=lambda item: item[1].location):
        area, address = signal.location
        end = address + signal.words
        last = reads[-1] if reads else None
        if (
            last
            and last.area == area
            and end - last.address <= (_MAX_BITS if signal.is_bit else most_registers)
        ):
            count = max(last.count, end - last.address)
            reads[-1] = Read(area, last.address, count, last.signals | {name: signal})
        else:
            reads.append(Read(area, address, signal.words, {name: signal}))
    return reads


def decode(signal: Signal, words: Sequence[int]) -> float:
    return signal.meaning(number(words, signal.type, signal.order))


def number(words: Sequence[int], number_type: str, order: str) -> float:
    data = struct.pack(f">{len(words)}H", *words)
    ordered = bytes(data[place] for place in _byte_places(len(words), order))
    value: float = struct.unpack(f">{_FORMATS[number_type]}", ordered)[0]
    return value


def _byte_places(words: int, order: str) -> list[int]:
    """Where a value's bytes lie in its registers, from the most significant."""
    return [order.index(letter) % (2 * words) for letter in "ABCD"[: 2 * words]]
