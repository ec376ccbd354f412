"""The press's control and its operator: which way the valve is told to go, scan by scan."""

import math
from typing import Literal

import numpy as np

from _presswatch_sim.hydraulic.settings import HydraulicSettings

Order = Literal["stand", "fast", "slow", "lift", "slow_lift"]

_TOP_MM = 12.0
"""The return is cut off here, and coasts the rest of the way."""
_STALL_MS = 4000.0


class Cycle:
    def __init__(self, rng: np.random.Generator) -> None:
        self.order: Order = "stand"
        self.guard_clear = True
        self.strokes = 0
        self.buttons = self.curtain_held = False
        self._rng = rng
        self._phase: Literal["top", "closing", "lifting"] = "top"
        self._since_ms = 0.0
        self._starts = 0
        self._trip_mm = self._broken_ms = self._loaded_ms = math.inf
        self._hand_until_ms = -math.inf

    def scan(self, settings: HydraulicSettings, now_ms: float, x_mm: float, work_kn: float) -> None:
        operator, work = settings.operator, settings.work
        if self._phase == "closing" and x_mm >= self._trip_mm:
            self._trip_mm, self._hand_until_ms = math.inf, now_ms + operator.hand_ms
        self.guard_clear = not self.curtain_held and now_ms >= self._hand_until_ms
        self._broken_ms = math.inf if self.guard_clear else min(self._broken_ms, now_ms)
        tripped = now_ms - self._broken_ms >= settings.plc.control_ms
        plc = settings.plc
        blocked = tripped and not (plc.curtain_ignored or plc.curtain_off)
        wanted = operator.automatic or self.buttons
        if plc.stroke_mode == "inch":
            self._inch(settings, x_mm, blocked=blocked)
            return

        if self._phase == "top":
            rested = now_ms - self._since_ms >= operator.dwell_ms or self.buttons
            if (
                wanted
                and rested
                and (self.guard_clear or plc.curtain_off)
                and not operator.emergency
            ):
                self._start(settings)
        elif self._phase == "closing":
            self._loaded_ms = min(self._loaded_ms, now_ms) if work_kn else math.inf
            # A pump that cannot reach the force must not hold the press at the bottom for ever.
            through = work.breaks_at_kn and x_mm >= work.break_mm + work.through_mm
            if work_kn >= work.force_kn or through or now_ms - self._loaded_ms > _STALL_MS:
                self._phase, self.strokes = "lifting", self.strokes + 1
        elif x_mm <= _TOP_MM:
            self._phase, self._since_ms = "top", now_ms

        if self._phase == "top" or operator.emergency:
            self.order = "stand"
        elif self._phase == "lifting":
            self.order = "lift"
        elif blocked or not wanted:
            self.order = "stand"
        else:
            slow = x_mm >= work.slow_from_mm or operator.mode == operator.setting_mode
            self.order = "slow" if slow else "fast"

    @property
    def at_top(self) -> bool:
        return self._phase == "top"

    def _inch(self, settings: HydraulicSettings, x_mm: float, *, blocked: bool) -> None:
        """Slowly either way while the buttons are held. Leaving the mode sends the ram up."""
        operator = settings.operator
        self._phase = "lifting" if x_mm > _TOP_MM else "top"
        if blocked or operator.emergency or not self.buttons or (operator.reverse and x_mm <= 0):
            self.order = "stand"
        else:
            self.order = "slow_lift" if operator.reverse else "slow"

    def _start(self, settings: HydraulicSettings) -> None:
        operator = settings.operator
        self._phase, self._starts, self._trip_mm = "closing", self._starts + 1, math.inf
        if operator.trip_every and self._starts % operator.trip_every == 0:
            self._trip_mm = self._rng.uniform(operator.trip_from_mm, operator.trip_to_mm)
