"""The weekly summary and the reminder of stop tests, each as a title and a plain text."""

from collections.abc import Sequence

from presswatch._model.records.plant import PlantRow
from presswatch._reports.plant import wording
from presswatch._reports.plant.wording import STATES, is_due_soon, needs_test, press_name
from presswatch._util.translation import Translator

_MOST_LINES = 10
"""Of each list in the summary, so that a large plant's still suits a chat."""
_FORECAST_DAYS = 30
_LEAST_MONITORED_PERCENT = 95


def weekly_summary(tr: Translator, monitor: str, rows: Sequence[PlantRow]) -> tuple[str, str]:
    due = filter(needs_test, rows)
    lists = {
        tr("Presses that need attention"): [
            f"{press_name(row)}: {tr(STATES[row.state])}. {row.reason.message}"
            for row in rows
            if row.reason and row.state != "out_of_service"
        ],
        tr("Stop tests that are due"): [
            *(f"{press_name(row)}: {wording.test_state(tr, row)}" for row in due),
            *_due_soon(tr, [*filter(is_due_soon, rows)]),
        ],
        tr("Days until the brake may reach its limit"): [
            f"{press_name(row)}: {wording.days_to_limit(tr, row)}"
            for row in sorted(rows, key=lambda row: row.days_to_limit_low or 0)
            if row.days_to_limit is not None and (row.days_to_limit_low or 0) <= _FORECAST_DAYS
        ],
        tr("Share of time monitored, where it is low"): [
            f"{press_name(row)}: {tr.number(row.monitored_percent, 1)} %"
            for row in sorted(rows, key=lambda row: row.monitored_percent or 0)
            if row.monitored_percent is not None
            and row.monitored_percent < _LEAST_MONITORED_PERCENT
        ],
    }
    parts = ["\n".join(wording.counts(tr, rows))]
    parts += [_listed(tr, heading, lines) for heading, lines in lists.items() if lines]
    return f"{monitor}: {tr('weekly summary')}", "\n\n".join(parts)


def reminder(tr: Translator, monitor: str, rows: Sequence[PlantRow]) -> tuple[str, str]:
    """For presses whose test is nearly due. It names every one, since it comes only once."""
    lines = [tr("These stop tests run out soon. Run new ones before these days:")]
    lines += [f"- {line}" for line in _due_soon(tr, rows)]
    return f"{monitor}: {tr('stop tests due soon')}", "\n".join(lines)


def _due_soon(tr: Translator, rows: Sequence[PlantRow]) -> list[str]:
    soon = sorted((r for r in rows if r.test_due_soon), key=lambda r: str(r.test_valid_until))
    return [f"{press_name(row)}: {wording.test_due_day(tr, row)}" for row in soon]


def _listed(tr: Translator, heading: str, lines: list[str]) -> str:
    shown = [f"- {line}" for line in lines[:_MOST_LINES]]
    if more := len(lines) - len(shown):
        shown.append(tr("and {count:.0f} more; see the plant report", count=more))
    return "\n".join([f"{heading}:", *shown])
