"""A sheet's items in the reader's language, for the table and the PDF alike."""

import re

from presswatch._reports import words
from presswatch._tools.design.sheet import Cell, Check, Sheet, digits
from presswatch._util.translation import Phrase, Translator

_PORTUGUESE = {"sin": "sen", "min": "mín", "asin": "arcsen"}
# Functions that no certificate has, and the subscript of a one-letter symbol.
_NOTATION = re.compile(r"\ba?sin\b|(?:\b|(?<=\b\w))min\b")


def formula(tr: Translator, text: str) -> str:
    """With the reader's decimal sign and names of functions."""
    text = words.formula(tr, text)
    return text if tr.language == "en" else _NOTATION.sub(lambda m: _PORTUGUESE[m[0]], text)


def cell(tr: Translator, value: Cell, unit: str = "") -> str:
    if value is None:
        return "–"
    if isinstance(value, bool):
        return tr("Passed") if value else tr("Failed")
    if isinstance(value, str):
        return tr(value) if isinstance(value, Phrase) else value
    number = tr.working(digits(value))
    if unit == "R$":
        return f"R$ {tr.number(value, 2)}"
    return number + unit if unit in ("", "°") else f"{number} {unit}"


def comparison(tr: Translator, check: Check) -> str:
    """What must hold, with its numbers; empty if the check has none."""
    if check.relation is None:
        return ""
    value, limit = (cell(tr, number, check.unit) for number in (check.value, check.limit))
    return f"{value} {check.relation} {limit}"


def headline(tr: Translator, sheet: Sheet) -> str:
    return tr("PASSED") if sheet.passed else tr("FAILED")


def findings(tr: Translator, sheet: Sheet) -> list[str]:
    """The count of checks, each one that failed, and every caution."""
    failed = [check for check in sheet.checks.values() if not check.passed]
    total = len(sheet.checks)
    lines = [tr("Checks passed: {passed} of {total}.", passed=total - len(failed), total=total)]
    for check in failed:
        figures = f" ({comparison(tr, check)})" if check.relation else ""
        lines.append(tr("Not met: {check}.", check=tr(check.label) + figures))
    for note in sheet.cautions:
        lines.append(tr("Caution: {text}", text=tr(note.text)))
    return lines


def advisory(tr: Translator) -> str:
    return tr(
        "Advisory only: these figures are calculated from the inputs shown. They become a design "
        "only when a qualified engineer has checked and signed them."
    )
