"""A hand that reaches for the die, and what the ram did while it was there."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from _presswatch_sim.controller import Wake, next_pass_deg
from _presswatch_sim.path import Floats
from _presswatch_sim.settings import PressSettings

# A top stop may run this far past the top (NR-12), which lowers the ram by under 2 % of its stroke.
TOP_ZONE_DEG = 15.0
_LOOK_AGAIN_MS = 20.0


@dataclass(frozen=True, slots=True)
class Reach:
    """The die is closing while the crank moves between 15° and 180°, and `safe` means that it
    never did from the hand's arrival until it left.

    `margin_ms` runs from when the die last closed, or else from the hand's start, to the arrival;
    it is negative when unsafe. `ram` is what the hand met: `closing` if it was not safe, else
    `at_rest`, or `opening` for a crank still on its way to the top stop. `travel_mm` is the ram's
    descent from the hand's start, and `closing_mm` the part of it after the arrival.
    """

    at_deg: float
    start_ms: float
    crossing_ms: float
    arrival_ms: float
    arrival_deg: float
    safe: bool
    ram: Literal["at_rest", "opening", "closing"]
    margin_ms: float
    travel_mm: float
    closing_mm: float


class Hand:
    """A hand that starts at an angle, crosses the curtain, and goes on to the die."""

    def __init__(
        self, now_deg: float, at_deg: float, reaction_ms: float, speed_mm_s: float, mm: float
    ) -> None:
        finite = all(map(math.isfinite, (reaction_ms, speed_mm_s, mm)))
        if not (finite and 0 <= at_deg < 360 and reaction_ms >= 0 and speed_mm_s > 0 and mm >= 0):
            raise ValueError(
                "a reach needs at_deg from 0 to under 360, speed_mm_s over 0, "
                "and reaction_ms and distance_mm of 0 or more"
            )
        self.inside = False
        self.outcome: Reach | None = None
        self._at_deg, self._start_deg = at_deg, next_pass_deg(now_deg, at_deg)
        self._reaction_ms, self._way_ms = reaction_ms, 1000 * mm / speed_mm_s
        self._start_ms = self._crossing_ms = self._arrival_ms = self._leave_ms = math.inf
        self._times_ms: list[Floats] = []
        self._angles_deg: list[Floats] = []

    def act(self, settings: PressSettings, time_ms: float, angle_deg: float, resting: bool) -> Wake:
        """Moves the hand, before the PLC's scan."""
        if self._start_ms == math.inf:
            if angle_deg < self._start_deg:
                return Wake(angle_deg=self._start_deg)
            self._start_ms, self._crossing_ms = time_ms, time_ms + self._reaction_ms
            self._arrival_ms = self._crossing_ms + self._way_ms
            self._leave_ms = self._arrival_ms + settings.operator.hand_ms
        self.inside = time_ms >= self._crossing_ms
        if time_ms >= self._leave_ms:
            times_ms = np.concatenate([*self._times_ms, [time_ms]])
            angles_deg = np.concatenate([*self._angles_deg, [angle_deg]])
            arrival_deg = float(np.interp(self._arrival_ms, times_ms, angles_deg))
            closed = angle_deg >= next_pass_deg(arrival_deg, 180)
            if resting or closed or time_ms >= self._arrival_ms + settings.give_up_ms:
                self.inside = False
                self.outcome = self._judged(settings, times_ms, angles_deg, arrival_deg)
                return Wake()
            self._leave_ms = time_ms + _LOOK_AGAIN_MS
        return Wake(self._leave_ms if self.inside else self._crossing_ms)

    def see(self, times_ms: Floats, angles_deg: Floats) -> None:
        if self._start_ms < math.inf:
            self._times_ms.append(times_ms)
            self._angles_deg.append(angles_deg)

    def _judged(
        self, settings: PressSettings, times_ms: Floats, angles_deg: Floats, arrival_deg: float
    ) -> Reach:
        """The outcome. An interval between scans that closed the die at all counts whole."""
        ends_ms, late = times_ms[1:], times_ms[1:] > self._arrival_ms
        moving = np.diff(angles_deg) > 1e-9
        zone = (angles_deg - TOP_ZONE_DEG) % 360 < 180 - TOP_ZONE_DEG
        closing = moving & (zone[:-1] | zone[1:])
        safe = not (closing & late).any()
        closed_ms = float(ends_ms[closing][-1]) if closing.any() else self._start_ms
        descents_mm = np.diff(depth_mm(settings, angles_deg)).clip(min=0) * moving
        return Reach(
            at_deg=self._at_deg,
            start_ms=self._start_ms,
            crossing_ms=self._crossing_ms,
            arrival_ms=self._arrival_ms,
            arrival_deg=arrival_deg % 360,
            safe=safe,
            ram="closing" if not safe else "opening" if (moving & late).any() else "at_rest",
            margin_ms=self._arrival_ms - closed_ms,
            travel_mm=float(descents_mm.sum()),
            closing_mm=float(descents_mm[late].sum()),
        )


def depth_mm(settings: PressSettings, angles_deg: Floats) -> Floats:
    """How far the ram is below the top."""
    crank_mm, rod_mm = settings.stroke_mm / 2, settings.rod_length_mm
    angles = np.radians(angles_deg)
    rod_drop_mm = np.sqrt(rod_mm**2 - (crank_mm * np.sin(angles)) ** 2)
    depths_mm: Floats = crank_mm * (1 - np.cos(angles)) + rod_drop_mm - rod_mm
    return depths_mm
