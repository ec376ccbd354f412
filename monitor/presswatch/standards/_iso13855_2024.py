"""ISO 13855:2024, S = K·T + D_DS + Z, as far as manufacturers' manuals confirm it."""

from __future__ import annotations

from typing import TYPE_CHECKING

from presswatch._util.translation import Phrase
from presswatch.standards import _iso13855
from presswatch.standards._inputs import GUARD_NAMES, RuleError, exact
from presswatch.standards._rule import Rule
from presswatch.standards._working import StepFormula, constant

if TYPE_CHECKING:
    from presswatch.standards._guard import Guard


def rule(guard: Guard) -> Rule:
    if guard.kind == "two-hand":
        reach = constant("reach_two_hand", "Reach from the buttons", "D_DS", 550)
        return _rule(guard, Phrase("two-hand control"), (reach,))
    _iso13855.refuse_trip(guard)
    if guard.kind != "curtain":
        raise _unconfirmed("kind", GUARD_NAMES[guard.kind])
    if guard.approach == "parallel":
        # No other limits on the height are confirmed, so those of 2010 are kept.
        _, bound = _iso13855.parallel_zone(guard)
        reach = constant("reach_parallel", "Reach across a parallel field", "D_DS", 1200)
        return _rule(
            guard, Phrase("parallel approach"), (bound, reach), ("resolution_mm", "height_mm")
        )
    for key in ("hazard_height_mm", "top_height_mm"):
        if getattr(guard, key) is not None:
            raise _unconfirmed(key, Phrase("reaching over"))
    resolution_mm = _iso13855.curtain_resolution_mm(guard)
    if resolution_mm > _iso13855.HAND_RESOLUTION_MM:
        raise _unconfirmed("resolution_mm", Phrase("a resolution above 40 mm"))
    reach = _iso13855.hand_reach("D_DS", resolution_mm)
    return _rule(guard, Phrase("reaching through"), (reach,), ("resolution_mm",), two_speeds=True)


def _unconfirmed(key: str, case: Phrase) -> RuleError:
    return RuleError(
        key,
        "{case} is not confirmed for ISO 13855:2024; iso13855 (2010) has a rule for it",
        case=case,
    )


def _rule(
    guard: Guard,
    case: Phrase,
    lines: tuple[StepFormula, ...],
    uses: tuple[str, ...] = (),
    *,
    two_speeds: bool = False,
) -> Rule:
    """The last of `lines` gives D_DS."""
    if guard.supplement_mm is None:
        supplement = constant("supplement_absent", "No supplement given: counted as 0", "Z", 0)
    else:
        given_mm = exact("supplement_mm", guard.supplement_mm)
        supplement = constant("supplement", "Supplement", "Z", given_mm)
    return Rule(
        clause=Phrase("ISO 13855:2024: {case}", case=case),
        standing="vendor",
        uses=(*uses, "supplement_mm"),
        lines=(*lines, supplement),
        addends=(("D_DS", lines[-1].result.value), ("Z", supplement.result.value)),
        two_speeds=two_speeds,
    )
