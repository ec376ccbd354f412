"""OSHA 29 CFR 1910.217, mechanical power presses."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import TYPE_CHECKING

from presswatch.standards._inputs import GUARD_NAMES, MILLION, RuleError, check_count, exact
from presswatch.standards._rule import US_HAND_MM_S, Rule

if TYPE_CHECKING:
    from presswatch.standards._guard import Guard

_CLAUSES = {
    "curtain": "(c)(3)(iii)(e)",
    "two-hand": "(c)(3)(vii)(c)",
    "two-hand-trip": "(c)(3)(viii)(c)",
}


def rule(guard: Guard) -> Rule:
    """Paragraph (c)(3): farther than 63 in/s × T, with nothing added for reach."""
    if guard.kind not in _CLAUSES:
        case = GUARD_NAMES[guard.kind]
        raise RuleError("kind", "osha has no rule for the reach past {case}", case=case)
    if guard.approach == "parallel":
        raise RuleError("approach", "osha has no rule for a parallel approach")
    # A resolution describes the curtain truly even though this rule has no use for it.
    uses = ["resolution_mm"]
    if guard.kind == "two-hand-trip":
        if guard.engaging_points is None:
            raise RuleError("engaging_points", "is required: a trip's time depends on it")
        uses.append("engaging_points")
    return Rule(
        clause=f"OSHA 29 CFR 1910.217{_CLAUSES[guard.kind]}",
        standing="law",
        uses=tuple(uses),
        speed_mm_s=US_HAND_MM_S,
        strict=True,
    )


def trip_time_ms(strokes_per_minute: float, engaging_points: int) -> float:
    """Tm of 29 CFR 1910.217(c)(3)(viii)(c): a full-revolution press closes in 1/2 + 1/N turns.

    This is the time to give for a two-hand trip, in place of a stopping time.
    """
    speed_spm = exact("strokes_per_minute", strokes_per_minute, positive=True)
    check_count("engaging_points", engaging_points)
    time_ms = (Fraction(1, 2) + Fraction(1, engaging_points)) * 60_000 / speed_spm
    # Rounded up, or a recurring decimal could slip under the strict inequality.
    return math.ceil(time_ms * MILLION) / MILLION


def osha_wear_allowance_ms(longest_stop_ms: float) -> float:
    """The most that a brake monitor may let the stop grow: 10 % or 10 ms, whichever is longer.

    29 CFR 1910.217(h)(5)(iii). It applies only where the curtain starts the stroke.
    """
    return float(max(exact("longest_stop_ms", longest_stop_ms) / 10, Fraction(10)))
