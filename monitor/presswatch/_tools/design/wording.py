"""A sheet's items in the reader's language, for the table and the PDF alike."""

from collections.abc import Mapping
from typing import Any

from presswatch._tools.design.sheet import Cell, Check, Sheet, Words, digits
from presswatch._util.translation import Voice


def say(voice: Voice, text: str, fields: Mapping[str, Any]) -> str:
    return voice(
        text, **{k: voice.finished(v) if isinstance(v, Words) else v for k, v in fields.items()}
    )


def cell(voice: Voice, value: Cell, unit: str = "") -> str:
    if value is None:
        return "–"
    if isinstance(value, bool):
        return voice("Passed") if value else voice("Failed")
    if isinstance(value, str):
        return voice.finished(value) if isinstance(value, Words) else value
    number = voice.working(digits(value))
    if unit == "R$":
        return f"R$ {voice.number(value, 2)}"
    return number + unit if unit in ("", "°") else f"{number} {unit}"


def comparison(voice: Voice, check: Check) -> str:
    """What must hold, with its numbers; empty if the check has none."""
    if check.relation is None:
        return ""
    value, limit = (cell(voice, number, check.unit) for number in (check.value, check.limit))
    return f"{value} {check.relation} {limit}"


def headline(voice: Voice, sheet: Sheet) -> str:
    return voice("PASSED") if sheet.passed else voice("FAILED")


def findings(voice: Voice, sheet: Sheet) -> list[str]:
    """The count of checks, each one that failed, and every caution."""
    failed = [check for check in sheet.checks.values() if not check.passed]
    total = len(sheet.checks)
    lines = [voice("Checks passed: {passed} of {total}.", passed=total - len(failed), total=total)]
    for check in failed:
        figures = f" ({comparison(voice, check)})" if check.relation else ""
        lines.append(
            voice("Not met: {check}.", check=say(voice, check.label, check.fields) + figures)
        )
    for note in sheet.cautions:
        lines.append(voice("Caution: {text}", text=say(voice, note.text, note.fields)))
    return lines


def advisory(voice: Voice) -> str:
    return voice(
        "Advisory only: these figures are calculated from the inputs shown. They become a design "
        "only when a qualified engineer has checked and signed them."
    )
