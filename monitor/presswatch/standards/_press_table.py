"""NR-12 Anexo I and ISO 16092: ISO 13855:2010, with a stricter table for a curtain's reach."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from presswatch._util.translation import Phrase
from presswatch.standards import _iso13855
from presswatch.standards._reach_over import with_reach_over
from presswatch.standards._rule import Rule, Standing
from presswatch.standards._working import StepFormula, mm

if TYPE_CHECKING:
    from presswatch.standards._guard import Guard

# The coarsest resolution of each band, and its C. Past the last band a whole arm gets through.
_BANDS_MM = ((14, 0), (20, 80), (30, 130), (40, 240))


def nr12_rule(guard: Guard) -> Rule:
    return _rule(guard, "NR-12 Anexo I", "law")


def iso16092_rule(guard: Guard) -> Rule:
    return _rule(guard, "ISO 16092", "vendor")


def _rule(guard: Guard, source: str, standing: Standing) -> Rule:
    if guard.kind != "curtain" or guard.approach == "parallel":
        general = _iso13855.rule(guard)
        clause = Phrase("{source}, through {rule}", source=source, rule=general.clause)
        return replace(general, clause=clause)
    resolution_mm = _iso13855.curtain_resolution_mm(guard)
    reach_mm = next((c for d, c in _BANDS_MM if resolution_mm <= d), _iso13855.ARM_MM)
    reach = StepFormula(
        "reach_table",
        "Reach through the field, from the table",
        "C = table(d)",
        "table({})",
        (mm(resolution_mm),),
        mm(reach_mm),
    )
    through = Rule(
        clause=Phrase("{source}, with the floors of ISO 13855:2010, 6.2", source=source),
        standing=standing,
        uses=("resolution_mm",),
        lines=(reach,),
        addends=(("C", reach_mm),),
        two_speeds=resolution_mm <= _iso13855.HAND_RESOLUTION_MM,
    )
    return with_reach_over(through, guard)
