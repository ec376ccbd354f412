"""The PLC's logic: the modes, two-hand control, the top-stop cam and the curtain with muting."""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

from _presswatch_sim.machine import trial_stop
from _presswatch_sim.settings import PressSettings

Trigger = Literal["top", "guard", "emergency", "other"]

# A fitter sets the cam so that a healthy press comes to rest just past the set point.
_HEALTHY_OVERRUN_DEG = 3.0
_BOTTOM_DEG = 180.0
_CONCURRENT_MS = 500.0


@dataclass(slots=True)
class Panel:
    """The controller's inputs. `start` lasts one scan; `continuous` runs on past the cam."""

    start: bool = False
    continuous: bool = False
    inch: bool = False
    guard_clear: bool = True
    left: bool = False
    right: bool = False


class Wake(NamedTuple):
    """The time and angle before which nothing changes, so that scans can be skipped."""

    time_ms: float = math.inf
    angle_deg: float = math.inf


def next_pass_deg(angle_deg: float, mark_deg: float) -> float:
    """The first angle beyond `angle_deg` at which the crank passes a mark."""
    return mark_deg + 360 * (math.floor((angle_deg - mark_deg) / 360) + 1)


def cam_lead_deg(settings: PressSettings) -> float:
    """How far before the set stop point the cam commands the brake."""
    plc = settings.plc
    if plc.cam_deg is not None:
        return (plc.top_stop_deg - plc.cam_deg) % 360
    lead_deg = 0.0
    # The travel depends a little on where the stop starts.
    for _ in range(3):
        lead_deg = trial_stop(settings, plc.top_stop_deg - lead_deg)[1] - _HEALTHY_OVERRUN_DEG
    return lead_deg


class _TwoHand:
    """A two-hand control: both buttons within half a second, and both let go again."""

    def __init__(self) -> None:
        self._first_ms = math.inf
        self._spent = False

    def starts(self, time_ms: float, panel: Panel) -> bool:
        if not (panel.left or panel.right):
            self._first_ms, self._spent = math.inf, False
            return False
        self._first_ms = min(self._first_ms, time_ms)
        if self._spent or not (panel.left and panel.right):
            return False
        self._spent = True
        return time_ms - self._first_ms <= _CONCURRENT_MS


class Controller:
    def __init__(self, settings: PressSettings) -> None:
        self._plc = settings.plc
        self._emergency = settings.operator.emergency
        self._curtain_ignored = settings.faults.curtain_ignored
        self.lead_deg = cam_lead_deg(settings)
        self.brake = True
        self.trigger: Trigger = "top"
        self._inching = False
        self._two_hand = _TwoHand()
        self._hold_until_deg = -math.inf
        self._cam_deg = math.inf
        self._trip_ms = math.inf
        self.tests_enabled = True
        self.request_test_stops(round(self._plc.test_stop_deg * 10), self._plc.test_stops)

    def request_test_stops(self, angle_tenths: int, wanted: int) -> None:
        """Asks for stops at an angle, each of which counts one off."""
        self.test_angle_tenths, self.tests_wanted = angle_tenths, wanted
        self._test_deg: float | None = None

    @property
    def channels(self) -> tuple[bool, bool]:
        """Whether each of the valve's solenoids is energised."""
        return not self.brake, not self.brake

    @property
    def top_stop(self) -> bool:
        return self.brake and self.trigger == "top"

    @property
    def set_point_deg(self) -> float:
        """Where the present top stop should end."""
        return self._cam_deg + self.lead_deg

    def next_cam_deg(self, angle_deg: float) -> float:
        return next_pass_deg(angle_deg, self._plc.top_stop_deg - self.lead_deg)

    def change(self, settings: PressSettings) -> None:
        """Takes new settings. The cam stays where it was set, unless it is itself moved."""
        old, self._plc = self._plc, settings.plc
        self._emergency = settings.operator.emergency
        self._curtain_ignored = settings.faults.curtain_ignored
        if (old.cam_deg, old.top_stop_deg) != (self._plc.cam_deg, self._plc.top_stop_deg):
            self.lead_deg = cam_lead_deg(settings)
        if (old.test_stop_deg, old.test_stops) != (self._plc.test_stop_deg, self._plc.test_stops):
            self.request_test_stops(round(self._plc.test_stop_deg * 10), self._plc.test_stops)

    def scan(self, time_ms: float, angle_deg: float, panel: Panel) -> Wake:
        by_hand, mode = self._two_hand.starts(time_ms, panel), self._plc.stroke_mode
        if self._emergency:
            return Wake() if self.brake else self._stop("emergency")
        clear = panel.guard_clear or self._plc.curtain_off
        if self.brake:
            if not (clear and (panel.start or panel.inch or by_hand)):
                return Wake()
            self.brake, self._inching, self._trip_ms = False, panel.inch, math.inf
            self._arm_cam(angle_deg)
            self._hold_until_deg = self._hold_deg(angle_deg) if by_hand else -math.inf

        muted = self._plc.muting and angle_deg % 360 >= _BOTTOM_DEG
        if not (clear or muted or self._curtain_ignored):
            self._trip_ms = min(self._trip_ms, time_ms + self._plc.control_ms)
        if time_ms >= self._trip_ms:
            return self._stop("guard")
        let_go = angle_deg < self._hold_until_deg and not (panel.left and panel.right)
        if let_go or (self._inching and not panel.inch):
            return self._stop("other")
        test_deg = self._test_due_deg(angle_deg)
        if angle_deg >= test_deg:
            self.tests_wanted -= 1
            return self._stop("other")
        if angle_deg >= self._cam_deg:
            inching = self._inching or (mode == "inch" and self._hold_until_deg == math.inf)
            if not (panel.continuous or inching or mode == "continuous"):
                return self._stop("top")
            self._arm_cam(angle_deg)
        unmuted_deg = math.inf if panel.guard_clear else next_pass_deg(angle_deg, 0)
        return Wake(self._trip_ms, min(self._cam_deg, unmuted_deg, test_deg))

    def _hold_deg(self, angle_deg: float) -> float:
        """The angle until which letting go of a button stops the press."""
        if self._plc.stroke_mode == "inch":
            return math.inf
        bottom_deg = next_pass_deg(angle_deg, _BOTTOM_DEG)
        return bottom_deg if bottom_deg < self._cam_deg else -math.inf

    def _test_due_deg(self, angle_deg: float) -> float:
        if not (self.tests_enabled and self.tests_wanted and self.test_angle_tenths < 3600):
            self._test_deg = None
            return math.inf
        if self._test_deg is None:
            self._test_deg = next_pass_deg(angle_deg, self.test_angle_tenths / 10)
        return self._test_deg

    def _arm_cam(self, angle_deg: float) -> None:
        self._cam_deg = self.next_cam_deg(angle_deg)

    def _stop(self, trigger: Trigger) -> Wake:
        self.brake, self.trigger, self._test_deg = True, trigger, None
        return Wake()
