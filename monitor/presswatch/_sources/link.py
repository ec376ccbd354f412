"""What a protocol supplies. Deadlines, retries, the buffer and the clock are built on it."""

import contextlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Sequence
from typing import Any

from presswatch._model.settings.signal import Place
from presswatch._model.settings.source import Source
from presswatch._sources.sink import Sink
from presswatch._util import clock as host_clock

GIVE_UP_S = 2.5
"""After this long without a usable value, a new session looks the addresses up again."""

Words = dict[str, Sequence[int]]
"""What was read for each signal, by its name."""

SharedConnections = dict[Hashable, Any]
"""Connections that serve several presses, by `PlcLink.shared_key`. Each has a `close()`."""


class LinkError(Exception):
    """The PLC cannot be reached, or refuses. The message is for people."""


class BadValueError(LinkError):
    """The PLC answered with something that cannot be used."""


class PlcLink(ABC):
    """One press's link to its PLC. Its methods fail with LinkError, and never retry."""

    has_session = False
    """Addresses are looked up on connecting, so nothing is carried over to the next connection."""
    torn = True
    """The values of one `read` may be from different scans of the PLC."""
    most_words: int | None = None
    """In one `read_buffer`. None if `read` fetches the whole buffer along with the signals."""
    turn: contextlib.AbstractAsyncContextManager[None] = contextlib.nullcontext()
    """Held for the length of a poll."""
    shared_key: Hashable = None
    on_words: Callable[[Words], None] | None = None
    """Is shown the raw words of each `read`, where a protocol has such."""

    def __init__(self, source: Source, shared: SharedConnections) -> None:
        """Raises InputError now for settings that would fail on connecting."""
        self.source = source
        self.first_pause_s = source.poll_ms / 1000

    @abstractmethod
    async def connect(self) -> None:
        """Called before every poll, so it returns at once if it is connected."""

    @abstractmethod
    async def read(self) -> dict[str, float]:
        """The value of each signal, by its name."""

    @abstractmethod
    async def read_buffer(self, offset: int, count: int) -> bytes:
        """Words of the sample buffer, each with its high byte first."""

    @abstractmethod
    async def write(self, place: Place, value: int) -> None:
        """A bit gets the value's lowest."""

    def answered_s(self) -> float:
        """When the last reply came, at the latest. Other presses may have been served since."""
        return host_clock.monotonic_s()

    async def close(self) -> None:
        """Called after a failure and at the end. A shared connection stays open."""
        return

    async def push(self, sink: Sink) -> None:
        """Delivers samples that the PLC has timed, if it can. Polling starts when it returns."""
        return
