"""How often the server really updates the position, which it need not say truly."""

import math
from collections import deque

import numpy as np

from presswatch._model.settings.position_code import PositionCode, decoded

_RECENT = 256
_UNKNOWN_MS = 10.0
_SHORTEST_MS, _LONGEST_MS = 0.5, 1200.0


class Pace:
    def __init__(self, granted_ms: float, code: PositionCode | None = None) -> None:
        self._code = code
        self.period_ms = min(max(granted_ms, _UNKNOWN_MS), _LONGEST_MS)
        self.moves = 0
        """How many changes were motion, as opposed to flicker."""
        self._count = 1.0
        self._before: float | None = None
        self._gaps_ms: deque[float] = deque(maxlen=_RECENT)
        self._single_steps = 0
        self._settled_moves = 0

    def is_leap(self, old: float, new: float) -> bool:
        """Too far for a crank that stood still one update earlier."""
        return self._step(old, new) > 2.5 * self._count

    def observe(self, old: float, new: float, gap_ms: float) -> None:
        flicker, self._before = new in (old, self._before), old
        step = self._step(old, new)
        if 0 < step < self._count:
            self._count = step
        if not flicker and gap_ms <= _LONGEST_MS:
            self.moves += 1
            self._gaps_ms.append(gap_ms)
            # A step of hundreds is the encoder's wrap.
            self._single_steps = self._single_steps + 1 if step == 1 or step > 300 else 0

    def _step(self, old: float, new: float) -> float:
        if self._code:
            old, new = decoded(np.array([old, new]), self._code).tolist()
        return abs(new - old)

    def settle(self) -> None:
        """Brings `period_ms` up to date."""
        if self.moves < 3 or self.moves == self._settled_moves:
            return
        self._settled_moves = self.moves
        gaps_ms = sorted(self._gaps_ms)
        # A slow crank skips updates, so only the shorter gaps show the period.
        longest_ms = 1.5 * gaps_ms[len(gaps_ms) // 4]
        short_ms = [gap for gap in gaps_ms if gap <= longest_ms]
        period_ms = short_ms[len(short_ms) // 2]
        # A coarse encoder never changes at every update, but its changes keep to their grid.
        coarse = self._single_steps >= len(gaps_ms) > 30 and period_ms < _UNKNOWN_MS
        if coarse and all(abs(gap - round(gap)) < 0.01 for gap in gaps_ms):
            period_ms = math.gcd(*map(round, gaps_ms))
        self.period_ms = max(period_ms, _SHORTEST_MS)
