"""The crank's equation of motion: I(θ)·θ'' + ½·I'(θ)·θ'² = the sum of the torques.

Outside this module angles are in degrees from top dead centre and times in ms.
"""

import math
from collections.abc import Callable

from _presswatch_sim.settings import PressSettings, RiseShape

GRAVITY_M_S2 = 9.80665
DEG_MS_PER_SPM = 0.006
_RAD_S_PER_DEG_MS = math.radians(1000)
_DEG_MS2_PER_RAD_S2 = math.degrees(1e-6)

# The share of full torque, by time as a share of the rise time. The exponential is at 95 % at 1.
_RISES: dict[RiseShape, Callable[[float], float]] = {
    "linear": lambda x: x if x < 1 else 1.0,
    "smoothstep": lambda x: x * x * (3 - 2 * x) if x < 1 else 1.0,
    "exponential": lambda x: 1 - math.exp(-3 * x),
}


class Dynamics:
    """The torques of one set of parameters, reduced to the crank."""

    def __init__(self, settings: PressSettings, wear: float) -> None:
        brake, slide, air = settings.brake, settings.slide, settings.air
        self.full_speed_deg_ms = settings.strokes_per_minute * DEG_MS_PER_SPM
        self._brake = brake
        self._brake_rise = _RISES[brake.rise_shape]
        grip = 0.0 if brake.failure == "no_torque" else 1 - wear
        self._brake_nm = brake.torque_nm * brake.gear_ratio * grip
        self._clutch_nm = settings.clutch.torque_nm * brake.gear_ratio * air.ratio
        self._clutch_rise_ms = settings.clutch.rise_ms
        self._drag_nm = brake.drag_nm * brake.gear_ratio
        self._inertia_kgm2 = brake.inertia_kgm2 * brake.gear_ratio**2
        self._mass_kg = slide.mass_kg + slide.die_kg
        self._weight_n = (self._mass_kg - slide.counterbalance_kg * air.ratio) * GRAVITY_M_S2
        self._crank_m = settings.stroke_mm / 2000
        self._rod_ratio = settings.stroke_mm / 2 / settings.rod_length_mm
        self._forming_n_m = settings.forming.force_kn * 1e6 / settings.forming.depth_mm
        self._forming_m = settings.forming.depth_mm / 1000
        flywheel = settings.flywheel
        self.flywheel_kgm2 = (flywheel.inertia_kgm2 or 0.0) * brake.gear_ratio**2
        """Zero for one whose speed never changes."""
        rated_sag = flywheel.motor_slip * self.full_speed_deg_ms
        self._motor_nm_per_sag = flywheel.motor_nm * brake.gear_ratio / rated_sag

    def sag_deg_ms(self, sag_deg_ms: float, span_ms: float, load_nm: float) -> float:
        """The flywheel's lack of speed, after the motor has driven it against a steady load."""
        if not self.flywheel_kgm2:
            return 0.0
        gain = _DEG_MS2_PER_RAD_S2 / self.flywheel_kgm2
        rate = gain * self._motor_nm_per_sag
        effective_ms = -math.expm1(-rate * span_ms) / rate if rate else span_ms
        sag_deg_ms += (gain * load_nm - rate * sag_deg_ms) * effective_ms
        return min(sag_deg_ms, self.full_speed_deg_ms)

    def keyed_speed_deg_ms(self, speed_deg_ms: float, sag_deg_ms: float) -> float:
        """The speed once a key has taken hold, in one blow that conserves momentum."""
        flywheel = self.full_speed_deg_ms - sag_deg_ms
        if not self.flywheel_kgm2:
            return flywheel
        share = self._inertia_kgm2 / (self._inertia_kgm2 + self.flywheel_kgm2)
        return flywheel - share * (flywheel - speed_deg_ms)

    def locked_acceleration_deg_ms2(self, _ms: float, angle_deg: float, speed: float) -> float:
        """The acceleration of crank and flywheel as one body; none once stalled."""
        motor_nm = self._motor_nm_per_sag * (self.full_speed_deg_ms - speed)
        result = self.acceleration_deg_ms2(angle_deg, speed, motor_nm, self.flywheel_kgm2)
        return result if speed > 0 else max(result, 0.0)

    def brake_torque_nm(self, applied_ms: float, speed_deg_ms: float, heat_k: float) -> float:
        brake = self._brake
        rise = self._brake_rise(applied_ms / brake.rise_ms) if brake.rise_ms else 1.0
        slip = speed_deg_ms / self.full_speed_deg_ms
        friction = 1 + brake.friction_slope * slip
        if brake.stribeck_gain:
            # A trial step may go just below zero speed, where the curve must stay smooth.
            fade = math.exp(min(-slip / brake.stribeck_speed_fraction, 2))
            friction *= 1 + brake.stribeck_gain * fade
        if brake.judder:
            # The linings stick and slip, the more so as the shaft slows.
            swing = math.sin(2e-3 * math.pi * brake.judder_hz * applied_ms)
            friction *= 1 + brake.judder * max(1 - slip, 0) * swing
        if heat_k > brake.fade_from_k:
            friction *= max(1 - brake.fade_per_k * (heat_k - brake.fade_from_k), 0)
        return -self._brake_nm * rise * max(friction, 0)

    def clutch_torque_nm(self, applied_ms: float) -> float:
        if applied_ms >= self._clutch_rise_ms:
            return self._clutch_nm
        return self._clutch_nm * applied_ms / self._clutch_rise_ms

    def acceleration_deg_ms2(
        self, angle_deg: float, speed_deg_ms: float, torque_nm: float, added_kgm2: float = 0.0
    ) -> float:
        """The acceleration of a crank that turns forwards under `torque_nm`."""
        angle = math.radians(angle_deg)
        sin, cos, ratio = math.sin(angle), math.cos(angle), self._rod_ratio
        root = math.sqrt(1 - (ratio * sin) ** 2)
        skew = ratio * sin * cos / root
        # The first and second derivatives of the slide's downward travel by the crank angle.
        lever_m = self._crank_m * (sin - skew)
        bend_m = self._crank_m * (cos - ratio * (cos * cos - sin * sin + skew * skew) / root)
        speed = speed_deg_ms * _RAD_S_PER_DEG_MS
        slide_nm = (self._weight_n - self._mass_kg * bend_m * speed * speed) * lever_m
        if self._forming_n_m and sin > 0:
            height_m = self._crank_m * (1 + cos + (1 - root) / ratio)
            slide_nm -= self._forming_n_m * max(self._forming_m - height_m, 0) * lever_m
        inertia = added_kgm2 + self._inertia_kgm2 + self._mass_kg * lever_m * lever_m
        return (torque_nm + slide_nm - self._drag_nm) / inertia * _DEG_MS2_PER_RAD_S2
