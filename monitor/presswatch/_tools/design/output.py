"""A sheet as text for a terminal, and as JSON."""

import itertools
import textwrap
from collections.abc import Iterator
from typing import Any

from presswatch._model.settings.outputs import Display
from presswatch._tools.design.sheet import CalculationStep, Check, Grid, Item, Note, Settings, Sheet
from presswatch._tools.design.study import Study
from presswatch._tools.design.wording import advisory, cell, comparison, findings, formula, headline
from presswatch._util.translation import Translator

_WIDTH, _LABEL_WIDTH = 100, 58


def text_lines(tr: Translator, study: Study, sheet: Sheet) -> Iterator[str]:
    yield tr(sheet.title) + (f": {study.name}" if study.name else "")
    yield from _wrapped(tr(sheet.source))
    for section in sheet.sections:
        yield "\n" + tr(section.heading)
        for item in section.items:
            yield from _item(tr, item)
    yield ""
    yield from result_lines(tr, sheet)


def result_lines(tr: Translator, sheet: Sheet) -> Iterator[str]:
    yield headline(tr, sheet)
    for finding in findings(tr, sheet):
        yield from _wrapped(finding, "  ")
    for step in sheet.chosen:
        yield f"  {tr(step.label):{_LABEL_WIDTH}} {cell(tr, step.value, step.unit)}"
    for limit in sheet.limits:
        yield from _wrapped(tr(limit))
    yield from _wrapped(advisory(tr))


def as_json(study: Study, sheet: Sheet) -> dict[str, Any]:
    """In English whatever the language, since programs read it."""
    tr, items = Display().translator("en"), sheet.items
    notes = [(tr(n.text), n.caution) for n in items if isinstance(n, Note)]
    return {
        "kind": study.kind,
        "name": study.name,
        "source": sheet.source,
        "passed": sheet.passed,
        "chosen": {step.key: step.value for step in sheet.chosen},
        "values": sheet.values,
        "checks": {
            key: {"label": tr(check.label)}
            | {
                name: getattr(check, name)
                for name in ("passed", "value", "relation", "limit", "unit")
            }
            for key, check in sheet.checks.items()
        },
        "tables": {
            grid.key: [
                {column.key: value for column, value in zip(grid.columns, row, strict=True)}
                for row in grid.rows
            ]
            for grid in items
            if isinstance(grid, Grid)
        },
        "cautions": [text for text, caution in notes if caution],
        "notes": [text for text, caution in notes if not caution] + [*map(tr, sheet.limits)],
        "monitor_toml": "\n".join(i.toml for i in items if isinstance(i, Settings)) or None,
        "advisory": advisory(tr),
    }


def _item(tr: Translator, item: Item) -> Iterator[str]:
    match item:
        case CalculationStep():
            label = tr(item.label)
            label += f", {item.formula}" if item.formula and not item.numbers else ""
            yield f"  {label:{_LABEL_WIDTH}} {cell(tr, item.value, item.unit)}"
            if item.numbers:
                yield f"      {formula(tr, f'{item.formula} = {item.numbers}')}"
        case Check():
            label = f"[{cell(tr, item.passed)}] {tr(item.label)}"
            yield f"  {label:{_LABEL_WIDTH}} {comparison(tr, item)}".rstrip()
        case Grid():
            yield from _grid(tr, item)
        case Note(caution=False):
            yield from _wrapped(tr(item.text), "  ")
        case Settings():
            yield "\n" + item.toml.rstrip()


def _grid(tr: Translator, grid: Grid) -> Iterator[str]:
    rows = [[cell(tr, value) for value in row] for row in grid.rows]
    headings = [tr(column.heading) for column in grid.columns]
    widths = [
        max(map(len, [*heading.split(), *(row[n] for row in rows), " "]))
        for n, heading in enumerate(headings)
    ]
    head = itertools.zip_longest(*map(textwrap.wrap, headings, widths), fillvalue="")
    for row in (*head, ["-" * width for width in widths], *rows):
        yield ("  " + "  ".join(map(str.ljust, row, widths))).rstrip()


def _wrapped(text: str, indent: str = "") -> list[str]:
    return textwrap.wrap(text, _WIDTH, initial_indent=indent, subsequent_indent=indent)
