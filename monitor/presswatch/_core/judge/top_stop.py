"""Which of a crank's stops are top stops."""

from presswatch._model.detections import MeasuredStop
from presswatch._model.settings.press import Press


def is_top_stop(press: Press, stop: MeasuredStop) -> bool:
    """Whether the cam commanded this stop, by its signal or else by the angle."""
    flags = stop.context.flags
    if stop.start_angle_deg is None or stop.inching or flags.get("emergency"):
        return False
    if "top_stop" in flags:
        return flags["top_stop"]
    if press.limits.is_setting(stop.context.numbers.get("mode")):
        return False
    opens_deg, closes_deg = press.top_window_deg
    # A command that may have been inside the window must not escape the overrun's check.
    width_deg = (closes_deg - opens_deg) % 360 + stop.start_uncertainty_deg
    return (stop.start_angle_deg - opens_deg) % 360 <= width_deg


def lead_deg(press: Press, command_deg: float) -> float:
    """How far before the set stop point a command came."""
    # A command up to a quarter turn past the stop point is late, not very early.
    return (press.top_stop_deg - command_deg + 90) % 360 - 90
