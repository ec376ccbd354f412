"""What following a stop has in common, from its command until it can be measured."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from presswatch._core.measure.approach import fresh_rows, measure_approach
from presswatch._core.measure.clock_error import with_clock_error
from presswatch._core.measure.command import (
    input_delay_ms,
    longest_gap_ms,
    place_command,
    rows_before_delay,
)
from presswatch._core.measure.context import context_at
from presswatch._core.measure.noise import flicker_counts, noise_at_rest
from presswatch._core.measure.onset import follows_a_stop
from presswatch._core.measure.rest import Rest
from presswatch._model.detections import COARSE_PERIOD_MS, Curve, Doubt, MeasuredStop, Overdue
from presswatch._model.samples import Floats, History, Timing
from presswatch._model.settings.press import Press

APPROACH_MS = 600.0
"""How much of the motion before a command gives its speed."""

_LONGEST_STOP_MS = 5000.0
_CURVE_LEAD_MS = 60.0
_NOISIER = 1.25
"""A stop is read afresh if the rest after it shows this much more noise than was known."""
_SLIP_PATIENCE_MS = 50.0


@dataclass(frozen=True, slots=True)
class StopCommand:
    """A command to stop, and the run that it ends."""

    history: History
    row: int
    """The first that shows it; 0 means that the command itself was missed."""
    engaged_ms: float
    fruitless: bool
    """The run had shown no motion for too long."""
    timing: Timing
    epoch_s: float | None
    ringing_ms: float = 0.0
    """How long the encoder may swing on after its shaft, as the stops before have shown."""


class OpenStop(ABC):
    """A stop under way. Its result depends on the samples, not on how they were cut into blocks.

    It measures in flickers: counts, or on a noisy signal the width of its noise. So every check
    takes a noisy signal for a coarser one that is clean, and only the fit of the end tells them
    apart.
    """

    def __init__(self, press: Press, seen: StopCommand, count: float) -> None:
        """`count` is the travel of one count, in degrees or mm."""
        self._count = count
        self._press, self._seen, self._history = press, seen, seen.history
        self.seen_ms = float(seen.history["time_ms"][seen.row])
        self.done = self._overdue = False
        self.due_ms = -math.inf
        """Samples before this time can bring no news of it."""
        self._limit_ms = max(_LONGEST_STOP_MS, 2 * (press.permitted_time_ms or 0))
        self._begin(float(seen.history["noise"][seen.row]))

    @property
    def command_ms(self) -> float:
        return self._command.time_ms

    def follow(self, end: int, ending: Doubt | None) -> list[Overdue | MeasuredStop]:
        """Looks at the history before row `end`. `ending` says why no more of it will come."""
        history, overdue = self._history, None
        if ending is None and history["time_ms"][end - 1] < self.due_ms:
            return []
        while True:
            rows, rest = self._look(end, last=ending is not None)
            if not self._overdue and (overdue := self._still_moving(rows, rest)):
                self._overdue = True
            last_ms = float(history["time_ms"][rows.stop - 1])
            if rest.end is None and last_ms >= self.seen_ms + self._limit_ms:
                ending = "never_stopped"
            if rest.end is None and ending is None:
                due_ms = min(rest.due_ms, self._overdue_due_ms(rest, last_ms))
                self.due_ms = min(due_ms, self.seen_ms + self._limit_ms)
                return [overdue] if overdue else []
            noise = float(history["noise"][rows.stop - 1])
            if not noise and rest.end is not None:
                noise = noise_at_rest(history["time_ms"][rows], history["count"][rows])
            if noise <= _NOISIER * self._noise:
                break
            self._begin(noise)
        self.done = True
        measured = self._measure(rows, rest, ending if rest.end is None else None)
        timed = with_clock_error(measured, history) if measured else None
        return [news for news in (overdue, timed) if news]

    def _begin(self, noise: float) -> None:
        """Reads the approach, for a signal with this noise."""
        self._noise, self._flicker = noise, flicker_counts(noise)
        history = self._history
        self._row = history.index(self.seen_ms) if self._seen.row else 0
        self._lead_rows = slice(history.index(self.seen_ms - APPROACH_MS), self._row + 1)

    def _overdue_due_ms(self, rest: Rest, now_ms: float) -> float:
        permitted_ms = self._press.permitted_time_ms
        if self._overdue or permitted_ms is None:
            return math.inf
        unwatched_ms = 0.0 if rest.paused is None else _SLIP_PATIENCE_MS
        return max(self._command.time_ms + permitted_ms, now_ms + unwatched_ms)

    def _unlearned(self, counts: Floats) -> Floats:
        """What noise that is not yet learned may have added to the highest count by each row."""
        if self._noise:
            return np.zeros(len(counts))
        back = np.maximum.accumulate(-np.diff(counts, prepend=counts[0]))
        return np.where(back > 1.5, 2 * back, back)

    @abstractmethod
    def _look(self, end: int, *, last: bool) -> tuple[slice, Rest]:
        """The stop's rows of the history so far, and the rest that they show."""

    @abstractmethod
    def _still_moving(self, rows: slice, rest: Rest) -> Overdue | None:
        """The news that it moved after the permitted time, if it did."""

    @abstractmethod
    def _measure(self, rows: slice, rest: Rest, ending: Doubt | None) -> MeasuredStop | None:
        """The stop; None if nothing was moving."""

    @abstractmethod
    def _rising(self, counts: Floats) -> Floats:
        """The counts of the approach, made never to fall."""

    @abstractmethod
    def _muted(self, row: int) -> bool:
        """Whether the control may have ignored the curtain at this row."""

    def _read_approach(self, counts: Floats) -> tuple[Floats, Floats]:
        """Places the command, from the counts of `_lead_rows`. Returns the samples before it."""
        history, row, delay_ms = self._history, self._row, input_delay_ms(self._press)
        fresh = fresh_rows(counts)
        time_ms, counts = history["time_ms"][self._lead_rows][fresh], counts[fresh]
        before_ms = float(time_ms[-2 if time_ms[-1] == self.seen_ms and len(time_ms) > 1 else -1])
        end = rows_before_delay(time_ms, delay_ms)
        time_ms, counts = time_ms[:end], self._rising(counts[:end])
        self._approach = measure_approach(time_ms, counts)
        self._follows_a_stop = follows_a_stop(history, row)
        self._longest_gap_ms = longest_gap_ms(history, self._approach.period_ms)
        self._start_ms = min(before_ms, self._approach.time_ms)
        self._command = command = place_command(history, row, before_ms, self._approach).delayed(
            delay_ms
        )
        self._context = context_at(
            self._press, history, row, command.time_ms, command.half_ms, self._muted
        )
        return time_ms, counts

    def _overdue_from_ms(self) -> float:
        """Motion after this time makes the stop too long."""
        coarse = self._approach.period_ms > COARSE_PERIOD_MS
        command_ms = self._command.time_ms + (self._command.half_ms if coarse else 0.0)
        return command_ms + (self._press.permitted_time_ms or 0) + 0.01

    def _stop(self, low_ms: float, high_ms: float | None, **figures: Any) -> MeasuredStop:
        """The stop with these figures. The bounds are widened by the command's uncertainty."""
        command, epoch_s = self._command, self._seen.epoch_s
        return MeasuredStop(
            command_ms=command.time_ms,
            at_s=None if epoch_s is None else epoch_s + command.time_ms / 1000,
            timing=self._seen.timing,
            sample_period_ms=self._approach.period_ms,
            command_uncertainty_ms=command.half_ms,
            noise_counts=self._noise,
            context=self._context,
            time_low_ms=max(0.0, low_ms - command.half_ms),
            time_high_ms=None if high_ms is None else max(0.0, high_ms) + command.half_ms,
            **figures,
        )

    def _curve(self, end_ms: float, start: float, sign: int = 1) -> Curve:
        """The travel in degrees or mm from `start`, which is in flickers."""
        history, command_ms = self._history, self._command.time_ms
        rows = slice(history.index(command_ms - _CURVE_LEAD_MS), history.index(end_ms) + 1)
        counts = history["count"][rows] * sign - start * self._flicker
        return Curve(history["time_ms"][rows] - command_ms, counts * self._count)
