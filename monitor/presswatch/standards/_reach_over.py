"""Reaching over a vertical field: ISO 13855:2010, 6.5 and table 1, as manuals quote it."""

from __future__ import annotations

from bisect import bisect_right
from dataclasses import replace
from fractions import Fraction
from typing import TYPE_CHECKING

from presswatch._util.translation import Phrase
from presswatch.standards._inputs import RuleError, needed
from presswatch.standards._rule import Rule
from presswatch.standards._working import StepFormula, mm

if TYPE_CHECKING:
    from presswatch.standards._guard import Guard

_TOPS_MM = (900, 1000, 1100, 1200, 1300, 1400, 1600, 1800, 2000, 2200, 2400, 2600)
# C_RO by the hazard's height, with one column for each of _TOPS_MM.
_REACH_MM = {
    2600: (0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0),
    2500: (400, 400, 350, 300, 300, 300, 300, 300, 250, 150, 100, 0),
    2400: (550, 550, 550, 500, 450, 450, 400, 400, 300, 250, 100, 0),
    2200: (800, 750, 750, 700, 650, 650, 600, 550, 400, 250, 0, 0),
    2000: (950, 950, 850, 850, 800, 750, 700, 550, 400, 0, 0, 0),
    1800: (1100, 1100, 950, 950, 850, 800, 750, 550, 0, 0, 0, 0),
    1600: (1150, 1150, 1100, 1000, 900, 850, 750, 450, 0, 0, 0, 0),
    1400: (1200, 1200, 1100, 1000, 900, 850, 650, 0, 0, 0, 0, 0),
    1200: (1200, 1200, 1100, 1000, 850, 800, 0, 0, 0, 0, 0, 0),
    1000: (1200, 1150, 1050, 950, 750, 700, 0, 0, 0, 0, 0, 0),
    800: (1150, 1050, 950, 800, 500, 450, 0, 0, 0, 0, 0, 0),
    600: (1050, 950, 750, 550, 0, 0, 0, 0, 0, 0, 0, 0),
    400: (900, 700, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0),
    200: (600, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0),
    0: (0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0),
}


def with_reach_over(through: Rule, guard: Guard) -> Rule:
    """Add reaching over to a rule for reaching through, if the guard gives its heights."""
    if guard.hazard_height_mm is None and guard.top_height_mm is None:
        return through
    reason = Phrase(
        "is required: reaching over takes the heights of both the hazard and the top of the field"
    )
    hazard_mm = needed("hazard_height_mm", guard.hazard_height_mm, reason)
    top_mm = needed("top_height_mm", guard.top_height_mm, reason)
    over = mm(_look_up_mm(hazard_mm, top_mm))
    # Both paths share K and the floors, so the greater reach gives the greater distance.
    ((symbol, through_mm),) = through.addends
    greater = mm(max(through_mm, over.value))
    lines = (
        StepFormula(
            "reach_over",
            "Reach over the field",
            "C_RO = table(a, b)",
            "table({}, {})",
            (mm(hazard_mm), mm(top_mm)),
            over,
        ),
        StepFormula(
            "reach_greater",
            "The greater reach governs",
            "C = max(C, C_RO)",
            "max({}, {})",
            (mm(through_mm), over),
            greater,
        ),
    )
    return replace(
        through,
        clause=Phrase("{rule}; reaching over by ISO 13855:2010, 6.5", rule=through.clause),
        standing="vendor",
        uses=(*through.uses, "hazard_height_mm", "top_height_mm"),
        lines=through.lines + lines,
        addends=((symbol, greater.value),),
    )


def _look_up_mm(hazard_mm: Fraction, top_mm: Fraction) -> int:
    """Never interpolated: the next lower top, and the worse of the neighbouring hazard heights."""
    if top_mm < _TOPS_MM[0]:
        raise RuleError("top_height_mm", "the reach-over table starts at a top edge of 900 mm")
    if hazard_mm > max(_REACH_MM):
        raise RuleError("hazard_height_mm", "the reach-over table ends at a hazard of 2600 mm")
    column = bisect_right(_TOPS_MM, top_mm) - 1
    below = max(row for row in _REACH_MM if row <= hazard_mm)
    above = min(row for row in _REACH_MM if row >= hazard_mm)
    return max(_REACH_MM[below][column], _REACH_MM[above][column])
