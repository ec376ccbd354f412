"""What the makers' own protocols share: one request at a time, and a CPU that can be stopped."""

import asyncio
import contextlib
import math
import struct
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Generic, TypeVar
from urllib.parse import urlsplit

from presswatch._model.settings.source import Source
from presswatch._sources.link import LinkError, PlcLink, SharedConnections
from presswatch._util import clock as host_clock
from presswatch._util.translation import Phrase

_ASK_STATE_S = 0.5
_ASK_STATE_AT_REST_S = 0.05


class PlcRefusedError(LinkError):
    """The PLC understood a request and refused it. The connection is still good."""


class GarbledError(Exception):
    """A reply is not what its request calls for."""


def expect(condition: object) -> None:
    if not condition:
        raise GarbledError


class Connection(ABC):
    """A socket to one CPU. Hold `turn` while using it, so that one request is in flight.

    It closes after any reply that is late, cut short or garbled, so what is left of that reply
    can never be taken for the next.
    """

    default_port: int
    header_size: int

    def __init__(
        self, url: str, *, rack: int | None = None, slot: int | None = None, reply_ms: float = 500
    ) -> None:
        parts = urlsplit(url)
        self._host, self._port = str(parts.hostname), parts.port or self.default_port
        self._streams: tuple[asyncio.StreamReader, asyncio.StreamWriter] | None = None
        self.rack, self.slot, self.reply_ms = rack, slot, reply_ms
        self.name = f"{self._host}:{self._port}"
        self.turn = asyncio.Lock()

    async def open(self) -> None:
        """Returns at once if it is open."""
        if self._streams and not self._streams[0].at_eof():
            return
        try:
            await self._start()
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        if self._streams:
            self._streams[1].transport.abort()
            self._streams = None

    @abstractmethod
    async def stopped(self) -> str | None:
        """Why the CPU is not running its program. None if it is, or if it does not tell."""

    @abstractmethod
    async def _start(self) -> None:
        """Calls `_dial`, and greets the CPU."""

    @abstractmethod
    def _body_size(self, header: bytes) -> int:
        """The number of bytes that follow a frame's header."""

    async def _dial(self) -> None:
        self.close()
        try:
            async with asyncio.timeout(max(1.0, self.reply_ms / 1000)):
                self._streams = await asyncio.open_connection(self._host, self._port)
        except (OSError, ValueError):
            raise LinkError(Phrase("cannot connect to {where}", where=self.name)) from None

    async def _exchange(self, request: bytes) -> bytes:
        """Sends a frame, and returns the next that comes. Call it within `asking`."""
        if self._streams is None:
            raise ConnectionError
        reader, writer = self._streams
        if writer.is_closing():
            raise ConnectionError
        writer.write(request)
        async with asyncio.timeout(self.reply_ms / 1000):
            header = await reader.readexactly(self.header_size)
            return header + await reader.readexactly(self._body_size(header))

    @contextlib.contextmanager
    def asking(self) -> Iterator[None]:
        """Around a request and the parsing of its reply. It turns each failure into a LinkError."""
        try:
            yield
        except asyncio.CancelledError:
            self.close()
            raise
        except TimeoutError:
            self.close()
            raise LinkError(Phrase("no reply from {where}", where=self.name)) from None
        except (OSError, EOFError):
            self.close()
            raise LinkError(Phrase("{where} closed the connection", where=self.name)) from None
        except (GarbledError, struct.error, IndexError):
            self.close()
            raise LinkError(
                Phrase("a short or garbled reply from {where}", where=self.name)
            ) from None


C = TypeVar("C", bound=Connection)


class ControllerLink(PlcLink, Generic[C]):
    """A link to a CPU that goes on answering, with frozen values, after it has been stopped."""

    def __init__(self, source: Source, shared: SharedConnections, kind: type[C]) -> None:
        super().__init__(source, shared)
        own = kind(source.url, rack=source.rack, slot=source.slot, reply_ms=source.reply_ms)
        # A small CPU has only a few connections to give.
        self.shared_key = kind, own.name, source.rack, source.slot
        self._connection: C = shared.setdefault(self.shared_key, own)
        self.turn = self._connection.turn
        self._signals = source.signals.named()
        self._running_s = -math.inf
        self._position: float | None = None
        self._at_rest = False

    async def connect(self) -> None:
        await self._open()
        # Here and not in `read`, whose duration is the uncertainty of a sample's time. A position
        # at rest is checked sooner, or a CPU that stops in a stroke would pass for a brake.
        every_s = _ASK_STATE_AT_REST_S if self._at_rest else _ASK_STATE_S
        if host_clock.monotonic_s() - self._running_s > every_s:
            self._running_s = -math.inf
            if cause := await self._connection.stopped():
                raise LinkError(cause)
            self._running_s = host_clock.monotonic_s()

    async def read(self) -> dict[str, float]:
        values = await self._read_signals()
        # Not by the other values, since a stopped Logix goes on updating its modules' inputs.
        position = values.get("position")
        self._at_rest = position is not None and position == self._position
        self._position = position
        return values

    async def close(self) -> None:
        self._running_s = -math.inf

    @abstractmethod
    async def _read_signals(self) -> dict[str, float]: ...

    async def _open(self) -> None:
        self._connection.reply_ms = self.source.reply_ms
        await self._connection.open()
