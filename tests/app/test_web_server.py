"""Clients that ask and never read."""

import socket
import threading

import pytest
import uvicorn

from presswatch._app.web import server as web
from tests.support.processes import wait_for


@pytest.fixture
def stuck(start):
    """Starts a server whose second reply to one client cannot begin, as the first is unread."""
    asked = []

    async def app(_scope, _receive, send):
        asked.append(True)
        await send({"type": "http.response.start", "status": 200})
        await send({"type": "http.response.body", "body": bytes(30_000_000)})

    settings = {"lifespan": "off", "ws": "none", "log_config": None, "timeout_graceful_shutdown": 2}
    server = web.Server(uvicorn.Config(app, http=web.Connection, **settings))
    listener = start(socket.create_server(("127.0.0.1", 0)))
    thread = threading.Thread(target=server.run, args=([listener],), daemon=True)

    def begin():
        thread.start()
        client = start(socket.create_connection(listener.getsockname()))
        client.sendall(b"GET / HTTP/1.1\r\nHost: localhost\r\n\r\n" * 2)
        wait_for(lambda: len(asked) == 2)
        return server, thread

    yield begin
    server.should_exit = True
    thread.join(60)


def test_such_a_client_does_not_keep_the_server_from_ending(stuck, monkeypatch):
    monkeypatch.setattr(web, "UNREAD_S", 3600)
    server, thread = stuck()
    server.should_exit = True
    wait_for(lambda: not thread.is_alive())


def test_such_a_client_loses_its_connection(stuck, monkeypatch):
    monkeypatch.setattr(web, "UNREAD_S", 0.2)
    server, _ = stuck()
    wait_for(lambda: not server.server_state.connections and not server.server_state.tasks)
