"""Decides whether a number moves as a crank does, and finds its stops."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from presswatch._model.samples import Floats
from presswatch._tools.discovery.table import Flags, Number, centred

_WINDOW_MS = 60.0
_FAST, _STILL = 0.6, 0.15
"""Shares of the full speed."""
_MOST_BACKWARDS = 0.04
_LEAST_STEADY = 0.5
_LEAST_CRUISE_MS = 60.0
_LONGEST_CRUISE_MS = 250.0
_LEAST_ROUNDING_MS = 1.5


@dataclass(frozen=True, slots=True)
class Stop:
    """A slowing to a standstill, and the rest that follows it."""

    fast_ms: float
    """When the run before it came up to speed."""
    corner_ms: float
    """When the crank would have come to its resting place, had it not slowed."""
    rounding_ms: float
    """How far the travel then was behind, in time at speed. A timer stops dead, and has none."""
    slowing_ms: float
    """When an even slowing would have begun. NaN if the run was too short or a read was late."""
    travel: float
    moves_ms: float
    """The last moment at which the crank surely had not moved on."""
    restarts: bool


@dataclass(frozen=True, eq=False)
class Motion:
    """A position without its wraps. `travel` grows, whichever way the position counts."""

    time_ms: Floats
    travel: Floats
    speed: Floats
    full_speed: float
    """In counts a millisecond."""
    stops: list[Stop]

    @property
    def timed_stops(self) -> list[Stop]:
        return [stop for stop in self.stops if not math.isnan(stop.slowing_ms)]

    @property
    def slows_gradually(self) -> bool:
        roundings_ms = [stop.rounding_ms for stop in self.timed_stops]
        if not roundings_ms:
            return False
        error_ms = np.std(roundings_ms) / math.sqrt(len(roundings_ms))
        return bool(np.median(roundings_ms) > _LEAST_ROUNDING_MS + error_ms)

    @property
    def runs(self) -> Floats:
        """The travel from each rest to the next."""
        runs = np.diff([stop.travel for stop in self.stops])
        return runs[runs > 0]

    def strokes_are(self, length: float) -> bool:
        """Whether much of the way was made in runs of this length, as single strokes are."""
        alike = self.runs[np.abs(self.runs / length - 1) < 0.05]
        return bool(alike.sum() > 0.2 * self.runs.sum())

    def travel_at(self, time_ms: Floats) -> Floats:
        return np.interp(time_ms, self.time_ms, self.travel)

    def moving_at(self, time_ms: Floats) -> Flags:
        return np.interp(time_ms, self.time_ms, self.speed) > self.full_speed / 2


@dataclass(frozen=True, eq=False)
class Rotation:
    """A number that goes one way."""

    number: Number
    motion: Motion
    sign: int
    wraps: Floats
    """The size of each wrap, judged by the speed around it."""

    @property
    def span(self) -> float:
        return float(np.ptp(self.number.values))

    @property
    def wraps_each_stroke(self) -> bool:
        return len(self.wraps) > 1 and self.motion.strokes_are(self.span)


def rotation_of(number: Number) -> Rotation | None:
    """None unless it mostly goes one way."""
    series = number.series
    prompt = series.answered_ms - series.asked_ms <= 2 * series.trip_ms + 5
    time_ms, values = series.time_ms[prompt], number.values[prompt]
    span = float(np.ptp(values))
    raw_steps, gaps_ms = np.diff(values), np.diff(time_ms)
    steps = centred(raw_steps, span)
    stalls = _stalls(gaps_ms)
    way = steps[~stalls].sum()
    sign = 1 if way > 0 else -1
    # Most readings are nonsense, and end here.
    if not way or abs(way) < 0.5 * np.abs(steps[~stalls]).sum():
        return None
    wrapped = steps != raw_steps
    wraps = _wrap_sizes(sign * raw_steps, gaps_ms, wrapped)
    overflows = span > 0.9 * number.wrap > 0
    wrap = number.wrap if overflows else max(span, np.median(wraps) if len(wraps) else 0)
    steps = sign * centred(raw_steps, wrap)
    # Over a long gap, the shortest way round may be the wrong one.
    steps[stalls & (steps < -wrap / 20)] += wrap
    travel = sign * values[0] + np.concatenate([[0], steps.cumsum()])
    motion = motion_of(time_ms, travel)
    return Rotation(number, motion, sign, wraps) if motion else None


def motion_of(time_ms: Floats, travel: Floats) -> Motion | None:
    """None if it never moves forwards."""
    gaps_ms = np.diff(time_ms)
    half_ms = max(_WINDOW_MS / 2, float(np.median(gaps_ms)))
    ahead, behind = (np.interp(time_ms + ms, time_ms, travel) for ms in (half_ms, -half_ms))
    speed = (ahead - behind) / (2 * half_ms)
    # The speed at which half of the way is made, so that rests count for nothing.
    order = np.argsort(speed[1:])
    way = (speed[1:].clip(0) ** 2 * gaps_ms)[order].cumsum()
    full_speed = float(speed[1:][order][np.searchsorted(way, way[-1] / 2)])
    if full_speed <= 0:
        return None
    return Motion(time_ms, travel, speed, full_speed, _stops(time_ms, travel, speed / full_speed))


def _stalls(gaps_ms: Floats) -> Flags:
    return np.asarray(gaps_ms > 4 * np.median(gaps_ms))


def _wrap_sizes(steps: Floats, gaps_ms: Floats, wrapped: Flags) -> Floats:
    clean = np.where(wrapped, 0, steps), np.where(wrapped, 0, gaps_ms)
    sizes = []
    for at in (wrapped & (steps < 0)).nonzero()[0]:
        way, took_ms = (part[max(at - 2, 0) : at + 3].sum() for part in clean)
        sizes.append((way / took_ms if took_ms else 0) * gaps_ms[at] - steps[at])
    return np.array(sizes)


def is_steady(motion: Motion) -> bool:
    """Whether it makes most of its way at one speed, and next to none backwards."""
    share = motion.speed[1:] / motion.full_speed
    gaps_ms = np.diff(motion.time_ms)
    # Anything may have happened in a stall, so it says nothing of the speed.
    way = share * gaps_ms * ~_stalls(gaps_ms)
    forwards = way[share > _STILL].sum()
    return bool(
        -way[share < -_STILL].sum() < _MOST_BACKWARDS * forwards
        and way[np.abs(share - 1) < 0.2].sum() > _LEAST_STEADY * forwards
    )


def _stops(time_ms: Floats, travel: Floats, share: Floats) -> list[Stop]:
    """`share` is the speed as a share of the full speed."""
    telling = ((share > _FAST) | (share < _STILL)).nonzero()[0]
    fast = share[telling] > _FAST
    stretches = np.split(telling, np.diff(fast).nonzero()[0] + 1)[0 if fast[0] else 1 :]
    longest_gap_ms = 3 * np.median(np.diff(time_ms)) + 20
    stops = []
    for run, rest in zip(stretches[::2], stretches[1::2], strict=False):
        restarts = bool(rest[-1] < telling[-1])
        # The last samples seem slow only because nothing follows them.
        if restarts or time_ms[-1] - time_ms[rest[0]] > 2 * _WINDOW_MS:
            # The start is looked for up to the next run, since the speed is known only roughly.
            last = telling[np.searchsorted(telling, rest[-1]) + restarts]
            part, marks = slice(run[0], last + 1), np.array([run[-1], rest[0], rest[-1]]) - run[0]
            stops.append(_stop(time_ms[part], travel[part], marks, longest_gap_ms, restarts))
    return stops


def _stop(
    time_ms: Floats, travel: Floats, marks: Iterable[int], longest_gap_ms: float, restarts: bool
) -> Stop:
    """From a run and its rest. `marks` are the last fast sample, and the first and last still."""
    fast, still, last_still = marks
    slow_ms = float(time_ms[still] - time_ms[fast])
    settled_ms = min(time_ms[still] + 2 * slow_ms + 100, time_ms[last_still])
    settled = travel[still:][time_ms[still:] <= settled_ms]
    rest = float(np.median(settled))
    speed = (travel[fast] - travel[0]) / (time_ms[fast] - time_ms[0]) if fast else 0.0
    corner_ms, rounding_ms, slowing_ms = float(time_ms[fast]), math.nan, math.nan
    # An even slowing is under way for about as long before it leaves the fast band as after.
    until_ms = time_ms[fast] - slow_ms
    since_ms = max(time_ms[0] + _WINDOW_MS / 2, until_ms - max(_LONGEST_CRUISE_MS, 5 * slow_ms / 3))
    cruise = ((time_ms >= since_ms) & (time_ms <= until_ms)).nonzero()[0]
    if len(cruise) > 2 and np.ptp(time_ms[cruise]) >= _LEAST_CRUISE_MS:
        speed, at_0 = np.polyfit(time_ms[cruise] - until_ms, travel[cruise], 1)
        if speed > 0 and np.diff(time_ms[cruise[-1] : still + 2]).max() <= longest_gap_ms:
            corner_ms = float(until_ms + (rest - at_0) / speed)
            near = int(np.abs(time_ms - corner_ms).argmin())
            off_ms = float(time_ms[near] - corner_ms)
            rounding_ms = float((rest - travel[near]) / speed + min(off_ms, 0))
            # A parabola of length T is (T/2 - off)² / 2T behind the corner's two lines.
            twice_ms = 2 * max(rounding_ms, 0)
            length_ms = (math.sqrt(twice_ms) + math.sqrt(twice_ms + 2 * abs(off_ms))) ** 2
            slowing_ms = corner_ms - length_ms / 2
    # The last reading at the resting place, since a flicker also leaves it, and comes back.
    there = (travel[still:] <= max(settled.max(), rest + 4 * speed) + 2 * speed).nonzero()[0]
    moves_ms = float(time_ms[still + there[-1]] if len(there) else time_ms[still])
    return Stop(float(time_ms[0]), corner_ms, rounding_ms, slowing_ms, rest, moves_ms, restarts)
