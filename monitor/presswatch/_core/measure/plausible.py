"""Speeds that a press cannot have, which mean that times or positions are in the wrong unit.

A speed is given as a share of the press's full speed.
"""

from presswatch._model.settings.press import Press

_FASTEST = 1.5
CRAWL = 0.125
"""A press with a variable drive may well work at any speed above this."""
_RISE_MS = 45.0
"""How long the slowing from a crawl can seem, with a torque that is still rising."""


def is_too_fast(press: Press, share: float) -> bool:
    """Whether this is more than any real overspeed, or far past the plant's own limit."""
    limit = press.limits.speed_mm_s or press.limits.speed_spm or 0
    return share > max(_FASTEST, 1.3 * limit / press.full_speed)


def slows_too_gently(press: Press, share: float, slowing_ms: float) -> bool:
    """Whether a brake that took this long from a crawl could not stop full speed in time."""
    rise_ms = max(_RISE_MS, press.brake.rise_ms / 2 if press.brake else 0)
    return share < CRAWL and slowing_ms > rise_ms + share * (press.permitted_time_ms or 0)
