"""Runs as a system service: reloads and stops on request, and keeps systemd's watchdog fed."""

import asyncio
import contextlib
import logging
import os
import signal
import socket
import sys
from pathlib import Path

import sqlalchemy as sa

from presswatch._app.requests import NOT_RELOADED, Requests
from presswatch._app.run import serving
from presswatch._app.service.monitor import Monitor
from presswatch._app.service.plant import Plant
from presswatch._app.setup.config_file import read_bytes
from presswatch._app.setup.editor import Editor
from presswatch._app.setup.first_run import Invitation
from presswatch._app.setup.tools import SetupTools
from presswatch._model.settings.monitor import Config, load_config, load_open_config
from presswatch._store.accounts import Accounts
from presswatch._util.errors import InputError
from presswatch._util.tasks import end_tasks, stop_signal

log = logging.getLogger(__name__)

_PERIOD_S = 0.5


async def run_daemon(path: Path, config: Config, *, offer_setup: bool = False) -> None:
    """With `offer_setup`, it prints the way to set-up, which is a one-time link if need be."""
    stop, reloads = stop_signal(), asyncio.Event()
    turn, invitation = asyncio.Lock(), Invitation() if offer_setup else None

    def setup(plant: Plant) -> SetupTools:
        return SetupTools(Editor(path, plant, turn), invitation)

    if sys.platform != "win32":
        asyncio.get_running_loop().add_signal_handler(signal.SIGHUP, reloads.set)
    async with serving(config, setup=setup) as (monitor, address):
        requests = Requests(config.storage)
        # One that was left behind was meant for another run.
        requests.answer("stop")
        log.info("dashboard at %s. Advisory only: not a certified safety function", address)
        if not config.press:
            log.warning("no press is monitored, since %s has none", path)
        if invitation:
            await asyncio.to_thread(_print_way_to_setup, monitor, address, invitation)
        _tell_systemd("READY=1")
        comparing = asyncio.create_task(_compare_with_file(path, monitor, turn))
        while not stop.is_set():
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(_PERIOD_S):
                    await stop.wait()
            if not monitor.hung:
                _tell_systemd("WATCHDOG=1")
            # In a thread, since the disk may be slow and this loop polls the presses.
            if await asyncio.to_thread(requests.waits, "stop"):
                stop.set()
            elif reloads.is_set() or await asyncio.to_thread(requests.waits, "reload"):
                reloads.clear()
                await end_tasks([comparing])
                async with turn:
                    requests.answer("reload", await _reload(path, monitor))
                comparing = asyncio.create_task(_compare_with_file(path, monitor, turn))
        await end_tasks([comparing])
        _tell_systemd("STOPPING=1")


def _print_way_to_setup(monitor: Monitor, address: str, invitation: Invitation) -> None:
    """Not in the log, which may be collected elsewhere."""
    if Accounts(monitor.stores.engine).users():
        lines = ["To set up a press, log in as an engineer at", f"{address}#/setup"]
    else:
        lines = [
            "To make the first account and set up a press, open this link within an hour.",
            "It works once.",
            f"{address}#/welcome/{invitation.token}",
        ]
    print(f"\n{' '.join(lines[:-1])}\n\n    {lines[-1]}\n", flush=True)


async def _compare_with_file(path: Path, monitor: Monitor, turn: asyncio.Lock) -> None:
    """So that no page vouches for a distance that has since been edited. Runs until cancelled."""
    compared: bytes | None = b""
    while True:
        if (text := await asyncio.to_thread(read_bytes, path)) != compared:
            compared = text
            # Not between a save from the browser and its taking effect.
            async with turn:
                try:
                    monitor.compare_with(await asyncio.to_thread(load_open_config, path))
                except InputError:
                    monitor.compare_with(None)
        await asyncio.sleep(_PERIOD_S)


async def _reload(path: Path, monitor: Monitor) -> str:
    """Logs what it did, and returns that too."""
    try:
        config = await asyncio.to_thread(load_config, path)
        changed = await monitor.change_presses(config.press)
    except (InputError, sa.exc.SQLAlchemyError) as error:
        log.error("%s: %s", NOT_RELOADED, error)
        return f"{NOT_RELOADED}: {error}"
    lines = [f"reloaded; presses changed: {', '.join(changed) or 'none'}"]
    log.info("%s", lines[0])
    if rest := [key for key, value in config if value != getattr(monitor.config, key)]:
        lines.append(f"these change only at a restart: {', '.join(rest)}")
        log.warning("%s", lines[1])
    return "\n".join(lines)


def _tell_systemd(state: str) -> None:
    if sys.platform != "win32" and (address := os.environ.get("NOTIFY_SOCKET")):
        with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as link:
            link.setblocking(False)
            link.sendto(state.encode(), "\0" + address[1:] if address[0] == "@" else address)
