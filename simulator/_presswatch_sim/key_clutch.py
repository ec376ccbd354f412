"""The full-revolution clutch: once its key is in, nothing stops the crank before the top."""

import math

from _presswatch_sim.controller import Controller, Panel, Wake
from _presswatch_sim.dynamics import DEG_MS_PER_SPM
from _presswatch_sim.path import Knot
from _presswatch_sim.settings import PressSettings
from _presswatch_sim.valve import Valve


class Trip(Controller):
    """The pedal or buttons, wired straight to the latch: no curtain and no anti-repeat."""

    @property
    def top_stop(self) -> bool:
        return False

    def scan(self, time_ms: float, angle_deg: float, panel: Panel) -> Wake:
        self.brake = self._emergency or not (panel.left and panel.right)
        return Wake()


class Key(Valve):
    """The key, which takes the valve's place: it is `open` while the key is in."""

    def __init__(self) -> None:
        super().__init__()
        self.throw_out_deg = math.inf
        self._engage_ms = math.inf

    def scan(self, settings: PressSettings, state: Knot, controller: Controller) -> Wake:
        held = not controller.brake
        self.feedback = held, held
        if self.open and state.angle_deg >= self.throw_out_deg:
            self.open = held or settings.faults.key_stuck
            if self.open:
                self.throw_out_deg = controller.next_cam_deg(state.angle_deg)
        if self.open or not held:
            self._engage_ms = math.inf
        elif self._engage_ms == math.inf:
            # The flywheel has turned since time 0, so the wait is anything up to one pitch.
            pitch_deg = 360 / settings.clutch.engaging_points
            pitch_ms = pitch_deg / (settings.strokes_per_minute * DEG_MS_PER_SPM)
            self._engage_ms = math.ceil(state.time_ms / pitch_ms) * pitch_ms
        if state.time_ms >= self._engage_ms:
            self.open, self._engage_ms = True, math.inf
            self.throw_out_deg = controller.next_cam_deg(state.angle_deg)
        return Wake(self._engage_ms, self.throw_out_deg if self.open else math.inf)
