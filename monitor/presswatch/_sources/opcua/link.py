"""One press's link over OPC UA: a subscription, else reads with their stamps, else plain polls."""

import asyncio
import contextlib

from asyncua import ua

from presswatch._model.settings.signal import Place
from presswatch._model.settings.source import Source
from presswatch._sources.link import LinkError, PlcLink, SharedConnections
from presswatch._sources.opcua.credentials import Credentials
from presswatch._sources.opcua.session import Session, UnsuitableError, open_session
from presswatch._sources.opcua.stream import StampsError, Stream
from presswatch._sources.opcua.subscription import GrantError, Subscription
from presswatch._sources.opcua.values import buffer_bytes, number
from presswatch._sources.schedule import Deadlines
from presswatch._sources.sink import Sink
from presswatch._util import clock as host_clock
from presswatch._util.translation import Phrase

_EXPOSED = Phrase("The password travels without a trusted certificate. Set server_cert_file.")


class OpcUaLink(PlcLink):
    has_session = True

    def __init__(self, source: Source, shared: SharedConnections) -> None:
        super().__init__(source, shared)
        self.first_pause_s = 0.1
        self._credentials = Credentials.load(source)
        self._signals = source.signals.named()
        self._exit = contextlib.AsyncExitStack()
        self._open: Session | None = None
        self._values: dict[str, ua.DataValue] = {}

    @property
    def _session(self) -> Session:
        if self._open is None:
            raise LinkError("there is no session")
        return self._open

    async def connect(self) -> None:
        if self._open is None:
            session = open_session(self.source, self._credentials)
            self._open = await self._exit.enter_async_context(session)

    async def read(self) -> dict[str, float]:
        self._values = values = await self._session.read()
        return {name: number(name, signal, values[name]) for name, signal in self._signals.items()}

    async def read_buffer(self, offset: int, count: int) -> bytes:
        return buffer_bytes(self._values["buffer"])[2 * offset : 2 * (offset + count)]

    async def write(self, place: Place, value: int) -> None:
        await self._session.write(place, value)

    async def close(self) -> None:
        self._open = None
        await self._exit.aclose()

    async def push(self, sink: Sink) -> None:
        source = self.source
        if source.password and not source.server_cert_file:
            sink.note("password", _EXPOSED)
        await self.connect()
        if source.mode == "poll" or source.buffer:
            return
        sink.note("polling", None)
        try:
            await Subscription(source, self._session, sink).follow()
        except UnsuitableError as error:
            if source.mode == "subscribe" and not isinstance(error, GrantError):
                raise LinkError(f'{error}; try mode = "poll"') from None
            self._fall_back(sink, error)
            await self._session.unsubscribe()
            if isinstance(error, StampsError):
                return
        try:
            await self._read_stamped(sink)
        except StampsError as error:
            self._fall_back(sink, error)

    async def _read_stamped(self, sink: Sink) -> None:
        poll_ms = self.source.poll_ms
        stream = Stream(self.source, sink, {"position": poll_ms, "brake": poll_ms})
        deadlines = Deadlines(poll_ms)
        while True:
            asked_s = host_clock.monotonic_s()
            items = list((await self._session.read()).items())
            now_s = host_clock.monotonic_s()
            stream.take(items, asked_s * 1000, now_s, now_s, (now_s - asked_s) * 1000)
            await asyncio.sleep(deadlines.next_in_s())

    def _fall_back(self, sink: Sink, cause: UnsuitableError) -> None:
        sink.interrupt()
        sink.note("sampling", None)
        text = Phrase(
            "Polling every {ms:g} ms, because {cause}.", ms=self.source.poll_ms, cause=cause
        )
        sink.note("polling", text)
