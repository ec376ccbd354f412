"""Measures the rate of a PLC's clock against the host's, and corrects its times for it.

Each reading places one time of the PLC between two times of the host. The promptest reading of
each quarter second is kept, so a late reply costs nothing. Two of those bound the mean rate between
them. A steady clock has one rate that fits the spans of every length. One that has changed its
rate, or lost time in a burst, has none, and then only the shorter spans count.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from presswatch._core.measure.clock_error import FASTEST_DRIFT
from presswatch._model.samples import UNKNOWN_DRIFT_MS, Columns, Floats
from presswatch._sources.sink import Sink
from presswatch._util import clock as host_clock
from presswatch._util.translation import Phrase

_INTERVAL_MS = 250.0
_KEPT = 257
"""Intervals, which make about a minute."""
_WANDER = 0.0002
"""How far a good crystal's rate, or a host's that NTP steers, may change."""
_OFF = 0.002
_MOST_CORRECTION = 0.25
_STEP_MS = 250.0
_NO_READING = (0.0, -1e13, 1e13, 0.0)
_QUEUE_SLACK_MS = 2.0
_BACKLOG_READINGS, _BACKLOG_INTERVALS = 16, 3
_LONGEST_CACHE_MS = 100.0

_UNEVEN = Phrase(
    "The PLC's task has missed cycles or changed its pace, so stops have wider bounds. "
    "Check its load."
)


class _Reading(NamedTuple):
    """A time of the PLC, and the least and the most by which the host's clock was ahead of it."""

    time_ms: float
    low_ms: float
    high_ms: float


class ClockRate:
    """Measures and corrects a PLC clock's rate. It does no I/O, and is told the host's time."""

    def __init__(self, sink: Sink, *, queued: bool = False) -> None:
        """`queued`: a server sends its backlog in order, which for a while looks like lost time."""
        self._sink, self._queued = sink, queued
        self._resolution_ms = 1000 * host_clock.resolution_s()
        self.rate = 1.0
        """The host's ms for each of the PLC's."""
        self._base_plc_ms = self._base_ms = self._used_ms = 0.0
        self._notes: dict[str, str | None] = {"rate": None, "uneven": None}
        # Corrected time, the bounds of its lag, and how far the rows before it may be misplaced.
        self._lags: deque[tuple[float, float, float, float]] = deque(maxlen=_KEPT)
        self.restart()

    def restart(self) -> None:
        """Forgets what was measured, since the clock has been set or started again."""
        self._set_rate(1.0)
        for key in self._notes:
            self._note(key, None)
        self._last: _Reading | None = None
        self._earlier: list[_Reading] = []
        self._readings: list[_Reading] = []
        self._promptest: deque[_Reading] = deque(maxlen=_KEPT)
        self._ages_ms: deque[float] = deque(maxlen=_KEPT)
        self._estimates = deque([1.0], maxlen=3)
        self._recent: deque[float] = deque(maxlen=_BACKLOG_READINGS)
        self._due_ms = self._age_ms = 0.0
        self._uneven_for, self._lag_ms = 0, math.inf
        self._drift_ms, self._spread = UNKNOWN_DRIFT_MS, FASTEST_DRIFT

    def corrected_ms(self, plc_ms: float) -> float:
        """A time of the PLC on a scale that runs at the host's rate, and has no steps."""
        self._used_ms = max(self._used_ms, plc_ms)
        return self._base_ms + (plc_ms - self._base_plc_ms) * self.rate

    def suspect(self) -> None:
        """Time may just have been lost, so the rate alone does not bound a stop."""
        self._drift_ms = UNKNOWN_DRIFT_MS

    def missed_cycles(self, plc_ms: float, earliest_ms: float) -> float:
        """The PLC says that it has missed some. Returns the time surely lost since `read`."""
        self._uneven_for = _KEPT
        self.suspect()
        if self._last is None:
            return 0.0
        low_ms = earliest_ms - self._resolution_ms - self._age_ms - plc_ms
        return max(0.0, low_ms - self._last.high_ms)

    def read(
        self, plc_ms: float, earliest_ms: float, latest_ms: float, misplaced_ms: float = 0.0
    ) -> None:
        """The PLC's clock came to `plc_ms` between these two times of the host."""
        low_ms = earliest_ms - self._resolution_ms - plc_ms
        high_ms = latest_ms + self._resolution_ms - plc_ms
        if last := self._last:
            step_ms = max(low_ms - last.high_ms, last.low_ms - high_ms) - self._age_ms
            elapsed_ms = plc_ms - last.time_ms
            if elapsed_ms < 0 or step_ms > _STEP_MS + _MOST_CORRECTION * elapsed_ms:
                self.restart()
        if self._last is None:
            self._due_ms, self._used_ms = latest_ms + _INTERVAL_MS, plc_ms
        elif latest_ms >= self._due_ms:
            self._due_ms = latest_ms + _INTERVAL_MS
            self._measure()
        self._last = _Reading(plc_ms, low_ms, high_ms)
        self._readings.append(self._last)
        time_ms = self.corrected_ms(plc_ms)
        if self._lags and time_ms < self._lags[-1][0]:
            self._lags.clear()
        added_ms = time_ms - plc_ms
        low_ms, high_ms = low_ms - self._age_ms - added_ms, high_ms - added_ms
        if self._queued:
            # A rise is enough to widen the bounds, but is no proof until it has lasted.
            self._recent.append(high_ms)
            least_high_ms = min(self._recent)
            if low_ms > least_high_ms + _QUEUE_SLACK_MS:
                self.suspect()
            low_ms = min(low_ms, least_high_ms - self._age_ms)
        self._lags.append((time_ms, low_ms, high_ms, misplaced_ms))
        # It moves only as far as it must, so a reply that was read late dates nothing late.
        self._lag_ms = min(max(self._lag_ms, low_ms), high_ms)

    @property
    def zero_s(self) -> float:
        """The host's monotonic time at which the corrected time was 0, once there is a reading."""
        return self._lag_ms / 1000

    @property
    def last_lag(self) -> tuple[float, float, float]:
        """`lag_low_ms`, `lag_high_ms` and `drift_ms` of a sample at the last reading."""
        _, low_ms, high_ms, _ = self._lags[-1]
        return low_ms, high_ms, self._drift_ms

    def columns(self, time_ms: Floats, shift_ms: float = 0.0) -> Columns:
        """Those three for rows at corrected times plus `shift_ms`, after the last call's rows."""
        lags, time_ms = self._lags, time_ms - shift_ms
        at_ms, low_ms, high_ms, misplaced_ms = np.array(lags or [_NO_READING]).T
        low_ms, high_ms = low_ms - shift_ms, high_ms - shift_ms
        while len(lags) > 1 and lags[1][0] <= time_ms[-1]:
            lags.popleft()
        # Time may have been lost anywhere between two readings.
        before = at_ms[1:].searchsorted(time_ms, "right")
        after = at_ms[:-1].searchsorted(time_ms)
        since_ms, until_ms = np.abs(time_ms - at_ms[before]), np.abs(at_ms[after] - time_ms)
        misplaced_ms = misplaced_ms[after]
        return {
            "lag_low_ms": low_ms[before] - misplaced_ms - self._spread * since_ms,
            "lag_high_ms": high_ms[after] + misplaced_ms + self._spread * until_ms,
            "drift_ms": np.full(len(time_ms), self._drift_ms),
        }

    def _measure(self) -> None:
        readings, trend = self._readings, self.rate - 1
        self._promptest.append(min(readings, key=lambda r: r.high_ms - trend * r.time_ms))
        self._earlier, self._readings, both = readings, [], self._earlier + readings
        self._uneven_for = max(0, self._uneven_for - 1)
        if len(self._promptest) < 2:
            return
        self._ages_ms.append(self._oldest_ms(both))
        self._age_ms = max(self._ages_ms)
        low, best, high, steady = self._rates()
        self._estimates.append(best)
        backlog = self._queued and len(self._promptest) < _BACKLOG_INTERVALS and best > 1
        if backlog or not steady:
            # A burst is over by the time that it is seen, and must not pass for a rate.
            best = sorted((1.0, best, self._estimates[0]))[1]
        self._set_rate(min(max(best, 1 - _MOST_CORRECTION), 1 + _MOST_CORRECTION))
        error = max(high - self.rate, self.rate - low)
        span_ms = self._promptest[-1].time_ms - self._promptest[0].time_ms
        if (1 - self.rate) * span_ms < _LONGEST_CACHE_MS:
            # Values that come ever fresher from a cache look like a fast clock for a while.
            error = max(error, 1 - self.rate)
        self._spread = min(FASTEST_DRIFT, max(0.0, self.rate - 1) + error)
        uneven = not steady or self._uneven_for > 0
        # A slow clock counts cycles, and need not lose them evenly.
        unknown = uneven or self.rate > 1 + _OFF
        self._drift_ms = min(UNKNOWN_DRIFT_MS, math.inf if unknown else 1000 * error)
        self._note("rate", _rate_note(self.rate) if abs(self.rate - 1) > _OFF else None)
        self._note("uneven", _UNEVEN if uneven else None)

    def _oldest_ms(self, readings: list[_Reading]) -> float:
        """How much older than stated a value was. Its lag goes away again, unlike lost time."""
        kept = self._promptest
        trend = min(0.0, _slope(kept[-2], kept[-1]), _slope(kept[-min(5, len(kept))], kept[-1]))
        trend = max(trend, -FASTEST_DRIFT)
        peak_ms, age_ms = -math.inf, 0.0
        for time_ms, low_ms, high_ms in readings:
            gained_ms = trend * time_ms
            if peak_ms - high_ms + gained_ms > age_ms:
                age_ms = peak_ms - high_ms + gained_ms
            if low_ms - gained_ms > peak_ms:
                peak_ms = low_ms - gained_ms
        return age_ms

    def _rates(self) -> tuple[float, float, float, bool]:
        """The least, the likeliest and the greatest rate, and whether they fit every span."""
        kept, steady = self._promptest, True
        new, low, best, high = kept[-1], -math.inf, 0.0, math.inf
        for power in range((len(kept) - 2).bit_length() + 1):
            old = kept[-1 - min(2**power, len(kept) - 1)]
            span_ms = max(new.time_ms - old.time_ms, 1e-3)
            least = (new.low_ms - self._age_ms - old.high_ms) / span_ms - _WANDER
            most = (new.high_ms + self._age_ms - old.low_ms) / span_ms + _WANDER
            if least > high or most < low:
                steady = False
                break
            low, best, high = max(low, least), _slope(old, new), min(high, most)
        # A clock that may be right is left as it is.
        best = 0.0 if low <= 0 <= high else min(max(best, low), high)
        return 1 + low, 1 + best, 1 + high, steady

    def _set_rate(self, rate: float) -> None:
        if rate != self.rate:
            self._base_ms, self._base_plc_ms = self.corrected_ms(self._used_ms), self._used_ms
            self.rate = rate

    def _note(self, key: str, text: str | None) -> None:
        if self._notes[key] != text:
            self._notes[key] = text
            self._sink.note(key, text)


def _slope(old: _Reading, new: _Reading) -> float:
    return (new.high_ms - old.high_ms) / max(new.time_ms - old.time_ms, 1e-3)


def _rate_note(rate: float) -> Phrase:
    # Coarsely, so that the note does not keep changing.
    off = 100 * abs(rate - 1)
    percent = f"{off:.0f}" if off >= 1 else f"{off:.1g}"
    if rate > 1:
        return Phrase(
            "The PLC's clock runs {percent} % slow. Stops are corrected for it; "
            "check the PLC's task.",
            percent=percent,
        )
    return Phrase(
        "The PLC's clock runs {percent} % fast. Stops are corrected for it; check the PLC's task.",
        percent=percent,
    )
