"""Runs as a system service: reloads on SIGHUP, and keeps systemd's watchdog fed."""

import asyncio
import contextlib
import logging
import os
import signal
import socket
from pathlib import Path

import sqlalchemy as sa

from presswatch._app.run import serving
from presswatch._app.service.monitor import Monitor
from presswatch._model.settings.monitor import Config, load_config
from presswatch._util.errors import InputError
from presswatch._util.tasks import end_tasks, stop_signal

log = logging.getLogger(__name__)

_PERIOD_S = 0.5


async def run_daemon(path: Path, config: Config) -> None:
    stop, reloads = stop_signal(), asyncio.Event()
    if hasattr(signal, "SIGHUP"):
        asyncio.get_running_loop().add_signal_handler(signal.SIGHUP, reloads.set)
    async with serving(config) as (monitor, address):
        log.info("dashboard at %s. Advisory only: not a certified safety function", address)
        _tell_systemd("READY=1")
        comparing = asyncio.create_task(_compare_with_file(path, monitor))
        while not stop.is_set():
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(_PERIOD_S):
                    await stop.wait()
            if not monitor.hung:
                _tell_systemd("WATCHDOG=1")
            if reloads.is_set():
                reloads.clear()
                await end_tasks([comparing])
                await _reload(path, monitor)
                comparing = asyncio.create_task(_compare_with_file(path, monitor))
        await end_tasks([comparing])
        _tell_systemd("STOPPING=1")


async def _compare_with_file(path: Path, monitor: Monitor) -> None:
    """So that no page vouches for a distance that has since been edited. Runs until cancelled."""
    compared: bytes | None = b""
    while True:
        if (text := await asyncio.to_thread(_read, path)) != compared:
            compared = text
            try:
                monitor.compare_with(await asyncio.to_thread(load_config, path))
            except InputError:
                monitor.compare_with(None)
        await asyncio.sleep(_PERIOD_S)


def _read(path: Path) -> bytes | None:
    try:
        return path.read_bytes() if path.is_file() else None
    except OSError:
        return None


async def _reload(path: Path, monitor: Monitor) -> None:
    try:
        config = await asyncio.to_thread(load_config, path)
        changed = await monitor.change_presses(config.press)
    except (InputError, sa.exc.SQLAlchemyError) as error:
        log.error("not reloaded, so the old settings stand: %s", error)
        return
    log.info("reloaded; presses changed: %s", ", ".join(changed) or "none")
    if rest := [key for key, value in config if value != getattr(monitor.config, key)]:
        log.warning("these change only at a restart: %s", ", ".join(rest))


def _tell_systemd(state: str) -> None:
    if address := os.environ.get("NOTIFY_SOCKET"):
        with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as link:
            link.setblocking(False)
            link.sendto(state.encode(), "\0" + address[1:] if address[0] == "@" else address)
