"""Makes a scenario's steps on a press that does not run, to find those that cannot be made."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import cast

from pydantic import ValidationError

from _presswatch_sim import Action, HydraulicPress, PlantSettings, SimulatedPress
from _presswatch_sim.faults import Amounts
from _presswatch_sim.injector import LINK_FAULTS, Injector
from _presswatch_sim.serve import Rig
from presswatch._tools.rig.scenario import SERVICE_FAULTS, STOP_TEST, Step
from presswatch._tools.rig.wiring import merged
from presswatch._util.errors import InputError
from presswatch._util.toml import validated


def rehearse(path: Path, steps: list[Step], plant: PlantSettings) -> None:
    """Raises InputError, naming the file, the step and the key."""
    (plc,) = Rig(plant, lambda: 0.0).all_plcs.values()
    press, injector, kind = plc.press, Injector(plc), plc.press.settings.kind
    in_place: set[str | None] = set()
    for number, step in enumerate(steps, 1):
        where = f"step[{number}]"
        if step.change:
            table = merged(press.settings.model_dump(), step.change)
            validated(table, type(press.settings), path, f"{where}.change.")
        with blamed(f"{path}: {where}.{step.key}"):
            if step.fault and step.fault not in (*injector.names, *SERVICE_FAULTS):
                raise ValueError(f"a {kind} press cannot have this one")
            if step.repair and step.repair not in in_place:
                raise ValueError("no step above leaves this fault in place")
            if step.do == STOP_TEST and kind == "key-clutch":
                raise ValueError("a key-clutch press has no stop to test")
        with blamed(f"{path}: {where}.{step.key if step.amount is None else 'amount'}"):
            if step.fault in SERVICE_FAULTS:
                Amounts().checked(step.amount)
            elif not step.acts_on_the_monitor:
                make(step, press, injector)
        in_place.discard(step.repair)
        if step.fault not in LINK_FAULTS or LINK_FAULTS[step.fault].repair:
            in_place.add(step.fault)


def make(step: Step, press: SimulatedPress | HydraulicPress, injector: Injector) -> None:
    """One that acts on the machine or its link. Raises ValueError if it cannot be made."""
    if step.fault:
        injector.inject(step.fault, step.amount)
    elif step.repair:
        injector.repair(step.repair)
    elif step.do:
        press.operate(cast(Action, step.do))
    elif step.change:
        press.change(**step.change)
    elif step.reach and isinstance(press, SimulatedPress):
        press.reach(**step.reach.model_dump())
    elif step.reach:
        raise ValueError("a hand is simulated only on a crank press; use break_curtain")


@contextlib.contextmanager
def blamed(place: str) -> Iterator[None]:
    try:
        yield
    except ValidationError as error:
        problem = error.errors()[0]
        setting = ".".join(map(str, problem["loc"]))
        raise InputError(f"{place}: it puts {setting} out of range: {problem['msg']}") from None
    except (ValueError, InputError) as error:
        raise InputError(f"{place}: {error}") from None
