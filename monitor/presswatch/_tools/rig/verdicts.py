"""Judges each expectation by what was seen in a run. Times count from the scenario's start."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from _presswatch_sim import Reach, Truth
from _presswatch_sim.hydraulic.press import RamTruth
from _presswatch_sim.reach import TOP_ZONE_DEG
from presswatch._model.settings.press import Press
from presswatch._tools.rig.monitor_under_test import Judgement
from presswatch._tools.rig.report import Verdict
from presswatch._tools.rig.scenario import ANY_ALARM, Expect, Scenario
from presswatch._tools.rig.stop_verdicts import Happened, Recorded, bounded
from presswatch._tools.rig.unset_limits import unset_limit

_TOP_ZONE_MM = 15.0
_AWAITED = ("alarm", "cleared", "verdict", "stop_test")
_UNANSWERED = "the run ended before its answer"
_RAM = {"at_rest": "at rest", "at_top": "at rest at the top", "moving": "moving"}


class Change(NamedTuple):
    at_ms: float
    code: str
    active: bool


@dataclass(slots=True)
class Seen:
    alarms: list[Change] = field(default_factory=list)
    truths: list[tuple[float, Truth | RamTruth]] = field(default_factory=list)
    """At the ends of each expectation's time, and often within it."""
    hands: list[tuple[float, Reach]] = field(default_factory=list)
    """Those that have left the die again, by their arrival."""
    reaches_ms: list[float] = field(default_factory=list)
    """When each hand was sent."""
    judgements: list[tuple[float, Judgement]] = field(default_factory=list)
    """As often as the truths."""
    stops: list[Recorded] = field(default_factory=list)
    true_stops: list[Happened] = field(default_factory=list)
    stop_tests: list[tuple[float, str]] = field(default_factory=list)
    """When each ended, and how."""
    answers: list[str | None] = field(default_factory=list)
    """To each command in turn: why the monitor refused it, if it did."""

    def hand_unfinished(self, by_ms: float) -> bool:
        """Whether a hand that has no outcome yet may have been sent by then."""
        sent = sum(at_ms <= by_ms for at_ms in self.reaches_ms)
        judged = sum(at_ms <= by_ms for at_ms, _ in self.hands)
        return sent > judged and len(self.reaches_ms) > len(self.hands)


def verdicts(
    scenario: Scenario, seen: Seen, end_ms: float, *, monitored: bool, told: Sequence[Press] = ()
) -> list[Verdict]:
    """`told` is each of the settings that the rig's own monitor ran with."""
    found = [_explained(judge(e, seen, end_ms), e, told) for e in scenario.expect]
    found += _commands(scenario, seen)
    if monitored and ANY_ALARM not in scenario.allow:
        known = scenario.codes | {*scenario.allow}
        others = [c for c in seen.alarms if c.active and c.code not in known]
        came = ", ".join(f"{c.code} at {_ms(c.at_ms)}" for c in others[:10])
        found.append(Verdict(f"no {'other ' * bool(known)}alarm", not others, came or "none came"))
    return found


def settled(scenario: Scenario, seen: Seen, now_ms: float) -> bool:
    """Whether all that the scenario waits for has come, or is overdue."""
    if any(e.hand and seen.hand_unfinished(e.by_ms or now_ms) for e in scenario.expect):
        return False
    if len(seen.answers) < sum(step.is_a_command for step in scenario.step):
        return False
    return all(
        now_ms >= (expect.by_ms or scenario.end_ms)
        or (expect.key in _AWAITED and judge(expect, seen, scenario.end_ms).passed)
        for expect in scenario.expect
    )


def judge(expect: Expect, seen: Seen, end_ms: float) -> Verdict:
    from_ms, by_ms = expect.from_ms, expect.by_ms or end_ms
    span = f"from {from_ms:.0f} to {_ms(by_ms)}"
    if expect.code:
        changes = [change for change in seen.alarms if change.code == expect.code]
        if expect.no_alarm:
            return Verdict(f"no {expect.code} {span}", *_absent(changes, from_ms, by_ms))
        what = "raised" if expect.alarm else "cleared"
        return Verdict(f"{expect.code} {what} {span}", *_came(changes, what, from_ms, by_ms))
    if expect.of_the_status:
        judgements = [entry for entry in seen.judgements if from_ms <= entry[0] <= by_ms]
        return Verdict(f"{_wanted(expect)} {span}", *_held(judgements, expect))
    if expect.stops:
        outcome = bounded(seen.true_stops, seen.stops, (from_ms, by_ms), end_ms)
        return Verdict(f"each stop is bounded {span}", *outcome)
    if verdict := expect.verdict or expect.no_verdict:
        stops = [(at_ms, record.verdict) for at_ms, record in seen.stops]
        came, told = _among(stops, verdict, from_ms, by_ms)
        if expect.verdict:
            return Verdict(f"a stop is {verdict} {span}", came, told)
        return Verdict(f"no stop is {verdict} {span}", not came, told)
    if expect.stop_test:
        outcome = _among(seen.stop_tests, expect.stop_test, from_ms, by_ms)
        return Verdict(f"a stop test is {expect.stop_test} {span}", *outcome)
    if expect.hand:
        hands = [hand for at_ms, hand in seen.hands if from_ms <= at_ms <= by_ms]
        passed, told = _hands(hands, expect.hand == "safe")
        if passed and seen.hand_unfinished(by_ms):
            passed, told = False, "another reach was unfinished when the run ended"
        return Verdict(f"the hand is {expect.hand} {span}", passed, told)
    truths = [(at_ms, truth) for at_ms, truth in seen.truths if from_ms <= at_ms <= by_ms]
    if expect.ram:
        return Verdict(f"the ram is {_RAM[expect.ram]} {span}", *_ram(truths, expect.ram))
    made = truths[-1][1].strokes - truths[0][1].strokes if truths else None
    wanted = f"{expect.strokes} stroke{'s' * (expect.strokes != 1)} {span}"
    return Verdict(
        wanted, made == expect.strokes, "not seen" if made is None else f"it made {made}"
    )


def _explained(verdict: Verdict, expect: Expect, told: Sequence[Press]) -> Verdict:
    """Adds the cause, if an alarm or a warning could not come because its limit was never set."""
    warning = "stop_time" if expect.verdict == "warning" else None
    code = expect.alarm or expect.cleared or expect.reason or warning
    unset = [unset_limit(code, press) for press in told] if code else []
    if verdict.passed or not (unset and all(unset)):
        return verdict
    cause = f"{code} is not watched, since the monitor has no {unset[0]}; set it under [monitor]"
    return replace(verdict, seen=f"{verdict.seen}: {cause}")


def _commands(scenario: Scenario, seen: Seen) -> list[Verdict]:
    """One for each command that should be refused, and for each other that was not carried out."""
    found = []
    answers = iter(seen.answers)
    for number, step in enumerate(scenario.step, 1):
        if not step.is_a_command:
            continue
        refusal = next(answers, _UNANSWERED)
        if step.refused or refusal:
            wanted = f"step {number} is {'refused' if step.refused else 'carried out'}"
            passed = step.refused and refusal not in (None, _UNANSWERED)
            found.append(Verdict(wanted, passed, refusal or "it was carried out"))
    return found


def _wanted(expect: Expect) -> str:
    if expect.permit is not None:
        return f"the permit is {expect.permit:d}"
    if state := expect.state or expect.no_state:
        return f"the state is {'never ' * bool(expect.no_state)}{state}"
    return f"{expect.reason or expect.no_reason} is {'never ' * bool(expect.no_reason)}a reason"


def _held(judgements: list[tuple[float, Judgement]], expect: Expect) -> tuple[bool, str]:
    for at_ms, (state, permit, reasons) in judgements:
        if expect.permit is not None:
            known, holds = permit is not None, permit == expect.permit
        elif name := expect.state or expect.no_state:
            known, holds = state is not None, (state == name) == bool(expect.state)
        else:
            among = (expect.reason or expect.no_reason) in (reasons or ())
            known, holds = reasons is not None, among == bool(expect.reason)
        if not known:
            return False, "the monitor's status does not tell"
        if not holds:
            why = f" ({', '.join(reasons)})" if reasons else ""
            return False, f"{state}{why} with permit {bool(permit):d}, at {_ms(at_ms)}"
    return bool(judgements), "throughout" if judgements else "not seen"


def _among(
    outcomes: Sequence[tuple[float, str]], wanted: str, from_ms: float, by_ms: float
) -> tuple[bool, str]:
    within = [(at_ms, outcome) for at_ms, outcome in outcomes if from_ms <= at_ms <= by_ms]
    for at_ms, outcome in within:
        if outcome == wanted:
            return True, f"at {_ms(at_ms)}"
    others = ", ".join(sorted({outcome for _, outcome in within}))
    return False, f"only {others}" if others else "none came"


def _came(changes: list[Change], what: str, from_ms: float, by_ms: float) -> tuple[bool, str]:
    times_ms = [change.at_ms for change in changes if change.active == (what == "raised")]
    if in_time := [at_ms for at_ms in times_ms if from_ms <= at_ms <= by_ms]:
        return True, f"at {_ms(in_time[0])}"
    if times_ms:
        return False, f"too {'late' if times_ms[-1] > by_ms else 'early'}, at {_ms(times_ms[-1])}"
    return False, f"it was never {what if changes else 'raised'}"


def _absent(changes: list[Change], from_ms: float, by_ms: float) -> tuple[bool, str]:
    standing = [change for change in changes if change.at_ms < from_ms][-1:]
    for change in standing + [c for c in changes if from_ms <= c.at_ms <= by_ms]:
        if change.active:
            return False, f"raised at {_ms(change.at_ms)}"
    return True, "it did not come"


def _hands(hands: list[Reach], safe: bool) -> tuple[bool, str]:
    if not hands:
        return False, "no hand reached the die and left it again"
    hand = next((hand for hand in hands if hand.safe != safe), hands[0])
    if hand.safe:
        return (
            safe,
            f"the ram was {hand.ram.replace('_', ' ')}, with {_ms(hand.margin_ms)} to spare",
        )
    return not safe, f"the ram closed {hand.closing_mm:.1f} mm after it arrived"


def _ram(truths: list[tuple[float, Truth | RamTruth]], wanted: str) -> tuple[bool, str]:
    told = "not seen"
    for at_ms, truth in truths:
        if isinstance(truth, Truth):
            place, at_top = (
                f"{truth.angle_deg:.0f}°",
                abs(truth.angle_deg - 180) >= 180 - TOP_ZONE_DEG,
            )
        else:
            place, at_top = f"{truth.position_mm:.0f} mm", truth.position_mm <= _TOP_ZONE_MM
        told = f"{'at rest' if truth.at_rest else 'moving'} at {place}"
        if truth.at_rest == (wanted == "moving") or (wanted == "at_top" and not at_top):
            return False, f"{told}, at {_ms(at_ms)}"
    return bool(truths), told


def _ms(time_ms: float) -> str:
    return f"{time_ms:.0f} ms"
