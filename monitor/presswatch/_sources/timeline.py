"""Gives each polled reading its time, and tells a running PLC from a frozen one."""

import math

import numpy as np

from presswatch._model.samples import Columns, Reading, Samples
from presswatch._model.settings.source import FLAGS, NUMBERS, Source
from presswatch._sources.gather import Gatherer
from presswatch._sources.rate import ClockRate
from presswatch._sources.sink import Sink
from presswatch._util import clock as host_clock
from presswatch._util.translation import Phrase

_TICK_MS = 1.0
_TICK_SD_MS = 1 / math.sqrt(12)
_STALE_MS = 60_000.0
_SLACK_MS = 250.0
_RATE_TOLERANCE = 0.05
_TRIAL_MS = 20_000.0
_RESTART_MS = 250.0
"""In less, no press can start and be stopped again."""
_BAD_CLOCK = Phrase("The PLC's clock does not count milliseconds, so stops are timed by the polls.")
_NO_NUMBER = Phrase("the position is not a number; check its type and word order")
_SAMPLED = {"position", *FLAGS, *NUMBERS}
_TIME_COLUMNS = (
    *("time_ms", "jitter_ms", "skew_ms"),
    *("lag_low_ms", "lag_high_ms", "drift_ms", "brake_clock"),
)

_Poll = tuple[Reading, tuple[float, ...], float]
"""A reading, as many of `_TIME_COLUMNS` as it has, and the host's time at a `time_ms` of 0."""


def unix_time_s(monotonic_s: float) -> float:
    return host_clock.unix_s() - (host_clock.monotonic_s() - monotonic_s)


def columns_of(reading: dict[str, float], rows: int) -> Columns:
    """The signals of a reading, other than position and time, held for some rows."""
    columns: Columns = {n: np.full(rows, reading[n] != 0) for n in FLAGS if n in reading}
    return columns | {n: np.full(rows, reading[n], float) for n in NUMBERS if n in reading}


class PlcClock:
    """Unwraps a PLC's millisecond counter, and checks that it keeps time with the host's."""

    def __init__(self, bits: int) -> None:
        self._period = 2**bits
        self._raw: int | None = None
        self._anchor = (0.0, 0.0)
        self.time_ms = 0.0
        self.trusted = True
        self._on_trial = False

    def read(self, raw: int, host_ms: float, uncertainty_ms: float) -> bool:
        """False when the clock has stepped, or its standing has changed."""
        first = self._raw is None
        self.time_ms += 0 if first else self._since(raw)
        self._raw = raw
        elapsed_ms = host_ms - self._anchor[0]
        drift_ms = abs(self.time_ms - self._anchor[1] - elapsed_ms)
        kept_time = first or drift_ms < _SLACK_MS + uncertainty_ms + _RATE_TOLERANCE * elapsed_ms
        was_trusted = self.trusted
        if first or not kept_time or elapsed_ms > _TRIAL_MS:
            # One step is a restart. A second one soon after is a clock that does not count ms.
            self.trusted = kept_time or (was_trusted and not self._on_trial)
            self._on_trial = not kept_time
            self._anchor = (host_ms, self.time_ms)
        return self.trusted == was_trusted and (kept_time or not was_trusted)

    def ago_ms(self, raw: int) -> float:
        """How long before the last reading this one was latched."""
        return -self._since(raw)

    def _since(self, raw: int) -> int:
        half = self._period // 2
        return int((raw - (self._raw or 0) + half) % self._period - half)


def _ran_unseen(before: Reading, reading: Reading, clock: PlcClock) -> bool:
    """Whether the brake is on in both, but the PLC has latched a new command between them."""
    if not (before.get("brake") and reading["brake"]):
        return False
    old_ms, new_ms = (clock.ago_ms(int(one["brake_clock"])) for one in (before, reading))
    return abs(old_ms - new_ms) > _RESTART_MS


class Timeline:
    """Turns the readings of one press's polls into timed samples."""

    def __init__(self, source: Source, sink: Sink) -> None:
        self._scan_ms, self._sink = source.scan_ms, sink
        self.gatherer = Gatherer(sink, self._join)
        clock = source.signals.clock
        self._clock = PlcClock(16 * clock.words) if clock else None
        self._rate = ClockRate(sink)
        self._resolution_ms = 1000 * host_clock.resolution_s()
        self._last_host_ms = self._asked_s = -math.inf
        self._step_ms = self._step_before_ms = math.inf
        self._repeated = False
        self._pulses = [n for n in ("clock", "heartbeat") if getattr(source.signals, n)]
        self._last: Reading = {}
        self._changed_s: dict[str, float] = {}

    def add(self, reading: Reading, asked_s: float, answered_s: float, torn: bool) -> None:
        """One poll, with the monotonic times around it. `torn`: it took several requests."""
        if not abs(reading["position"]) <= 1e12:
            self.gatherer.flush()
            self._sink.problem(_NO_NUMBER)
            return
        host_s, trip_ms = (asked_s + answered_s) / 2, (answered_s - asked_s) * 1000
        repeated = self._clock is not None and reading["clock"] == self._last.get("clock")
        before, alive_s = self._last, self._alive_s(reading, host_s)
        unseen_ms = (answered_s - self._asked_s) * 1000 + self._scan_ms
        self._asked_s, stood, self._repeated = asked_s, self._repeated, repeated
        if repeated:
            self.gatherer.flush()
            return
        skew_ms = trip_ms + self._resolution_ms if torn else 0.0
        times: tuple[float, ...]
        if (clock := self._clock) and self._follow(clock, reading, asked_s, answered_s):
            time_ms = self._rate.corrected_ms(clock.time_ms)
            zero_s = self._rate.zero_s
            paused = stood and self._step_ms > 1.5 * self._step_before_ms
            times = (time_ms, _TICK_SD_MS, skew_ms, *self._rate.last_lag)
            if "brake_clock" in reading:
                ago_ms = clock.ago_ms(int(reading["brake_clock"]))
                if self._step_ms > _RESTART_MS and _ran_unseen(before, reading, clock):
                    # Its travel would pass for that of the stop before.
                    self.gatherer.interrupt()
                if paused and ago_ms <= unseen_ms:
                    # The task may have woken to find the brake on, and latched only then.
                    ago_ms = _STALE_MS
                times += (time_ms - ago_ms * self._rate.rate,)
        elif asked_s * 1000 <= self._last_host_ms:
            # Only the first poll in each tick of a coarse clock has a time of its own.
            return
        else:
            time_ms = self._last_host_ms = host_s * 1000
            zero_s = 0.0
            jitter_ms = math.hypot(trip_ms, self._scan_ms, self._resolution_ms) * _TICK_SD_MS
            times = (time_ms, jitter_ms, skew_ms + self._resolution_ms)
        self.gatherer.add((reading, times, zero_s), reading, (), time_ms, alive_s)

    def _follow(self, clock: PlcClock, reading: Reading, asked_s: float, answered_s: float) -> bool:
        """Advances the PLC's clock to this reading, and says whether it can be trusted."""
        before_ms, asked_ms, answered_ms = clock.time_ms, asked_s * 1000, answered_s * 1000
        uncertainty_ms = answered_ms - asked_ms + self._scan_ms
        steady = clock.read(int(reading["clock"]), (asked_ms + answered_ms) / 2, uncertainty_ms)
        if not steady or (clock.trusted and clock.time_ms < before_ms):
            self.gatherer.interrupt()
            self._rate.restart()
            self._sink.note("clock", None if clock.trusted else _BAD_CLOCK)
        if clock.trusted:
            self._rate.read(clock.time_ms, asked_ms - self._scan_ms - _TICK_MS, answered_ms)
            self._step_before_ms, self._step_ms = self._step_ms, clock.time_ms - before_ms
        return clock.trusted

    def _join(self, polls: list[_Poll]) -> Samples:
        readings, times, zeros_s = zip(*polls, strict=True)
        columns: Columns = dict(zip(_TIME_COLUMNS, np.array(times).T, strict=False))
        for name in _SAMPLED.intersection(readings[0]):
            values = [reading[name] for reading in readings]
            columns[name] = np.array(values, bool if name in FLAGS else float)
        # Durations come from one clock, and dates from the host's.
        epoch_s = unix_time_s(zeros_s[-1])
        return Samples(columns, "plc_clock" if "drift_ms" in columns else "host", epoch_s)

    def _alive_s(self, reading: Reading, now_s: float) -> float | None:
        last, self._last = self._last, reading
        stalest, stalest_s = None, now_s
        for name in self._pulses:
            if last.get(name, reading[name]) != reading[name]:
                self._changed_s[name] = now_s
            elif (changed_s := self._changed_s.get(name, -math.inf)) < stalest_s:
                stalest, stalest_s = name, changed_s
        if stalest:
            self._sink.problem(
                Phrase("the PLC answers, but its {signal} stands still", signal=stalest)
            )
        return None if stalest_s == -math.inf else stalest_s
