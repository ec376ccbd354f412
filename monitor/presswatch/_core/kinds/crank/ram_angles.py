"""The crank's angles during one stop, from a sensor on the ram that has any zero and either sign.

The ram's travel is cut into legs where it turns back, which is at a dead centre. Where no dead
centre was recorded, the curve of the travel before the command shows how far away one is.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np

from presswatch._core.kinds.crank.linkage import Linkage
from presswatch._model.samples import Floats

START_ZONE_DEG, END_ZONE_DEG = 30.0, 20.0
"""No stop is measured that starts, or ends, this near to a dead centre. Where the ram would
turn is only worked out, and the end's zone leaves room for an error of 3 % in the stroke."""
SEEN_ZONE_DEG = 15.0
"""The end's zone where the ram was seen to turn at that dead centre."""

_LEAD_FROM_DEG = 15.0
_BRIDGED_DEG, _BRIDGE_FROM_DEG = 14.0, 35.0
"""Near a dead centre the ram shows little of the crank, so its angle is bridged from both sides."""
_REVERSAL, _NEAR_REST, _MISMATCH = 0.015, 0.05, 0.12
"""As shares of the stroke: more than a rebound; a rest that is at the top; a wrong scale."""
_RETURN, _WRONG_SCALE = 0.002, 0.07
"""As shares of the stroke: a return that may be from a dead centre, and how far short of one."""
_DWELL_DEG = 60.0
_FITTED_DEG, _FITTED_ROWS = 45.0, 120
_GRID_DEG = np.arange(2.0, 178.1, 0.5)[:, None]
_FIT_ZONE_DEG = 10.0

Refusal = Literal["dead_centre", "wrong_stroke"]


@dataclass(frozen=True, slots=True)
class Angles:
    """The crank's angles from row `first` on, with 0 at the top."""

    first: int
    angle_deg: Floats
    mm_per_deg: float
    """At the end."""


@dataclass(frozen=True, slots=True)
class _Leg:
    first: int
    last: int
    sign: int


class RamAngles:
    """Finds the angles of one sensor's stops, and learns from them which way it counts."""

    def __init__(self, linkage: Linkage, speed_spm: float, closing_sign: int | None) -> None:
        self._linkage, self._deg_ms = linkage, speed_spm * 0.006
        self.closing_sign = closing_sign
        """The sign of the sensor's change as the ram closes. Until it is known, every stop is taken
        to be made while closing."""

    def __call__(
        self, time_ms: Floats, ram_mm: Floats, row: int, noise_mm: float
    ) -> Angles | Refusal:
        """The angles around a command at `row`, from samples that end when the stop is over."""
        linkage, stroke_mm = self._linkage, self._linkage.stroke_mm
        reversal_mm = max(_REVERSAL * stroke_mm, 10 * noise_mm)
        legs = _legs(ram_mm, reversal_mm)
        at = next((n for n, leg in enumerate(legs) if leg.first < row <= leg.last), None)
        if at is None or row < 4:
            return "dead_centre"
        lengths_mm = [abs(float(ram_mm[leg.last] - ram_mm[leg.first])) for leg in legs]
        if any(abs(mm / stroke_mm - 1) > _MISMATCH for mm in lengths_mm[max(at, 1) : -1]):
            return "wrong_stroke"
        for leg, length_mm in zip(legs[:at], lengths_mm, strict=False):
            if length_mm > (1 - _NEAR_REST) * stroke_mm:
                self._learn_top(time_ms, ram_mm, leg, reversal_mm)
        if at:
            self._learn_top(time_ms, ram_mm, legs[at], reversal_mm)
        leg, passes_on = legs[at], at + 1 < len(legs)
        down = self.closing_sign in (None, leg.sign)
        travel_mm = leg.sign * (ram_mm[leg.first : leg.last + 1] - ram_mm[leg.first])
        before = slice(leg.first, row + 1)
        least_mm, start_mm, most_mm = self._fitted_start(
            time_ms[before], travel_mm[: row + 1 - leg.first], down, noise_mm
        )
        # The first leg begins with the samples, so only a later one is surely a whole stroke.
        is_seen = passes_on or (at > 1 and abs(lengths_mm[at - 1] / stroke_mm - 1) < _MISMATCH)
        if passes_on:
            start_mm = max(0.0, stroke_mm - lengths_mm[at])
            if at:
                travel_mm, start_mm = travel_mm * stroke_mm / lengths_mm[at], 0.0
            elif not least_mm - _MISMATCH * stroke_mm < start_mm < most_mm + _MISMATCH * stroke_mm:
                return "wrong_stroke"
        elif at:
            start_mm = 0.0
            if is_seen:
                travel_mm = travel_mm * stroke_mm / lengths_mm[at - 1]
        elif start_mm < _NEAR_REST * stroke_mm and self._dwells(time_ms, ram_mm, leg, reversal_mm):
            # The press may have stood somewhat past its top, which would hide a dead centre.
            if linkage.angle_deg(start_mm + travel_mm[-1], down) > 180 - _FIT_ZONE_DEG:
                return "dead_centre"
            self.closing_sign, start_mm = self.closing_sign or leg.sign, 0.0
        elif linkage.angle_deg(most_mm + lengths_mm[at], down) > 180 - END_ZONE_DEG:
            return "dead_centre"
        if not is_seen and _may_have_turned(start_mm + travel_mm, stroke_mm, noise_mm):
            return "dead_centre"
        halves = [linkage.angle_deg(start_mm + travel_mm, down)]
        for number, later in enumerate(legs[at + 1 :], 1):
            travel_mm = later.sign * (
                ram_mm[later.first + 1 : later.last + 1] - ram_mm[later.first]
            )
            halves.append(180 * number + linkage.angle_deg(travel_mm, down != bool(number % 2)))
        zone_deg = SEEN_ZONE_DEG if is_seen else END_ZONE_DEG
        return self._joined(time_ms[leg.first :], halves, leg.first, row, down, zone_deg)

    def _joined(
        self,
        time_ms: Floats,
        halves: list[Floats],
        first: int,
        row: int,
        down: bool,
        zone_deg: float,
    ) -> Angles | Refusal:
        angle_deg = np.concatenate(halves)
        end_deg = halves[-1].max() - 180 * (len(halves) - 1)
        if abs(angle_deg[row - first] - 90) > 90 - START_ZONE_DEG:
            return "dead_centre"
        if abs(end_deg - 90) > 90 - zone_deg:
            return "dead_centre"
        # Noise may lift the furthest reading out of the zone, while the rest is still in it.
        if len(halves) > 1 and _rests_in_bridge(halves[-1] - 180 * (len(halves) - 1)):
            return "dead_centre"
        for number in range(1, len(halves)):
            _bridge(time_ms, angle_deg, 180.0 * number)
        lead = int((angle_deg[: row - first] < _LEAD_FROM_DEG).nonzero()[0].max(initial=-1)) + 1
        mm_per_deg = self._linkage.mm_per_deg(np.array(end_deg), down == bool(len(halves) % 2))
        return Angles(first + lead, angle_deg[lead:] + (0 if down else 180), float(mm_per_deg))

    def _dwells(self, time_ms: Floats, ram_mm: Floats, leg: _Leg, band_mm: float) -> bool:
        """Whether the ram stood where this leg begins, longer than a turning crank would let it."""
        away = (np.abs(ram_mm - ram_mm[leg.first]) > band_mm).nonzero()[0]
        first = away[away < leg.first].max(initial=0)
        last = away[away > leg.first].min(initial=leg.first + 1 if not len(away) else away[-1])
        return bool((time_ms[last] - time_ms[first]) * self._deg_ms > _DWELL_DEG)

    def _learn_top(self, time_ms: Floats, ram_mm: Floats, leg: _Leg, band_mm: float) -> None:
        """A press waits at its top."""
        if self.closing_sign is None and self._dwells(time_ms, ram_mm, leg, band_mm):
            self.closing_sign = leg.sign

    def _fitted_start(
        self, time_ms: Floats, travel_mm: Floats, down: bool, noise_mm: float
    ) -> tuple[float, float, float]:
        """How far a leg's first row is past its dead centre: the least, the best and the most.

        For each angle that the last row may have, it fits a steady speed to the rows before.
        """
        linkage, seen_mm = self._linkage, float(travel_mm[-1])
        first = int(time_ms.searchsorted(time_ms[-1] - _FITTED_DEG / self._deg_ms))
        first = max(0, min(first, len(time_ms) - 6))
        rows = slice(first, None, 1 + (len(time_ms) - first) // _FITTED_ROWS)
        ago_ms, travel_mm = time_ms[rows] - time_ms[-1], _centred(travel_mm[rows])
        if len(ago_ms) < 4:
            return 0.0, 0.0, linkage.stroke_mm
        mm_ms = float(np.polyfit(ago_ms, travel_mm, 1)[0])
        speeds = mm_ms / linkage.mm_per_deg(_GRID_DEG, down)
        for _ in range(5):
            speeds = speeds.clip(0, 2 * self._deg_ms)
            angle_deg = _GRID_DEG + speeds * ago_ms
            errors = travel_mm - _centred(linkage.travel_mm(angle_deg, down))
            slopes = _centred(linkage.mm_per_deg(angle_deg, down) * ago_ms)
            speeds = speeds + ((slopes * errors).sum(1) / (slopes**2 + 1e-12).sum(1))[:, None]
        misfits = (errors**2).sum(1)
        variance = max(noise_mm**2, float(misfits.min()) / (len(ago_ms) - 3))
        likely = _GRID_DEG[misfits <= misfits.min() + 12 * variance, 0]
        angles_deg = np.array([likely[0], _GRID_DEG[misfits.argmin(), 0], likely[-1]])
        least, best, most = (linkage.travel_mm(angles_deg, down) - seen_mm).clip(0).tolist()
        return least, best, most


def _may_have_turned(travel_mm: Floats, stroke_mm: float, noise_mm: float) -> bool:
    """Whether the ram came back a little, as from a dead centre that a wrong scale hides."""
    furthest = int(travel_mm.argmax())
    return_mm = travel_mm[furthest] - np.median(travel_mm[furthest:])
    is_near = travel_mm[furthest] > (1 - _WRONG_SCALE) * stroke_mm
    return bool(is_near and return_mm > _RETURN * stroke_mm + 4 * noise_mm)


def _centred(values: Floats) -> Floats:
    return np.asarray(values - values.mean(axis=-1, keepdims=True))


def _legs(ram_mm: Floats, reversal_mm: float) -> list[_Leg]:
    """The stretches between the ram's turns. The last runs to the end of the samples."""
    spread = np.maximum.accumulate(ram_mm) - np.minimum.accumulate(ram_mm)
    if not (moved := int((spread > reversal_mm).argmax())):
        return []
    first_sign = sign = 1 if ram_mm[moved] > ram_mm[:moved].mean() else -1
    turns = [int((sign * ram_mm[:moved]).argmin())]
    while True:
        ahead = sign * ram_mm[turns[-1] :]
        if not (back := int((np.maximum.accumulate(ahead) - ahead > reversal_mm).argmax())):
            break
        turns.append(turns[-1] + int(ahead[:back].argmax()))
        sign = -sign
    ends = pairwise([*turns, len(ram_mm) - 1])
    return [_Leg(first, last, first_sign * (-1) ** n) for n, (first, last) in enumerate(ends)]


def _rests_in_bridge(past_deg: Floats) -> bool:
    """Whether a reading falls back to a dead centre's side, where a bridge has no far end."""
    arrived = int((past_deg > past_deg.max() - 1).argmax())
    return bool(past_deg[arrived:].min() <= _BRIDGED_DEG)


def _bridge(time_ms: Floats, angle_deg: Floats, centre_deg: float) -> None:
    """Replaces the angles at a dead centre by a smooth curve through those on either side."""
    off_deg = angle_deg - centre_deg
    known = (np.abs(off_deg) > _BRIDGED_DEG) & (np.abs(off_deg) < _BRIDGE_FROM_DEG)
    # The rest after a stop is no part of the curve.
    known[int((angle_deg > angle_deg.max() - 1).argmax()) :] = False
    if known.sum() > 4 and off_deg[known].min() < 0 < off_deg[known].max():
        curve = np.polynomial.Polynomial.fit(time_ms[known], angle_deg[known], 3)
        near = np.abs(off_deg) <= _BRIDGED_DEG
        angle_deg[near] = curve(time_ms[near])
