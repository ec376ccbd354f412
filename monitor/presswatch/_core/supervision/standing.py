"""The evidence of how a press stops, and the margin that it supports."""

from presswatch._core.judge.verdict import governing_guard, guard_name, settings_of
from presswatch._core.supervision.setup import Setup, guarding_of, present_machine
from presswatch._core.supervision.stop_test import FULL_SPEED, braking_ms, usual_uncertainty_ms
from presswatch._core.supervision.worst_stop import Implied
from presswatch._model.records import Record, Standing, StopRecord, StopTest, unix_s
from presswatch._model.records.status import Due
from presswatch._model.settings.press import Press

DAY_S = 86_400


class Evidence(Record):
    """The last finished stop test and what counts against it, which only a pass takes away."""

    test_id: str | None = None
    tested_at: str | None = None
    passed: bool = False
    failed: bool = False
    tested_ms: float = 0
    tested_uncertainty_ms: float = 0
    tested_spm: float = 0
    tested_mm_s: float = 0
    tested_die: int | None = None
    tested_machine: Setup = {}
    tested_guarding: Setup = {}
    worst_ms: float = 0
    """The longest stop, with the uncertainty that was usual in the test."""
    surely_ms: float = 0
    """The longest best estimate, by which a press is unsafe rather than unverified."""
    implied_ms: float = 0
    """What other stops and strokes imply of the worst stop."""
    slowest_ms: float = 0
    """The slowest stop since the last work on the brake, which no test alone does away with."""
    slowest_implied_ms: float = 0
    """The same for what a stop at another angle surely implied."""
    outdated: Due | None = None

    @property
    def tested_speed(self) -> float:
        return self.tested_mm_s or self.tested_spm

    @property
    def needed_ms(self) -> float:
        return max(self.tested_ms, self.worst_ms, self.implied_ms)

    def after_test(self, press: Press, test: StopTest, late_ms: float) -> "Evidence":
        """The evidence after a test, which may not have seen the control's `late_ms`."""
        result = test.result
        fresh = Evidence(
            test_id=test.id,
            tested_at=test.ended_at,
            passed=test.state == "passed",
            failed=test.state == "failed" or (self.failed and test.state != "passed"),
            tested_ms=result.upper_ms if result else test.longest_ms,
            tested_uncertainty_ms=usual_uncertainty_ms(test),
            tested_spm=(result.speed_spm if result else 0) or 0,
            tested_mm_s=(result.speed_mm_s if result else 0) or 0,
            tested_die=test.die,
            tested_machine=present_machine(press),
            tested_guarding=guarding_of(settings_of(press)),
            surely_ms=max(result.statistic_ms if result else test.longest_ms, self.slowest_ms),
            implied_ms=max(self.slowest_implied_ms, result.mean_ms + late_ms if result else 0),
            slowest_ms=self.slowest_ms,
            slowest_implied_ms=self.slowest_implied_ms,
        )
        if fresh.passed:
            return fresh
        return fresh._at_least(worst_ms=self.worst_ms, surely_ms=self.surely_ms)

    def with_stop(self, press: Press, stop: StopRecord) -> "Evidence":
        """The evidence after a stop, which can only make it worse."""
        late_ms = stop.late_ms(press.control_ms)
        evidence = self._at_least(worst_ms=braking_ms(stop, self.tested_uncertainty_ms) + late_ms)
        evidence = evidence.with_time(braking_ms(stop, 0), late_ms)
        # The stop that ends a signal fault is still in doubt, but the permit returns with it.
        timed = stop.measured or (stop.doubt == "signal_fault" and stop.stop_time_high_ms)
        return evidence.with_run(press, stop.speed if timed else 0, stop.die)

    def with_time(self, time_ms: float, late_ms: float) -> "Evidence":
        """The evidence after a stop that surely took this long, and came `late_ms` too late."""
        whole_ms = time_ms + late_ms
        return self._at_least(worst_ms=whole_ms, surely_ms=whole_ms, slowest_ms=time_ms)

    def with_implied(self, press: Press, implied: Implied) -> "Evidence":
        evidence = self._at_least(implied_ms=implied.time_ms, slowest_implied_ms=implied.surely_ms)
        if self.outdated or implied.possibly_ms <= (press.permitted_time_ms or 0):
            return evidence
        return evidence.model_copy(update={"outdated": "slower_stops"})

    def with_run(self, press: Press, speed: float, die: int | None) -> "Evidence":
        """The evidence after running at this speed or more, with this die."""
        if self.outdated or not self.passed:
            return self
        if FULL_SPEED * speed > 1.03 * self.tested_speed:
            return self.model_copy(update={"outdated": "higher_speed"})
        if self._may_be_heavier(press, die):
            return self.model_copy(update={"outdated": "heavier_die"})
        return self

    def after_work(self) -> "Evidence":
        """The evidence after a repair: old stops count until the next test passes."""
        changes = {"slowest_ms": 0, "slowest_implied_ms": 0, "outdated": "maintenance"}
        return self.model_copy(update=changes)

    def due(self, press: Press, now_s: float, die: int | None = None) -> Due | None:
        """Why a test is due, if one is. `die` is the one that is fitted now."""
        if self.tested_at is None:
            return "never_tested"
        if self.outdated:
            return self.outdated
        if not self.passed:
            return "not_passed"
        if self.tested_speed < (FULL_SPEED - 0.01) * press.full_speed:
            return "higher_speed"
        if self._may_be_heavier(press, die):
            return "heavier_die"
        return "overdue" if now_s > self.expiry_s(press) else None

    def expiry_s(self, press: Press) -> float:
        return unix_s(str(self.tested_at)) + press.stop_test_days * DAY_S

    def standing(self, press: Press, due: Due | None) -> Standing:
        test = Standing(stop_test=self.test_id, tested_at=self.tested_at, test_due=due)
        cases = {
            "stop_test": self.tested_ms,
            "worse_stop": self.worst_ms,
            "prediction": self.implied_ms,
        }
        basis = max(cases, key=lambda name: cases[name])
        time_ms = cases[basis]
        margin_ms = round((press.permitted_time_ms or 0) - time_ms, 2)
        # Without a valid test, other stops can show a lack of margin, but never a margin.
        if not time_ms or (due and margin_ms >= 0):
            return test
        guard = governing_guard(press, time_ms, time_ms)
        required_mm = guard.required_distance_mm(time_ms)
        figures = {
            "basis": basis,
            "stop_time_ms": round(time_ms, 2),
            "guard": guard_name(press, guard),
            "required_distance_mm": required_mm,
            "installed_distance_mm": guard.distance_mm,
            "margin_mm": round(guard.distance_mm - required_mm, 2),
            "margin_ms": margin_ms,
        }
        return test.model_copy(update=figures)

    def _at_least(self, **times_ms: float) -> "Evidence":
        rounded = {key: round(time_ms, 2) for key, time_ms in times_ms.items()}
        grown = {key: time_ms for key, time_ms in rounded.items() if time_ms > getattr(self, key)}
        return self.model_copy(update=grown) if grown else self

    def _may_be_heavier(self, press: Press, die: int | None) -> bool:
        if die is None or die == self.tested_die:
            return False
        fitted_kg, tested_kg = (press.die_kg.get(str(number)) for number in (die, self.tested_die))
        return fitted_kg is None or tested_kg is None or fitted_kg > tested_kg
