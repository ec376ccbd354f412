"""ISO 13855:2010, as manufacturers' manuals quote it."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from typing import TYPE_CHECKING

from presswatch._util.translation import Phrase
from presswatch.standards._inputs import RuleError, exact, needed
from presswatch.standards._reach_over import with_reach_over
from presswatch.standards._rule import Rule
from presswatch.standards._working import StepFormula, constant, mm

if TYPE_CHECKING:
    from presswatch.standards._guard import Guard

HAND_RESOLUTION_MM = 40
ARM_MM = 850
_COARSEST_CURTAIN_MM = 70
_HIGHEST_PARALLEL_MM = 1000


def rule(guard: Guard) -> Rule:
    """Clauses 6.2 (perpendicular), 6.3 (parallel), 6.5 (reaching over) and 8 (two-hand)."""
    refuse_trip(guard)
    if guard.kind == "two-hand":
        return _fixed("8: two-hand control", "reach_two_hand", "Reach from the buttons", 250)
    if guard.kind == "single-beam":
        return _fixed("6.2: single beam", "reach_single_beam", "Reach over a single beam", 1200)
    if guard.kind == "beams":
        return with_reach_over(_arm("6.2: separate beams"), guard)
    if guard.approach == "parallel":
        return _parallel(guard)
    return with_reach_over(_perpendicular(guard), guard)


def refuse_trip(guard: Guard) -> None:
    if guard.kind == "two-hand-trip":
        raise RuleError(
            "kind", "{rule} has no rule for a two-hand trip; osha has one", rule=guard.standard
        )


def curtain_resolution_mm(guard: Guard) -> Fraction:
    return needed(
        "resolution_mm", guard.resolution_mm, "is required: a curtain's distance depends on it"
    )


def hand_reach(symbol: str, resolution_mm: Fraction) -> StepFormula:
    """Clause 6.2: how far a finger or hand gets through the field unseen, for d ≤ 40 mm."""
    return StepFormula(
        "reach_through",
        "Reach through the field",
        f"{symbol} = max(0, 8 × (d - 14 mm))",
        "max(0, 8 × ({} - {}))",
        (mm(resolution_mm), mm(14)),
        mm(max(Fraction(0), 8 * (resolution_mm - 14))),
    )


def parallel_zone(guard: Guard) -> tuple[Fraction, StepFormula]:
    """Clause 6.3: the height H, held to 15(d − 50) ≤ H ≤ 1000, and the bound that it puts on d."""
    height_mm = needed(
        "height_mm", guard.height_mm, "is required: a parallel field is limited by its height"
    )
    if height_mm > _HIGHEST_PARALLEL_MM:
        raise RuleError("height_mm", "a parallel field may be at most 1000 mm above the floor")
    if guard.resolution_mm is not None:
        lowest_mm = 15 * (exact("resolution_mm", guard.resolution_mm) - 50)
        if lowest_mm > _HIGHEST_PARALLEL_MM:
            raise RuleError("resolution_mm", "is too coarse for a parallel field at any height")
        if height_mm < lowest_mm:
            least = Phrase(
                "must be at least 15 × (d - 50) = {height} at this resolution", height=mm(lowest_mm)
            )
            raise RuleError("height_mm", least)
    return height_mm, StepFormula(
        "coarsest_resolution",
        "Coarsest resolution allowed at this height",
        "d_max = H / 15 + 50 mm",
        "{} / 15 + {}",
        (mm(height_mm), mm(50)),
        mm(height_mm / 15 + 50),
    )


def _perpendicular(guard: Guard) -> Rule:
    resolution_mm = curtain_resolution_mm(guard)
    if resolution_mm > _COARSEST_CURTAIN_MM:
        raise RuleError(
            "resolution_mm", "the curtain rule ends at 70 mm; a coarser device is of kind beams"
        )
    if resolution_mm > HAND_RESOLUTION_MM:
        return replace(_arm("6.2: resolution of 40 to 70 mm"), uses=("resolution_mm",))
    reach = hand_reach("C", resolution_mm)
    return _rule("6.2: resolution up to 40 mm", reach, uses=("resolution_mm",), two_speeds=True)


def _parallel(guard: Guard) -> Rule:
    height_mm, bound = parallel_zone(guard)
    reach = StepFormula(
        "reach_parallel",
        "Reach across a parallel field",
        "C = max(850 mm, 1200 mm - 0.4 × H)",
        "max({}, {} - 0.4 × {})",
        (mm(ARM_MM), mm(1200), mm(height_mm)),
        mm(max(Fraction(ARM_MM), 1200 - height_mm * 2 / 5)),
    )
    parallel = _rule("6.3: parallel approach", reach, uses=("resolution_mm", "height_mm"))
    return replace(parallel, lines=(bound, reach))


def _arm(clause: str) -> Rule:
    return _fixed(clause, "reach_arm", "Reach of an arm", ARM_MM)


def _fixed(clause: str, key: str, label: str, reach_mm: int) -> Rule:
    return _rule(clause, constant(key, label, "C", reach_mm))


def _rule(
    clause: str, reach: StepFormula, *, uses: tuple[str, ...] = (), two_speeds: bool = False
) -> Rule:
    return Rule(
        clause=Phrase("ISO 13855:2010, {clause}", clause=Phrase(clause)),
        standing="vendor",
        uses=uses,
        lines=(reach,),
        addends=(("C", reach.result.value),),
        two_speeds=two_speeds,
    )
