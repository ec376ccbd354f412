"""Checks a crank's brake signal against its motion, by the tests that `discover` uses."""

from collections.abc import Iterator

import numpy as np

from presswatch._core.kinds import kind_of
from presswatch._core.kinds.crank.kind import Crank
from presswatch._core.kinds.crank.unwrap import Unwrapper
from presswatch._model.samples import Columns
from presswatch._model.settings.press import Press
from presswatch._tools.discovery.follower import Follower, follower
from presswatch._tools.discovery.motion import Motion, motion_of
from presswatch._tools.discovery.table import Bit, Series

_MOST_LEAD_MS = 300.0
_MOST_STRAYS = 0.25
_MEND = "Check its address and bit, or find it with `presswatch discover`."


def wrong_brake(press: Press, columns: Columns) -> Iterator[str]:
    """Advises `invert` only for a bit that would then be the brake."""
    kind = kind_of(press)
    if not isinstance(kind, Crank):
        return
    time_ms, on = columns["time_ms"], columns["brake"]
    travel = Unwrapper(press.encoder)(columns["position"])
    way = travel[-1] - travel[0]
    motion = motion_of(time_ms, np.sign(way) * travel)
    if motion is None or abs(way) < press.encoder.counts_per_rev / 4:
        return
    if on.all() or not on.any():
        # A crank that runs on shows nothing of a signal that stays false.
        if motion.stops or (on.all() and kind.has_stops):
            yield f"The crank strokes, but the brake signal never changes. {_MEND}"
    elif kind.has_stops:
        bit = Bit(Series((), time_ms, time_ms, np.zeros((len(on), 0))), 0, {}, on)
        if mistake := _misfit(motion, bit):
            yield mistake


def _misfit(motion: Motion, bit: Bit) -> str | None:
    if found := follower(motion, bit):
        return _flaw(found)
    inverse = follower(motion, bit.inverted())
    if inverse and inverse.may_command and inverse.release_ms >= 0 and not _flaw(inverse):
        return "The brake signal reads true while the crank runs. Change the signal's invert."
    # Inching is untidy, and is no mistake as long as the bit is on in each stop and off at speed.
    corners_ms = [stop.corner_ms + 50 for stop in motion.stops]
    braked = np.interp(corners_ms, motion.time_ms, bit.values.astype(float)) > 0
    at_speed = motion.speed > 0.9 * motion.full_speed
    if braked.all() and bit.values[at_speed].mean() < 0.4:
        return None
    return f"The brake signal does not follow the crank's stops. {_MEND}"


def _flaw(found: Follower) -> str | None:
    if found.lead_ms < -found.error_ms:
        return (
            f"The brake signal comes about {-found.lead_ms:.0f} ms after the crank begins to slow, "
            f"so it is not the command, and stops would look short. {_MEND}"
        )
    if not found.releases_first:
        return f"The brake signal changes back only once the crank moves, as a cam does. {_MEND}"
    if found.lead_ms > _MOST_LEAD_MS or found.stray_share > _MOST_STRAYS:
        return (
            "The brake signal comes long before the crank slows, or at no steady time before it, "
            f"as a button does. {_MEND}"
        )
    return None
