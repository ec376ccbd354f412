"""Finds the bits that follow a crank's stops, and times their edges."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from presswatch._model.samples import Floats
from presswatch._tools.discovery.motion import Motion, Stop
from presswatch._tools.discovery.table import Bit, Flags, Series, name_of

_LAG_MS = 500.0
"""The longest between a bit and the motion that it causes or reports."""
_JAB_MS = 150.0
_BOUNCE_MS = 25.0
_SCATTER_MS = 20.0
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
    stray_share: float
    """Of the timed stops, those at which its lead was another."""
    releases_first: bool
    """It goes false before the crank moves, which no cam can do."""
    release_ms: float
    """How long before the crank moves it goes false, typically. NaN if that was never seen."""

    @property
    def name(self) -> str:
        return name_of(self.bit.keys)

    @property
    def stops_seen(self) -> int:
        return int((~np.isnan(self.rows)).sum())

    @property
    def error_ms(self) -> float:
        """How far `lead_ms` may be off, for the time between reads."""
        widths_ms = (self.after_ms - self.before_ms)[~np.isnan(self.rows)]
        return float(np.median(widths_ms)) / math.sqrt(len(widths_ms))

    @property
    def regular(self) -> bool:
        return self.stray_share <= 0.1

    @property
    def may_command(self) -> bool:
        return self.regular and self.releases_first and self.lead_ms > 0

    def scatter_ms(self, motion: Motion) -> float:
        """How far its lead typically strays from stop to stop."""
        corners_ms = [math.nan if math.isnan(s.slowing_ms) else s.corner_ms for s in motion.stops]
        leads_ms = np.array(corners_ms) - (self.before_ms + self.after_ms) / 2
        return float(np.nanmean(np.abs(leads_ms - np.nanmedian(leads_ms))))

    def later_ms(self, other: "Follower") -> float:
        """By how much it follows the other, on average."""
        return self._lag_ms(other)[0]

    def lags_otherwise_at(self, stops: Flags, other: "Follower") -> bool:
        """Whether its lag at these stops clearly differs from that at the others."""
        (lag_ms, error_ms), (rest_ms, rest_error_ms) = (
            self._lag_ms(other, among) for among in (stops, ~stops)
        )
        return abs(lag_ms - rest_ms) > _SCATTER_MS / 2 + 2.5 * math.hypot(error_ms, rest_error_ms)

    def _lag_ms(self, other: "Follower", among: Flags | bool = True) -> tuple[float, float]:
        """The lag, and its standard error. An edge that fell into a stall counts for little."""
        lags_ms = (self.before_ms + self.after_ms - other.before_ms - other.after_ms) / 2
        known = ~np.isnan(lags_ms) & among
        if not known.any():
            return other.lead_ms - self.lead_ms, math.inf
        squares = (self.after_ms - self.before_ms) ** 2 + (other.after_ms - other.before_ms) ** 2
        weights = 12 / (squares[known] + 1)
        return float(np.average(lags_ms[known], weights=weights)), 1 / math.sqrt(weights.sum())

    def keeps_step_with(self, other: "Follower") -> bool:
        """Whether one lag fits their edges at nearly every stop."""
        lags_ms = (self.before_ms + self.after_ms - other.before_ms - other.after_ms) / 2
        widths_ms = self.after_ms - self.before_ms + other.after_ms - other.before_ms
        if np.isnan(lags_ms).all():
            return False
        # The usual lag of the stops that were read best. A mean would lie between two lags.
        lag_ms = np.median(lags_ms[widths_ms <= np.nanmedian(widths_ms)])
        off_ms = np.maximum(
            self.before_ms - other.after_ms - lag_ms, lag_ms - self.after_ms + other.before_ms
        )
        off_ms = off_ms[~np.isnan(off_ms)]
        return bool((off_ms > _SCATTER_MS / 2).mean() <= 0.1)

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
        limits_ms -= (self.bit.series.quick_trip_ms + other.bit.series.quick_trip_ms) / 2
        lag_ms, error_ms = self._lag_ms(other)
        return min(float(limits_ms.min()), lag_ms + 2.5 * error_ms)


def followers_of(motion: Motion, bits: Iterable[Bit]) -> list[Follower]:
    found: list[Follower] = []
    cruising: dict[Series, Flags] = {}
    for bit in bits:
        # At most a few edges for each stop, which leaves out the bits of busy numbers at once.
        calm = np.count_nonzero(np.diff(bit.values)) <= 6 * len(motion.stops) + 6
        if calm and not _is_digit(bit):
            if bit.series not in cruising:
                cruising[bit.series] = _cruising(motion, bit.series)
            ways = (_follower(motion, way, cruising[bit.series]) for way in (bit, bit.inverted()))
            found += filter(None, ways)
    return found


def _is_digit(bit: Bit) -> bool:
    """Whether it belongs to a number, such as a speed, which only creeps past the bit's weight."""
    if bit.column not in bit.series.busy:
        return False
    words, rows = bit.series.values[:, bit.column], np.diff(bit.values).nonzero()[0]
    steps = words[rows + 1] % (2 * bit.weight) - words[rows] % (2 * bit.weight)
    return bool(np.median(np.abs(steps)) < 0.7 * bit.weight)


def _cruising(motion: Motion, series: Series) -> Flags:
    """The rows around which the crank keeps its full speed."""
    moments_ms = (series.time_ms + ms for ms in (-300, 0, 150, 300))
    speeds = [np.interp(time_ms, motion.time_ms, motion.speed) for time_ms in moments_ms]
    return np.asarray(np.min(speeds, axis=0) > 0.9 * motion.full_speed)


def follower(motion: Motion, bit: Bit) -> Follower | None:
    """None unless it comes on once at each stop, and is otherwise steady."""
    return _follower(motion, bit, _cruising(motion, bit.series))


def _follower(motion: Motion, bit: Bit, cruising: Flags) -> Follower | None:
    series, on, stops = bit.series, bit.values, motion.stops
    time_ms, rises = series.time_ms, 1 + (on[1:] & ~on[:-1]).nonzero()[0]
    rows = np.full(len(stops), np.nan)
    untidy, left_ms = [], -math.inf
    released_first, releases_ms = [], []
    # A short pulse may only slow the crank, and that is no fault of the bit.
    in_vain = on & cruising
    stall_ms = 2 * series.period_ms + 5
    for index, stop in enumerate(stops):
        # In a jab, the brake is commanded before the crank is up to speed.
        since_ms, left_ms = max(left_ms - _BOUNCE_MS, stop.fast_ms - _JAB_MS), stop.moves_ms
        begin, corner, end = np.searchsorted(time_ms, (since_ms, stop.corner_ms, stop.moves_ms))
        if begin == corner or (begin == 0 and on[0]):
            continue
        near = series.answered_ms[rises] > max(since_ms, stop.corner_ms - _LAG_MS)
        near &= series.asked_ms[rises - 1] < min(stop.corner_ms + _LAG_MS, left_ms - _BOUNCE_MS)
        if not len(edges := rises[near]):
            if _has_missed(bit, stop, int(begin), int(corner), int(end)):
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
            released = not on[min(lately, end) : end + 1].all()
            # A stall can hide both the release and the start, and then shows neither first.
            gap_ms = time_ms[min(end + 1, len(on) - 1)] - time_ms[end]
            if released or gap_ms <= stall_ms or (on[end + 1] and gap_ms < _JAB_MS):
                released_first.append(released)
            if released:
                last_on = edge + on[edge : end + 1].nonzero()[0][-1]
                releases_ms.append(stop.moves_ms - time_ms[last_on])
    if len(untidy) < min(2, max(1, len(stops))) or np.mean(untidy) > _MOST_UNTIDY:
        return None
    seen = ~np.isnan(rows)
    at = np.where(seen, rows, 1).astype(int)
    before_ms = np.where(seen, series.asked_ms[at - 1], np.nan)
    after_ms = np.where(seen, series.answered_ms[at], np.nan)
    releases_first = sum(released_first) >= 0.75 * len(released_first)
    lead_ms, strays = _lead(motion, before_ms, after_ms)
    release_ms = float(np.median(releases_ms)) if releases_ms else math.nan
    return Follower(bit, rows, before_ms, after_ms, lead_ms, strays, releases_first, release_ms)


def _has_missed(bit: Bit, stop: Stop, begin: int, corner: int, end: int) -> bool:
    """Whether it was read often enough, in these rows of a run and a rest, to owe an edge."""
    on, time_ms = bit.values, bit.series.time_ms
    ran = (~on[begin:corner]).any() or corner - begin > 3
    long_rest = ((time_ms > stop.corner_ms) & (time_ms < stop.moves_ms - _LAG_MS / 2)).any()
    stayed_off = stop.restarts and end - corner > 2 and not on[corner : end + 1].any()
    # A stall can hide all the time for which the brake was on.
    stayed_off = stayed_off and np.diff(time_ms[corner - 1 : end + 1]).max() < _JAB_MS
    is_jab = stop.corner_ms - stop.fast_ms <= _JAB_MS
    return bool(ran and (long_rest or stayed_off) and not (is_jab and on[corner]))


def _lead(motion: Motion, before_ms: Floats, after_ms: Floats) -> tuple[float, float]:
    slowing_ms = np.array([stop.slowing_ms for stop in motion.stops])
    timed = ~np.isnan(slowing_ms + before_ms)
    if not timed.any():
        return math.nan, math.nan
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
    return float(usual_ms - half_ms), float((off_ms > 0).mean())
