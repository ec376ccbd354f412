"""A guard's description, and the choice of its rule."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, get_args

from presswatch.standards import _ansi, _iso13855, _iso13855_2024, _osha, _press_table
from presswatch.standards._inputs import (
    GUARD_NAMES,
    RuleError,
    check_choice,
    check_count,
    millionths,
)
from presswatch.standards._rule import Rule

Standard = Literal["nr12", "iso16092", "iso13855", "iso13855-2024", "osha", "ansi"]
GuardKind = Literal["curtain", "beams", "single-beam", "two-hand", "two-hand-trip"]

_LENGTHS = ("resolution_mm", "height_mm", "hazard_height_mm", "top_height_mm", "supplement_mm")
_OPTIONAL = (*_LENGTHS, "reach", "engaging_points")


@dataclass(frozen=True, kw_only=True)
class Guard:
    """A protective device, its layout and the standard that places it.

    Construction raises `RuleError` for a wrong value, a layout whose rule is not known, or a field
    that the rule would ignore. Every `Guard` that exists therefore has a distance.
    """

    standard: Standard
    kind: GuardKind = "curtain"
    resolution_mm: float | None = None
    """d, the smallest object always detected; with blanking, the effective resolution."""
    approach: Literal["perpendicular", "parallel"] = "perpendicular"
    height_mm: float | None = None
    """H, the height of a parallel detection zone above the floor."""
    hazard_height_mm: float | None = None
    """a, for reaching over: the height of the hazard."""
    top_height_mm: float | None = None
    """b, for reaching over: the height of the detection zone's upper edge."""
    supplement_mm: float | None = None
    """Z of ISO 13855:2024. When absent it counts as 0."""
    allowance_ms: float = 0.0
    """Added to the time under every standard: ANSI's Tbm, or another margin for brake wear."""
    reach: Literal["through", "over"] | None = None
    """For ANSI with separate beams or d of 2.5 in or more: how a person gets past the field."""
    engaging_points: int | None = None
    """N, the clutch's engaging points per revolution, for a two-hand trip."""

    def __post_init__(self) -> None:
        check_choice("standard", self.standard, get_args(Standard))
        check_choice("kind", self.kind, get_args(GuardKind))
        check_choice("approach", self.approach, ("perpendicular", "parallel"))
        millionths("allowance_ms", self.allowance_ms)
        for key in _LENGTHS:
            if (value := getattr(self, key)) is not None:
                millionths(key, value, positive=key == "resolution_mm")
        if self.reach is not None:
            check_choice("reach", self.reach, ("through", "over"))
        if self.engaging_points is not None:
            check_count("engaging_points", self.engaging_points)
        if self.approach == "parallel" and self.kind != "curtain":
            case = GUARD_NAMES[self.kind]
            raise RuleError("approach", "only a curtain can be parallel, not {case}", case=case)

        rule = rule_for(self)
        for key in _OPTIONAL:
            if getattr(self, key) is not None and key not in rule.uses:
                raise RuleError(key, "has no effect here ({rule}); leave it out", rule=rule.clause)


_RULES: dict[Standard, Callable[[Guard], Rule]] = {
    "nr12": _press_table.nr12_rule,
    "iso16092": _press_table.iso16092_rule,
    "iso13855": _iso13855.rule,
    "iso13855-2024": _iso13855_2024.rule,
    "osha": _osha.rule,
    "ansi": _ansi.rule,
}


@lru_cache(maxsize=1024)
def rule_for(guard: Guard) -> Rule:
    return _RULES[guard.standard](guard)
