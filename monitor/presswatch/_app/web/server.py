"""Uvicorn, made to drop clients that do not read. It would wait for them for ever."""

import asyncio
import socket

import uvicorn
from uvicorn.protocols.http.h11_impl import H11Protocol

UNREAD_S = 30.0
_LAST_REPLIES_S = 1.0


class Connection(H11Protocol):
    """An HTTP connection that is cut when its client has left a reply unread for too long."""

    _cut: asyncio.TimerHandle | None = None

    def pause_writing(self) -> None:
        super().pause_writing()
        self._cut = self.loop.call_later(UNREAD_S, self.transport.abort)

    def resume_writing(self) -> None:
        super().resume_writing()
        self._keep()

    def connection_lost(self, exc: Exception | None) -> None:
        super().connection_lost(exc)
        self._keep()

    def _keep(self) -> None:
        if self._cut:
            self._cut.cancel()


class Server(uvicorn.Server):
    """A web server that cuts the connections still open shortly after it is told to end."""

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        asyncio.get_running_loop().call_later(_LAST_REPLIES_S, self._cut_connections)
        await super().shutdown(sockets)
        self._cut_connections()

    def _cut_connections(self) -> None:
        for connection in list(self.server_state.connections):
            connection.transport.abort()
