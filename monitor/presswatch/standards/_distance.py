"""From a time to a distance, and back."""

import math
from dataclasses import dataclass
from fractions import Fraction

from presswatch._util.translation import Phrase
from presswatch.standards._guard import Guard, rule_for
from presswatch.standards._inputs import MILLION, check_choice, millionths
from presswatch.standards._rule import Standing
from presswatch.standards._working import MM_PER_INCH, LengthUnit, Quantity, Step, StepFormula, mm

# A brake that has failed may run for any time, and must still get an answer.
_LONGEST_MS = 1e15


@dataclass(frozen=True, kw_only=True)
class Distance:
    """A required distance, and how it was reached."""

    distance_mm: int
    clause: str
    standing: Standing
    """Where the rule was read: the legal text, manufacturers' manuals, or only common practice."""
    steps: tuple[Step, ...]

    @property
    def distance_in(self) -> float:
        """`distance_mm` rounded up to 0.01 in, so that a guard set by either figure passes."""
        return math.ceil(self.distance_mm * 100 / MM_PER_INCH) / 100


def required_distance_mm(guard: Guard, time_ms: float) -> int:
    """The least whole distance for a whole response time: guard + control + stop."""
    time_ns = millionths("time_ms", time_ms, most=_LONGEST_MS)
    return rule_for(guard).distance_mm(time_ns + _allowance_ns(guard))


def safety_distance(guard: Guard, time_ms: float, *, unit: LengthUnit = "mm") -> Distance:
    """`required_distance_mm` with its clause and its working, whose lengths are in `unit`."""
    check_choice("unit", unit, ("mm", "in"))
    rule = rule_for(guard)
    response_ns = millionths("time_ms", time_ms, most=_LONGEST_MS)
    allowance_ns = _allowance_ns(guard)
    time_ns = response_ns + allowance_ns
    distance_mm = rule.distance_mm(time_ns)

    lines = [_time_line(response_ns, allowance_ns), *rule.working(time_ns)]
    lines.append(_rounding_line(lines[-1].result, distance_mm, strict=rule.strict))
    return Distance(
        distance_mm=distance_mm,
        clause=rule.clause,
        standing=rule.standing,
        steps=tuple(line.step(unit) for line in lines),
    )


def permitted_time_ms(guard: Guard, distance_mm: float) -> float | None:
    """The longest whole response time whose required distance is at most `distance_mm`.

    The guard's allowance is already taken off. None means that even an instant stop needs more.
    Required distances are whole millimetres, so a fraction of one permits no extra time.
    """
    whole_mm = millionths("distance_mm", distance_mm) // MILLION
    time_ns = rule_for(guard).longest_time_ns(whole_mm) - _allowance_ns(guard)
    return time_ns / MILLION if time_ns >= 0 else None


def _allowance_ns(guard: Guard) -> int:
    return round(float(guard.allowance_ms) * MILLION)


def _time_line(response_ns: int, allowance_ns: int) -> StepFormula:
    response, allowance, total = (
        Quantity(Fraction(time_ns, MILLION), "ms")
        for time_ns in (response_ns, allowance_ns, response_ns + allowance_ns)
    )
    if not allowance_ns:
        return StepFormula("time", "Whole response time", "T", "{}", (response,), total)
    label = Phrase("Whole response time, with the allowance")
    return StepFormula(
        "time_allowance", label, "T = t + Tbm", "{} + {}", (response, allowance), total
    )


def _rounding_line(length: Quantity, distance_mm: int, *, strict: bool) -> StepFormula:
    if strict:
        key, label = "round_above", Phrase("Next whole millimetre above")
        formula, template = "S = floor(S) + 1 mm", "floor({}) + 1 mm"
    else:
        key, label = "round_up", Phrase("Rounded up to a whole millimetre")
        formula, template = "S = ceil(S)", "ceil({})"
    # This line is about millimetres in either unit, so its operand is not converted.
    return StepFormula(key, label, formula, template.format(length), (), mm(distance_mm))
