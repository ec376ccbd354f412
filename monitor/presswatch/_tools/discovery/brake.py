"""Picks the brake command from the bits that follow the stops, and says when it cannot."""

import re
from collections.abc import Sequence

import numpy as np

from presswatch._tools.discovery.follower import Follower
from presswatch._tools.discovery.motion import Rotation
from presswatch._tools.discovery.report import Report, listed
from presswatch._tools.discovery.table import Keys, Series
from presswatch._tools.discovery.turn import at_one_angle, usual_rests
from presswatch._util.translation import Phrase

LEAST_STOPS = 3
LEAST_LEAD_MS = 12.0
"""No valve and brake act sooner, so a bit with less of a lead is a copy of the command."""
_USUAL_LEAD_MS = 160.0
_SAME_MS = 2.0
_UNRESOLVED_MS = 6.0
"""The most that the chosen bit may be later than another, unseen."""
_OTHER_RELEASE_MS = 60.0
"""Bits that change back further apart than this are not one signal."""


def choose_brake(
    crank: Rotation,
    followers: Sequence[Follower],
    turn: float | None,
    report: Report,
    *,
    buffered: bool,
) -> Follower | None:
    """The earliest that may command the stops. A later copy would make them look short.

    If a sample buffer carries the brake, it does not matter which of several like bits it is.
    """
    able = [f for f in followers if f.may_command]
    if not able:
        report.doubt(_why_none(followers))
        return None
    usual = [f for f in able if f.lead_ms <= _USUAL_LEAD_MS]
    # A slow brake's command comes unusually early, and its feedback at the usual time.
    usual = [f for f in able if f in usual or any(_is_delayed(g, f) for g in usual)]
    pool = usual if any(f.lead_ms >= LEAST_LEAD_MS for f in usual) else able
    # The stops that slow reads hid may be those at which it did not come first.
    most = max(f.stops_seen for f in pool)
    pool = [f for f in pool if f.stops_seen >= 0.6 * most]
    brake = _earliest(pool, crank.number.series, buffered)
    loose = _out_of_step(brake, pool, crank, turn)
    if loose:
        other = _earliest(loose, crank.number.series, buffered)
        brake, other = sorted((brake, other), key=lambda f: f.scatter_ms(crank.motion))
        report.doubt(
            Phrase(
                "{name} and {other} both change before each slowing, but not in step, so one may "
                "be a button. Look them up in the PLC's program.",
                name=brake.name,
                other=other.name,
            )
        )
    others = [f for f in followers if f.may_command or _may_be_original(f, brake)]
    others = [f for f in others if not _is_mirror(f, brake)]
    count = brake.stops_seen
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
    # A stop in mid-stroke tells nothing if a stall hid it.
    one_angle = turn is None or at_one_angle(crank, turn, ~np.isnan(brake.rows))
    rivals = [f for f in others if f.lead_ms >= LEAST_LEAD_MS and not _is_delayed(f, brake)]
    rivals = rivals if one_angle else []
    if one_angle and not (rivals or buffered):
        text = Phrase(
            "Every stop was at the same angle. Check that it also changes at a stop in mid-stroke."
        )
        report.note("brake", text)
    unclear = [f for f in others if _may_precede(f, brake)]
    if buffered and (rivals or unclear):
        text = Phrase(
            "The monitor takes the brake from the sample buffer, so this bit need not be told "
            "from {names}.",
            names=listed(f.name for f in rivals or unclear),
        )
        report.note("brake", text)
    elif rivals:
        report.doubt(
            Phrase(
                "Every stop was at the same angle, so a top-stop signal cannot be told from the "
                "brake: {names}. Run again, and also stop the press in mid-stroke.",
                names=listed(f.name for f in (brake, *rivals)),
            )
        )
    elif one_angle and brake.lead_ms > _USUAL_LEAD_MS and not buffered:
        report.doubt(
            Phrase(
                "{name} changes so long before the slowing that it may be a button or a request "
                "to stop at the top. Run again, and also stop the press in mid-stroke.",
                name=brake.name,
            )
        )
    elif unclear and not loose:
        report.doubt(
            Phrase(
                "The brake command may also be {names}, which may change sooner. Read fewer "
                "addresses, or look them up in the PLC's program.",
                names=listed(f.name for f in unclear),
            )
        )
    return brake


def _out_of_step(
    first: Follower, pool: Sequence[Follower], crank: Rotation, turn: float | None
) -> list[Follower]:
    """A copy keeps step with its original. A button and the command that it brings about do not."""
    at_top = np.array(usual_rests(crank, turn) if turn else [True] * len(first.rows))
    return [
        other
        for other in pool
        if other.lead_ms >= LEAST_LEAD_MS
        and (not other.keeps_step_with(first) or other.lags_otherwise_at(at_top, first))
        # It is no doubt if the later one is the unsteady one, as a worn valve's feedback is.
        and first.scatter_ms(crank.motion) > 0.6 * other.scatter_ms(crank.motion)
    ]


def _is_delayed(other: Follower, brake: Follower) -> bool:
    """Whether it repeats both of the brake's edges after one delay, as a feedback does."""
    lag_ms, release_lag_ms = other.later_ms(brake), brake.release_ms - other.release_ms
    error_ms = _UNRESOLVED_MS + max(f.bit.series.period_ms for f in (other, brake))
    late = other.seen_after(brake) and min(lag_ms, 2 * release_lag_ms) > _UNRESOLVED_MS
    return late and abs(lag_ms - release_lag_ms) < error_ms


def _may_be_original(other: Follower, brake: Follower) -> bool:
    """Whether the brake may be a copy of a bit that poor reads have kept from being chosen."""
    return other.release_ms > brake.release_ms - _OTHER_RELEASE_MS and other.keeps_step_with(brake)


def _earliest(pool: Sequence[Follower], beside: Series, buffered: bool) -> Follower:
    def is_beaten(one: Follower) -> bool:
        return any(
            one.seen_after(f) and (one.later_ms(f) > 0 or not f.seen_after(one)) for f in pool
        )

    def plainness(one: Follower) -> tuple[bool, bool, bool, int]:
        """Several bits of a step number or an analogue value follow the stops together."""
        place = one.bit.series, one.bit.column
        kin = sum((f.bit.series, f.bit.column) == place and not f.seen_after(one) for f in pool)
        patchy = np.isnan(one.rows).sum() > min(np.isnan(f.rows).sum() for f in pool) + buffered
        return bool(patchy), not _is_named(one), one.bit.series is not beside, kin

    first = [f for f in pool if not is_beaten(f)] or list(pool)
    # One whose reads were slow is not seen to be late, and is not known to be early either.
    best = min(first, key=lambda one: max(one.most_later_ms(f) * (f is not one) for f in first))
    same = [f for f in first if buffered or _is_mirror(f, best) or _is_same(f, best)]
    named = (f for f in pool if _is_named(f) and not _may_precede(best, f))
    same += [f for f in named if f.later_ms(best) < _SAME_MS]
    # A curtain that caused every stop drops with the brake, but is back long before the start.
    held = [
        f for f in same if not any(f.release_ms > g.release_ms + _OTHER_RELEASE_MS for g in same)
    ]
    return min(held, key=plainness)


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
    return one.name == other.name or (len(numbers) == 1 and None not in numbers and not apart)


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
    # The high bits of a position follow top stops too, and nobody would take them for the brake.
    later = [f for f in later if f.may_command or f.bit.column not in f.bit.series.busy]
    for copy in [f for f in later if f.regular and f.later_ms(brake) > 0][:3]:
        text = Phrase(
            "{name} follows it by about {lag_ms:.0f} ms, and would make stops look that much "
            "shorter.",
            name=copy.name,
            lag_ms=copy.later_ms(brake),
        )
        report.note("brake", text)


def doubt_if_late(flag: Follower | None, brake: Follower, report: Report) -> None:
    """A buffer's flag is whatever the PLC's program puts there, which may be a copy."""
    if flag and flag.seen_after(brake) and flag.later_ms(brake) > _UNRESOLVED_MS + flag.error_ms:
        report.doubt(
            Phrase(
                "The buffer's brake flag comes about {lag_ms:.0f} ms after {name}, and would make "
                "stops look that much shorter. Mend it in the PLC's program.",
                lag_ms=flag.later_ms(brake),
                name=brake.name,
            )
        )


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
