"""Which of a guard's optional fields matter under a standard, found by trying its rule."""

from functools import cache
from itertools import product
from typing import Any

from presswatch.standards._guard import Guard, GuardKind, Standard, rule_for
from presswatch.standards._inputs import RuleError
from presswatch.standards._rule import Rule

_TRIALS: dict[str, tuple[Any, ...]] = {
    "resolution_mm": (None, 14, 100),
    "height_mm": (None, 300),
    "hazard_height_mm": (None, 1400),
    "top_height_mm": (None, 1100),
    "supplement_mm": (None, 10),
    "reach": (None, "over"),
    "engaging_points": (None, 2),
}


@cache
def fields_that_matter(standard: Standard, kind: GuardKind, approach: str) -> tuple[str, ...]:
    """Those whose value can change the rule, and `approach` if there is a choice of it."""
    if not any(_rules(standard, kind, "parallel").values()):
        return _telling(_rules(standard, kind, "perpendicular"))
    return ("approach", *_telling(_rules(standard, kind, approach)))


def _rules(
    standard: Standard, kind: GuardKind, approach: Any
) -> dict[tuple[Any, ...], Rule | None]:
    """The rule for each trial layout, or None where it is refused."""
    rules: dict[tuple[Any, ...], Rule | None] = {}
    for values in product(*_TRIALS.values()):
        layout = dict(zip(_TRIALS, values, strict=True))
        try:
            rules[values] = rule_for(
                Guard(standard=standard, kind=kind, approach=approach, **layout)
            )
        except RuleError:
            rules[values] = None
    return rules


def _telling(rules: dict[tuple[Any, ...], Rule | None]) -> tuple[str, ...]:
    return tuple(
        key
        for n, key in enumerate(_TRIALS)
        if any(
            rules[(*values[:n], other, *values[n + 1 :])] != rule
            for values, rule in rules.items()
            if rule and values[n] is not None
            for other in _TRIALS[key]
        )
    )
