"""ANSI B11.19-2010, annex D, as manufacturers' manuals quote it."""

from __future__ import annotations

from fractions import Fraction
from typing import TYPE_CHECKING

from presswatch._util.translation import Phrase
from presswatch.standards._inputs import GUARD_NAMES, RuleError, exact, needed
from presswatch.standards._rule import US_HAND_MM_S, Rule
from presswatch.standards._working import MM_PER_INCH, StepFormula, constant, mm

if TYPE_CHECKING:
    from presswatch.standards._guard import Guard

_COARSE_MM = Fraction("2.5") * MM_PER_INCH
_FINEST_MM = Fraction("0.275") * MM_PER_INCH
_COARSE_DEPTHS = {
    "through": constant("depth_through", "Depth when reaching through", "Dpf", 900),
    "over": constant("depth_over", "Depth when reaching over", "Dpf", 1200),
}


def rule(guard: Guard) -> Rule:
    """63 in/s × (Ts + Tc + Tr + Tbm) + Dpf."""
    if guard.kind not in ("curtain", "beams"):
        raise _unconfirmed("kind", GUARD_NAMES[guard.kind])
    if guard.approach == "parallel":
        raise _unconfirmed("approach", Phrase("a parallel approach"))
    if guard.kind == "beams":
        return _rule("separate beams", _coarse_depth(guard), "reach")
    resolution_mm = needed(
        "resolution_mm", guard.resolution_mm, "is required: the depth Dpf depends on it"
    )
    if resolution_mm >= _COARSE_MM:
        return _rule("resolution of 2.5 in or more", _coarse_depth(guard), "resolution_mm", "reach")
    depth = StepFormula(
        "depth",
        "Depth of penetration",
        "Dpf = max(0, 3.4 × (d - 0.275 in))",
        "max(0, 3.4 × ({} - {}))",
        (mm(resolution_mm), mm(_FINEST_MM)),
        mm(max(Fraction(0), Fraction("3.4") * (resolution_mm - _FINEST_MM))),
    )
    return _rule("resolution under 2.5 in", depth, "resolution_mm")


def ansi_allowance_ms(limit_ms: float, normal_ms: float) -> float:
    """Tbm of ANSI B11.19-2010, annex D: the brake monitor's limit less the normal top-stop time."""
    allowance_ms = exact("limit_ms", limit_ms) - exact("normal_ms", normal_ms)
    if allowance_ms < 0:
        raise RuleError("limit_ms", f"must be at least the normal stopping time, {normal_ms} ms")
    return float(allowance_ms)


def _unconfirmed(key: str, case: Phrase) -> RuleError:
    return RuleError(key, "the ansi rule for {case} is not confirmed", case=case)


def _coarse_depth(guard: Guard) -> StepFormula:
    if guard.reach is None:
        raise RuleError(
            "reach", "is required for separate beams or a resolution from 2.5 in: through or over"
        )
    return _COARSE_DEPTHS[guard.reach]


def _rule(case: str, depth: StepFormula, *uses: str) -> Rule:
    return Rule(
        clause=Phrase("ANSI B11.19-2010, annex D: {case}", case=Phrase(case)),
        standing="vendor",
        uses=uses,
        lines=(depth,),
        addends=(("Dpf", depth.result.value),),
        speed_mm_s=US_HAND_MM_S,
    )
