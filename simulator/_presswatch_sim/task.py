"""The PLC task that publishes the scans, and the ways in which its timing can be wrong."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

_LONGEST_RUN = 3
"""Cycles are missed in runs of one to this many."""
_CLOCK_WRAP = 2**32


class Cycle(NamedTuple):
    """What one cycle publishes. `row` is the scan that it saw, and `time_ms` its own time."""

    row: int
    time_ms: float
    clock_ms: int
    brake: bool
    brake_clock_ms: int
    late: bool


class Task:
    """The PLC's cyclic task. The press works on regardless, as with a controller of its own."""

    def __init__(self, scan_ms: float, seed: int = 1) -> None:
        self.slow = 0.0
        """The share by which the cycles take longer than stated, while the clock counts them."""
        self.missed = self.flagged_missed = 0.0
        """The share of cycles that are missed: with a clock that counts cycles, or a true one."""
        self.brake_refresh_ms = 0.0
        self._scan_ms, self._rng = scan_ms, np.random.default_rng(seed)
        self._due = self._lost_ms = 0.0
        self._skips = 0
        self._refresh = -math.inf
        self._late = self._was_faulty = False

    @property
    def exact(self) -> bool:
        """Whether each scan is published as it is. Time that was lost is not made up."""
        self._was_faulty |= any(
            (self.slow, self.missed, self.flagged_missed, self.brake_refresh_ms)
        )
        return not self._was_faulty

    def restart(self) -> None:
        self._lost_ms, self._was_faulty = 0.0, False

    def cycles(
        self, scans: Iterable[tuple[float, int, bool]], brake: bool, brake_clock_ms: int
    ) -> list[Cycle]:
        """The cycles that are published, from each scan's time, clock and brake."""
        cycles = []
        for row, (time_ms, clock_ms, commanded) in enumerate(scans):
            self._lost_ms += self._scan_ms
            if self._misses():
                if self.flagged_missed:
                    self._lost_ms, self._late = self._lost_ms - self._scan_ms, True
                continue
            self._due += 1 / (1 + self.slow)
            while self._due >= 1:
                self._due -= 1
                self._lost_ms -= self._scan_ms
                own_clock_ms = (clock_ms - round(self._lost_ms)) % _CLOCK_WRAP
                if self._refreshes(time_ms):
                    brake_clock_ms = own_clock_ms if commanded and not brake else brake_clock_ms
                    brake = commanded
                own_ms = time_ms - self._lost_ms
                cycles.append(Cycle(row, own_ms, own_clock_ms, brake, brake_clock_ms, self._late))
                self._late = False
        return cycles

    def _misses(self) -> bool:
        if self._skips:
            self._skips -= 1
            return True
        share = max(self.missed, self.flagged_missed)
        if share and self._rng.random() < share / (1 - share) * 2 / (1 + _LONGEST_RUN):
            self._skips = int(self._rng.integers(1, _LONGEST_RUN + 1))
        return False

    def _refreshes(self, time_ms: float) -> bool:
        before = self._refresh
        self._refresh = time_ms // self.brake_refresh_ms if self.brake_refresh_ms else math.nan
        return self._refresh != before
