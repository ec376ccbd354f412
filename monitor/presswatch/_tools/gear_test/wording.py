"""A result in words, for the table and the PDF alike."""

from presswatch._tools.gear_test.judge import Check, Finding, Result
from presswatch._tools.gear_test.plan import Plan
from presswatch._util.translation import Translator

HEADLINES = {"passed": "PASSED", "failed": "FAILED", "inconclusive": "INCONCLUSIVE"}
STATES = {"passed": "Passed", "failed": "Failed", "inconclusive": "Inconclusive"}
DIRECTIONS = {"compression": "Compression", "extension": "Extension"}
CHECKS = {
    "missing_samples": "Missing samples",
    "samples": "Samples",
    "start": "Stroke at the start",
    "reached": "Stroke reached",
    "returned": "Stroke at the end",
    "cycles": "Compressions recorded",
    "band_start": "The band starts at",
    "band_end": "The band ends at",
    "peak_force": "Peak force, against the band",
    "rated_force": "Peak force, against the press's rating",
    "gap": "Longest travel without a sample",
    "band_margin": "Least margin inside the band",
    "slowest_feed": "Slowest feed",
    "fastest_feed": "Fastest feed",
    "force_changes": "Abrupt changes in force",
    "stroke_changes": "Abrupt changes in stroke",
    "force_resolution": "Least force step clear of the noise",
    "stroke_resolution": "Least stroke step clear of the noise",
    "steering": "Steering angle",
    "resistance": "Electrical resistance",
}
FINDINGS = {
    "force_step": "Step in force",
    "force_spike": "Spike in force",
    "stroke_step": "Step in stroke",
    "stroke_spike": "Spike in stroke",
    "below_band": "Below the band",
    "above_band": "Above the band",
}
_DIGITS = {"": 0, "mm": 1, "kN": 2, "mm/s": 3}


def conclusion(tr: Translator, plan: Plan, result: Result) -> list[str]:
    lines = []
    if result.state == "passed":
        lines.append(tr("Compression and extension are within the band and every limit."))
    for state, opening in (
        ("failed", tr("Not met:")),
        ("inconclusive", tr("Not shown by this test:")),
    ):
        names = [check_name(tr, check) for check in result.checks if check.state == state]
        if names:
            more = [tr("and {n} more", n=len(names) - 6)] if len(names) > 6 else []
            lines.append(f"{opening} {'; '.join(names[:6] + more)}.")
    lines += [
        tr("{what}: not part of this test.", what=tr(CHECKS[key]))
        for key in ("steering", "resistance")
        if not getattr(plan, key)
    ]
    if plan.band.illustration:
        lines.append(tr("The band is an illustration, so this record releases no gear."))
    return lines


def check_name(tr: Translator, check: Check) -> str:
    detail = tr(DIRECTIONS[check.direction]).lower() if check.direction else check.label
    return tr(CHECKS[check.name]) + (f" ({detail})" if detail else "")


def check_headings(tr: Translator) -> list[str]:
    return [tr("Check"), tr("Value"), tr("Limit"), tr("Result")]


def check_row(tr: Translator, check: Check) -> list[str]:
    value, low, high = (_amount(tr, n, check.unit) for n in (check.value, check.low, check.high))
    if check.low is None or check.high is None:
        limit = f"≤ {high}" if check.low is None else f"≥ {low}"
    else:
        limit = low if low == high else tr("{low} to {high}", low=low, high=high)
    if check.label and check.value is None:
        value = tr("not read")
    return [check_name(tr, check), value, limit, tr(STATES[check.state])]


def finding_headings(tr: Translator) -> list[str]:
    return [tr("Finding"), tr("Direction of travel"), tr("At stroke"), tr("Size")]


def finding_row(tr: Translator, finding: Finding) -> list[str]:
    where = _amount(tr, finding.stroke_mm, "mm")
    if finding.to_stroke_mm not in (None, finding.stroke_mm):
        where = tr("{low} to {high}", low=where, high=_amount(tr, finding.to_stroke_mm, "mm"))
    sign = "+" if finding.size > 0 and finding.to_stroke_mm is None else ""
    size = sign + _amount(tr, finding.size, finding.unit)
    return [tr(FINDINGS[finding.kind]), tr(DIRECTIONS[finding.direction]), where, size]


def _amount(tr: Translator, value: float | None, unit: str) -> str:
    if value is None:
        return "–"
    # A reading keeps the digits that it was given.
    digits = _DIGITS.get(unit, next((d for d in range(9) if round(value, d) == value), 9))
    return f"{tr.number(round(value, digits) + 0.0, digits)} {unit}".strip().replace(" °", "°")
