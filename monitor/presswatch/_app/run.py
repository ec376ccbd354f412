"""Starts a monitor with its web server, and stops it cleanly."""

import asyncio
import contextlib
import errno
import gc
import os
import socket
import ssl
import sys
from collections.abc import AsyncIterator, Callable

import uvicorn
from fastapi import APIRouter
from filelock import Timeout

from presswatch._app.service.hmi import serving_hmi
from presswatch._app.service.monitor import Monitor
from presswatch._app.service.plant import Plant
from presswatch._app.service.reminders import sending_reminders
from presswatch._app.service.stores import Stores
from presswatch._app.setup.tools import SetupTools
from presswatch._app.status_request import answering_status_requests
from presswatch._app.web.app import create_app
from presswatch._app.web.server import Connection, Server
from presswatch._model.events import Event
from presswatch._model.settings.monitor import Config, Http
from presswatch._store.database import owner_lock
from presswatch._util.errors import InputError

MAX_CONNECTIONS = 500


@contextlib.asynccontextmanager
async def serving(
    config: Config,
    on_event: Callable[[Event], None] | None = None,
    routes: APIRouter | None = None,
    setup: Callable[[Plant], SetupTools] | None = None,
) -> AsyncIterator[tuple[Monitor, str]]:
    """Yields the monitor and the address of its dashboard."""
    with contextlib.ExitStack() as stack:
        stores = stack.enter_context(contextlib.closing(Stores(config.storage)))
        try:
            stack.enter_context(owner_lock(config.storage).acquire(timeout=2))
        except Timeout:
            raise InputError(
                "storage.url: another monitor is using this database or spool"
            ) from None
        stores.require_accounts(config.http)
        listener = stack.enter_context(_listen(config.http))
        port = listener.getsockname()[1]
        monitor = Monitor(config, stores, on_event)
        plant = Plant(monitor)
        tools = setup(plant) if setup else None
        if tools:
            stack.callback(tools.discovery.cancel)
        settings = uvicorn.Config(
            create_app(plant, port, routes, tools),
            ssl_certfile=config.http.cert_file,
            ssl_keyfile=config.http.key_file,
            log_config=None,
            access_log=False,
            lifespan="off",
            http=Connection,
            ws="none",
            limit_concurrency=MAX_CONNECTIONS,
            server_header=False,
            timeout_graceful_shutdown=2,
        )
        try:
            settings.load()
        except ssl.SSLError as error:
            raise InputError(f"http.cert_file: not usable as PEM with its key: {error}") from None
        server = Server(settings)
        host = f"[{config.http.host}]" if ":" in config.http.host else config.http.host
        # A full collection over every imported module would hold up sampling for 50 ms or more.
        gc.freeze()
        # Another thread may then hold up a poll for 1 ms, and not 5.
        sys.setswitchinterval(0.001)
        async with (
            serving_hmi(monitor),
            monitor.running(),
            answering_status_requests(config.storage, plant.statuses),
            sending_reminders(plant),
        ):
            # A thread and loop of its own, so that no request holds up a poll.
            web = asyncio.create_task(asyncio.to_thread(server.run, [listener]))
            try:
                yield monitor, f"{'https' if settings.ssl else 'http'}://{host}:{port}/"
            finally:
                server.should_exit = True
                await web


def _listen(http: Http) -> socket.socket:
    family = socket.AF_INET6 if ":" in http.host else socket.AF_INET
    try:
        return socket.create_server((http.host, http.port), family=family)
    except (OSError, TypeError, ValueError) as error:
        if isinstance(error, OSError) and error.errno in (errno.EADDRINUSE, errno.EACCES):
            problem = f"cannot listen on port {http.port}: {os.strerror(error.errno)}"
            raise InputError(f"http.port: {problem}; choose another") from None
        raise InputError(f"http.host: {http.host} is not an address of this machine") from None
