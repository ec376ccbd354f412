"""Takes timestamped values, from a subscription or from reads, and delivers samples."""

import math
from collections import deque
from datetime import datetime

from asyncua import ua

from presswatch._model.samples import Samples
from presswatch._model.settings.source import Source
from presswatch._sources.link import GIVE_UP_S, BadValueError, LinkError
from presswatch._sources.opcua.merge import TIMED, Merger
from presswatch._sources.opcua.pace import Pace
from presswatch._sources.opcua.session import UnsuitableError
from presswatch._sources.opcua.stamps import Change, ClockStepError
from presswatch._sources.opcua.values import number
from presswatch._sources.rate import ClockRate
from presswatch._sources.sink import Sink
from presswatch._sources.timeline import unix_time_s
from presswatch._util import clock as host_clock
from presswatch._util.translation import Phrase

SLOW_MS = 25.0

_SKEW_S = 2.0
_LATE_MS = 3.0
_TRAILING_MS = 1000.0
_MOST_BREAKS, _BREAKS_WITHIN_S = 10, 5.0
_MOST_REPEATED_STAMPS = 3

Items = list[tuple[str, ua.DataValue]]


class StampsError(UnsuitableError):
    """The timestamps are of no use, however the values are fetched."""


class Stream:
    def __init__(self, source: Source, sink: Sink, granted_ms: dict[str, float]) -> None:
        self._source, self._sink, self._granted_ms = source, sink, granted_ms
        self._signals = source.signals.named()
        self.pulses = [name for name in ("clock", "heartbeat") if name in self._signals]
        self._pace = Pace(granted_ms["position"], source.position_code)
        self._merger: Merger | None = None
        self._values: dict[str, float] = {}
        self._faults = {name: f"the server sends no {name}" for name in self._signals}
        self._changed_s: dict[str, float] = {}
        self._usable_s = host_clock.monotonic_s()
        self._stamp_ms: float | None = None
        self._repeated_stamps = 0
        self._breaks_s: deque[float] = deque(maxlen=_MOST_BREAKS)
        self._skew_s = math.inf
        self._rate = ClockRate(sink, queued=True)
        self._delays_ms = deque([0.0] * 3, maxlen=3)
        self._sent_ms = self._newest_ms = -math.inf

    def take(
        self, items: Items, sent_ms: float, arrived_s: float, link_s: float, trip_ms: float = 0.0
    ) -> None:
        """One message. `link_s` is the proof of life, where the PLC gives none of its own.

        `trip_ms` is the round trip, if the message answers a read.
        """
        changes = [change for item in items if (change := self._change(*item, arrived_s))]
        self._check_stamps(changes, arrived_s)
        self._correct(changes, sent_ms, arrived_s, trip_ms)
        if self._faults:
            cause = next(iter(self._faults.values()))
            if arrived_s - self._usable_s > GIVE_UP_S:
                raise LinkError(cause)
            self._sink.problem(cause)
            return
        self._usable_s = arrived_s
        if self._merger is None:
            self._merger = Merger(self._source, self._values, sent_ms, self._pace, self._granted_ms)
            return
        try:
            columns = self._merger.add(changes, sent_ms)
        except ClockStepError:
            self._rate.restart()
            self.lose(StampsError("the server's timestamps keep jumping"), arrived_s)
            return
        self._note_sampling(self._merger.brake_period_ms)
        if columns:
            columns |= self._rate.columns(columns["time_ms"], self._merger.clock.shift_ms)
            epoch_s = unix_time_s(sent_ms / 1000) - self._merger.clock.now_ms / 1000
            alive_s = self._pulse_s(arrived_s) if self.pulses else link_s
            self._sink.samples(Samples(columns, "plc_clock", epoch_s), alive_s)

    def lose(self, cause: UnsuitableError, now_s: float) -> None:
        """Changes were lost. `cause` is raised if that keeps happening."""
        self._interrupt()
        self._breaks_s.append(now_s)
        if len(self._breaks_s) == _MOST_BREAKS and now_s - self._breaks_s[0] < _BREAKS_WITHIN_S:
            raise cause

    def _change(self, name: str, value: ua.DataValue, arrived_s: float) -> Change | None:
        try:
            new = number(name, self._signals[name], value)
        except BadValueError as error:
            self._faults[name] = str(error)
            self._interrupt()
            return None
        old, self._values[name] = self._values.get(name), new
        if self._faults.pop(name, None) or new == old:
            # A first value is as old as its last change, so its stamp says nothing.
            return None
        self._changed_s[name] = arrived_s
        stamp_ms = unix_ms(value.SourceTimestamp) or unix_ms(value.ServerTimestamp)
        if stamp_ms is None and name in TIMED:
            raise StampsError(f"the server gives {name} no timestamps")
        return Change(name, stamp_ms or 0, new)

    def _check_stamps(self, changes: list[Change], arrived_s: float) -> None:
        stamps_ms = [change.time_ms for change in changes if change.name == "position"]
        if not stamps_ms:
            return
        repeated, self._stamp_ms = stamps_ms[-1] == self._stamp_ms, stamps_ms[-1]
        self._repeated_stamps = self._repeated_stamps + 1 if repeated else 0
        if self._repeated_stamps >= _MOST_REPEATED_STAMPS:
            raise StampsError("the server's timestamps stand still while the crank moves")
        skew_s = self._stamp_ms / 1000 - unix_time_s(arrived_s)
        if abs(skew_s - self._skew_s) > _SKEW_S / 2:
            self._skew_s = skew_s
            text = (
                f"The PLC's clock is {abs(skew_s):.0f} s {'ahead of' if skew_s > 0 else 'behind'} "
                "this computer's. Stops are dated by this computer."
            )
            self._sink.note("skew", text if abs(skew_s) > _SKEW_S else None)

    def _correct(
        self, changes: list[Change], sent_ms: float, arrived_s: float, trip_ms: float
    ) -> None:
        """Measures the rate of the stamps, and corrects these for it."""
        before_ms, self._sent_ms = self._sent_ms, sent_ms
        stamps_ms = [change.time_ms for change in changes if change.name in ("position", "clock")]
        newest_ms = max(stamps_ms, default=self._newest_ms)
        # One signal's changes may trail the other's, and then tell nothing new.
        if (
            stamps_ms
            and before_ms > -math.inf
            and not 0 <= self._newest_ms - newest_ms < _TRAILING_MS
        ):
            self._newest_ms = newest_ms
            # Even the oldest of them had not come about when the last message was sent.
            earliest_ms = before_ms + (newest_ms - min(stamps_ms)) * min(1.0, self._rate.rate)
            self._rate.read(newest_ms, min(earliest_ms, sent_ms), arrived_s * 1000)
        # Messages that are all late alike are no backlog: the server's own clock may have paused.
        self._delays_ms.append(arrived_s * 1000 - sent_ms - trip_ms)
        if min(self._delays_ms) > max(_LATE_MS, max(self._delays_ms) / 2):
            self._rate.suspect()
        for change in changes:
            if change.name in TIMED:
                change.time_ms = self._rate.corrected_ms(change.time_ms)

    def _note_sampling(self, period_ms: float) -> None:
        text = (
            f"The server updates about every {float(f'{period_ms:.1g}'):g} ms, which is too slow "
            "to verify a stop closely. Shorten its sampling interval, "
            "or use the PLC's sample buffer."
        )
        self._sink.note("sampling", text if period_ms > SLOW_MS else None)

    def _pulse_s(self, arrived_s: float) -> float | None:
        stalest = min(self.pulses, key=lambda name: self._changed_s.get(name, -math.inf))
        if self._changed_s.get(stalest) != arrived_s:
            self._sink.problem(
                Phrase("the server answers, but the PLC's {signal} stands still", signal=stalest)
            )
        return self._changed_s.get(stalest)

    def _interrupt(self) -> None:
        if self._merger:
            self._merger = None
            self._sink.interrupt()


def unix_ms(stamp: datetime | None) -> float | None:
    # An unset time arrives as the year 1601.
    return stamp.timestamp() * 1000 if stamp and stamp.year > 1601 else None
