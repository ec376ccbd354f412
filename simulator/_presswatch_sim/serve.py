"""Runs a plant of presses in real time, and serves their PLCs.

A press is brought up to the present whenever it is read, so a reply holds the latest scan however
busy the host is. A slow tick does the same for presses that nobody reads, and hands over the stops.
"""

import asyncio
import logging
import math
import time
from collections.abc import AsyncIterator, Callable
from contextlib import AsyncExitStack, asynccontextmanager

import numpy as np

from _presswatch_sim.hydraulic.plc import RamPlc
from _presswatch_sim.hydraulic.press import HydraulicPress, TrueRamStop
from _presswatch_sim.hydraulic.settings import HydraulicSettings
from _presswatch_sim.listening import ListenError, url_host
from _presswatch_sim.modbus import open_serial, open_tcp
from _presswatch_sim.plc import Plc
from _presswatch_sim.press import SimulatedPress
from _presswatch_sim.registers import REGISTER_COUNT
from _presswatch_sim.remote import open_remote
from _presswatch_sim.settings import AnyPress, PlantSettings, PressSettings
from _presswatch_sim.truth import TrueStop

__all__ = ["ListenError", "Rig", "serve"]

OnStop = Callable[[TrueStop | TrueRamStop], object]

_TICK_S = 0.025
_LAG_PROBE_S = 0.005
_log = logging.getLogger(__name__)


class Rig:
    """The running plant. Its tables go by press id; `clock_s` is monotonic.

    `presses` and `plcs` hold the crank presses, `rams` the hydraulic ones, and `all_plcs` both.
    """

    def __init__(self, plant: PlantSettings, clock_s: Callable[[], float]) -> None:
        # Seeded by id, so that adding a press leaves the others' traces as they were.
        seeded = [
            (press, np.random.SeedSequence(plant.seed, spawn_key=tuple(press.id.encode())))
            for press in plant.press
        ]
        self.presses = {
            p.id: SimulatedPress(p, s) for p, s in seeded if isinstance(p, PressSettings)
        }
        self.rams = {
            p.id: HydraulicPress(p, s) for p, s in seeded if isinstance(p, HydraulicSettings)
        }
        self.plcs = {name: Plc(press, lambda: self.now_ms) for name, press in self.presses.items()}
        self.all_plcs: dict[str, Plc | RamPlc] = {
            **self.plcs,
            **{name: RamPlc(ram, lambda: self.now_ms) for name, ram in self.rams.items()},
        }
        self.ports: dict[str, int] = {}
        self.rtu_port: int | None = None
        self.opcua_port: int | None = None
        self._plant = plant
        self._clock_s = clock_s
        self._start_s, self._start_unix_s = clock_s(), time.time()
        self._lag_s, self._due_s = 0.0, math.inf

    @property
    def now_ms(self) -> float:
        return (self._clock_s() - self._start_s) * 1000

    @property
    def worst_lag_ms(self) -> float:
        """How late the loop has ever run, in real time. A request can wait about as long."""
        return 1000 * max(self._lag_s, time.perf_counter() - self._due_s)

    def reset_lag(self) -> None:
        """Forgets the lag so far, such as that of setting up a test."""
        self._lag_s, self._due_s = 0.0, max(self._due_s, time.perf_counter())

    async def watch_lag(self) -> None:
        try:
            while True:
                self._due_s = time.perf_counter() + _LAG_PROBE_S
                await asyncio.sleep(_LAG_PROBE_S)
                self._lag_s = self.worst_lag_ms / 1000
        finally:
            self._lag_s, self._due_s = self.worst_lag_ms / 1000, math.inf

    def unix_s(self, time_ms: float) -> float:
        """The Unix time of a moment in the simulation, such as a stop's `command_ms`."""
        return self._start_unix_s + time_ms / 1000

    def read(self, press_id: str) -> tuple[int, ...]:
        return tuple(self.all_plcs[press_id].words(0, REGISTER_COUNT))

    def addresses(self, press_id: str) -> list[str]:
        """Each place where a press is served, with what else a client must know."""
        plant, host = self._plant, url_host(self._plant.host)
        unit = f"unit {self.all_plcs[press_id].press.settings.unit}"
        found = [f"modbus-tcp://{host}:{self.ports[press_id]} {unit}"]
        if self.rtu_port:
            found.append(f"modbus-rtu-tcp://{host}:{self.rtu_port} {unit}")
        if plant.serial:
            line = f"baud {plant.baud} parity {plant.parity}"
            found.append(f"modbus-rtu://{plant.serial} {unit} {line}")
        if self.opcua_port:
            from _presswatch_sim.opcua import NAMESPACE

            found.append(f"opc.tcp://{host}:{self.opcua_port} nsu={NAMESPACE};s={press_id}.*")
        if press_id in self.presses and (remote := self.presses[press_id].settings.remote):
            found.append(f"client of {remote.url}, writing to {remote.inputs}")
        return found


@asynccontextmanager
async def serve(
    plant: PlantSettings,
    on_stop: OnStop | None = None,
    *,
    clock_s: Callable[[], float] = time.perf_counter,
) -> AsyncIterator[Rig]:
    """Serves a plant, or raises ListenError. At the end `on_stop` gets the unfinished stops."""
    rig = Rig(plant, clock_s)
    async with AsyncExitStack() as stack:
        await _open_links(stack, plant, rig)
        ticker = asyncio.create_task(_tick(rig, on_stop), name="simulator tick")
        probe = asyncio.create_task(rig.watch_lag(), name="simulator lag")
        try:
            yield rig
        finally:
            ticker.cancel()
            probe.cancel()
            await asyncio.wait([ticker, probe])
            for plc in rig.all_plcs.values():
                _hand_over(rig, plc.press, on_stop, unfinished=True)


async def _open_links(stack: AsyncExitStack, plant: PlantSettings, rig: Rig) -> None:
    """Opens each link, Modbus TCP last: once it answers, so does every other."""
    line = _rtu_line(plant, rig) if plant.serial or plant.rtu_port is not None else {}
    if plant.serial:
        await open_serial(stack, plant.serial, plant, line)
    if plant.rtu_port is not None:
        rig.rtu_port = await open_tcp(stack, plant.host, plant.rtu_port, line, rtu=True)
    if plant.opcua_port is not None:
        from _presswatch_sim.opcua import open_opcua

        rig.opcua_port = await open_opcua(
            stack, plant.host, plant.opcua_port, rig.all_plcs, rig.unix_s
        )
    for press in plant.press:
        if isinstance(press, PressSettings) and press.remote:
            await open_remote(stack, press.remote, rig.plcs[press.id])
    for presses in _by_port(plant):
        units = {press.unit: rig.all_plcs[press.id] for press in presses}
        port = await open_tcp(stack, plant.host, presses[0].port, units)
        rig.ports.update({press.id: port for press in presses})


def _rtu_line(plant: PlantSettings, rig: Rig) -> dict[int, Plc | RamPlc]:
    owners: dict[int, str] = {}
    for press in plant.press:
        if (owner := owners.setdefault(press.unit, press.id)) != press.id:
            raise ListenError(
                f"presses {owner} and {press.id} are both unit {press.unit}, and RTU puts them "
                "on one line; give each its own unit"
            )
    return {unit: rig.all_plcs[press_id] for unit, press_id in owners.items()}


def _by_port(plant: PlantSettings) -> list[list[AnyPress]]:
    """Presses that share a server. Those that take a free port come last, so as to steal none."""
    groups: dict[int | str, list[AnyPress]] = {}
    for press in sorted(plant.press, key=lambda press: press.port == 0):
        groups.setdefault(press.port or press.id, []).append(press)
    return list(groups.values())


async def _tick(rig: Rig, on_stop: OnStop | None) -> None:
    while True:
        await asyncio.sleep(_TICK_S)
        for plc in rig.all_plcs.values():
            _hand_over(rig, plc.press, on_stop, unfinished=False)
            # A request then waits for one press, and not for the whole plant.
            await asyncio.sleep(0)


def _hand_over(
    rig: Rig, press: SimulatedPress | HydraulicPress, on_stop: OnStop | None, *, unfinished: bool
) -> None:
    press.advance_to(rig.now_ms)
    for stop in press.take_stops(unfinished=unfinished):
        try:
            if on_stop:
                on_stop(stop)
        except Exception:
            _log.exception("on_stop failed for press %s", stop.press)
