"""Picks the crank from among all that turns in a PLC."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from presswatch._tools.discovery.follower import Follower, followers_of
from presswatch._tools.discovery.motion import Motion, Rotation
from presswatch._tools.discovery.report import Report, listed
from presswatch._tools.discovery.table import WORD, Bit, Number, name_of
from presswatch._util.translation import Phrase

_LATE_MS, _LONGEST_LAG_MS = 6.0, 400.0
_FINE_ENOUGH = 1000
_ALIKE = 0.75
_TELLING_STOPS, _TELLING_MS = 3, 25.0
_COARSE_MS = 3.0
"""A count that lasts this long at speed."""


@dataclass(frozen=True, eq=False)
class Shaft:
    """One motion, in its best reading and in its others."""

    best: Rotation
    copies: list[Rotation]
    followers: list[Follower]

    @property
    def name(self) -> str:
        return name_of(self.best.number.keys)

    @property
    def has_brake(self) -> bool:
        return any(follower.may_command for follower in self.followers)


def choose_crank(
    rotations: Sequence[Rotation], bits: Sequence[Bit], report: Report
) -> Shaft | None:
    """The one that slows and rests. A timer stops dead, and a flywheel does not stop."""
    shafts = []
    gradual = [r for r in rotations if r.motion.slows_gradually]
    for group in _grouped(gradual):
        group += [r for r in rotations if r not in gradual and _is_coarse_copy(r, group)]
        best = _best(group, bits)
        shafts.append(Shaft(best, group, followers_of(best.motion, bits)))
    # A feeder moves during a part of each stroke.
    shafts = [s for s in shafts if not any(_is_part(s, other) for other in shafts)]
    if not shafts:
        return None
    crank, *others = sorted(shafts, key=lambda s: (not s.has_brake, -len(s.best.wraps)))
    text = Phrase(
        "{name} counts one way at a steady speed, and slowed gradually to a rest {count} times.",
        name=crank.name,
        count=len(crank.best.motion.stops),
    )
    report.found("position", crank.best.number.keys, text)
    number = crank.best.number
    if copies := [r.number for r in crank.copies if not overlap(r.number, number)]:
        text = Phrase(
            "The same motion shows in {names}, but no sooner.",
            names=listed(name_of(copy.keys) for copy in copies),
        )
        report.note("position", text)
    # The press that is meant may be the one whose brake was not among the bits.
    rivals = [s for s in others if s.has_brake or not crank.has_brake or _is_stroking(s.best)]
    if rivals:
        report.doubt(
            Phrase(
                "Something else moves like a crank: {names}. Run only this press, or read only "
                "its addresses.",
                names=listed(shaft.name for shaft in rivals),
            )
        )
    return crank


def overlap(one: Number, other: Number) -> bool:
    return one.series is other.series and not set(one.columns).isdisjoint(other.columns)


def _shared(one: Motion, other: Motion, lag_ms: float = 0) -> tuple[float, float]:
    """The share of each one's time in motion for which the other moves too."""
    time_ms = one.time_ms[(one.time_ms >= other.time_ms[0]) & (one.time_ms <= other.time_ms[-1])]
    moving = one.moving_at(time_ms + lag_ms), other.moving_at(time_ms)
    both = np.count_nonzero(moving[0] & moving[1])
    return both / max(1, int(moving[0].sum())), both / max(1, int(moving[1].sum()))


def may_prove_better(one: Rotation, crank: Rotation) -> bool:
    """Whether it moves with the crank, and is not yet known to stop dead, as a timer does."""
    stops_dead = len(one.motion.timed_stops) >= _TELLING_STOPS and not one.motion.slows_gradually
    # Slow reads hide a slowing too. A timer counts 1, 10 or 100 ms, or the like.
    decades = math.log10(one.motion.full_speed)
    telling = one.number.series.period_ms < _TELLING_MS or abs(decades - round(decades)) < 0.05
    is_timer = stops_dead and telling
    alike = min(_shared(one.motion, crank.motion)) > _ALIKE
    return alike and (not is_timer or _goes_round_with(one, crank))


def _goes_round_with(one: Rotation, other: Rotation) -> bool:
    own_ms, others_ms = (r.span / r.motion.full_speed for r in (one, other))
    return len(one.wraps) > 0 and math.isclose(own_ms, others_ms, rel_tol=0.15)


def _is_part(one: Shaft, other: Shaft) -> bool:
    """What a brake stops is no part of something that has none, such as a misread timer."""
    own, others = _shared(one.best.motion, other.best.motion)
    return own > _ALIKE > others and (other.has_brake or not one.has_brake)


def _is_copy(one: Motion, other: Motion) -> bool:
    lag_ms = _lag_ms(one, other)
    return abs(lag_ms) < _LONGEST_LAG_MS and min(_shared(one, other, lag_ms)) > _ALIKE


def _is_coarse_copy(one: Rotation, group: Sequence[Rotation]) -> bool:
    """Large counts can hide the slowing. Unlike a timer, it goes round as often as the crank."""
    motion = one.motion
    count_ms = np.diff(np.unique(one.number.values)).min() / motion.full_speed
    if count_ms < _COARSE_MS or len(one.wraps) < 2 or len(motion.timed_stops) < _TELLING_STOPS:
        return False
    return any(_goes_round_with(one, r) and _is_copy(motion, r.motion) for r in group)


def _is_stroking(rotation: Rotation) -> bool:
    return len(rotation.motion.timed_stops) >= _TELLING_STOPS and rotation.wraps_each_stroke


def _grouped(rotations: Sequence[Rotation]) -> list[list[Rotation]]:
    groups: list[list[Rotation]] = []
    for rotation in rotations:
        alike = (g for g in groups if _is_copy(rotation.motion, g[0].motion))
        if group := next(alike, None):
            group.append(rotation)
        else:
            groups.append([rotation])
    return groups


def _lag_ms(one: Motion, other: Motion) -> float:
    """By how much the one stops after the other, at the stops that both have timed."""
    own_ms, others_ms = ([stop.corner_ms for stop in m.timed_stops] for m in (one, other))
    lags_ms = np.subtract.outer(own_ms, others_ms)
    near_ms = lags_ms[np.abs(lags_ms) < _LONGEST_LAG_MS]
    return float(np.median(near_ms)) if len(near_ms) else _LONGEST_LAG_MS


def _best(group: Sequence[Rotation], bits: Sequence[Bit]) -> Rotation:
    """Not a late or filtered copy. Then one that knows the top, is fine and is by the brake."""
    misread = {r for r in group if any(_is_misread(r, other) for other in group)}
    # Readings of one place must not all rule each other out, and leave a late copy to win.
    group = [
        r
        for r in group
        if r not in misread or all(o in misread for o in group if overlap(r.number, o.number))
    ]
    reference = max(group, key=lambda rotation: len(rotation.motion.timed_stops)).motion
    lags_ms = [_lag_ms(rotation.motion, reference) for rotation in group]
    prompt = [
        r for r, lag_ms in zip(group, lags_ms, strict=True) if lag_ms < min(lags_ms) + _LATE_MS
    ]
    places = {rotation.number.series for rotation in prompt}
    nearby = [bit for bit in bits if bit.series in places and len(places) > 1]
    braking = {f.bit.series for f in followers_of(prompt[0].motion, nearby) if f.may_command}

    def merit(one: Rotation) -> tuple[float, ...]:
        values = np.unique(one.number.values)
        step, span = np.diff(values).min(), np.ptp(values)
        absolute = len(one.wraps) > 1 and not 0.9 * WORD < span < WORD
        counts = round(float(np.log2(span / step)), 1) if absolute else 0
        native = bool(one.number.wrap) and step == 1
        fine = min(counts, np.log2(_FINE_ENOUGH) - 0.1)
        overflows = 0 if absolute else len(one.wraps)
        # An encoder on the drive shaft is finer, and goes round several times in a stroke.
        once = absolute and one.wraps_each_stroke
        return absolute, once, fine, native, counts, one.number.series in braking, -overflows

    return max(prompt, key=merit)


def _is_misread(one: Rotation, other: Rotation) -> bool:
    """A word of a wider number can pass for a number, alone or with its other neighbour."""
    mine, theirs = one.number, other.number
    if not overlap(mine, theirs):
        return False
    # With its bytes swapped, a count goes round many times in each turn.
    if mine.columns == theirs.columns or _wraps_more(other, one):
        return _wraps_more(one, other)
    if not mine.wrap and _wraps_more(one, other):
        return True
    if mine.wrap and theirs.wrap and len(mine.columns) != len(theirs.columns):
        return len(mine.columns) < len(theirs.columns)
    # A large integer is as smooth when it is read as a float, so the float has to be smoother.
    favour = 1.001 if theirs.wrap and not mine.wrap else 0.999
    if not mine.wrap and not theirs.wrap:
        # A float with a constant for its low word is only a little rougher than the true one.
        favour = 1.05 ** (_changing_words(theirs) - _changing_words(mine))
    return _roughness(one.motion) * favour > _roughness(other.motion)


def _wraps_more(one: Rotation, other: Rotation) -> bool:
    return len(one.wraps) > 1.5 * len(other.wraps) + 2


def _changing_words(number: Number) -> int:
    return sum(column in number.series.changing for column in number.columns)


def _roughness(motion: Motion) -> float:
    return float(np.mean(np.diff(motion.travel, 2) ** 2)) / motion.full_speed**2
