"""Breaks and repairs a running press, its PLC and its link, by the faults' names."""

from collections.abc import Callable
from typing import NamedTuple

from _presswatch_sim.faults import FAULTS, Amounts, Fault
from _presswatch_sim.hydraulic.faults import HYDRAULIC_FAULTS
from _presswatch_sim.hydraulic.plc import RamPlc
from _presswatch_sim.plc import Plc
from _presswatch_sim.settings import AnyPress


class LinkFault(NamedTuple):
    """A fault of the PLC or its link. One with no `repair` is over at once."""

    inject: Callable[[Plc | RamPlc, float], None]
    repair: Callable[[Plc | RamPlc], None] | None = None
    amounts: Amounts = Amounts()


def _of_the_link(key: str, amounts: Amounts) -> LinkFault:
    return LinkFault(
        lambda plc, amount: setattr(plc.link, key, amount),
        lambda plc: setattr(plc.link, key, 0.0),
        amounts,
    )


def _of_the_task(key: str, amounts: Amounts) -> LinkFault:
    return LinkFault(
        lambda plc, amount: setattr(plc.task, key, amount),
        lambda plc: setattr(plc.task, key, 0.0),
        amounts,
    )


NETWORK_FAULTS = {
    "delay": _of_the_link("delay_ms", Amounts(100, 0, 10_000)),
    "jitter": _of_the_link("jitter_ms", Amounts(20, 0, 10_000)),
    "loss": _of_the_link("loss", Amounts(1)),
}
LINK_FAULTS = NETWORK_FAULTS | {
    "frozen_values": LinkFault(lambda plc, _: plc.stop(), lambda plc: plc.resume()),
    "slow_clock": _of_the_task("slow", Amounts(0.04, -0.5, 1)),
    "missed_cycles": _of_the_task("missed", Amounts(0.03, 0, 0.5)),
    "flagged_missed_cycles": _of_the_task("flagged_missed", Amounts(0.03, 0, 0.5)),
    "late_brake_input": _of_the_task("brake_refresh_ms", Amounts(100, 0, 10_000)),
    "plc_restart": LinkFault(lambda plc, _: plc.restart()),
    "clock_step": LinkFault(
        lambda plc, amount: plc.press.step_clock(round(amount)), None, Amounts(60_000, -2e9, 2e9)
    ),
}


_NEEDS_A_KEY = ("stuck_key",)
_NEEDS_A_VALVE = ("valve_", "stuck_valve", "curtain_ignored", "slow_control")
# A press can start with these, and wears by itself.
_WEAR = ("wear", "gradual_wear")


def machine_faults(settings: AnyPress) -> dict[str, Fault]:
    """The faults that this kind of press can have."""
    if settings.kind == "hydraulic":
        return HYDRAULIC_FAULTS
    foreign = _NEEDS_A_VALVE if settings.kind == "key-clutch" else _NEEDS_A_KEY
    return {name: fault for name, fault in FAULTS.items() if not name.startswith(foreign)}


class Injector:
    """Breaks and repairs a press. A repair puts back what the fault found, or a new lining."""

    def __init__(self, plc: Plc | RamPlc) -> None:
        self._plc, self._faults = plc, machine_faults(plc.press.settings)
        self._found: dict[str, AnyPress] = {}
        self._on_link: set[str] = set()
        self.names = (*self._faults, *LINK_FAULTS)

    def states(self) -> dict[str, bool]:
        states = {name: name in self._found or name in self._on_link for name in self.names}
        if isinstance(self._plc, RamPlc):
            return states
        press = self._plc.press
        wear = press.wear > 0, press.settings.brake.wear_per_stop > 0
        return states | dict(zip(_WEAR, wear, strict=True))

    def inject(self, name: str, amount: float | None = None) -> None:
        """Starts a fault, in place of any with the same effect. A wrong amount is a ValueError."""
        self._plc.catch_up()
        if link_fault := LINK_FAULTS.get(name):
            link_fault.inject(self._plc, link_fault.amounts.checked(amount))
            self._on_link |= {name} if link_fault.repair else set()
            return
        press, fault = self._plc.press, self._faults[name]
        fault.amounts.checked(amount)
        for other in list(self._found):
            if self._faults[other].effects.keys() & fault.effects.keys():
                self.repair(other)
        found = press.settings
        press.change(**fault.changes(found, amount))
        self._found[name] = found

    def repair(self, name: str) -> None:
        self._plc.catch_up()
        press, found = self._plc.press, self._found.pop(name, None)
        if name in _WEAR:
            press.change(**self._faults[name].changes(press.settings, 0))
        elif found:
            press.change(**self._faults[name].repair(found))
        elif name in self._on_link and (repair := LINK_FAULTS[name].repair):
            self._on_link.remove(name)
            repair(self._plc)
