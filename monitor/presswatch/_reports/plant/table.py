"""The plant's table as a PDF, and as a spreadsheet."""

from collections.abc import Sequence
from typing import IO

from presswatch._model.records.plant import PlantRow
from presswatch._reports.pdf import blocks
from presswatch._reports.pdf.document import write_pdf
from presswatch._reports.plant import wording
from presswatch._reports.plant.rows import MONITORED_DAYS
from presswatch._reports.plant.wording import STATES
from presswatch._reports.words import needed_in
from presswatch._reports.xlsx import Cell
from presswatch._util.translation import Translator


def write_plant_pdf(
    out: IO[bytes], tr: Translator, monitor: str, rows: Sequence[PlantRow], now_s: float
) -> None:
    name, when = tr("Plant report"), tr.when(now_s, zone=True)
    tone, headline = _headline(tr, rows)
    columns = [
        (tr("Press"), 102),
        (tr("State"), 69),
        (tr("Margin"), 56),
        (tr("Days to the limit"), 76),
        (tr("Stop test"), 76),
        (tr("Last maintenance"), 60),
        (tr("Time monitored"), 56),
    ]
    cells = [_pdf_cells(tr, row) for row in rows]
    legend = tr(
        "The states are those of {when}. A margin is shown only where a valid stop test supports "
        "it, or where it is gone. It is only the last known while the press is not monitored, or "
        "a fault blocks it. The days to the limit are a forecast from the wear so far. The "
        "time monitored is of the last {days:.0f} days, or since the press was set up.",
        when=when,
        days=MONITORED_DAYS,
    )
    body = [
        *blocks.title(name, f"{monitor} · {when}"),
        blocks.verdict(tone, headline, wording.counts(tr, rows)),
        blocks.note(legend),
        blocks.table(columns, cells, numeric={2, 3, 6}, tones=[*map(_tone, rows)], toned=1),
    ]
    if reasons := [(wording.press_name(r), r.reason.message) for r in rows if r.reason]:
        columns = [(tr("Press"), 1), (tr("First reason"), 3)]
        body += blocks.section(tr("Why a press is not OK"), blocks.table(columns, reasons))
    write_pdf(out, tr, f"{name} · {monitor} · {when}", body, stamp=headline, tone=tone)


def sheet_columns(tr: Translator) -> list[tuple[str, int]]:
    """The headings over `sheet_cells`, and the widths of their values in characters."""
    return [
        (tr("Press"), 10),
        (tr("Name"), 24),
        (tr("Location"), 16),
        (tr("State"), 15),
        (tr("First reason"), 60),
        (f"{tr('Margin')}, {tr.unit}", 0),
        (f"{tr('Margin')}, ms", 0),
        (tr("Note on the margin"), 16),
        (tr("Days to the limit"), 0),
        (tr("Days to the limit, at least"), 0),
        (tr("Stop test"), 14),
        (tr("Last stop test"), 19),
        (tr("Stop test valid until"), 19),
        (tr("Last maintenance"), 10),
        (f"{tr('Time monitored')}, %", 0),
        (f"{tr('State as of')} ({tr.zone})", 19),
    ]


def sheet_cells(tr: Translator, row: PlantRow) -> list[Cell]:
    tested, until, at = (
        wording.local_time(tr, at) if at else None
        for at in (row.tested_at, None if row.test_superseded else row.test_valid_until, row.at)
    )
    return [
        row.id,
        row.name,
        row.location,
        tr(STATES[row.state]),
        row.reason.message if row.reason else None,
        _margin(tr, row),
        row.margin_ms,
        tr("last known") if row.margin_in_doubt else None,
        row.days_to_limit,
        row.days_to_limit_low,
        wording.test_state(tr, row),
        tested,
        until,
        row.last_maintenance,
        row.monitored_percent,
        at,
    ]


def _pdf_cells(tr: Translator, row: PlantRow) -> list[str]:
    margin, percent = _margin(tr, row), row.monitored_percent
    test = wording.test_state(tr, row) or "–"
    if row.test_valid_until and not row.test_superseded:
        test += f"\n{wording.test_due_day(tr, row)}"
    if margin is not None and tr.unit == "in":
        margin_text = f"{tr.number(margin, 2)} in"
    else:
        margin_text = tr.length(margin)
    if row.margin_in_doubt:
        margin_text += f"\n{tr('last known')}"
    return [
        f"{wording.press_name(row)}\n{row.location or ''}",
        tr(STATES[row.state]),
        margin_text,
        wording.days_to_limit(tr, row).replace(" (", "\n("),
        test,
        wording.day(tr, row.last_maintenance),
        "–" if percent is None else f"{tr.number(percent, 1)} %",
    ]


def _margin(tr: Translator, row: PlantRow) -> float | None:
    """In the reader's unit. Inches are rounded down."""
    if row.margin_mm is None or tr.unit == "mm":
        return row.margin_mm
    return 0 - needed_in(-row.margin_mm)


def _tone(row: PlantRow) -> blocks.Tone:
    if row.state in ("ok", "out_of_service"):
        return "plain"
    return "bad" if row.state == "unsafe" else "caution"


def _headline(tr: Translator, rows: Sequence[PlantRow]) -> tuple[blocks.Tone, str]:
    states = {row.state for row in rows}
    if "unsafe" in states:
        return "bad", tr("A PRESS IS UNSAFE")
    if "not_monitored" in states:
        return "caution", tr("Not every press is being monitored")
    if "not_verified" in states:
        return "caution", tr("Not every press is verified")
    if "warning" in states or any(row.test_due_soon for row in rows):
        return "caution", tr("Some presses need attention soon")
    if "ok" in states:
        return "plain", tr("Every press in service is OK")
    return "plain", tr("No press is in service")
