"""Picks the brake command from the bits that follow the stops, and says when it cannot."""

import re
from collections.abc import Sequence

import numpy as np

from presswatch._tools.discovery.follower import Follower
from presswatch._tools.discovery.motion import Rotation
from presswatch._tools.discovery.report import Report, listed
from presswatch._tools.discovery.table import Keys, Series
from presswatch._util.translation import Phrase

LEAST_STOPS = 3
LEAST_LEAD_MS = 12.0
"""No valve and brake act sooner, so a bit with less of a lead is a copy of the command."""
_USUAL_LEAD_MS = 160.0
_SAME_MS = 2.0
_UNRESOLVED_MS = 6.0
"""The most that the chosen bit may be later than another, unseen."""


def choose_brake(
    crank: Rotation, followers: Sequence[Follower], report: Report, *, at_one_angle: bool
) -> Follower | None:
    """The earliest that may command the stops. A later copy would make them look short."""
    able = [f for f in followers if f.may_command]
    if not able:
        report.doubt(_why_none(followers))
        return None
    usual = [f for f in able if f.lead_ms <= _USUAL_LEAD_MS]
    pool = usual if any(f.lead_ms >= LEAST_LEAD_MS for f in usual) else able
    brake = _earliest(pool, crank.number.series)
    others = [f for f in able if f is not brake and not _is_mirror(f, brake)]
    count = int((~np.isnan(brake.rows)).sum())
    text = Phrase(
        "{name} changes about {lead_ms:.0f} ms before the crank slows, at each of {count} stops. "
        "It holds during each rest, and changes back before the crank starts.",
        name=brake.name,
        lead_ms=brake.lead_ms,
        count=count,
    )
    report.found("brake", brake.bit.keys, text)
    if brake.bit.keys.get("invert"):
        report.note("brake", Phrase("It is true while the press runs, so it is inverted."))
    _name_others(brake, [f for f in followers if not _is_mirror(f, brake)], report)
    if count < LEAST_STOPS:
        report.doubt(Phrase("Too few stops were seen. Stop the press at least three times."))
    if brake.lead_ms < LEAST_LEAD_MS:
        report.doubt(
            Phrase(
                "{name} changes so shortly before the slowing that it may be a late copy of the "
                "brake command, which would make stops look short.",
                name=brake.name,
            )
        )
    if at_one_angle and (rivals := [f for f in others if f.lead_ms >= LEAST_LEAD_MS]):
        report.doubt(
            Phrase(
                "Every stop was at the same angle, so a top-stop signal cannot be told from the "
                "brake: {names}. Run again, and also stop the press in mid-stroke.",
                names=listed(f.name for f in (brake, *rivals)),
            )
        )
    elif unclear := [f for f in others if _may_precede(f, brake)]:
        report.doubt(
            Phrase(
                "The brake command may also be {names}, which may change sooner. Read fewer "
                "addresses, or look them up in the PLC's program.",
                names=listed(f.name for f in unclear),
            )
        )
    return brake


def _earliest(pool: Sequence[Follower], beside: Series) -> Follower:
    def is_beaten(one: Follower) -> bool:
        return any(
            one.seen_after(f) and (one.later_ms(f) > 0 or not f.seen_after(one)) for f in pool
        )

    def plainness(one: Follower) -> tuple[int, bool, bool, int]:
        """Several bits of a step number or an analogue value follow the stops together."""
        place = one.bit.series, one.bit.column
        kin = sum((f.bit.series, f.bit.column) == place and not f.seen_after(one) for f in pool)
        return int(np.isnan(one.rows).sum()), not _is_named(one), one.bit.series is not beside, kin

    first = [f for f in pool if not is_beaten(f)] or list(pool)
    # One whose reads were slow is not seen to be late, and is not known to be early either.
    best = min(first, key=lambda one: max(one.most_later_ms(f) * (f is not one) for f in first))
    same = [f for f in first if f is best or _is_mirror(f, best) or _is_same(f, best)]
    named = (f for f in pool if _is_named(f) and not _may_precede(best, f))
    same += [f for f in named if f.later_ms(best) < _SAME_MS]
    return min(same, key=plainness)


def _is_named(follower: Follower) -> bool:
    return bool(re.search("brake|freio|brems", follower.name, re.IGNORECASE))


def _is_same(one: Follower, other: Follower) -> bool:
    if one.seen_after(other) or other.seen_after(one):
        return False
    return one.most_later_ms(other) <= _UNRESOLVED_MS and one.later_ms(other) <= _SAME_MS


def _may_precede(other: Follower, brake: Follower) -> bool:
    if other.seen_after(brake) and other.later_ms(brake) > 0:
        return False
    return brake.most_later_ms(other) > _UNRESOLVED_MS


def _is_mirror(one: Follower, other: Follower) -> bool:
    """Whether they are one bit of a Modbus server that shows the same memory in several areas."""
    numbers = {_bit_number(f.bit.keys) for f in (one, other)}
    apart = one.seen_after(other) or other.seen_after(one)
    return one is other or (len(numbers) == 1 and None not in numbers and not apart)


def _bit_number(keys: Keys) -> int | None:
    for area, bits in (("holding", 16), ("input", 16), ("coil", 1), ("discrete", 1)):
        if area in keys:
            return int(keys[area] * bits + keys.get("bit", 0))
    return None


def _name_others(brake: Follower, others: Sequence[Follower], report: Report) -> None:
    same = [f for f in others if f.may_command and not f.seen_after(brake) and _is_same(brake, f)]
    if same:
        text = Phrase("No difference was seen from {names}.", names=listed(f.name for f in same))
        report.note("brake", text)
    later = sorted((f for f in others if f.seen_after(brake)), key=lambda f: f.later_ms(brake))
    for copy in [f for f in later if f.regular and f.later_ms(brake) > 0][:3]:
        text = Phrase(
            "{name} follows it by about {lag_ms:.0f} ms, and would make stops look that much "
            "shorter.",
            name=copy.name,
            lag_ms=copy.later_ms(brake),
        )
        report.note("brake", text)


def _why_none(followers: Sequence[Follower]) -> Phrase:
    if followers:
        return Phrase(
            "What follows the stops does not change before each slowing and each start: {names}. "
            "The brake command may be outside the addresses that were read.",
            names=listed(f.name for f in followers),
        )
    return Phrase(
        "No bit follows the stops. The brake may be outside the addresses that were read."
    )
