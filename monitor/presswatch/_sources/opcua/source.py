"""Connects again and again, and chooses between a subscription and polls."""

import asyncio

from presswatch._model.settings.signal import Place
from presswatch._model.settings.source import Source
from presswatch._sources.opcua.credentials import Credentials
from presswatch._sources.opcua.polling import poll, poll_stamped
from presswatch._sources.opcua.session import Session, SessionError, UnsuitableError, open_session
from presswatch._sources.opcua.stream import StampsError
from presswatch._sources.opcua.subscription import Subscription
from presswatch._sources.sink import LinkError, Sink
from presswatch._util import clock as host_clock

_FIRST_PAUSE_S, _LONGEST_PAUSE_S = 0.1, 1.0
_STEADY_S = 5.0
_EXPOSED = "The password travels without a trusted certificate. Set server_cert_file."


class OpcUaSource:
    def __init__(self, source: Source) -> None:
        self._source = source
        self._credentials = Credentials.load(source)
        self._session: Session | None = None

    async def write(self, place: Place, value: int) -> None:
        if self._session is None:
            raise LinkError("there is no session")
        try:
            await self._session.write(place, value)
        except SessionError as error:
            raise LinkError(str(error)) from None

    async def follow(self, sink: Sink) -> None:
        """Runs until it is cancelled."""
        if self._source.password and not self._source.server_cert_file:
            sink.note("password", _EXPOSED)
        pause_s = _FIRST_PAUSE_S
        while True:
            started_s = host_clock.monotonic_s()
            try:
                async with open_session(self._source, self._credentials) as session:
                    self._session = session
                    try:
                        await self._use(session, sink)
                    finally:
                        self._session = None
            except SessionError as error:
                sink.problem(str(error))
                sink.interrupt()
            if host_clock.monotonic_s() - started_s > _STEADY_S:
                pause_s = _FIRST_PAUSE_S
            await asyncio.sleep(pause_s)
            pause_s = min(2 * pause_s, _LONGEST_PAUSE_S)

    async def _use(self, session: Session, sink: Sink) -> None:
        source = self._source
        if source.mode != "poll" and not source.buffer:
            sink.note("polling", None)
            try:
                await Subscription(source, session, sink).follow()
            except UnsuitableError as error:
                if source.mode == "subscribe":
                    raise SessionError(f'{error}; try mode = "poll"') from None
                self._fall_back(sink, error)
                await session.unsubscribe()
                use_stamps = not isinstance(error, StampsError)
            if use_stamps:
                try:
                    await poll_stamped(source, session, sink)
                except StampsError as error:
                    self._fall_back(sink, error)
        await poll(source, session, sink)

    def _fall_back(self, sink: Sink, cause: UnsuitableError) -> None:
        sink.interrupt()
        sink.note("sampling", None)
        sink.note("polling", f"Polling every {self._source.poll_ms:g} ms, because {cause}.")
