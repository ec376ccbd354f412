"""The ram, between two compressible columns of oil that a four-way valve fills and drains.

    m·dv/dt = p1·A1 − p2·A2 + m·g − friction − work
    dp/dt   = β/V · (flow through the valve − flow swept by the piston + what leaks past the spool)

The valve's flow goes with its opening and the root of its pressure drop. Units are SI, with x
downwards from the top. Nothing here knows how long a stop should take.
"""

import math
from collections.abc import Callable

from _presswatch_sim.hydraulic.settings import HydraulicSettings

_G = 9.81
_END_STOP_N_M = 2e8
_SHAPES: dict[str, Callable[[float], float]] = {
    "linear": lambda travel: travel,
    # Metering notches open slowly at first; round ports are steepest in the middle.
    "notched": lambda travel: travel * (0.4 + 0.6 * travel),
    "round": lambda travel: travel * (0.5 + travel * (1.5 - travel)),
}


class Ram:
    def __init__(self, settings: HydraulicSettings) -> None:
        self.x = self.v = self.work_n = 0.0
        self._broken = False
        self.spool = 0.0
        """From -1, fully open to lift, to 1."""
        self.change(settings)
        self._p1 = self._supply / 4
        self._p2 = (self._p1 * self._a1 + self._mass * _G) / self._a2

    def change(self, settings: HydraulicSettings) -> None:
        cylinder = settings.cylinder
        self._broken &= settings.work.breaks_at_kn is not None
        self._settings, self._shape = settings, _SHAPES[settings.valve.shape]
        self._a1 = math.pi / 4e6 * cylinder.bore_mm**2
        self._a2 = self._a1 - math.pi / 4e6 * cylinder.rod_mm**2
        self._mass, self._supply = cylinder.mass_kg, cylinder.supply_bar * 1e5
        self._beta, self._dead = cylinder.bulk_modulus_mpa * 1e6, cylinder.dead_litres / 1000
        self._friction, self._stroke = cylinder.friction_kn * 1000, settings.stroke_mm / 1000
        areas = self._a1, self._a2
        spring = sum(self._beta * a * a / (self._dead + a * self._stroke / 2) for a in areas)
        self._viscous = 2 * cylinder.damping * math.sqrt(spring * self._mass)
        stiffest = sum(self._beta * a * a / self._dead for a in areas) + _END_STOP_N_M
        stiffest += settings.work.stiffness_kn_mm * 1e6
        self._longest_step = min(settings.step_ms / 1000, 0.5 * math.sqrt(self._mass / stiffest))
        # The valve is sized so that, fully open, it gives the speed that was asked for.
        speed = settings.speed_mm_s / 1000
        spare = self._supply * self._a1 + self._mass * _G - self._friction
        drop = max(spare - self._viscous * speed, 0.1 * spare) / sum(areas)
        self._gain = speed / math.sqrt(drop)

    def spool_for(self, speed_mm_s: float) -> float:
        """The travel that closes the unloaded ram at about this speed."""
        share, low, high = min(speed_mm_s / self._settings.speed_mm_s, 1.0), 0.0, 1.0
        for _ in range(30):
            middle = (low + high) / 2
            low, high = (middle, high) if self._shape(middle) < share else (low, middle)
        return high

    def run(self, duration_s: float, wanted: float) -> float | None:
        """Moves on, with the spool going to `wanted`. If the ram stopped closing, says when."""
        settings, x, v, p1, p2 = self._settings, self.x, self.v, self._p1, self._p2
        leak = settings.cylinder.leak_mm_s / 1000
        if self.spool > 0:
            wanted = max(wanted, min(self.spool, settings.valve.stuck_open))
        if not (v or self.spool or wanted or leak):
            return None
        steps = math.ceil(duration_s / self._longest_step)
        dt, spool, turned_s = duration_s / steps, self.spool, None
        a1, a2, mass, supply, dead = self._a1, self._a2, self._mass, self._supply, self._dead
        travel, squeeze = dt * 1000 / settings.valve.close_ms, self._beta * dt
        contact, stiffness = settings.work.contact_mm / 1000, settings.work.stiffness_kn_mm * 1e6
        if settings.work.breaks_at_kn:
            self._broken = x > contact and (self._broken or x * 1000 >= settings.work.break_mm)
        if self._broken:
            # With the blank cut through, the compressed oil throws the ram forward.
            stiffness = 0.0
        work, grip, drag = 0.0, self._friction * dt / mass, self._viscous * dt / mass / 2
        # A leaking or overdamped ram never quite stands: it has stopped when it barely creeps.
        still = min(leak, 0.001) + 1e-5
        for step in range(steps):
            spool += max(-travel, min(travel, wanted - spool))
            k1 = squeeze * a1 / (dead + a1 * max(x, 0.0))
            k2 = squeeze * a2 / (dead + a2 * max(self._stroke - x, 0.0))
            p1, p2 = p1 - k1 * (v - leak), p2 + k2 * (v - leak)
            if spool:
                opening = self._gain * self._shape(abs(spool))
                p1 = _towards(p1, supply if spool > 0 else 0.0, k1 * opening)
                p2 = _towards(p2, 0.0 if spool > 0 else supply, k2 * opening)
            # Check valves refill a side that would cavitate.
            p1, p2 = max(p1, 0.0), max(p2, 0.0)
            work = stiffness * max(x - contact, 0.0)
            ends = _END_STOP_N_M * (min(x + 0.005, 0.0) + max(x - self._stroke, 0.0))
            free = v * (1 - drag) + dt * ((p1 * a1 - p2 * a2 - work - ends) / mass + _G)
            new = math.copysign(max(abs(free) - grip, 0.0), free) / (1 + drag)
            if v > still >= new:
                unchecked = (free - grip) / (1 + drag)
                turned_s = dt * (step + (v - still) / (v - min(unchecked, new)))
            x += dt * (v + new) / 2
            v = new
        self.x, self.v, self._p1, self._p2, self.spool, self.work_n = x, v, p1, p2, spool, work
        return turned_s


def _towards(pressure: float, line: float, conductance: float) -> float:
    """One implicit step of dp = conductance·√(line − p), which explicit steps would overshoot."""
    root = (math.sqrt(conductance**2 + 4 * abs(line - pressure)) - conductance) / 2
    return line - math.copysign(root * root, line - pressure)
