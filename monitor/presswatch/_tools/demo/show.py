"""Starts the parts of the demo, and narrates."""

import asyncio
import contextlib
import logging
import secrets
import socket
import warnings
from collections.abc import AsyncIterator, Mapping
from pathlib import Path

from amqtt.broker import Broker

from _presswatch_sim.serve import Rig, serve
from presswatch._app.run import serving
from presswatch._model.events import Event, Stop
from presswatch._model.records import Alarm, StopTest
from presswatch._model.settings.monitor import Config, load_config
from presswatch._store.accounts import Accounts, User
from presswatch._store.database import open_database
from presswatch._tools.demo.faults import fault_routes
from presswatch._tools.demo.history import seed_plant
from presswatch._tools.demo.plant import (
    HEADER,
    hold_wear,
    monitor_toml,
    pace,
    play_operator,
    simulated_plant,
    start_shift,
    start_trouble,
)
from presswatch._tools.demo.stories import FEATURED, Story, stories_of
from presswatch._util.advisory import ADVISORY
from presswatch._util.clock import monotonic_s
from presswatch._util.errors import InputError
from presswatch._util.tasks import stop_signal


class _HeldClock:
    """The simulator's clock. It stands still while the presses are given their past."""

    def __init__(self) -> None:
        self._started_s: float | None = None

    def start(self) -> None:
        self._started_s = monotonic_s()

    def now_s(self) -> float:
        return 0.0 if self._started_s is None else monotonic_s() - self._started_s


async def run_demo(port: int | None, folder: Path, presses: int) -> None:
    stop, stories = stop_signal(), stories_of(presses)
    others = stories.keys() - FEATURED.keys()
    unseen, clock = set(others), _HeldClock()
    if port and _free_port(port) != port:
        raise InputError(f"--port: {port} is busy; choose another, or leave the flag out")
    async with contextlib.AsyncExitStack() as stack:
        mqtt_port = await stack.enter_async_context(_broker())
        rig: Rig = await stack.enter_async_context(
            serve(
                simulated_plant(stories), lambda truth: hold_wear(rig, truth), clock_s=clock.now_s
            )
        )
        path = _write_config(
            folder,
            monitor_toml(rig, stories, _free_port(8080 if port is None else port), mqtt_port),
        )
        config = load_config(path)
        if others:
            print(f"Simulating the past of {presses} presses...\n", flush=True)
        password = _prepare_store(config, stories)
        clock.start()

        def on_event(event: Event) -> None:
            if isinstance(event, Stop) and (press_id := event.record.press) in others:
                pace(rig, event.record)
                if press_id in unseen and event.record.verdict == "ok":
                    unseen.remove(press_id)
                    start_trouble(rig, press_id, stories[press_id])
            else:
                _narrate(event)
            if isinstance(event, StopTest):
                play_operator(rig, event)

        _, address = await stack.enter_async_context(serving(config, on_event, fault_routes(rig)))
        stack.callback(asyncio.create_task(start_shift(rig)).cancel)
        more = f" The other {len(others)} stroke twice a minute." if others else ""
        print(
            f"Dashboard  {address}\n"
            f"Login      demo / {password}  (for changes; viewing is open)\n"
            f"MQTT       mqtt://127.0.0.1:{mqtt_port}  (topics presswatch/#)\n"
            f"Settings   {path}\n\n"
            "The presses and their past are simulated. One is healthy, one wears, one fails\n"
            f"within a minute, and one is hydraulic.{more}\n"
            f"{ADVISORY} Ctrl-C ends the demo.\n",
            flush=True,
        )
        await stop.wait()


def _prepare_store(config: Config, stories: Mapping[str, Story]) -> str:
    """Returns a fresh password for the user `demo`."""
    engine, password = open_database(config.storage), secrets.token_urlsafe(9)
    try:
        seed_plant(engine, config, stories)
        accounts = Accounts(engine)
        if any(user.name == "demo" for user in accounts.users()):
            accounts.change("demo", "demo", None, password)
        else:
            accounts.add(User(name="demo", role="engineer"), password, "demo")
    finally:
        engine.dispose()
    return password


def _write_config(folder: Path, text: str) -> Path:
    path = folder / "demo.toml"
    try:
        if path.exists() and not path.read_bytes().startswith(HEADER.encode()):
            raise InputError(f"--data-dir: {path} is not the demo's own; choose another folder")
        folder.mkdir(parents=True, exist_ok=True)
        path.write_bytes(text.encode())
    except OSError as error:
        raise InputError(f"--data-dir: cannot write {path}: {error.strerror}") from None
    return path


def _free_port(wanted: int) -> int:
    try:
        listener = socket.create_server(("127.0.0.1", wanted))
    except OSError:
        listener = socket.create_server(("127.0.0.1", 0))
    with listener:
        return int(listener.getsockname()[1])


@contextlib.asynccontextmanager
async def _broker() -> AsyncIterator[int]:
    for name in ("amqtt", "transitions"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    port = _free_port(1883)
    with warnings.catch_warnings(action="ignore"):
        broker = Broker(
            {
                "listeners": {"default": {"type": "tcp", "bind": f"127.0.0.1:{port}"}},
                "plugins": {
                    "amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}
                },
            }
        )
    await broker.start()
    try:
        yield port
    finally:
        await broker.shutdown()


def _narrate(event: Event) -> None:
    if isinstance(event, Stop):
        stop = event.record
        figures = f"not measured ({stop.doubt})"
        if stop.stop_time_ms is not None:
            travel, unit = stop.stop_angle_deg, "deg"
            if travel is None:
                travel, unit = stop.overtravel_mm, "mm "
            figures = (
                f"{stop.stop_time_ms:5.1f} ms {travel:5.1f} {unit}  needs "
                f"{stop.required_distance_mm} of {stop.installed_distance_mm:g} mm"
            )
        line = f"{stop.press:9} {stop.trigger:5} stop  {figures}  {stop.verdict}"
    elif isinstance(event, Alarm):
        what = event.message if event.change in ("raised", "updated") else event.change
        line = f"{event.press:9} ALARM {event.code}: {what}"
    else:
        return
    with contextlib.suppress(BrokenPipeError):
        print(line, flush=True)
