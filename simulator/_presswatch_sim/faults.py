"""Faults by name, for scenarios and live injection. Each is only a change of settings."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from _presswatch_sim.settings import AnyPress

# From a setting's present value and the fault's amount, its new value.
_Effect = Callable[[Any, float], object]


class Amounts(NamedTuple):
    """How large a fault can be. With no `default`, it takes no amount."""

    default: float | None = None
    least: float = 0
    most: float = 1

    def checked(self, amount: float | None) -> float:
        if amount is None:
            return self.default or 0.0
        if self.default is None:
            raise ValueError("this fault takes no amount; leave it out")
        if not self.least <= amount <= self.most:
            raise ValueError(f"the amount should be from {self.least:g} to {self.most:g}")
        return amount


@dataclass(frozen=True, slots=True)
class Fault:
    """A change of settings, by their paths. One with no `default` takes no amount."""

    summary: str
    effects: Mapping[str, _Effect]
    default: float | None = None
    least: float = 0
    most: float = 1

    @property
    def amounts(self) -> Amounts:
        return Amounts(self.default, self.least, self.most)

    def changes(self, settings: AnyPress, amount: float | None = None) -> dict[str, Any]:
        """The arguments for `press.change`. Raises ValueError for an impossible amount."""
        size = self.amounts.checked(amount)
        return self._tables(settings, lambda path, value: self.effects[path](value, size))

    def repair(self, original: AnyPress) -> dict[str, Any]:
        """Puts back the settings that this fault changes, and no others."""
        return self._tables(original, lambda _, value: value)

    def _tables(self, settings: AnyPress, new: Callable[[str, Any], object]) -> dict[str, Any]:
        changes: dict[str, Any] = {}
        for path in self.effects:
            table, _, key = path.rpartition(".")
            value = new(path, getattr(getattr(settings, table) if table else settings, key))
            (changes.setdefault(table, {}) if table else changes)[key] = value
        return changes


def _set(_: object, amount: float) -> float:
    return amount


def _add(value: float, amount: float) -> float:
    return value + amount


def _lose(value: float, share: float) -> float:
    return value * (1 - share)


def _switch(summary: str, path: str, value: object = True) -> Fault:
    return Fault(summary, {path: lambda *_: value})


FAULTS: dict[str, Fault] = {
    "wear": Fault("The lining has lost this share of its torque", {"brake.wear": _set}, 0.3),
    "gradual_wear": Fault(
        "The lining loses this share of its torque at each stop",
        {"brake.wear_per_stop": _set},
        0.01,
    ),
    "oil": Fault(
        "Oil on the linings takes this share of the brake's and the clutch's torque",
        {"brake.torque_nm": _lose, "clutch.torque_nm": _lose},
        0.45,
        most=0.99,
    ),
    "clogged_silencer": Fault(
        "The air leaves slowly, so the brake comes this many ms later",
        {"brake.delay_ms": _add},
        60,
        most=5000,
    ),
    "erratic_valve": Fault(
        "The brake's delay scatters with this standard deviation, in ms",
        {"brake.delay_scatter_ms": _set},
        12,
        most=1000,
    ),
    "stuck_valve": _switch(
        "The valve does not vent, so the clutch keeps driving", "brake.failure", "stuck_valve"
    ),
    "no_brake": _switch("The brake has no torque: the crank coasts", "brake.failure", "no_torque"),
    **{
        f"valve_{channel}_stuck_{state}": _switch(
            f"The valve's channel {channel} stays {state}",
            f"faults.valve_{channel}",
            f"stuck_{state}",
        )
        for channel in (1, 2)
        for state in ("on", "off")
    },
    "low_air": Fault("The air falls to this many bar", {"air.pressure_bar": _set}, 3, most=20),
    "lost_counterbalance": Fault(
        "The counterbalance loses this share of its lift", {"slide.counterbalance_kg": _lose}, 1
    ),
    "heavy_die": Fault("The die is this many kg heavier", {"slide.die_kg": _add}, 1500, most=1e5),
    "slipping_coupling": Fault(
        "The encoder misses this share of the crank's travel", {"faults.coupling_slip": _set}, 0.1
    ),
    "broken_coupling": _switch("The encoder no longer turns", "faults.coupling_slip", 1.0),
    "dead_encoder": _switch("The count freezes, with no flicker", "faults.encoder_dead"),
    "encoder_jump": Fault(
        "The reading jumps by this many degrees", {"faults.encoder_shift_deg": _set}, 90, -360, 360
    ),
    "backwards": _switch("The crank runs backwards", "faults.backwards"),
    "creep": Fault(
        "The braked crank creeps at this many degrees a second",
        {"faults.creep_deg_s": _set},
        10,
        -360,
        360,
    ),
    "repeat_stroke": _switch("An unasked stroke follows each top stop", "faults.repeat_stroke"),
    "stuck_key": _switch("A key clutch's key is not thrown out at the top", "faults.key_stuck"),
    "curtain_ignored": _switch(
        "The built-in control does not stop for the curtain", "faults.curtain_ignored"
    ),
    "slow_control": Fault(
        "The built-in control answers the curtain this many ms later",
        {"plc.control_ms": _add},
        80,
        most=5000,
    ),
    "slow_clutch": Fault(
        "The clutch takes hold this many ms later", {"clutch.delay_ms": _add}, 500, most=5000
    ),
    "overspeed": Fault(
        "The press runs faster by this share",
        {"strokes_per_minute": lambda speed_spm, share: speed_spm * (1 + share)},
        0.3,
    ),
}
