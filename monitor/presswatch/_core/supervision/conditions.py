"""The one table from which a press's state, permit and reasons all follow.

Each row finds what holds of the press now. The state is that of the first row that finds anything,
and the permit is given while no row that withholds it does. Test mode excuses some rows, but only
for what they had already found when it was granted.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

from presswatch._core.alarms.codes import CODES, Details
from presswatch._core.judge.verdict import governing_guard
from presswatch._core.kinds import kind_of
from presswatch._core.kinds.kind import PressKind
from presswatch._core.supervision.state import PressState
from presswatch._model.records import Link, Severity, Standing, State
from presswatch._model.settings.press import Press

_UNMEASURED_STOPS = 3


class Filed(NamedTuple):
    """The press as its file now has it, where that is not as it is running."""

    press: Press | None
    """None if the file cannot be read, or has it no more."""
    keys: list[str]


@dataclass(frozen=True, slots=True)
class Facts:
    """All that the judgement of a press depends on."""

    press: Press
    kind: PressKind
    link: Link
    faults: dict[str, Details]
    """The active alarms, and the faults that wait to become alarms."""
    state: PressState
    standing: Standing
    changed_setup: list[str]
    turn_spm: float | None
    confirmed: bool
    """A good stop has been measured since the press was last out of sight."""
    filed: Filed | None


Found = Iterator[tuple[str, Details]]
"""Codes with their figures. A `step` among those names the next action, in place of the code's."""


@dataclass(frozen=True, slots=True)
class Condition:
    """One row of the table."""

    name: str
    state: State
    """The best that the press can be while this holds."""
    permit: Literal["given", "by_setting", "in_test_mode", "never"]
    find: Callable[[Facts], Found]


def _alarms(facts: Facts, severity: Severity, source: str = "check") -> Found:
    for code, details in facts.faults.items():
        if code in CODES and (CODES[code].severity, CODES[code].source) == (severity, source):
            yield code, details


def _critical_alarm(facts: Facts) -> Found:
    state = facts.state
    step = "reset" if state.passed_since_alarm else _test_step(facts)
    if not (state.passed_since_alarm or state.repaired_since_alarm):
        step = "mend"
    elif not facts.kind.has_stops:
        step = "engineer_resets"
    for code, details in _alarms(facts, "critical"):
        yield code, details | {"step": step}


def _test_step(facts: Facts) -> str:
    if facts.state.test:
        return "finish_test"
    return "start_test" if facts.state.test_mode_until else "test_in_test_mode"


def _distances(press: Press, time_ms: float) -> Details:
    """The figures of a guard that is too close for this time; empty if none is."""
    if not press.guard or time_ms <= (press.permitted_time_ms or 0):
        return {}
    guard = governing_guard(press, time_ms, time_ms)
    required_mm = float(guard.required_distance_mm(time_ms))
    return {"time_ms": time_ms, "required_mm": required_mm, "installed_mm": guard.distance_mm}


def _trip_distances(press: Press, turn_spm: float | None) -> Details:
    trip = kind_of(press).stroke_standing(turn_spm or press.full_speed)
    if (trip.margin_mm or 0) >= 0:
        return {}
    required_mm, installed_mm = trip.required_distance_mm, trip.installed_distance_mm
    return {"required_mm": float(required_mm or 0), "installed_mm": installed_mm or 0}


def _distance_short(facts: Facts) -> Found:
    press, evidence = facts.press, facts.state.evidence
    if not facts.kind.has_stops:
        if short := _trip_distances(press, facts.turn_spm):
            yield "trip_distance", short | {"step": "mend_drive"}
    elif short := _distances(press, evidence.surely_ms):
        repaired = evidence.outdated == "maintenance" and not _distances(press, evidence.slowest_ms)
        yield "distance_short", short | ({"step": _test_step(facts)} if repaired else {})


def _out_of_service(facts: Facts) -> Found:
    if not facts.state.in_service:
        yield "out_of_service", {}


def _no_link(facts: Facts) -> Found:
    if facts.link.state == "lost":
        yield "signal_lost", {"cause": str(facts.link.problem)}
    elif facts.link.state != "up":
        yield facts.link.state, {}


def _signal_fault(facts: Facts) -> Found:
    for code, details in _alarms(facts, "high", "signal_fault"):
        yield code, details | {"step": "mend_signal"}


def _falling_behind(facts: Facts) -> Found:
    if "falling_behind" in facts.faults:
        yield "falling_behind", facts.faults["falling_behind"]


def _stops_unmeasured(facts: Facts) -> Found:
    if facts.state.unmeasured_stops >= _UNMEASURED_STOPS:
        yield "stops_unmeasured", {"cause": facts.state.unmeasured_cause}


def _margin_lost(facts: Facts) -> Found:
    evidence = facts.state.evidence
    if _distances(facts.press, evidence.surely_ms):
        return
    if short := _distances(facts.press, evidence.needed_ms):
        repaired = evidence.outdated == "maintenance"
        yield "margin_lost", short | ({"step": _test_step(facts)} if repaired else {})


def _filed_distance_short(facts: Facts) -> Found:
    press = facts.filed.press if facts.filed else None
    if press is None or press.guard == facts.press.guard:
        return
    if not kind_of(press).has_stops:
        short = _trip_distances(press, facts.turn_spm)
    else:
        short = _distances(press, facts.state.evidence.needed_ms)
    if short:
        yield "filed_distance_short", short


def _test_due(facts: Facts, *, blocked: bool) -> Found:
    due = facts.standing.test_due
    details: Details = {"step": _test_step(facts)} if blocked or facts.state.test else {}
    if due == "never_tested":
        # That needs no alarm at each start.
        yield due, details
    elif due:
        yield "stop_test_due", details | {"cause": due, "keys": ", ".join(facts.changed_setup)}


def _test_failed(facts: Facts) -> Found:
    if facts.state.evidence.failed:
        for code, details in _test_due(facts, blocked=True):
            unrepaired = details.get("cause") == "not_passed" and not facts.state.test
            yield code, details | ({"step": "repair_and_test"} if unrepaired else {})


def _no_valid_test(facts: Facts) -> Found:
    if not facts.state.evidence.failed:
        short = (facts.standing.margin_ms or 0) < 0
        yield from _test_due(facts, blocked=short or _requires_stop_test(facts.press))


def _file_differs(facts: Facts) -> Found:
    if facts.filed and facts.filed.press:
        yield "file_differs", {"keys": ", ".join(facts.filed.keys)}


def _high_alarm(facts: Facts) -> Found:
    yield from (found for found in _alarms(facts, "high") if found[0] != "falling_behind")
    if facts.link.state == "up":
        yield from _alarms(facts, "high", "link")


def _unconfirmed(facts: Facts) -> Found:
    if not facts.press.guard:
        yield "enclosure", {}
    elif not facts.confirmed and not facts.standing.test_due and facts.link.state == "up":
        yield "unconfirmed", {}


def _warning(facts: Facts) -> Found:
    yield from _alarms(facts, "warning")
    if facts.filed and not facts.filed.press:
        yield "file_unusable", {}


TABLE = (
    Condition("critical_alarm", "unsafe", "in_test_mode", _critical_alarm),
    Condition("distance_short", "unsafe", "in_test_mode", _distance_short),
    Condition("out_of_service", "out_of_service", "never", _out_of_service),
    Condition("no_link", "not_monitored", "never", _no_link),
    Condition("falling_behind", "not_verified", "never", _falling_behind),
    Condition("signal_fault", "not_verified", "in_test_mode", _signal_fault),
    Condition("stops_unmeasured", "not_verified", "in_test_mode", _stops_unmeasured),
    Condition("margin_lost", "not_verified", "in_test_mode", _margin_lost),
    Condition("filed_distance_short", "not_verified", "in_test_mode", _filed_distance_short),
    Condition("test_failed", "not_verified", "in_test_mode", _test_failed),
    Condition("no_valid_test", "not_verified", "by_setting", _no_valid_test),
    Condition("file_differs", "not_verified", "given", _file_differs),
    Condition("high_alarm", "not_verified", "given", _high_alarm),
    Condition("unconfirmed", "not_verified", "given", _unconfirmed),
    Condition("warning", "warning", "given", _warning),
)


class Finding(NamedTuple):
    """A row of the table that holds."""

    condition: Condition
    code: str
    details: Details
    blocks_permit: bool

    @property
    def key(self) -> str:
        """What test mode excuses. A distance that has become shorter still is something new."""
        measured = self.condition.state == "unsafe"
        lengths = ["installed_mm", *["required_mm"] * measured]
        figures = (f"{self.details[key]}" for key in lengths if key in self.details)
        return "/".join((self.condition.name, self.code, *figures))


def findings_of(facts: Facts) -> list[Finding]:
    """What holds of the press, worst first."""
    permitting = ("given",) if _requires_stop_test(facts.press) else ("given", "by_setting")
    findings = [
        Finding(condition, code, details, condition.permit not in permitting)
        for condition in TABLE
        for code, details in condition.find(facts)
    ]
    if any(found.blocks_permit for found in findings):
        # Its action is to make a stroke, which a blocked press must not.
        return [found for found in findings if found.code != "unconfirmed"]
    return findings


def state_of(findings: list[Finding]) -> State:
    return findings[0].condition.state if findings else "ok"


def blocking_keys(findings: list[Finding]) -> list[str]:
    """What withholds the permit, other than a monitor that is starting or stopping."""
    faults = (found for found in findings if found.code not in ("connecting", "stopped"))
    return sorted(found.key for found in faults if found.blocks_permit)


def permit_of(findings: list[Finding], excused: list[str]) -> bool:
    return all(
        found.key in excused and found.condition.permit != "never"
        for found in findings
        if found.blocks_permit
    )


def _requires_stop_test(press: Press) -> bool:
    return bool(press.permit and press.permit.requires_stop_test)
