"""A result as a table and as JSON."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

from presswatch._tools.gear_test import wording
from presswatch._tools.gear_test.judge import Result
from presswatch._tools.gear_test.plan import Plan
from presswatch._util.translation import Translator


def as_json(plan: Plan, result: Result, recording: Path) -> dict[str, Any]:
    return {
        "gear": plan.gear,
        "serial": plan.serial,
        "result": result.state,
        "passed": result.state == "passed",
        "band": {"source": plan.band.source, "illustration": plan.band.illustration},
        "recording": str(recording),
        "samples": result.samples,
        "checks": [asdict(check) for check in result.checks],
        "findings": [asdict(finding) for finding in result.findings],
    }


def text_lines(tr: Translator, plan: Plan, result: Result) -> list[str]:
    checks = [wording.check_row(tr, check) for check in result.checks]
    findings = [wording.finding_row(tr, finding) for finding in result.findings]
    lines = [f"{tr('Landing-gear test record')}: {plan.gear}", ""]
    lines += _aligned([wording.check_headings(tr), *checks])
    if findings:
        lines += _aligned([wording.finding_headings(tr), *findings])
    lines += [tr(wording.HEADLINES[result.state]), *wording.conclusion(tr, plan, result)]
    return ["".join(c if c.isprintable() else " " for c in line) for line in lines]


def _aligned(rows: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [*("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows), ""]
