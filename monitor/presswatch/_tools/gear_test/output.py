"""A result as a table and as JSON."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

from presswatch._tools.gear_test import wording
from presswatch._tools.gear_test.judge import Result
from presswatch._tools.gear_test.plan import Plan
from presswatch._util.translation import Voice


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


def text_lines(voice: Voice, plan: Plan, result: Result) -> list[str]:
    checks = [wording.check_row(voice, check) for check in result.checks]
    findings = [wording.finding_row(voice, finding) for finding in result.findings]
    lines = [f"{voice('Landing-gear test record')}: {plan.gear}", ""]
    lines += _aligned([wording.check_headings(voice), *checks])
    if findings:
        lines += _aligned([wording.finding_headings(voice), *findings])
    lines += [voice(wording.HEADLINES[result.state]), *wording.conclusion(voice, plan, result)]
    return ["".join(c if c.isprintable() else " " for c in line) for line in lines]


def _aligned(rows: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [*("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows), ""]
