"""Checks a scenario against the machine, the monitor and the options, before anything runs."""

import shlex
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from _presswatch_sim import HydraulicSettings, PlantSettings, PressSettings
from _presswatch_sim.injector import NETWORK_FAULTS
from _presswatch_sim.settings import AnyPress
from presswatch._core.alarms.monitor_codes import MONITOR_CODES
from presswatch._model.settings.base import split_url
from presswatch._model.settings.monitor import load_config
from presswatch._model.settings.press import Press
from presswatch._tools.rig.rehearsal import blamed, rehearse
from presswatch._tools.rig.scenario import ANY_ALARM, SERVICE_FAULTS, Scenario
from presswatch._tools.rig.wiring import SOURCE_KEYS, STANDARD_PRESSES, Tables, merged, source_table
from presswatch._util.errors import InputError
from presswatch._util.toml import load_toml, validated

_MONITOR_SCHEMES = ("http", "https", "mqtt", "mqtts")


@dataclass(frozen=True, slots=True)
class Options:
    """The flags of `presswatch hil`."""

    config: Path | None = None
    machine: Path | None = None
    press: str | None = None
    monitor: str | None = None
    controller: str | Sequence[str] | None = None
    real_time: bool = False
    lockstep: bool = False
    host: str | None = None
    port: int | None = None
    max_lag_ms: float | None = None
    wait_s: float = 30
    trace: Path | None = None


@dataclass(frozen=True, slots=True)
class Plan:
    path: Path
    scenario: Scenario
    options: Options
    plant: PlantSettings
    watched: Press | None
    """What the rig's own monitor is told, if that one runs."""
    command: list[str] | None
    """Starts the controller."""
    skipped: str | None
    reloads: tuple[Press, ...] = ()
    """What that monitor is told at each `reload` step."""

    @property
    def machine(self) -> AnyPress:
        return self.plant.press[0]

    @property
    def controlled(self) -> bool:
        """By an outside controller."""
        return _controlled(self.machine)

    @property
    def real_time(self) -> bool:
        asked = self.options.real_time or self.scenario.real_time
        return asked or self.controlled or self.options.monitor is not None


class Planner:
    def __init__(self, options: Options) -> None:
        self._options = options
        self._command = _command(options.controller)
        self._plant = load_toml(options.machine, PlantSettings) if options.machine else None
        self._watched: Press | None = None
        if options.monitor is not None:
            try:
                split_url(options.monitor, _MONITOR_SCHEMES)
            except ValueError as error:
                raise InputError(f"--monitor: {error}") from None
            if options.config:
                raise InputError("--config is for the rig's own monitor; leave out --monitor")
        if options.config:
            config = load_config(options.config)
            with blamed(f"{options.config}"):
                self._watched = config.pick(options.press)
        if self._plant and len(self._plant.press) > 1:
            raise InputError(f"{options.machine}: press: the rig runs one press; keep only that")
        if self._plant and _is_client(self._plant.press[0]):
            raise InputError(
                f"{options.machine}: press.remote: the rig writes to a PLC only if the scenario "
                "itself names it; move this table there, as [machine.remote]"
            )

    def plan(self, path: Path) -> Plan:
        """Raises InputError, naming the file, the step and the key."""
        scenario, options = load_toml(path, Scenario), self._options
        plant = self._plant_for(path, scenario)
        machine = plant.press[0]
        rehearse(path, scenario.step, plant)
        with blamed(f"{path}"):
            self._check_parties(scenario, machine)
        own = options.monitor is None and (_needs_monitor(scenario) or not _controlled(machine))
        skipped = self._why_skipped(scenario, machine)
        watched, *reloads = (
            self._watched_for(path, scenario, machine) if own and not skipped else [None]
        )
        command = self._command if _controlled(machine) else None
        return Plan(
            path, scenario, options, plant, watched, command, skipped, tuple(filter(None, reloads))
        )

    def _plant_for(self, path: Path, scenario: Scenario) -> PlantSettings:
        options = self._options
        # A monitor that is already running needs a port that it can know.
        table: Tables = {} if options.monitor else {"port": 0}
        if self._plant and self._plant.press[0].kind == _kind_of(scenario):
            table = self._plant.press[0].model_dump(exclude_unset=True)
        port = {} if options.port is None else {"port": options.port}
        table = merged(table, scenario.machine) | port
        if _kind_of(scenario) not in [*STANDARD_PRESSES]:
            raise InputError(
                f"{path}: machine.kind: should be one of {', '.join(STANDARD_PRESSES)}"
            )
        kind = HydraulicSettings if _kind_of(scenario) == "hydraulic" else PressSettings
        machine = validated(table, kind, path, "machine.")
        changes = {"press": [machine], "seed": scenario.seed}
        changes |= {"host": options.host} if options.host else {}
        return (self._plant or PlantSettings()).model_copy(update=changes)

    def _check_parties(self, scenario: Scenario, machine: AnyPress) -> None:
        options = self._options
        own_troubles = (scenario.faults & {*SERVICE_FAULTS}) | (scenario.codes & {*MONITOR_CODES})
        if own_troubles and not (scenario.real_time or _controlled(machine)):
            raise ValueError(
                f"real_time: {min(own_troubles)} needs the monitor's whole service; "
                "add real_time = true"
            )
        if _is_client(machine) and (network := scenario.faults & {*NETWORK_FAULTS}):
            raise ValueError(f"machine.remote: {min(network)} acts only on the rig's own server")
        for number, expect in enumerate(scenario.expect, 1):
            if machine.kind == "key-clutch" and (expect.of_the_stops or expect.stop_test):
                raise ValueError(
                    f"expect[{number}].{expect.key}: a key-clutch press has no stop to measure"
                )
        if not _controlled(machine):
            if not scenario.expect and ANY_ALARM in scenario.allow:
                raise ValueError("expect: missing; with every alarm allowed, nothing is checked")
            if options.lockstep:
                raise ValueError("machine.plc.outside: --lockstep is for controller scenarios")
            return
        if not (self._command or _is_client(machine) or machine.port or self._plant):
            raise ValueError(
                "machine.plc.outside: this scenario needs a controller; start one with "
                "--controller COMMAND, or give the --port at which yours will connect"
            )
        if not scenario.expect:
            raise ValueError("expect: missing; say what the controller should do")
        if options.lockstep and (options.monitor or _needs_monitor(scenario)):
            raise ValueError("a monitor keeps real time, so it cannot take part with --lockstep")

    def _why_skipped(self, scenario: Scenario, machine: AnyPress) -> str | None:
        if self._options.monitor:
            if _acts_on_the_monitor(scenario):
                return "it acts on the monitor itself, so it needs the rig's own"
            if scenario.monitor:
                return "its [monitor] table cannot be applied to a running monitor"
            if any(expect.stop_test for expect in scenario.expect):
                return "it expects a stop test, which the rig can start only on its own monitor"
        if self._plant and (given := self._plant.press[0]).kind != machine.kind:
            return f"it is for a {machine.kind} press, and {given.id} is {given.kind}"
        kind = STANDARD_PRESSES[machine.kind]["kind"]
        if self._watched and self._watched.kind != kind:
            return f"it is for a {kind} press, and {self._watched.id} is {self._watched.kind}"
        return None

    def _watched_for(self, path: Path, scenario: Scenario, machine: AnyPress) -> list[Press]:
        """The monitor's settings at the start, and after each `reload`."""
        table = STANDARD_PRESSES[machine.kind]
        if self._watched:
            table = self._watched.model_dump(
                by_alias=True, exclude_unset=True, exclude={"source", "permit"}
            )
        # The port is filled in once the simulator listens.
        link = source_table(machine.kind, scenario.read_by)
        link |= {"url": "modbus-tcp://127.0.0.1", "unit": machine.unit}
        table = table | {"id": machine.id, "source": link}
        changes = {"monitor.": scenario.monitor}
        for number, step in enumerate(scenario.step, 1):
            if step.reload is not None:
                changes[f"step[{number}].reload."] = step.reload
        presses = []
        for where, change in changes.items():
            _refuse_wiring(change, f"{path}: {where}")
            table = merged(table, change)
            presses.append(validated(table, Press, path, where))
        return presses


def _refuse_wiring(change: Tables, where: str) -> None:
    source = change.get("source", {})
    keys = source if isinstance(source, dict) else ()
    wiring = [f"source.{key}" for key in keys if key not in SOURCE_KEYS]
    for key in (*wiring, *({"id", "permit"} & change.keys())):
        raise InputError(
            f"{where}{key}: the rig wires its monitor itself; remove this key. "
            f"The source takes {', '.join(SOURCE_KEYS)}"
        )


def _kind_of(scenario: Scenario) -> object:
    return scenario.machine.get("kind", "clutch-brake")


def _controlled(machine: AnyPress) -> bool:
    return isinstance(machine, PressSettings) and machine.plc.outside


def _is_client(machine: AnyPress) -> bool:
    return isinstance(machine, PressSettings) and machine.remote is not None


def _acts_on_the_monitor(scenario: Scenario) -> bool:
    return any(step.acts_on_the_monitor for step in scenario.step)


def _needs_monitor(scenario: Scenario) -> bool:
    asks_it = any(expect.of_the_monitor for expect in scenario.expect)
    return asks_it or bool(scenario.monitor) or _acts_on_the_monitor(scenario)


def _command(controller: str | Sequence[str] | None) -> list[str] | None:
    if controller is None:
        return None
    if isinstance(controller, str) and sys.platform == "win32":
        # There a backslash parts a path, and escapes nothing.
        controller = controller.replace("\\", "\\\\")
    with blamed("--controller"):
        words = shlex.split(controller) if isinstance(controller, str) else [*map(str, controller)]
        if not words:
            raise ValueError("should be a command, such as 'python controller.py --port {port}'")
    return words
