"""The formal stop test: collects the stops that qualify, and draws the conclusion."""

import uuid
from statistics import fmean, median, stdev
from typing import Any

from presswatch._core.judge.verdict import governing_guard, guard_name
from presswatch._core.kinds import kind_of
from presswatch._model.commands import StartStopTest
from presswatch._model.records import (
    Check,
    PressStatus,
    StopPoint,
    StopRecord,
    StopTest,
    StopTestResult,
    rfc3339,
)
from presswatch._model.settings.press import Press
from presswatch.standards import osha_wear_allowance_ms

FULL_SPEED = 0.95
"""The share of a speed that counts as that speed."""

_COUNTERBALANCE_TOLERANCE = 0.05
_OSHA_ANGLES_LIMIT = 1.25
_PROPOSED_LIMIT = 1.1


def begin(
    press: Press, wanted: StartStopTest, by: str, settings: str, now_s: float, earlier_ms: float
) -> StopTest:
    """A new test. `earlier_ms` is the slowest stop that no recorded work answers for, or 0."""
    return StopTest(
        id=str(uuid.uuid4()),
        press=press.id,
        by=by,
        started_at=rfc3339(now_s),
        wear_allowance=wanted.wear_allowance,
        stations=kind_of(press).stop_points(wanted),
        earlier_stop_ms=earlier_ms or None,
        settings=settings,
    )


def cancelled(test: StopTest, now_s: float, voided_by: str | None = None) -> StopTest:
    ending = {"state": "cancelled", "ended_at": rfc3339(now_s), "voided_by": voided_by}
    return test.model_copy(update=ending)


def as_it_stands(test: StopTest, status: PressStatus | None) -> StopTest:
    """The test with `superseded` set. A press that nobody watches has no status."""
    standing = status.standing if status else None
    holds = standing and standing.stop_test == test.id and not standing.test_superseded
    return test.model_copy(update={"superseded": test.state == "passed" and not holds})


def with_break(test: StopTest, last_stop_id: str | None) -> StopTest:
    """The test after a break in the samples, without the stop before it."""
    stations = [
        point.model_copy(update={"stops": [s for s in point.stops if s.id != last_stop_id]})
        for point in test.stations
    ]
    changes = {"stations": stations, "breaks": test.breaks + 1, "passed_over": "near_break"}
    return test.model_copy(update=changes)


def with_stop(
    press: Press, test: StopTest, stop: StopRecord, now_s: float, *, after_break: bool
) -> StopTest:
    """The test after a stop, concluded if that was its last."""
    test = collected(press, test, stop, after_break=after_break)
    if stop.verdict == "unsafe" and stop.stop_time_ms is None:
        return test.model_copy(update={"state": "failed", "ended_at": rfc3339(now_s)})
    return concluded(press, test, now_s) if all(s.complete for s in test.stations) else test


def collected(press: Press, test: StopTest, stop: StopRecord, *, after_break: bool) -> StopTest:
    """The test with one more stop, which counts against it even when it does not qualify."""
    changes: dict[str, Any] = {
        "longest_ms": max(test.longest_ms, needed_ms(press, test, stop)),
        "passed_over": "near_break" if after_break else _objection(press, test, stop),
    }
    if changes["passed_over"] is None:
        changes["die"] = stop.die
        changes["stations"] = [
            point.model_copy(update={"stops": [*point.stops, stop]})
            if _wants(press, point, stop)
            else point
            for point in test.stations
        ]
    return test.model_copy(update=changes)


def needed_ms(press: Press, test: StopTest, stop: StopRecord) -> float:
    """The time that a stop holds against a test, with any delay of the control."""
    return braking_ms(stop, usual_uncertainty_ms(test)) + stop.late_ms(press.control_ms)


def braking_ms(stop: StopRecord, usual_uncertainty_ms: float) -> float:
    """What a stop is known to need from its command on. An upper bound that is wider than usual
    says more of the link than of the brake, as does that of a stop that was not measured."""
    if not stop.measured:
        return stop.stop_time_low_ms or 0
    return (stop.stop_time_ms or 0) + min(_uncertainty_ms(stop), usual_uncertainty_ms)


def usual_uncertainty_ms(test: StopTest) -> float:
    """How far above their best estimates the upper bounds of a test's stops lie."""
    return median([_uncertainty_ms(stop) for stop in test.stations[0].stops] or [0.0])


def _uncertainty_ms(stop: StopRecord) -> float:
    return (stop.stop_time_high_ms or 0) - (stop.stop_time_ms or 0)


def _objection(press: Press, test: StopTest, stop: StopRecord) -> str | None:
    if not stop.measured:
        return "not_measured"
    if stop.inching or stop.speed < FULL_SPEED * press.full_speed:
        return "too_slow"
    if stop.die != test.die and any(point.stops for point in test.stations):
        return "other_die"
    return None if any(_wants(press, s, stop) for s in test.stations) else "wrong_angle"


def _wants(press: Press, point: StopPoint, stop: StopRecord) -> bool:
    if point.closing:
        return not point.complete
    off_deg = (stop.start_angle_deg or 0) - (point.angle_deg or 0)
    if point.angle_deg is None:
        if stop.trigger != "top":
            return False
        off_deg += (stop.stop_angle_deg or 0) - press.top_stop_deg
    return not point.complete and abs((off_deg + 180) % 360 - 180) <= point.tolerance_deg


def concluded(press: Press, test: StopTest, now_s: float) -> StopTest:
    """The verdict on a test that has all its stops."""
    stops = test.stations[0].stops
    times_ms = [stop.stop_time_ms or 0 for stop in stops]
    mean_ms, sd_ms = fmean(times_ms), stdev(times_ms)
    statistic_ms = max(*times_ms, mean_ms + 3 * sd_ms)
    uncertainty_ms = usual_uncertainty_ms(test)
    earlier_ms = test.earlier_stop_ms or 0
    upper_ms = round(max(statistic_ms + uncertainty_ms, test.longest_ms, earlier_ms), 2)
    guard = governing_guard(press, statistic_ms, upper_ms)
    permitted_ms = press.permitted_time_ms or 0
    kind, speed = kind_of(press), round(fmean(stop.speed for stop in stops), 2)
    travel = round(
        _PROPOSED_LIMIT * max(s.overtravel_mm or s.stop_angle_deg or 0 for s in stops), 1
    )
    checks = _checks(press, test, uncertainty_ms) if kind.has_angle else []
    proposed_ms = min(
        [_PROPOSED_LIMIT * statistic_ms, permitted_ms]
        + [check.limit_ms for check in checks if check.name == "wear_allowance"]
    )
    result = StopTestResult(
        mean_ms=round(mean_ms, 2),
        sd_ms=round(sd_ms, 2),
        max_ms=max(times_ms),
        statistic_ms=round(statistic_ms, 2),
        upper_ms=upper_ms,
        guard=guard_name(press, guard),
        permitted_time_ms=permitted_ms,
        required_distance_mm=guard.required_distance_mm(upper_ms),
        installed_distance_mm=guard.distance_mm,
        checks=checks,
        proposed_stop_time_ms=int(proposed_ms),
        **{kind.units.speed_field: speed, kind.units.proposal_field: travel or None},
    )
    state = "passed" if result.required_distance_mm <= guard.distance_mm else "inconclusive"
    too_slow = max(statistic_ms, earlier_ms) > permitted_ms
    if too_slow or test.critical_alarm or not all(check.passed for check in checks):
        state = "failed"
    return test.model_copy(update={"state": state, "ended_at": rfc3339(now_s), "result": result})


def _checks(press: Press, test: StopTest, uncertainty_ms: float) -> list[Check]:
    means_ms = {s.angle_deg: fmean(x.stop_time_ms or 0 for x in s.stops) for s in test.stations}
    longest_ms = max(mean_ms for angle, mean_ms in means_ms.items() if angle in (45, 60, 90))
    figures: dict[Any, tuple[float | None, float]] = {}
    if 270 in means_ms:
        limit_ms = max(_COUNTERBALANCE_TOLERANCE * means_ms[90], uncertainty_ms)
        figures["counterbalance"] = abs(means_ms[90] - means_ms[270]), limit_ms
    if None in means_ms and 45 in means_ms:
        figures["osha_angles"] = longest_ms, _OSHA_ANGLES_LIMIT * means_ms[None]
    if test.wear_allowance:
        tops_ms = [x.stop_time_ms or 0 for s in test.stations if not s.angle_deg for x in s.stops]
        limit_ms = fmean(tops_ms) + osha_wear_allowance_ms(max(tops_ms)) if tops_ms else 0.0
        figures["wear_allowance"] = press.limits.stop_time_ms, limit_ms
    return [
        Check(
            name=name,
            value_ms=None if value_ms is None else round(value_ms, 2),
            limit_ms=round(limit_ms, 2),
            passed=value_ms is not None and value_ms <= limit_ms,
        )
        for name, (value_ms, limit_ms) in figures.items()
    ]
