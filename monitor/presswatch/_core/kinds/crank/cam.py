"""What a run of top stops tells of the top-stop cam, and so of the encoder's angle.

Angles are leads: how far before the set stop point a command came. A rest is how far past that
point the crank stopped, and is negative if it stopped short.
"""

from collections import deque
from dataclasses import replace
from typing import NamedTuple

from presswatch._core.faults.fault_log import FaultLog
from presswatch._core.judge.top_stop import is_top_stop, lead_deg
from presswatch._core.measure.command import input_delay_ms
from presswatch._model.detections import MeasuredStop
from presswatch._model.settings.press import Press

_CAM_DEG = 3.0
"""How well a cam repeats, beyond the uncertainty of the samples."""
_SAME_SPEED = 0.04
_LATEST_CAM_DEG = 23.0
"""With no cam known, a command this near the top that follows a break is the curtain's."""
_AGREEING_STOPS = 3
"""With no `top_stop` signal, only commands that repeat their angle are surely the cam's."""
_TEST_POINT_DEG = (255.0, 285.0)
"""Where a stop test repeats its commands too."""
_NEAR_TOP_DEG = 10.0
"""Nobody sets a cam to stop further short than this."""
_FAR_SHORT_DEG, _FAR_SHORT_SHARE = 30.0, 0.35
"""No brake is so much better than when its cam was set. The share is of the braking angle."""
_SLIP_DEG = 12.0
_ATTENDED_MS = 60_000.0
"""A pause in which someone can have moved the cam."""


class _Top(NamedTuple):
    lead_deg: float
    rest_deg: float
    uncertainty_deg: float
    speed_spm: float

    def tolerance_deg(self, other: "_Top") -> float:
        return _CAM_DEG + self.uncertainty_deg + other.uncertainty_deg

    def same_angle(self, other: "_Top") -> bool:
        return abs(self.lead_deg - other.lead_deg) <= self.tolerance_deg(other)

    def same_speed(self, other: "_Top") -> bool:
        return abs(self.speed_spm - other.speed_spm) <= _SAME_SPEED * other.speed_spm


class Cam:
    """Tells the curtain's stops from the cam's, and checks for `top_moved`."""

    def __init__(self, press: Press) -> None:
        self._press = press
        self._recent: deque[_Top] = deque(maxlen=_AGREEING_STOPS)
        self._anchor: _Top | None = None
        """The stop from which a move of the cam's angle is measured."""
        self._usual_rest_deg = self._slip_deg = self._last_ms = 0.0
        self._die: float | None = None
        self._attended = False

    def review(self, stop: MeasuredStop, log: FaultLog) -> MeasuredStop:
        """The stop, with what the earlier ones tell of its cause."""
        press, flags, numbers = self._press, stop.context.flags, stop.context.numbers
        setting = press.limits.is_setting(numbers.get("mode"))
        paused = abs(stop.command_ms - self._last_ms) > _ATTENDED_MS
        self._attended |= setting or paused or numbers.get("die") != self._die
        self._last_ms, self._die = stop.command_ms, numbers.get("die")
        if setting or not stop.speed_spm or not is_top_stop(press, stop):
            return stop
        command_deg = stop.start_angle_deg or 0.0
        lead = lead_deg(press, command_deg)
        top = _Top(lead, stop.seen_travel_deg - lead, stop.start_uncertainty_deg, stop.speed_spm)
        signalled = "top_stop" in flags
        tripped = flags.get("tripped") and numbers.get("mode") not in press.limits.unguarded_modes
        if tripped and not signalled and (cause := self._other_cause(top)):
            return replace(stop, context=replace(stop.context, flags=flags | cause))
        if stop.time_ms is None or log.signal_faults.keys() - {"top_moved"}:
            return stop
        self._recent.append(top)
        in_test = _TEST_POINT_DEG[0] <= command_deg <= _TEST_POINT_DEG[1]
        # A cam may be set there too, and the alarm must be able to end.
        mended = "top_moved" in log.signal_faults and abs(top.rest_deg) <= _NEAR_TOP_DEG
        if signalled or (self._repeats() and (mended or not in_test)):
            self._check(top, log, stop.command_ms, signalled)
        elif top.rest_deg > press.limits.overrun_deg:
            _end_alarm(log, stop.command_ms)
        return stop

    def _other_cause(self, top: _Top) -> dict[str, bool]:
        """The flags for a command that followed a break at once; none if it was the cam's."""
        if (stated_deg := self._press.top_cam_deg) is not None:
            cams = [top._replace(lead_deg=lead_deg(self._press, stated_deg), uncertainty_deg=0)]
        else:
            cams = [*self._recent, *filter(None, [self._anchor])]
        if any(top.same_angle(cam) for cam in cams):
            return {}
        # A brake signal that lags may have come before the break.
        surely_late = top.lead_deg <= _LATEST_CAM_DEG and not input_delay_ms(self._press)
        if surely_late or any(top.same_speed(cam) for cam in cams):
            return {"top_stop": False}
        return {"cam_or_curtain": True}

    def _repeats(self) -> bool:
        recent = list(self._recent)
        return len(recent) == _AGREEING_STOPS and all(map(_Top.same_angle, recent, recent[1:]))

    def _check(self, top: _Top, log: FaultLog, command_ms: float, signalled: bool) -> None:
        press, tolerance_deg = self._press, _CAM_DEG + top.uncertainty_deg
        if press.top_cam_deg is not None:
            slip_deg = top.lead_deg - lead_deg(press, press.top_cam_deg)
        else:
            slip_deg = self._learned_slip_deg(top, signalled)
            far_deg = max(_FAR_SHORT_DEG, _FAR_SHORT_SHARE * (top.lead_deg + top.rest_deg))
            if signalled and top.speed_spm > 0.95 * press.full_speed and -top.rest_deg > far_deg:
                slip_deg = max(slip_deg, -top.rest_deg)
        # An overrun that shows anyway has its own alarm, which a signal fault would silence.
        shown = top.rest_deg > press.limits.overrun_deg
        hidden = top.rest_deg + slip_deg > press.limits.overrun_deg
        if shown or slip_deg <= tolerance_deg:
            _end_alarm(log, command_ms)
        elif hidden or slip_deg > _SLIP_DEG + top.uncertainty_deg:
            with log.at(command_ms):
                log.seen("top_moved", angle_deg=slip_deg)

    def _learned_slip_deg(self, top: _Top, signalled: bool) -> float:
        """How much earlier the cam reads than it did, beyond what a setter or a control did."""
        anchor, attended, self._attended = self._anchor, self._attended, False
        if anchor is None:
            self._settle(top)
            return 0.0
        moved_deg = top.lead_deg - anchor.lead_deg
        as_usual = top.rest_deg >= self._usual_rest_deg - _CAM_DEG
        if top.same_angle(anchor):
            # A control that follows the wear moves the cam by little, and keeps the rest in place.
            if as_usual:
                self._anchor = top
            return self._slip_deg
        corrected = anchor.rest_deg - moved_deg >= self._usual_rest_deg - _CAM_DEG
        # By the angles alone, a cam that still stops the crank in its place was set to do so.
        most_deg = min(2 * _CAM_DEG, moved_deg / 2)
        in_place = not signalled and abs(top.rest_deg - anchor.rest_deg) <= most_deg
        meant = corrected or in_place or attended or not top.same_speed(anchor)
        self._anchor = top
        if moved_deg > 0 and meant and top.rest_deg >= self._usual_rest_deg - _NEAR_TOP_DEG:
            self._settle(top)
        elif moved_deg < 0 or top.speed_spm < (1 + _SAME_SPEED) * anchor.speed_spm:
            self._slip_deg = max(0.0, self._slip_deg + moved_deg)
        return self._slip_deg

    def _settle(self, top: _Top) -> None:
        self._anchor, self._usual_rest_deg = top, min(0.0, max(-_NEAR_TOP_DEG, top.rest_deg))


def _end_alarm(log: FaultLog, command_ms: float) -> None:
    """Ends `top_moved` just before this stop, so that the stop is judged in full."""
    if "top_moved" in log.signal_faults:
        with log.at(command_ms - 1):
            log.gone("top_moved")
