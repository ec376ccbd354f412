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
_MOST_IN_VAIN = 0.05
"""The share of the time at a steady speed for which the bit may be true."""
_QUICK_POLL_MS = 12.5
"""No clutch takes sooner, so such polls see the release before the start."""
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
    turns = abs(way) / press.encoder.counts_per_rev
    if on.all() or not on.any():
        # A crank that runs on shows nothing of a signal that stays false.
        if motion and turns >= 0.25 and (motion.stops or (on.all() and kind.has_stops)):
            yield f"The crank strokes, but the brake signal never changes. {_MEND}"
    elif kind.has_stops:
        bit = Bit(Series((), time_ms, time_ms, np.zeros((len(on), 0))), 0, {}, on)
        due_turns = np.diff(time_ms)[~(on[1:] | on[:-1])].sum() * press.strokes_per_minute / 60_000
        if motion and turns >= 0.25 and (mistake := _misfit(motion, bit)):
            yield mistake
        elif due_turns > 1.5 and turns < due_turns / 4:
            yield (
                f"The brake signal was off for long enough for {due_turns:.0f} strokes, but the "
                f"position went round {turns:.1f} times. Unless the motor was off or slow, check "
                "both addresses and counts_per_rev, or find them with `presswatch discover`."
            )


def _misfit(motion: Motion, bit: Bit) -> str | None:
    if found := follower(motion, bit):
        return _flaw(motion, found)
    inverse = follower(motion, bit.inverted())
    if inverse and inverse.may_command and inverse.release_ms >= 0 and not _flaw(motion, inverse):
        return "The brake signal reads true while the crank runs. Change the signal's invert."
    # Inching is untidy, and is no mistake as long as the bit is on in each stop and off at speed.
    corners_ms = [stop.corner_ms + 50 for stop in motion.stops]
    braked = np.interp(corners_ms, motion.time_ms, bit.values.astype(float)) > 0
    at_speed = motion.speed > 0.9 * motion.full_speed
    if braked.all() and bit.values[at_speed].mean() < 0.4 and not _is_on_in_vain(motion, bit):
        return None
    return f"The brake signal does not follow the crank's stops. {_MEND}"


def _is_on_in_vain(motion: Motion, bit: Bit) -> bool:
    """Whether it is often true where the crank keeps its speed, for a while before and after."""
    time_ms, slow = motion.time_ms, np.append(0, np.cumsum(motion.speed < 0.9 * motion.full_speed))
    first, last = (np.searchsorted(time_ms, time_ms + ms) for ms in (-_MOST_LEAD_MS, _MOST_LEAD_MS))
    on = bit.values[slow[first] == slow[last]]
    return bool(on.sum() > _MOST_IN_VAIN * len(on) + 1)


def _is_on_after_starts(motion: Motion, bit: Bit) -> bool:
    """Slow polls see the release and the start together, which shows neither to be first."""
    starts_ms = [stop.moves_ms for stop in motion.stops if stop.restarts]
    rows = np.searchsorted(motion.time_ms, starts_ms, side="right").clip(max=len(bit.values) - 1)
    return bool(bit.values[rows].sum() > len(rows) / 2)


def _flaw(motion: Motion, found: Follower) -> str | None:
    if found.lead_ms < -found.error_ms:
        return (
            f"The brake signal comes about {-found.lead_ms:.0f} ms after the crank begins to slow, "
            f"so it is not the command, and stops would look short. {_MEND}"
        )
    quick = found.bit.series.period_ms <= _QUICK_POLL_MS
    if not found.releases_first and (quick or _is_on_after_starts(motion, found.bit)):
        return f"The brake signal changes back only once the crank moves, as a cam does. {_MEND}"
    if found.lead_ms > _MOST_LEAD_MS or found.stray_share > _MOST_STRAYS:
        return (
            "The brake signal comes long before the crank slows, or at no steady time before it, "
            f"as a button does. {_MEND}"
        )
    return None
