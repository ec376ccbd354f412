"""ANSI B11.19-2010, annex D, as manufacturers' manuals quote it."""

from __future__ import annotations

from fractions import Fraction
from typing import TYPE_CHECKING

from presswatch.standards._inputs import RuleError, exact, needed
from presswatch.standards._rule import US_HAND_MM_S, Rule
from presswatch.standards._working import MM_PER_INCH, StepFormula, constant, mm

if TYPE_CHECKING:
    from presswatch.standards._guard import Guard

_COARSE_MM = Fraction("2.5") * MM_PER_INCH
_FINEST_MM = Fraction("0.275") * MM_PER_INCH
_COARSE_DEPTH_MM = {"through": 900, "over": 1200}


def rule(guard: Guard) -> Rule:
    """63 in/s × (Ts + Tc + Tr + Tbm) + Dpf."""
    if guard.kind not in ("curtain", "beams"):
        raise RuleError("kind", f"the ansi rule for a {guard.kind} guard is not confirmed")
    if guard.approach == "parallel":
        raise RuleError("approach", "the ansi rule for a parallel approach is not confirmed")
    if guard.kind == "beams":
        return _rule("separate beams", _coarse_depth(guard), "reach")
    resolution_mm = needed("resolution_mm", guard.resolution_mm, "the depth Dpf depends on it")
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


def _coarse_depth(guard: Guard) -> StepFormula:
    if guard.reach is None:
        raise RuleError(
            "reach", "is required for separate beams or a resolution from 2.5 in: through or over"
        )
    label = f"Depth when reaching {guard.reach}"
    return constant(f"depth_{guard.reach}", label, "Dpf", _COARSE_DEPTH_MM[guard.reach])


def _rule(case: str, depth: StepFormula, *uses: str) -> Rule:
    return Rule(
        clause=f"ANSI B11.19-2010, annex D: {case}",
        standing="vendor",
        uses=uses,
        lines=(depth,),
        addends=(("Dpf", depth.result.value),),
        speed_mm_s=US_HAND_MM_S,
    )
