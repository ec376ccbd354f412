"""What limits the accuracy of a stop most, and what would mend it."""

import math

from presswatch._core.measure.noise import flicker_counts
from presswatch._model.detections import AccuracyLimit, MeasuredStop

REMEDIES: dict[AccuracyLimit, str] = {
    "ringing": "The encoder's drive is soft, and its ringing widens the bounds. Tighten the belt "
    "or chain, or couple the encoder directly to the shaft.",
    "slip": "The press stood and then moved on, and the end of that motion is hard to time. Have "
    "the brake or the valve inspected.",
    "timing": "The moment of the command limits the accuracy. Shorten the input's delay or the "
    "sample period. Without the sample buffer, have the PLC latch that moment as brake_clock.",
    "sample_period": "The time between samples limits the accuracy. Shorten the sample buffer's "
    "period, or without a buffer, poll faster.",
    "noise": "Noise in the position limits the accuracy. Check the sensor's shield, earth and "
    "mounting.",
    "counts": "The size of a count limits the accuracy. If the bounds are too wide, fit a finer "
    "encoder or scale.",
}

_SOFT_HZ = 20.0
_TIMING_SHARE = 0.35


def accuracy_limit(stop: MeasuredStop, count: float) -> AccuracyLimit | None:
    """The main cause of this stop's uncertainty. `count` is one count in degrees or mm."""
    if stop.time_ms is None or stop.time_high_ms is None or stop.inching:
        return None
    if stop.resumed:
        return "slip"
    if stop.ringing_hz and stop.ringing_hz < _SOFT_HZ:
        return "ringing"
    if stop.command_uncertainty_ms > _TIMING_SHARE * (stop.time_high_ms - stop.time_ms):
        return "timing"
    # A finer position helps only while its last step takes several samples.
    travel = stop.ram.travel_mm if stop.ram else stop.travel_deg
    share = count * flicker_counts(stop.noise_counts) / max(travel, count)
    if stop.sample_period_ms > stop.time_ms * math.sqrt(share) / 3:
        return "sample_period"
    return "noise" if stop.noise_counts else "counts"
