"""Runs every check over a stream of samples: those that all presses share, and the kind's own."""

import math
from collections import deque
from collections.abc import Iterable

from presswatch._core.faults.fault_log import FaultLog
from presswatch._core.faults.mechanism import Mechanism
from presswatch._core.faults.patience import Quiet
from presswatch._core.faults.rows import Row, Thinner
from presswatch._core.faults.signals import Air, Force, Stillness, Valve
from presswatch._model.detections import Fault, Running, Turn
from presswatch._model.samples import History
from presswatch._model.settings.press import Press

_STROKES_TO_CLEAR_JUMP = 3
_UNSTATED_JITTER_MS = 10.0


class FaultFinder:
    """Finds the faults of one press, and counts its strokes."""

    def __init__(self, press: Press, mechanism: Mechanism, standing: Iterable[str]) -> None:
        self._press, self._mechanism, self._axis = press, mechanism, mechanism.axis
        self._thin = Thinner(self._axis, press.rated_force_kn)
        self._latency_ms = _UNSTATED_JITTER_MS + (press.source.scan_ms if press.source else 0)
        self._rows: deque[Row] = deque()
        self.strokes = self._clean_strokes = 0
        self._begin(standing)

    def queue(self, history: History, first: int) -> None:
        """Takes the new rows, which are those from `first` on, for `check_until`."""
        for times_ms in (self._jumps_ms, self._stillness.fruitless_ms):
            while times_ms and times_ms[0] < history["time_ms"][0]:
                times_ms.popleft()
        self._rows.extend(self._thin(history, first))

    def check_until(self, time_ms: float) -> list[tuple[float, Fault | Running | Turn]]:
        """Checks no further, so that a stop is reviewed by what was known as it ended."""
        rows = self._rows
        while rows and rows[0].time_ms <= time_ms:
            self._step(rows.popleft())
        return self.log.take()

    def quiet(self, now_ms: float, position: float, *, braked: bool) -> Quiet:
        """After the newest sample."""
        due_ms, forward, room = self._motion.quiet(now_ms, position, braked=braked)
        for check in (self._stillness, *self._checks):
            due_ms = min(due_ms, check.due_ms(now_ms))
        return Quiet(due_ms, forward, room)

    def interrupt(self) -> None:
        """Keeps the count of strokes, and the signal faults. Each fault is looked for afresh."""
        self._begin(self.log.signal_faults)

    def jumped_within(self, from_ms: float, to_ms: float) -> bool:
        return any(from_ms <= time_ms <= to_ms for time_ms in self._jumps_ms)

    def was_fruitless(self, command_ms: float) -> bool:
        """Whether the run that this row's command ended had shown no motion for too long."""
        return command_ms in self._stillness.fruitless_ms

    def _begin(self, standing: Iterable[str]) -> None:
        press, self.log = self._press, FaultLog(standing)
        self._checks: list[Valve | Air | Force] = [c(press, self.log) for c in (Valve, Air, Force)]
        self._first_row = True
        self._stillness = Stillness(press, self._axis, self.log)
        self._jumps_ms: deque[float] = deque()
        self._motion = self._mechanism.checks(self.log)

    def _step(self, row: Row) -> None:
        self.log.now_ms = row.time_ms
        if abs(row.step) > self._axis.leap and abs(row.step) > self._longest_step(row):
            self._jump(row)
        seen = self._motion.step(row)
        if seen.jump:
            self._jump(seen.jump)
        self._stillness.step(row, seen.driven, seen.may_stand)
        if seen.stroke:
            self._stroke()
        for check in self._checks:
            check.step(row)
        if self._first_row:
            # A check with no signal has now ended any old alarm of its own, and has no more to do.
            self._first_row, self._checks = False, [c for c in self._checks if c.applies(row)]

    def _longest_step(self, row: Row) -> float:
        axis = self._axis
        held_ms = min(row.held_ms, row.gap_ms + axis.longest_repeat_ms)
        leap = axis.leap + row.beyond_noise(0)
        return leap + axis.impossible_speed * (held_ms + row.uncertainty_ms + self._latency_ms)

    def _jump(self, row: Row) -> None:
        figures = {self._axis.travel_key: abs(row.step), "time_ms": row.gap_ms}
        self.log.seen("position_jump", **figures)
        # A signal that does nothing but jump needs only a few of them kept.
        if row.time_ms - (self._jumps_ms[-1] if self._jumps_ms else -math.inf) > self._axis.row_ms:
            self._jumps_ms.append(row.time_ms)
        self._clean_strokes = 0
        self._motion = self._mechanism.checks(self.log)

    def _stroke(self) -> None:
        self.strokes += 1
        self._clean_strokes += 1
        self.log.rearm("position_jump")
        for code in ("guard_no_stop", "overload"):
            self.log.ended(code)
        if self._clean_strokes >= _STROKES_TO_CLEAR_JUMP:
            self.log.gone("position_jump")
