"""Holds what the polls bring for as long as the sink says that it can wait.

numpy costs as much for one row as for hundreds, so samples stay as they were read until an edge, a
doubtful step or a deadline needs them looked at.
"""

from collections.abc import Callable, Sequence
from typing import Generic, TypeVar

from presswatch._model.samples import Reading, Samples
from presswatch._sources.sink import CanWait, Sink

Part = TypeVar("Part")

_GAP_MS = 250.0


class Gatherer(Generic[Part]):
    """Collects the parts of an unbroken run of samples, and hands them on in blocks."""

    def __init__(self, sink: Sink, join: Callable[[list[Part]], Samples]) -> None:
        self._sink, self._join = sink, join
        self._held: list[Part] = []
        self._can_wait: CanWait | None = None
        self._last_ms = 0.0
        self._alive_s: float | None = None

    def add(
        self,
        part: Part,
        newest: Reading | None,
        earlier: Sequence[float],
        time_ms: float,
        alive_s: float | None,
    ) -> None:
        """`newest` is the part's last sample, taken at `time_ms`; None if a flag changes within it.

        `earlier` are the positions of its other samples.
        """
        if time_ms - self._last_ms > _GAP_MS:
            # The link may have been given up since, and what came before is then of another run.
            self.flush()
        waits = self._can_wait and self._can_wait(newest, earlier, time_ms, alive_s, self.flush)
        self._held.append(part)
        self._last_ms, self._alive_s = time_ms, alive_s
        if not waits:
            self.flush()

    def flush(self) -> None:
        if held := self._held:
            self._held, self._can_wait = [], None
            self._can_wait = self._sink.samples(self._join(held), self._alive_s)

    def interrupt(self) -> None:
        self.flush()
        self._can_wait = None
        self._sink.interrupt()
