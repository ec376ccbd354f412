"""Tries a catalogue unit on the press, with the monitor's own brake and guard."""

from dataclasses import dataclass

from presswatch import physics
from presswatch._model.settings.press import Brake
from presswatch._tools.design.clutch_brake.catalogue import Unit
from presswatch._tools.design.clutch_brake.inputs import Inputs


@dataclass(frozen=True, kw_only=True)
class Trial:
    unit: Unit
    brake: Brake
    stop: physics.CatalogueStop
    distance_mm: int
    accelerating_nm: float
    clutch_needed_nm: float
    brake_needed_nm: float | None
    """None where the delays alone use up the permitted time."""
    heat_j: float
    heat_w: float
    lacks: tuple[str, ...]


def try_unit(inputs: Inputs, unit: Unit, static_nm: float) -> Trial:
    """`static_nm` is the press force's torque at the clutch."""
    press, clutch, guard = inputs.press, inputs.clutch, inputs.guard
    brake = Brake(
        delay_ms=unit.delay_ms,
        rise_ms=unit.rise_ms,
        torque_nm=unit.brake_torque_nm,
        # Rounded here, so that the monitor's settings read well and are still the same numbers.
        inertia_kgm2=float(f"{press.inertia_kgm2 + unit.inertia_kgm2:.12g}"),
        gear_ratio=press.gear_ratio,
        valve_ms=clutch.valve_ms,
    )
    stop = physics.catalogue_stop(brake.catalogue, press.strokes_per_minute)
    distance_mm = guard.required_distance_mm(stop.time_ms)
    momentum = brake.inertia_kgm2 * press.shaft_rad_s
    accelerating_nm = momentum / (clutch.engage_ms / 1000)
    # The drive is up to speed before the die closes, so the two torques do not add.
    clutch_needed_nm = clutch.service_factor * max(static_nm, accelerating_nm)
    left_s = (guard.permitted_time_ms - brake.valve_ms - brake.delay_ms - brake.rise_ms / 2) / 1000
    heat_j = momentum * press.shaft_rad_s / 2
    heat_w = heat_j * press.stops_per_minute / 60
    enough = {
        "clutch": unit.clutch_torque_nm >= clutch_needed_nm,
        "brake": distance_mm <= guard.distance_mm,
        "heat": heat_w <= unit.heat_w,
        "speed": press.shaft_rpm <= unit.max_speed_rpm,
    }
    return Trial(
        unit=unit,
        brake=brake,
        stop=stop,
        distance_mm=distance_mm,
        accelerating_nm=accelerating_nm,
        clutch_needed_nm=clutch_needed_nm,
        brake_needed_nm=brake.catalogue.safety_factor * momentum / left_s if left_s > 0 else None,
        heat_j=heat_j,
        heat_w=heat_w,
        lacks=tuple(name for name, holds in enough.items() if not holds),
    )
