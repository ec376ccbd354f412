"""In place of the built-in logic: a controller elsewhere, which writes the valve's two channels."""

import math
from typing import NamedTuple

from _presswatch_sim.controller import Controller, Panel, Trigger, Wake
from _presswatch_sim.settings import STROKE_MODES, PressSettings

_CAM_WIDTH_DEG = 90.0


class Inputs(NamedTuple):
    """What an outside controller reads. The cams are on the crank, and outlive the encoder."""

    left: bool
    right: bool
    guard_clear: bool
    emergency: bool
    top_stop_cam: bool
    upstroke_cam: bool
    valve_1: bool
    valve_2: bool
    angle_tenths: int
    position: int
    stroke_mode: int
    air_centibar: int

    def bits(self) -> tuple[bool, ...]:
        return self[:8]

    def words(self) -> tuple[int, ...]:
        return sum(bit << place for place, bit in enumerate(self.bits())), *self[8:]


def cams(controller: Controller, angle_deg: float) -> tuple[bool, bool]:
    """The top-stop cam and the upstroke cam."""
    return controller.next_cam_deg(angle_deg) - angle_deg > 360 - _CAM_WIDTH_DEG, (
        angle_deg % 360 >= 180
    )


def mode_number(settings: PressSettings) -> int:
    return STROKE_MODES.index(settings.plc.stroke_mode)


class OutsideController(Controller):
    """The wires to an outside controller. Even the emergency stop is only an input."""

    def __init__(self, settings: PressSettings) -> None:
        super().__init__(settings)
        self.watchdog_trips = 0
        self._channels = False, False
        self._heard_ms = -math.inf

    @property
    def channels(self) -> tuple[bool, bool]:
        return self._channels

    def write(self, time_ms: float, channels: tuple[bool, bool]) -> bool:
        """Feeds the watchdog, and says whether the channels changed."""
        changed = channels != self._channels
        self._channels, self._heard_ms = channels, time_ms
        return changed

    def scan(self, time_ms: float, angle_deg: float, panel: Panel) -> Wake:
        silent_ms = self._heard_ms + self._plc.watchdog_ms
        dropped = any(self._channels) and time_ms >= silent_ms
        if dropped:
            self._channels = False, False
            self.watchdog_trips += 1
        if self.brake and all(self._channels):
            self.brake = False
            self._arm_cam(angle_deg)
        elif not self.brake and not all(self._channels):
            self._stop("other" if dropped else self._likely_trigger(angle_deg, panel))
        return Wake(silent_ms if any(self._channels) else math.inf)

    def _likely_trigger(self, angle_deg: float, panel: Panel) -> Trigger:
        """The reason for a stop, guessed from the controller's inputs."""
        if self._emergency:
            return "emergency"
        on_cam, upstroke = cams(self, angle_deg)
        if on_cam and angle_deg >= self._cam_deg and self._plc.stroke_mode != "inch":
            self._cam_deg = self.next_cam_deg(angle_deg) - 360
            if upstroke or panel.guard_clear:
                return "top"
        return "other" if panel.guard_clear else "guard"
