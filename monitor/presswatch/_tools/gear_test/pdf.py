"""The test record: the verdict, the curves over the band, and every check."""

import hashlib
from pathlib import Path
from typing import IO

import numpy as np
from reportlab.platypus import Flowable, Spacer

from presswatch._model.settings.press import Press
from presswatch._reports.pdf import blocks
from presswatch._reports.pdf.blocks import Tone, note, paragraph, section, table
from presswatch._reports.pdf.chart import Series, line_chart
from presswatch._reports.pdf.document import write_pdf
from presswatch._reports.pdf.drawing import BLUE, MUTED, RED
from presswatch._tools.gear_test import wording
from presswatch._tools.gear_test.band import DIRECTIONS, Band, Direction
from presswatch._tools.gear_test.judge import Result
from presswatch._tools.gear_test.plan import Plan
from presswatch._util.translation import Translator

_TONES: dict[str, Tone] = {"passed": "plain", "inconclusive": "caution", "failed": "bad"}


def write_record(
    out: IO[bytes],
    tr: Translator,
    plan: Plan,
    band: Band,
    result: Result,
    *,
    recording: Path,
    press: Press | None,
    started_s: float | None,
    now_s: float,
) -> None:
    """Writes the test's PDF. `started_s` is known only for a live test."""
    name, headline = tr("Landing-gear test record"), tr(wording.HEADLINES[result.state])
    tone = _TONES[result.state]
    if plan.band.illustration:
        headline = f"{headline} · {tr('ILLUSTRATION')}"
        tone = "caution" if tone == "plain" else tone
    facts = [
        (tr("Serial number"), plan.serial or "–"),
        (tr("Work order"), plan.work_order or "–"),
        (tr("Test stroke"), tr.length(plan.stroke_mm)),
        (tr("Source of the band"), plan.band.source),
        (tr("Press"), (press.name or press.id) if press else "–"),
        (tr("Tested by"), plan.tested_by or "–"),
        (tr("Started"), tr.when(started_s, zone=True) if started_s else "–"),
        (tr("Issued"), tr.when(now_s, zone=True)),
    ]
    places = [
        f"{what} ({direction.lower()}): {where}."
        for what, direction, where, _ in (wording.finding_row(tr, f) for f in result.findings[:3])
    ]
    body = [
        *blocks.title(name, plan.gear),
        blocks.verdict(tone, headline, places + wording.conclusion(tr, plan, result)),
        blocks.facts(facts),
        *(part for way in DIRECTIONS for part in _chart(tr, plan, band, result, way)),
        *_findings(tr, result),
        *section(
            tr("Checks and readings"),
            table(
                list(zip(wording.check_headings(tr), (4, 1.1, 1.4, 1.2), strict=True)),
                [wording.check_row(tr, check) for check in result.checks],
                numeric=(1, 2),
                tones=[_TONES[check.state] for check in result.checks],
            ),
        ),
        blocks.together(
            tr("Method"),
            paragraph(
                tr(
                    "The curves are means of neighbouring samples. An abrupt change is a step or "
                    "a spike of over {force:.1f} % of the full force or {stroke:.1f} % of the "
                    "stroke. The {zone:.1f} mm at each end, where the preload is taken up and "
                    "friction turns round, are left out.",
                    force=plan.limits.force_step_percent,
                    stroke=plan.limits.stroke_step_percent,
                    zone=plan.end_zone_mm,
                )
            ),
            *(
                note(f"{path.name}: SHA-256 {_digest(path)}")
                for path in (recording, plan.band.file)
            ),
            *blocks.signatures([(tr("Responsible person"), ""), (tr("Signature"), "")]),
        ),
    ]
    head = " · ".join(filter(None, (name, plan.gear, plan.serial)))
    write_pdf(out, tr, head, body, stamp=headline, tone=tone)


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _chart(
    tr: Translator, plan: Plan, band: Band, result: Result, direction: Direction
) -> list[Flowable]:
    stroke_mm, force_kn = result.curves.get(direction, (np.empty(0), np.empty(0)))
    left_mm, right_mm = stroke_mm.min(initial=0), stroke_mm.max(initial=plan.stroke_mm)
    edge_mm = np.unique(band.stroke_mm.clip(left_mm, right_mm))
    low, high = (
        [(x, y) for x, y in zip(edge_mm, side.clip(0), strict=True) if not np.isnan(y)]
        for side in band.at(direction, edge_mm)
    )
    changes = [
        (finding.stroke_mm, finding.force_kn)
        for finding in result.findings
        if finding.direction == direction and finding.to_stroke_mm is None
    ]
    low_kn, high_kn = band.at(direction, stroke_mm)
    curve = list(zip(stroke_mm, force_kn, strict=True))
    outside = [curve[at] for at in np.flatnonzero((force_kn < low_kn) | (force_kn > high_kn))]
    zone_mm = plan.end_zone_mm
    chart = line_chart(
        tr,
        [
            Series(tr("Band"), [*low, *reversed(high), *low[:1]], MUTED, "dashed"),
            Series(tr("Measured force"), curve, BLUE),
            Series(tr("Outside the band"), outside[:: 1 + len(outside) // 60], RED, "dots"),
            Series(tr("Abrupt change"), changes, RED, "triangles"),
        ],
        x_range=(left_mm, right_mm),
        x_title=tr("Strut stroke, mm"),
        y_title=f"{tr(wording.DIRECTIONS[direction])}: {tr('force, kN')}",
        bands=[(0, zone_mm), (plan.stroke_mm - zone_mm, plan.stroke_mm)],
        bands_label=tr("End zones"),
        height=215,
    )
    return [Spacer(0, 8), chart]


def _findings(tr: Translator, result: Result) -> list[Flowable]:
    if not result.findings:
        return []
    columns = list(zip(wording.finding_headings(tr), (2, 2, 2, 1), strict=True))
    rows = [wording.finding_row(tr, finding) for finding in result.findings]
    return section(tr("Findings"), table(columns, rows, numeric=(2, 3)))
