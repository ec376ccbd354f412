"""The top stops with one die at one speed, and what they say of a stop at 90°.

A stop is a reaction and a deceleration. The deceleration's length goes with the speed, and its
inverse, the rate, with the net torque. The slide's unbalanced weight adds a torque at 90° that it
lacks at the top, so the two rates differ by an amount that the brake's wear does not change.
"""

from statistics import fmean, median

import numpy as np
from pydantic import BaseModel

from presswatch._core.supervision.history import Level, mean_of
from presswatch._model.records import Outlook
from presswatch._model.records.wear import Cause

_RECENT_POINTS = 9
_OFFSETS_KEPT = 9
_STEP = 0.08
_NOTABLE = 0.025
_NAMEABLE = 0.008
_NOTABLE_AIR = 0.07
_NEAR_LIMIT = (0.5, 0.6)
"""The share of the first margin that is used up: to clear the warning, and to raise it."""


class Track(BaseModel):
    """The first and the latest top stops with one die at one speed."""

    die: int | None
    speed_spm: float
    """Or a ram's mm/s: it is only compared with the same press's."""
    first: list[Level] = []
    recent: list[Level] = []
    first_offsets: list[float] = []
    offsets: list[float] = []
    """The rate at 90° less the rate at the top, in 1/ms."""
    before_step_ms: float | None = None
    """The level before a step that has lasted, until a stop test has measured the press."""
    near_limit: bool = False

    @property
    def offset(self) -> float:
        return median(self.offsets or [0.0])

    @property
    def level(self) -> Level:
        return mean_of(self.recent[-2:])

    def add(self, level: Level, mid_stroke: list[Level]) -> None:
        self.first = [*self.first, level][:5]
        self.recent = [*self.recent, level][-_RECENT_POINTS:]
        offsets = [1 / stop.slowing_ms - 1 / level.slowing_ms for stop in mid_stroke]
        self.first_offsets = [*self.first_offsets, *offsets][:_OFFSETS_KEPT]
        self.offsets = [*self.offsets, *offsets][-_OFFSETS_KEPT:]
        self._look_for_step()

    def assess(self, limit_ms: float) -> Outlook:
        """The outlook, all but its forecast."""
        now, first = self.level, mean_of(self.first)
        level_ms = at_90_ms(now, self.offset)
        first_ms = at_90_ms(first, median(self.first_offsets or [0.0]))
        share = _NEAR_LIMIT[not self.near_limit]
        # A limit that has come down to meet steady stops is no wear, and has alarms of its own.
        least_ms = max(share * (limit_ms - first_ms), _NOTABLE * first_ms)
        self.near_limit = level_ms - first_ms > least_ms
        return Outlook(
            die=self.die,
            predicted_ms=round(level_ms, 1),
            step_ms=self.before_step_ms and round(now.time_ms - self.before_step_ms, 1),
            cause=self._cause(mean_of(self.recent[-2 if self.before_step_ms else -5 :]), first),
            near_limit=self.near_limit,
        )

    def _look_for_step(self) -> None:
        times_ms = [level.time_ms for level in self.recent]
        if self.before_step_ms and fmean(times_ms[-2:]) < self.before_step_ms * (1 + _STEP / 2):
            self.before_step_ms = None
        if len(times_ms) < 6:
            return
        # One point is left out, since the step may have come in the middle of it.
        before_ms, after_ms = times_ms[:-3], times_ms[-2:]
        drift_ms = max(abs(step) for step in np.diff([*before_ms, before_ms[-1]]))
        drift_ms = max(drift_ms, abs(after_ms[1] - after_ms[0]))
        if min(after_ms) - before_ms[-1] > max(_STEP * before_ms[-1], 5 * drift_ms):
            self.before_step_ms = self.before_step_ms or before_ms[-1]

    def _cause(self, now: Level, first: Level) -> Cause | None:
        if first.air_bar and abs(now.air_bar / first.air_bar - 1) > _NOTABLE_AIR:
            return "air_pressure"
        notable_ms = max(_NAMEABLE * first.time_ms, 1.5)
        reaction_ms, slowing_ms = (
            now.reaction_ms - first.reaction_ms,
            now.slowing_ms - first.slowing_ms,
        )
        offsets = (median(offsets or [0.0]) for offsets in (self.first_offsets, self.offsets))
        was_ms, is_ms = (at_90_ms(first, offset) for offset in offsets)
        # A slide that has grown heavy helps to brake the upstroke, so top stops shorten.
        balance_ms = max(abs(is_ms - was_ms), first.time_ms - now.time_ms)
        if not first.air_bar and -reaction_ms > max(
            notable_ms, abs(is_ms - was_ms), 2 * abs(slowing_ms)
        ):
            # No valve gets quicker with age, but a lower pressure is exhausted sooner.
            return "air_pressure"
        effects_ms: dict[Cause, float] = {
            "valve_or_exhaust": reaction_ms,
            "lining_or_oil": slowing_ms,
            "counterbalance": balance_ms,
        }
        cause = max(effects_ms, key=lambda name: effects_ms[name])
        return cause if effects_ms[cause] > notable_ms else None


def at_90_ms(level: Level, offset: float) -> float:
    """The time of a stop at 90°, when the top stops are at this level."""
    # Wear that came between the stops at 90° and those at the top would pass for a helping weight.
    share = min(max(1 + offset * level.slowing_ms, 0.1), 1.04)
    return level.reaction_ms + level.slowing_ms / share
