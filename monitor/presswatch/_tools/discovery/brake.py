"""Finds the bits that follow a crank's stops, and among them the one that commands them."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from presswatch._model.samples import Floats
from presswatch._tools.discovery.motion import Motion, Rotation
from presswatch._tools.discovery.report import Report, listed
from presswatch._tools.discovery.table import LEAST_VALUES, Bit, Keys, Series, name_of
from presswatch._util.translation import Phrase

LEAST_STOPS = 3
LEAST_LEAD_MS = 12.0
"""No valve and brake act sooner, so a bit with less of a lead is a copy of the command."""
_USUAL_LEAD_MS = 160.0
_LAG_MS = 500.0
"""The longest between a bit and the motion that it causes or reports."""
_SCATTER_MS = 20.0
_SAME_MS = 2.0
_UNRESOLVED_MS = 6.0
_BOUNCE_MS = 25.0
_JAB_MS = 150.0
_MOST_UNTIDY = 0.2


@dataclass(frozen=True, eq=False)
class Follower:
    """A bit that is false in every run, and true in every rest. The arrays have an entry a stop."""

    bit: Bit
    rows: Floats
    """The first row in which it was true. NaN, here and below, if its reads missed the stop."""
    before_ms: Floats
    after_ms: Floats
    """Its edge came between these two."""
    lead_ms: float
    """How long its edge comes before the slowing, typically."""
    regular: bool
    """Its lead is the same at each stop."""
    releases_first: bool
    """It goes false before the crank moves, which no cam can do."""

    @property
    def name(self) -> str:
        return name_of(self.bit.keys)

    @property
    def error_ms(self) -> float:
        """How far `lead_ms` may be off, for the time between reads."""
        widths_ms = (self.after_ms - self.before_ms)[~np.isnan(self.rows)]
        return float(np.median(widths_ms)) / math.sqrt(len(widths_ms))

    @property
    def may_command(self) -> bool:
        return self.regular and self.releases_first and self.lead_ms > 0

    def later_ms(self, other: "Follower") -> float:
        """By how much it follows the other, on average."""
        lags_ms = (self.before_ms + self.after_ms - other.before_ms - other.after_ms) / 2
        known = ~np.isnan(lags_ms)
        return float(lags_ms[known].mean()) if known.any() else other.lead_ms - self.lead_ms

    def seen_after(self, other: "Follower") -> bool:
        """Whether at some stop the other had surely changed and this one had not."""
        if self.bit.series is other.bit.series:
            return bool((self.rows > other.rows).any())
        return bool((self.before_ms >= other.after_ms).any())

    def most_later_ms(self, other: "Follower") -> float:
        """By how much it may follow the other, for all that the reads show."""
        limits_ms = self.after_ms - other.before_ms
        if not len(limits_ms := limits_ms[~np.isnan(limits_ms)]):
            return math.inf
        if self.bit.series is other.bit.series:
            # A lag shows whenever a read falls into it.
            edges = len(limits_ms) * (1 + np.array_equal(self.bit.values, other.bit.values))
            return float(np.median(limits_ms)) * min(1, 3 / edges)
        # A value is taken at about the middle of its round trip.
        limits_ms -= (self.bit.series.trip_ms + other.bit.series.trip_ms) / 2
        variances = (self.after_ms - self.before_ms) ** 2 + (other.after_ms - other.before_ms) ** 2
        error_ms = math.sqrt(np.nanmean(variances) / 12 / len(limits_ms))
        return min(float(limits_ms.min()), self.later_ms(other) + 2 * error_ms)


def followers_of(motion: Motion, bits: Iterable[Bit]) -> list[Follower]:
    found = []
    for bit in bits:
        # At most a few edges for each stop, which leaves out the bits of busy numbers at once.
        if np.count_nonzero(np.diff(bit.values)) <= 6 * len(motion.stops) + 6 and not _is_digit(
            bit
        ):
            found += [f for way in (bit, bit.inverted()) if (f := follower(motion, way))]
    return found


def _is_digit(bit: Bit) -> bool:
    """Whether it belongs to a number, such as a speed, which only creeps past the bit's weight."""
    words = bit.series.values[:, bit.column]
    steps = np.abs(np.diff(words % (2 * bit.weight)))[np.diff(bit.values)]
    return bool(np.median(steps) < 0.7 * bit.weight and len(np.unique(words)) >= LEAST_VALUES)


def follower(motion: Motion, bit: Bit) -> Follower | None:
    """None unless it comes on once at each stop, and is otherwise steady."""
    series, on, stops = bit.series, bit.values, motion.stops
    time_ms, rises = series.time_ms, 1 + (on[1:] & ~on[:-1]).nonzero()[0]
    rows = np.full(len(stops), np.nan)
    untidy, released_first, left_ms = [], [], -math.inf
    # A short pulse may only slow the crank, and that is no fault of the bit.
    speeds = [np.interp(time_ms + ms, motion.time_ms, motion.speed) for ms in (-300, 0, 150, 300)]
    in_vain = on & (np.min(speeds, axis=0) > 0.9 * motion.full_speed)
    for index, stop in enumerate(stops):
        # In a jab, the brake is commanded before the crank is up to speed.
        since_ms, left_ms = max(left_ms - _BOUNCE_MS, stop.fast_ms - _JAB_MS), stop.moves_ms
        begin, corner, end = np.searchsorted(time_ms, (since_ms, stop.corner_ms, stop.moves_ms))
        if begin == corner or (begin == 0 and on[0]):
            continue
        near = (series.answered_ms[rises] > max(since_ms, stop.corner_ms - _LAG_MS)) & (
            series.asked_ms[rises - 1] < min(stop.corner_ms + _LAG_MS, stop.moves_ms - _BOUNCE_MS)
        )
        if not len(edges := rises[near]):
            # It has missed the stop, unless no read fell into the run or the rest.
            ran = (~on[begin:corner]).any() or corner - begin > 3
            rested = (time_ms[corner:] < stop.moves_ms - _LAG_MS / 2).any() or (
                end - corner > 2 and not on[corner : end + 1].any() and stop.restarts
            )
            if ran and rested and (stop.corner_ms - stop.fast_ms > _JAB_MS or not on[corner]):
                return None
            continue
        edge = edges[0]
        clutch_ms = min(max((stop.moves_ms - stop.corner_ms) / 2, 1.5 * _JAB_MS), _LAG_MS)
        resting = on[edge : np.searchsorted(time_ms, stop.moves_ms - clutch_ms)]
        untidy.append(
            time_ms[edges[-1]] - time_ms[edge] > _BOUNCE_MS
            or in_vain[begin:edge].any()
            or np.count_nonzero(~resting) > 0.2 * len(resting) + 1
        )
        rows[index] = math.nan if untidy[-1] else edge
        if stop.restarts and edge < end < len(on):
            lately = max(edge, np.searchsorted(time_ms, stop.moves_ms - _JAB_MS))
            released_first.append(not on[min(lately, end) : end + 1].all())
    if len(untidy) < min(2, max(1, len(stops))) or np.mean(untidy) > _MOST_UNTIDY:
        return None
    seen = ~np.isnan(rows)
    at = np.where(seen, rows, 1).astype(int)
    before_ms = np.where(seen, series.asked_ms[at - 1], np.nan)
    after_ms = np.where(seen, series.answered_ms[at], np.nan)
    releases_first = sum(released_first) >= 0.75 * len(released_first)
    lead_ms, regular = _lead(motion, before_ms, after_ms)
    return Follower(bit, rows, before_ms, after_ms, lead_ms, regular, releases_first)


def _lead(motion: Motion, before_ms: Floats, after_ms: Floats) -> tuple[float, bool]:
    slowing_ms = np.array([stop.slowing_ms for stop in motion.stops])
    timed = ~np.isnan(slowing_ms + before_ms)
    if not timed.any():
        return math.nan, False
    # The corner is known far better than the start of the slowing.
    corner_ms = np.array([stop.corner_ms for stop in motion.stops])[timed]
    least_ms, most_ms = corner_ms - after_ms[timed], corner_ms - before_ms[timed]
    weights = 1 / (most_ms - least_ms + _SCATTER_MS) ** 2
    order = np.argsort(least_ms + most_ms)
    middle = order[np.searchsorted(weights[order].cumsum(), weights.sum() / 2)]
    usual_ms = (least_ms[middle] + most_ms[middle]) / 2
    half_ms = float(np.median(corner_ms - slowing_ms[timed]))
    # The slide's weight helps the brake at some angles, and hinders it at others.
    off_ms = np.maximum(least_ms - usual_ms, usual_ms - most_ms) - _SCATTER_MS - half_ms / 2
    return float(usual_ms - half_ms), bool((off_ms > 0).mean() <= 0.1)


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
