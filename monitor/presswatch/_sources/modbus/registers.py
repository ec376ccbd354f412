"""Which Modbus reads fetch a set of signals, and how their words become values."""

import struct
from collections.abc import Sequence
from dataclasses import dataclass

from presswatch._model.settings.signal import Area, Signal
from presswatch._sources.link import Words

MAX_REGISTERS = 125
_MAX_BITS = 2000

_FORMATS = {"uint16": ">H", "int16": ">h", "uint32": ">I", "int32": ">i", "float32": ">f"}


@dataclass(frozen=True, slots=True)
class Read:
    area: Area
    address: int
    count: int
    signals: dict[str, Signal]

    def share_out(self, words: Sequence[int]) -> Words:
        return {
            name: words[signal.location[1] - self.address :][: signal.words]
            for name, signal in self.signals.items()
        }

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
    ordered = reversed(words) if order in ("CDAB", "DCBA") else words
    raw = struct.pack(f"{'<' if order in ('BADC', 'DCBA') else '>'}{len(words)}H", *ordered)
    value: float = struct.unpack(_FORMATS[number_type], raw)[0]
    return value
