"""The PLC's sample buffer, in the format that docs/plc.md gives."""

import numpy as np
from numpy.typing import NDArray

from _presswatch_sim.settings import PlcSettings

LATE = 0x80

_FORMAT = 0x5701
_HEADER_WORDS = 6


class Ring:
    def __init__(self, settings: PlcSettings, boot: int) -> None:
        self._capacity, self._written = settings.buffer_samples, settings.buffer_start
        self.words = np.zeros(_HEADER_WORDS + 2 * self._capacity, np.uint16)
        self._slots = self.words[_HEADER_WORDS:].reshape(-1, 2)
        period_us = round(settings.scan_ms * 1000)
        # A scan too slow for the word states no period, so that no reader trusts the buffer.
        self.words[:4] = _FORMAT, self._capacity, period_us * (period_us <= 0xFFFF), boot & 0xFFFF
        self.words[4:6] = divmod(self._written, 1 << 16)

    def append(self, positions: NDArray[np.int64], flags: int) -> None:
        """Adds samples that share their flags."""
        marks = ((positions + flags) % 15 << 8) + (256 + flags)
        done = 0
        while done < len(positions):
            lap, slot = divmod(self._written, self._capacity)
            size = min(len(positions) - done, self._capacity - slot)
            self._slots[slot : slot + size, 0] = marks[done : done + size] + lap % 16 * 4096
            self._slots[slot : slot + size, 1] = positions[done : done + size]
            self._written = (self._written + size) % 2**32
            done += size
        self.words[4:6] = divmod(self._written, 1 << 16)
