"""What any stop implies of the worst one: from 90° of the downstroke, at working speed.

A stop is a reaction and a deceleration. The slide's unbalanced weight takes a part from the
deceleration that goes with the sine of the crank's angle, and that the brake's wear does not
change. A stop test at 90°, and top stops made about then, measure that part.
"""

import math
from statistics import fmean, median
from typing import NamedTuple

from presswatch._model.records import Record, StopRecord, StopTest, unix_s
from presswatch._model.settings.press import Press

SLOWEST = 0.4
"""Below this share of full speed, a stop is mostly the torque's rise, and predicts nothing."""

_RECENT_STOPS, _BASELINE_STOPS = 3, 5
_BASELINE_AGE_S = 3600.0
_LEAST_LEVER = 0.4
"""Stops whose sines differ by less say little of the weight, so their difference is scaled less."""
_SAME_SPEED = 0.1
_SAME_BRAKE = 1.05
_UNKNOWN_UNBALANCE = 1.25
"""The most by which OSHA 1910.217(h) lets a stop at 90° exceed a top stop."""
_HEAVY_SLIDE = 1.2
"""That ratio on a sound brake, which grows as the brake wears."""
_SCALING_ERROR = 0.03
"""Of the deceleration, for each unit by which the speed is scaled up."""
_LONE_STOP_ERROR = 0.02


class Braked(NamedTuple):
    """One stop, or the mean of several, in a form that holds at any speed and angle."""

    reaction_ms: float
    deceleration: float
    """In units of the press's speed per ms."""
    sine: float
    """Of the crank's angle, as a mean over the deceleration. 0 for a ram."""
    speed: float
    uncertainty_ms: float
    at_s: float
    die: int | None
    test: str | None = None
    """The stop test during which it was made."""
    command_ms: float = 0

    @classmethod
    def of(cls, press: Press, stop: StopRecord, now_s: float) -> "Braked | None":
        slowing_ms = stop.deceleration_ms
        if not (stop.measured and slowing_ms) or stop.inching:
            return None
        # A valve may take as long to close at any speed, so a ram's stop cannot be scaled up.
        least = 1 - _SAME_SPEED if stop.start_angle_deg is None else SLOWEST
        if stop.speed < least * press.full_speed:
            return None
        sine = 0.0
        if stop.start_angle_deg is not None:
            end_deg = stop.start_angle_deg + (stop.stop_angle_deg or 0)
            slowing_deg = 0.003 * stop.speed * slowing_ms
            angles_deg = (end_deg - slowing_deg * left**2 for left in (0.1, 0.3, 0.5, 0.7, 0.9))
            sine = fmean(math.sin(math.radians(angle_deg)) for angle_deg in angles_deg)
        uncertainty_ms = (stop.stop_time_ms or 0) - (stop.stop_time_low_ms or 0)
        reaction_ms, deceleration = stop.reaction_ms or 0, stop.speed / slowing_ms
        when = (now_s, stop.die, stop.stop_test, stop.command_ms)
        return cls(reaction_ms, deceleration, sine, stop.speed, uncertainty_ms, *when)

    def time_ms(
        self, speed: float, unbalance: "Unbalance | None" = None, lever: float = 0
    ) -> float:
        """Its time from another speed, with the weight acting through a sine greater by `lever`."""
        gained, lost = (lever * part for part in unbalance or (0, 0))
        slowing_ms = (speed + gained) / max(self.deceleration - lost, 0.1 * self.deceleration)
        # What scaling up adds in error must not pass for wear.
        error_ms = _SCALING_ERROR * slowing_ms + 2 * self.uncertainty_ms
        return self.reaction_ms + slowing_ms - error_ms * max(0.0, speed / self.speed - 1)


class Unbalance(NamedTuple):
    """What the slide's weight does to a stop at a sine of 1."""

    speed: float
    """What the crank gains while the torque is still rising. A worn brake takes longer over it."""
    deceleration: float

    @classmethod
    def between(cls, tested: Braked, top: Braked) -> "Unbalance":
        lever = max(tested.sine - top.sine, _LEAST_LEVER)
        # From another speed, the friction's own change with speed would pass for weight.
        same_speed = abs(top.speed / tested.speed - 1) < _SAME_SPEED
        if not same_speed:
            at_top = tested.speed / max(top.time_ms(tested.speed) - tested.reaction_ms, 1.0)
            return cls(0.0, (at_top - tested.deceleration) / lever)
        gained = (tested.reaction_ms - top.reaction_ms) * tested.deceleration
        return cls(gained / lever, (top.deceleration - tested.deceleration) / lever)


class Implied(NamedTuple):
    """What a stop says of the worst one, in ms; 0 if it says nothing."""

    time_ms: float = 0
    surely_ms: float = 0
    """The brake's part of that, as far as it rests on no assumption and no scaling."""
    possibly_ms: float = 0
    """What it would be with a heavy slide, while no top stop has shown the slide's weight."""


class WorstStop(Record):
    """What is needed to turn the next stop into an estimate of the worst."""

    tested: Braked | None = None
    """The mean of the last test's stops."""
    unbalances: list[Unbalance] = []
    """One estimate from each top stop that was made with the brake as tested."""
    learning: int = 0
    """How many more of those to take from after the test."""
    tops: list[Braked] = []
    """The latest top stops, from before the test too."""
    implied_ms: list[float] = []
    """By each of the latest stops since the test."""
    running_speed: float = 0
    late_ms: float = 0
    """How much longer than `control_ms` the control took, at the last guard stop."""

    def after_test(self, press: Press, test: StopTest) -> "WorstStop":
        made = [b for stop in test.stations[0].stops if (b := Braked.of(press, stop, 0))]
        if not made:
            return WorstStop(tops=self.tops, late_ms=self.late_ms)
        means = map(fmean, zip(*(stop[:5] for stop in made), strict=True))
        from_s = unix_s(test.started_at) - _BASELINE_AGE_S
        tops = [top for top in self.tops if top.at_s >= from_s and top.die == test.die]
        known = WorstStop(tested=Braked._make([*means, 0, test.die, None, 0]), late_ms=self.late_ms)
        # Top stops that are slower than the test's come from too strong a counterbalance, or from
        # a brake that was worse then. Only those made between its stops can be believed.
        first_ms, last_ms = made[0].command_ms, made[-1].command_ms
        return known.with_baseline(
            [
                top
                for top in tops
                if not known._slower_than_tested(top)
                or (top.test == test.id and first_ms < top.command_ms < last_ms)
            ]
        )

    def with_baseline(self, tops: list[Braked]) -> "WorstStop":
        """Itself with the unbalance from top stops made with the brake as it was tested."""
        assert self.tested
        known = self.model_copy(update={"tops": tops, "learning": _RECENT_STOPS})
        for top in tops:
            known = known.model_copy(
                update={"unbalances": known._unbalances_with(self.tested, top)}
            )
        return known

    def with_stop(
        self, press: Press, stop: StopRecord, now_s: float
    ) -> tuple["WorstStop", Implied]:
        known = self
        if stop.trigger == "guard" and stop.measured:
            late_ms = stop.late_ms(press.control_ms)
            known = known.model_copy(update={"late_ms": late_ms})
        if (braked := Braked.of(press, stop, now_s)) is None:
            return known, Implied()
        if stop.trigger == "top":
            known = known._with_top(braked)
        tested_speed = self.tested.speed if self.tested else press.full_speed
        speed = max(self.running_speed, braked.speed, tested_speed)
        implied_ms = known._implied_ms(braked, speed)
        latest_ms = [*known.implied_ms, implied_ms][-_RECENT_STOPS:]
        # One stop is believed beyond its own errors, and two of three as they are.
        error_ms = 2 * braked.uncertainty_ms * max(1.0, speed / braked.speed)
        alone_ms = implied_ms * (1 - _LONE_STOP_ERROR) - error_ms
        together_ms = sorted(latest_ms)[-2] if len(latest_ms) > 1 else 0.0
        known = known.model_copy(update={"implied_ms": latest_ms})
        sure = bool(known.unbalances) and braked.speed > (1 - _SAME_SPEED) * speed
        return known, Implied(
            max(alone_ms, together_ms) + known.late_ms,
            alone_ms * sure,
            known._possibly_ms(braked, speed),
        )

    def with_speed(self, speed: float) -> tuple["WorstStop", float]:
        """Itself at this running speed, and what the tested stop would need from it."""
        tested = self.tested
        faster_ms = tested.time_ms(speed) if tested and speed > tested.speed else 0.0
        return self.model_copy(update={"running_speed": speed}), faster_ms

    def _with_top(self, top: Braked) -> "WorstStop":
        changes: dict[str, object] = {"tops": [*self.tops, top][-_BASELINE_STOPS:]}
        if self.learning and self.tested and not self._slower_than_tested(top):
            changes["unbalances"] = self._unbalances_with(self.tested, top)
            changes["learning"] = self.learning - 1
        return self.model_copy(update=changes)

    def _unbalances_with(self, tested: Braked, top: Braked) -> list[Unbalance]:
        """The estimates after a top stop. Quicker stops win, as wear passes for less weight."""
        found = Unbalance.between(tested, top)
        if not self.unbalances:
            return [found]
        expected_ms = top.time_ms(tested.speed, self._unbalance, tested.sine - top.sine)
        slower_ms = expected_ms - tested.time_ms(tested.speed)
        if abs(slower_ms) <= top.uncertainty_ms:
            return [*self.unbalances, found]
        return self.unbalances if slower_ms > 0 else [found]

    @property
    def _unbalance(self) -> Unbalance:
        return Unbalance(*map(median, zip(*self.unbalances, strict=True)))

    def _slower_than_tested(self, stop: Braked) -> bool:
        assert self.tested
        speed = self.tested.speed
        least_ms = stop.time_ms(speed) - stop.uncertainty_ms * max(1.0, speed / stop.speed)
        return least_ms > _SAME_BRAKE * self.tested.time_ms(speed)

    def _possibly_ms(self, stop: Braked, speed: float) -> float:
        tested = self.tested
        if not tested or self.unbalances or tested.sine - stop.sine < _LEAST_LEVER:
            return 0.0
        slowing_ms = tested.time_ms(tested.speed) / _HEAVY_SLIDE - tested.reaction_ms
        heavy = Unbalance(0.0, tested.speed / max(slowing_ms, 1.0) - tested.deceleration)
        return stop.time_ms(speed, heavy, 1) if self._slower_than_tested(stop) else 0.0

    def _implied_ms(self, stop: Braked, speed: float) -> float:
        plain_ms = stop.time_ms(speed)
        lever = self.tested.sine - stop.sine if self.tested else 0.0
        if lever > 0 and self.unbalances:
            return max(plain_ms, stop.time_ms(speed, self._unbalance, lever))
        # The brake has changed since its test, and before any top stop showed the weight's part.
        unknown = lever > _LEAST_LEVER and self._slower_than_tested(stop)
        return plain_ms * (_UNKNOWN_UNBALANCE if unknown else 1)
