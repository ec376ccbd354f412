"""What any stop implies of the worst one: from 90° of the downstroke, at working speed.

A stop is a reaction and a deceleration. The slide's unbalanced weight takes a part from the
deceleration that goes with the sine of the crank's angle, and that the brake's wear does not
change. A stop test at 90°, and top stops made about then, measure that part.
"""

import math
from statistics import fmean, median
from typing import NamedTuple

from presswatch._config.press import Press
from presswatch._records import Record, StopRecord, StopTest, unix_s

SLOWEST = 0.4
"""Below this share of full speed, a stop is mostly the torque's rise, and predicts nothing."""

_RECENT_STOPS, _BASELINE_STOPS = 3, 5
_BASELINE_AGE_S = 3600.0
_LEAST_LEVERAGE = 0.4
"""Stops whose sines differ by less say too little of the weight."""
_SAME_BRAKE = 1.05
_UNKNOWN_UNBALANCE = 1.25
"""The most by which OSHA 1910.217(h) lets a stop at 90° exceed a top stop."""
_SCALING_ERROR = 0.08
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

    @classmethod
    def of(cls, press: Press, stop: StopRecord, now_s: float) -> "Braked | None":
        slowing_ms = stop.deceleration_ms
        if not (stop.measured and slowing_ms) or stop.inching:
            return None
        if stop.speed < SLOWEST * press.full_speed:
            return None
        sine = 0.0
        if stop.start_angle_deg is not None:
            end_deg = stop.start_angle_deg + (stop.stop_angle_deg or 0)
            slowing_deg = 0.003 * stop.speed * slowing_ms
            angles_deg = (end_deg - slowing_deg * left**2 for left in (0.1, 0.3, 0.5, 0.7, 0.9))
            sine = fmean(math.sin(math.radians(angle_deg)) for angle_deg in angles_deg)
        uncertainty_ms = (stop.stop_time_ms or 0) - (stop.stop_time_low_ms or 0)
        reaction_ms, deceleration = stop.reaction_ms or 0, stop.speed / slowing_ms
        return cls(reaction_ms, deceleration, sine, stop.speed, uncertainty_ms, now_s, stop.die)

    def time_ms(self, speed: float, lost_deceleration: float = 0) -> float:
        left = max(self.deceleration - lost_deceleration, 0.1 * self.deceleration)
        return self.reaction_ms + speed / left


class WorstStop(Record):
    """What is needed to turn the next stop into an estimate of the worst."""

    tested: Braked | None = None
    """The mean of the last test's stops."""
    unbalances: list[float] = []
    """Estimates of the deceleration that the weight takes at a sine of 1."""
    learning: int = 0
    """How many more estimates to take from the stops after the test."""
    stops: list[Braked] = []
    """The latest, from before the test too."""
    implied_ms: list[float] = []
    """By each of the latest stops since the test."""
    running_speed: float = 0
    late_ms: float = 0
    """How much longer than `control_ms` the control took, at the last guard stop."""

    def after_test(self, press: Press, test: StopTest) -> "WorstStop":
        made = [b for stop in test.stations[0].stops if (b := Braked.of(press, stop, 0))]
        if not made:
            return WorstStop(stops=self.stops)
        means = (fmean(stop[field] or 0 for stop in made) for field in range(5))
        tested = Braked._make([*means, 0, test.die])
        from_s = unix_s(test.started_at) - _BASELINE_AGE_S
        tops = [stop for stop in self.stops if stop.at_s >= from_s and stop.die == test.die]
        found = [u for top in tops if (u := _unbalance(tested, top)) is not None]
        return WorstStop(
            tested=tested, unbalances=found, learning=0 if found else _RECENT_STOPS, stops=tops
        )

    def with_stop(self, press: Press, stop: StopRecord, now_s: float) -> tuple["WorstStop", float]:
        """Also the time that the worst stop must now be taken to need; 0 if this tells nothing."""
        known = self
        if stop.trigger == "guard" and stop.measured:
            late_ms = max(0.0, (stop.control_delay_ms or 0) - press.control_ms)
            known = known.model_copy(update={"late_ms": late_ms})
        if (braked := Braked.of(press, stop, now_s)) is None:
            return known, 0.0
        known = known._learned_from(braked)
        speed = known._speed(press)
        implied_ms = known._implied_ms(braked, speed)
        latest_ms = [*known.implied_ms, implied_ms][-_RECENT_STOPS:]
        # One stop is believed beyond its own errors, and two of three as they are.
        alone_ms = implied_ms * (1 - _LONE_STOP_ERROR) - 2 * braked.uncertainty_ms * max(
            1.0, speed / braked.speed
        )
        together_ms = sorted(latest_ms)[-2] if len(latest_ms) > 1 else 0.0
        known = known.model_copy(update={"implied_ms": latest_ms})
        return known, max(alone_ms, together_ms) + known.late_ms

    def with_speed(self, speed: float) -> tuple["WorstStop", float]:
        """For running with no stop: what the tested stop would need from this speed."""
        if self.tested is None or speed <= self.tested.speed:
            return self.model_copy(update={"running_speed": 0}) if self.running_speed else self, 0.0
        return self.model_copy(update={"running_speed": speed}), self.tested.time_ms(speed)

    def _speed(self, press: Press) -> float:
        return max(self.running_speed, self.tested.speed if self.tested else press.full_speed)

    def _learned_from(self, stop: Braked) -> "WorstStop":
        changes: dict[str, object] = {}
        if stop.sine < _LEAST_LEVERAGE:
            changes["stops"] = [*self.stops, stop][-_BASELINE_STOPS:]
        if self.learning and self.tested and not self._slower_than_tested(stop):
            unbalance = _unbalance(self.tested, stop)
            if unbalance is not None:
                changes["unbalances"] = [*self.unbalances, unbalance]
                changes["learning"] = self.learning - 1
        return self.model_copy(update=changes)

    def _slower_than_tested(self, stop: Braked) -> bool:
        assert self.tested
        speed = self.tested.speed
        return stop.time_ms(speed) - stop.uncertainty_ms > _SAME_BRAKE * self.tested.time_ms(speed)

    def _implied_ms(self, stop: Braked, speed: float) -> float:
        leverage = max(0.0, self.tested.sine - stop.sine) if self.tested else 0.0
        time_ms = stop.time_ms(speed, leverage * max(0.0, median(self.unbalances or [0.0])))
        scaled_by = max(0.0, speed / stop.speed - 1)
        time_ms -= _SCALING_ERROR * scaled_by * (time_ms - stop.reaction_ms)
        # The brake has changed since its test, and before any top stop showed the weight's part.
        unknown = leverage > _LEAST_LEVERAGE and not self.unbalances
        return time_ms * (_UNKNOWN_UNBALANCE if unknown and self._slower_than_tested(stop) else 1)


def _unbalance(tested: Braked, top: Braked) -> float | None:
    leverage = tested.sine - top.sine
    # From another speed, the friction's own change with speed would pass for weight.
    if leverage <= _LEAST_LEVERAGE or abs(top.speed / tested.speed - 1) > 0.25:
        return None
    return (top.deceleration - tested.deceleration) / leverage
