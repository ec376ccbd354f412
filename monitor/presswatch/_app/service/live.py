"""A press being watched live: takes a source's samples, and judges the health of its link."""

import asyncio
import math
from collections import deque
from collections.abc import Callable, Sequence

import numpy as np

from presswatch._core.faults.patience import Patience
from presswatch._core.kinds import kind_of
from presswatch._core.press_watch import PressWatch
from presswatch._model.events import Event
from presswatch._model.records.motion import Motion
from presswatch._model.samples import Columns, Reading, Samples
from presswatch._sources.sink import CanWait
from presswatch._util import clock
from presswatch._util.translation import Phrase

_SHOWN_S = 3.0


class LivePress:
    """The `Sink` of a live press. Its link's health is the age of the last proof of life."""

    def __init__(self, watch: PressWatch, emit: Callable[[list[Event]], None]) -> None:
        assert watch.press.source
        self.watch, self.source = watch, watch.press.source
        self._emit = emit
        self._lost_after_s = self.source.lost_ms / 1000
        self._alive_s = clock.monotonic_s()
        self._recent: deque[tuple[float, float]] = deque(maxlen=50)
        """When each block was taken, and its last position."""
        self._last_block: Columns = {}
        self._kind = kind_of(watch.press)
        self.changed = asyncio.Event()
        self.permit_sharers: list[PressWatch] = []
        """The presses that write the same bit, for which this one must not give the permit."""
        self.measured_s = self._shown_s = -math.inf
        self._problem: str | None = None
        self._patience: Patience | None = None
        self._call_in: Callable[[], None] | None = None
        """Fetches the samples that wait; None while none do."""
        self._was_alive = False
        self._notes: dict[str, str | None] = {}

    def start_waiting(self) -> None:
        """The link is tried from now. However long the monitor took to start is no silence."""
        self._alive_s = clock.monotonic_s()

    def samples(self, samples: Samples, alive_s: float | None) -> CanWait | None:
        # Samples that waited came in time, however late they are handed over.
        if self._call_in is None:
            self.check()
        self._call_in = None
        alive = self._was_alive = alive_s is not None and alive_s > self._alive_s
        if alive_s is not None and alive:
            self._alive_s, self._problem = alive_s, None
            if self.watch.link.state != "up":
                self._emit(self.watch.link_up(clock.unix_s()))
        if self.watch.link.state == "lost":
            return None
        if events := self.watch.feed(samples, clock.unix_s(), alive=alive):
            self._emit(events)
        self.measured_s = clock.monotonic_s()
        self._last_block = samples.columns
        self._recent.append((self.measured_s, samples.columns["position"].item(-1)))
        if self.measured_s < self._shown_s + _SHOWN_S:
            # A dial that someone is looking at needs every poll.
            return None
        self._patience = self.watch.patience()
        return self._can_wait

    def _can_wait(
        self,
        reading: Reading | None,
        earlier: Sequence[float],
        time_ms: float,
        alive_s: float | None,
        call_in: Callable[[], None],
    ) -> bool:
        self.check()
        alive = alive_s is not None and alive_s > self._alive_s
        # A block is taken to be as alive as its last sample, so it must not mix the two.
        if alive != self._was_alive or self.watch.link.state != "up":
            return False
        if not (reading and self._patience and self._patience.admits(reading, earlier, time_ms)):
            return False
        if alive_s is not None and alive:
            self._alive_s, self._problem = alive_s, None
        self._call_in = call_in
        return True

    def permit(self) -> bool:
        return all(watch.permit(clock.unix_s()) for watch in (self.watch, *self.permit_sharers))

    def motion(self) -> Motion:
        now_s = clock.monotonic_s()
        self._shown_s = now_s
        recent = [(at_s, position) for at_s, position in list(self._recent) if at_s > now_s - 0.7]
        if self.watch.link.state != "up" or not recent:
            return Motion(ago_ms=[], angle_deg=[], brake=None)
        positions = np.array([position for _, position in recent])
        ago_ms = [round((now_s - at_s) * 1000, 0) for at_s, _ in recent]
        return self._kind.dial(ago_ms, positions, self._last_block)

    def interrupt(self) -> None:
        self._emit(self.watch.interrupt(clock.unix_s()))

    def problem(self, cause: str) -> None:
        self._problem = cause

    def note(self, key: str, text: str | None) -> None:
        if self._notes.get(key) != text:
            self._notes[key] = text
            notes = [note for note in self._notes.values() if note]
            self.watch.link = self.watch.link.model_copy(update={"notes": notes})

    def has_note(self, key: str) -> bool:
        return bool(self._notes.get(key))

    def check(self) -> None:
        overdue = clock.monotonic_s() - self._alive_s > self._lost_after_s
        if overdue and self.watch.link.state in ("connecting", "up"):
            if self._call_in:
                # They may be all that shows how a stop ended.
                self._call_in()
            # Samples that were read before now, and come late, must not bring the link back.
            self._alive_s = clock.monotonic_s()
            cause = self._problem or Phrase("no samples arrive")
            self._emit(self.watch.link_lost(cause, clock.unix_s()))
