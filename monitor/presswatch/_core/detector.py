"""Turns any press's samples into stops, strokes and faults."""

import math
from collections.abc import Iterable
from dataclasses import replace
from operator import itemgetter

import numpy as np

from presswatch._core.faults.finder import FaultFinder
from presswatch._core.faults.patience import Patience
from presswatch._core.kinds import kind_of
from presswatch._core.measure.accuracy import accuracy_limit
from presswatch._core.measure.noise import NoiseLearner
from presswatch._core.measure.onset import LateSignal
from presswatch._core.measure.open_stop import OpenStop, StopCommand
from presswatch._core.measure.ringing import SoftDrive
from presswatch._model.detections import Doubt, Fault, MeasuredStop, Overdue, Running, Turn
from presswatch._model.samples import History, Samples
from presswatch._model.settings.press import Press
from presswatch._model.settings.source import FLAGS

_BOUNCE_MS = 15.0
"""A shorter release is contact bounce: no valve could follow it."""
_NEAR_JUMP_MS = 150.0
"""A jump this near to a stop spoils the speed at its start, or passes for motion at its end."""
_SAME_STOP_S = 0.3
"""In a shorter break, no press can start and be stopped again."""
_STILL_SHARE = 0.02
"""Of a speed that the press cannot have. Below this it is as good as at rest."""
_LONGEST_WAIT_MS = 400.0
_ROUNDING_MS = 1e-3
_SELECTORS = ("mode", "die")

Detection = Overdue | MeasuredStop | Fault | Turn | Running
_Dated = tuple[float, Detection]
"""With the time of the sample that showed it."""


class Detector:
    """Finds each stop command and has its stop measured, beside the checks for faults."""

    def __init__(self, press: Press, standing: Iterable[str] = ()) -> None:
        """`standing` are the codes of the faults that are known already."""
        self._mechanism = kind_of(press).mechanism()
        self._faults = FaultFinder(press, self._mechanism, standing)
        axis = self._mechanism.axis
        self._noise = NoiseLearner(_STILL_SHARE * axis.impossible_speed / axis.count)
        self._late_signal, self._limits = LateSignal(), press.limits
        self._soft_drive = SoftDrive()
        self._history = History()
        self._stop: OpenStop | None = None
        self._released_ms: float | None = None
        self._epoch_s: float | None = None
        self._cut_short_s = -math.inf
        self._recorded = False
        """The open stop is the rest of one that a break cut short, which has its record."""
        self._overdue_ms = self._position = 0.0

    @property
    def strokes(self) -> int:
        return self._faults.strokes

    @property
    def noise_counts(self) -> float:
        """The standard deviation of the position at rest, as learned so far."""
        return self._noise.noise

    @property
    def open_stop_ms(self) -> float | None:
        """When the stop that is under way began."""
        return self._stop.seen_ms if self._stop else None

    def patience(self) -> Patience | None:
        """The test of which samples may wait for a later `feed`; None if none may."""
        history, mechanism, stop = self._history, self._mechanism, self._stop
        if not (mechanism.reading_step and len(history)):
            return None
        now_ms, axis = history.last("time_ms"), mechanism.axis
        position = history.last("count") * axis.count
        due_ms, forward, room = self._faults.quiet(now_ms, position, braked=history.last("brake"))
        due_ms = min(due_ms, now_ms + _LONGEST_WAIT_MS)
        if stop:
            due_ms = min(due_ms, stop.due_ms if self._released_ms is None else now_ms)
        if due_ms <= now_ms:
            return None
        return Patience(
            due_ms,
            now_ms,
            self._position,
            axis.leap / mechanism.reading_step,
            axis.impossible_speed / mechanism.reading_step,
            forward,
            self._position - room / mechanism.reading_step,
            self._position + room / mechanism.reading_step,
            [(name, history.last(name)) for name in FLAGS if name in history],
            [(name, history.last(name)) for name in _SELECTORS if name in history],
        )

    def feed(self, samples: Samples) -> list[Detection]:
        history, self._epoch_s = self._history, samples.epoch_s
        columns = dict(samples.columns)
        self._position = float(columns["position"][-1])
        columns["count"] = self._mechanism.counts(columns.pop("position"))
        columns["noise"] = np.full(len(columns["count"]), self._noise.noise)
        first = len(history)
        history.append(columns)
        self._noise.feed(history, first)
        self._faults.queue(history, first)
        found: list[_Dated] = []
        time_ms, brake = history["time_ms"], history["brake"]
        since = max(first, 1)
        edges = (since + (brake[since:] != brake[since - 1 : -1]).nonzero()[0]).tolist()
        for row in edges if first else [0, *edges]:
            if not brake[row]:
                self._released_ms = float(time_ms[row])
                continue
            if self._released_ms is not None:
                found += self._follow(float(time_ms[row]))
            if self._stop is None:
                found += self._faults.check_until(float(time_ms[row]))
                self._open(row, samples)
            self._released_ms = None
        found += self._follow(float(time_ms[-1]))
        found += self._faults.check_until(math.inf)
        needed_ms = self._stop.seen_ms if self._stop else time_ms[-1]
        history.forget(history.index(needed_ms - self._mechanism.lead_ms) - 1)
        # In their order, since one bears on the next and a block may be of any length.
        found.sort(key=itemgetter(0))
        return [detection for _, detection in found]

    def remind(self) -> None:
        """Has each fault that still stands reported again, as soon as it is next seen."""
        self._faults.log.remind()

    def interrupt(self) -> list[Detection]:
        """Ends the run of samples, since the next do not follow on from the last."""
        history, released_ms = self._history, self._released_ms
        end = len(history) if released_ms is None else history.index(released_ms)
        found = [detection for _, detection in self._look(end, "cut_short")]
        if self._epoch_s is not None and any(isinstance(one, MeasuredStop) for one in found):
            self._cut_short_s = self._epoch_s + float(history["time_ms"][-1]) / 1000
        self._faults.interrupt()
        self._history, self._stop, self._released_ms = History(), None, None
        return found

    def _open(self, row: int, samples: Samples) -> None:
        now_ms, released_ms = float(self._history["time_ms"][row]), self._released_ms
        since_cut_s = (samples.epoch_s or 0) + now_ms / 1000 - self._cut_short_s
        self._recorded, self._overdue_ms = not row and abs(since_cut_s) < _SAME_STOP_S, 0.0
        command = StopCommand(
            self._history,
            row,
            engaged_ms=0.0 if released_ms is None else now_ms - released_ms,
            fruitless=self._faults.was_fruitless(now_ms),
            timing=samples.timing,
            epoch_s=samples.epoch_s,
            ringing_ms=self._soft_drive.usual[1],
        )
        self._stop = self._mechanism.open_stop(command)

    def _follow(self, now_ms: float) -> list[_Dated]:
        if self._stop is None or self._released_ms is None:
            return self._look(len(self._history), None)
        restarted = now_ms - self._released_ms > _BOUNCE_MS
        return self._look(
            self._history.index(self._released_ms), "restarted" if restarted else None
        )

    def _look(self, end: int, ending: Doubt | None) -> list[_Dated]:
        if (stop := self._stop) is None:
            return []
        found: list[_Dated] = []
        for news in stop.follow(end, ending):
            if isinstance(news, MeasuredStop):
                end_ms = news.command_ms + float(news.curve.time_ms[-1])
                found += self._faults.check_until(end_ms + _ROUNDING_MS)
                if self._overdue_ms or not self._recorded:
                    found += [(end_ms + _ROUNDING_MS, one) for one in self._reviewed(news, end_ms)]
                continue
            near_ms = stop.seen_ms + news.moving_ms + _NEAR_JUMP_MS
            found += self._faults.check_until(near_ms)
            if not self._faults.jumped_within(stop.seen_ms, near_ms):
                self._overdue_ms = news.moving_ms
                found.append((stop.command_ms + news.moving_ms, news))
        if stop.done:
            self._stop = None
        return found

    def _reviewed(self, stop: MeasuredStop, end_ms: float) -> list[Detection]:
        """The stop in the light of the earlier ones, after any fault that it shows."""
        log = self._faults.log
        if not self._faults.jumped_within(stop.command_ms - _NEAR_JUMP_MS, end_ms):
            stop = self._mechanism.review(stop, log)
        stop = self._soft_drive(self._checked(stop))
        # A flywheel that coasts down slows before the command, which is no late signal.
        setting = self._limits.is_setting(stop.context.numbers.get("mode"))
        stop = stop if setting else self._late_signal(stop)
        limit = accuracy_limit(stop, self._mechanism.axis.count)
        return [*(found for _, found in log.take()), replace(stop, limited_by=limit)]

    def _checked(self, stop: MeasuredStop) -> MeasuredStop:
        """The stop, with the doubt that a fault of the position signal casts on it."""
        from_ms, to_ms = stop.command_ms, stop.command_ms + float(stop.curve.time_ms[-1])
        if self._faults.jumped_within(from_ms - _NEAR_JUMP_MS, to_ms):
            return replace(
                stop,
                doubt="jumped",
                inching=False,
                time_ms=None,
                time_low_ms=self._overdue_ms,
                time_high_ms=None,
                moving_ms=self._overdue_ms,
                deceleration_ms=None,
            )
        faulty = self._faults.log.signal_fault_within(from_ms, to_ms)
        return (
            replace(stop, doubt=stop.doubt or "signal_fault", signal_fault=True) if faulty else stop
        )
