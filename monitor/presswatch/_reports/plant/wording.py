"""The words for a row of the plant's table. The service imports this, so it loads no PDF code."""

import math
from collections import Counter
from collections.abc import Sequence
from datetime import date, datetime

from presswatch._model.records import State
from presswatch._model.records.plant import PlantRow
from presswatch._util.translation import Phrase, Translator

STATES: dict[State, Phrase] = {
    "unsafe": Phrase("Unsafe"),
    "not_monitored": Phrase("Not monitored"),
    "not_verified": Phrase("Not verified"),
    "warning": Phrase("Warning"),
    "out_of_service": Phrase("Out of service"),
    "ok": Phrase("OK"),
}


def press_name(row: PlantRow) -> str:
    """On one line, so that no name can pass for another line of a message."""
    suffix = f" ({row.id})"
    name = row.id if row.name == row.id else row.name.removesuffix(suffix) + suffix
    return " ".join(name.split())


def local_time(tr: Translator, at: str) -> datetime:
    return datetime.fromisoformat(at).astimezone(tr.zone)


def day(tr: Translator, value: date | None) -> str:
    if value is None:
        return "–"
    return f"{value:%Y-%m-%d}" if tr.language == "en" else f"{value:%d/%m/%Y}"


def needs_test(row: PlantRow) -> bool:
    """Whether it is wanted now. A guard that was only moved costs the certificate, and no more."""
    blocked = row.state == "unsafe" or (row.margin_ms or 0) < 0
    return bool(row.test_due) or (row.test_superseded and blocked)


def is_due_soon(row: PlantRow) -> bool:
    return row.test_due_soon and not needs_test(row)


def test_state(tr: Translator, row: PlantRow) -> str | None:
    """Whether the stop test holds. None for a press that has no stop to test."""
    if row.test_due:
        return tr("Never tested") if row.test_due == "never_tested" else tr("Due now")
    if row.test_superseded:
        return tr("Superseded")
    if row.test_valid_until:
        return tr("Due soon") if row.test_due_soon else tr("Valid")
    return None


def test_due_day(tr: Translator, row: PlantRow) -> str:
    return day(tr, local_time(tr, row.test_valid_until) if row.test_valid_until else None)


def days_to_limit(tr: Translator, row: PlantRow) -> str:
    """Rounded down, with the soonest that the forecast allows."""
    if row.days_to_limit is None:
        return "–"
    best, low = math.floor(row.days_to_limit), math.floor(row.days_to_limit_low or 0)
    if best == low:
        return tr.number(best)
    return tr("{best:.0f} (as few as {low:.0f})", best=best, low=low)


def counts(tr: Translator, rows: Sequence[PlantRow]) -> list[str]:
    """How many presses are in each state, and how many tests are due."""
    found = Counter(row.state for row in rows)
    states = [f"{tr(name)}: {found[state]}." for state, name in STATES.items() if found[state]]
    tests = tr(
        "Stop tests due now: {now:.0f}. Due soon: {soon:.0f}.",
        now=sum(map(needs_test, rows)),
        soon=sum(map(is_due_soon, rows)),
    )
    return [" ".join([tr("Presses: {count:.0f}.", count=len(rows)), *states]), tests]
