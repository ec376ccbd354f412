"""A sheet as a PDF for an engineer to check and sign: the memorial de cálculo."""

import itertools
from collections.abc import Iterator
from typing import IO

from reportlab.platypus import Flowable, KeepTogether, Spacer

from presswatch._reports.particulars import Picture
from presswatch._reports.pdf import blocks
from presswatch._reports.pdf.document import write_pdf
from presswatch._reports.pdf.pictures import picture
from presswatch._tools.design.sheet import (
    CalculationStep,
    Check,
    Figure,
    Grid,
    Item,
    Note,
    Section,
    Settings,
    Sheet,
)
from presswatch._tools.design.study import Study
from presswatch._tools.design.wording import advisory, cell, comparison, findings, formula, headline
from presswatch._util.translation import Translator

_LOGO_BOX = (140, 48)


def write_memorial(
    out: IO[bytes], tr: Translator, study: Study, sheet: Sheet, file_name: str, now_s: float
) -> None:
    name, subject = tr("Calculation report"), tr(sheet.title)
    subject += f" · {study.name}" if study.name else ""
    tone: blocks.Tone = "bad" if not sheet.passed else "caution" if sheet.cautions else "plain"
    declared = [
        (tr("Company"), study.company),
        ("CNPJ", study.cnpj),
        (tr("Tax number"), study.tax_id),
        (tr("Address"), study.address),
        (tr("Responsible engineer"), study.engineer),
        (tr("ART number"), study.art),
    ]
    about = [
        *((label, value) for label, value in declared if value),
        (tr("Input file"), file_name),
        (tr("Issued"), tr.when(now_s, zone=True)),
    ]
    body = [
        *blocks.letterhead(name, subject, _logo(study)),
        blocks.verdict(tone, headline(tr, sheet), findings(tr, sheet)),
        blocks.facts(about),
        blocks.note(f"{tr('Method')}: {tr(sheet.source)}"),
        *_summary(tr, sheet),
    ]
    for number, section in enumerate(sheet.sections, 1):
        body += _section(tr, number, section)
    signatures = blocks.signatures(
        [
            (tr("Responsible engineer"), study.engineer or ""),
            (tr("ART number"), study.art or ""),
        ],
        [
            (tr("Signature"), ""),
            (tr("Registration (CREA) and date"), study.registration or ""),
        ],
    )
    body.append(blocks.together(tr("Responsibility"), blocks.paragraph(advisory(tr)), *signatures))
    write_pdf(out, tr, f"{name} · {subject}", body, stamp=headline(tr, sheet), tone=tone)


def _logo(study: Study) -> Flowable | None:
    if study.logo is None:
        return None
    logo = Picture.read(study.logo)
    return picture(logo.name, logo.content, *_LOGO_BOX)


def _summary(tr: Translator, sheet: Sheet) -> list[Flowable]:
    """What a reader needs before the working: the parts, every check, and what is left out."""
    parts: list[Flowable] = []
    if chosen := [(tr(step.label), cell(tr, step.value, step.unit)) for step in sheet.chosen]:
        columns = [(tr("Part of the design"), 7), (tr("Value"), 3)]
        parts += blocks.section(tr("What was chosen"), blocks.table(columns, chosen, numeric={1}))
    parts += blocks.section(tr("All checks"), _checks(tr, list(sheet.checks.values())))
    if limits := [blocks.paragraph(tr(text)) for text in sheet.limits]:
        parts += blocks.section(tr("Limits of this calculation"), *limits, room=55)
    return parts


def _section(tr: Translator, number: int, section: Section) -> list[Flowable]:
    heading = f"{number}. {tr(section.heading)}"
    parts: list[Flowable] = []
    for kind, run in itertools.groupby(section.items, type):
        made = list(_run(tr, list(run)))
        # The first stays with the heading instead.
        parts += [KeepTogether(made)] if parts and kind in (Grid, Check) else made
    # A figure moves to the next page whole, and its heading must go with it.
    first = section.items[0] if section.items else None
    room = first.draw(tr).height + 70 if isinstance(first, Figure) else 95
    if any(isinstance(item, Settings) for item in section.items):
        # These come last; with them, the signatures never stand alone on a page.
        room = 310
    return blocks.section(heading, *parts, room=room)


def _run(tr: Translator, items: list[Item]) -> Iterator[Flowable]:
    """Items of one type. Lines share a table, and so do checks."""
    if lines := [item for item in items if isinstance(item, CalculationStep)]:
        yield _lines(tr, lines)
    if checks := [item for item in items if isinstance(item, Check)]:
        yield _checks(tr, checks)
    for item in items:
        if isinstance(item, Grid):
            yield _grid(tr, item)
        elif isinstance(item, Note):
            text = tr(item.text)
            yield (
                blocks.paragraph(tr("Caution: {text}", text=text))
                if item.caution
                else blocks.note(text)
            )
        elif isinstance(item, Figure):
            caption = blocks.note(tr(item.caption))
            yield KeepTogether([Spacer(0, 4), item.draw(tr), caption])
        elif not isinstance(item, CalculationStep | Check):
            yield KeepTogether([blocks.paragraph(item.toml)])


def _lines(tr: Translator, lines: list[CalculationStep]) -> Flowable:
    rows = [
        [
            tr(line.label),
            formula(tr, line.formula),
            formula(tr, line.numbers),
            cell(tr, line.value, line.unit),
        ]
        for line in lines
    ]
    if not any(line.numbers for line in lines):
        columns = [(tr("Quantity"), 5.5), (tr("Symbol"), 1.5), (tr("Value"), 3)]
        return blocks.table(columns, [[*row[:2], row[3]] for row in rows], numeric={2})
    columns = [(tr("Step"), 2.9), (tr("Formula"), 2.7), (tr("With the figures"), 3)]
    return blocks.table([*columns, (tr("Result"), 1.4)], rows, numeric={3})


def _checks(tr: Translator, checks: list[Check]) -> Flowable:
    return blocks.table(
        [(tr("Check"), 5.6), (tr("Must hold"), 3), (tr("Result"), 1.4)],
        [[tr(c.label), comparison(tr, c), cell(tr, c.passed)] for c in checks],
        numeric={2},
        tones=["plain" if check.passed else "bad" for check in checks],
    )


def _grid(tr: Translator, grid: Grid) -> Flowable:
    numeric = {n for row in grid.rows for n, value in enumerate(row) if _is_number(value)}
    # With the unit on a line of its own, a narrow column never breaks inside a word.
    headings = [tr(column.heading) for column in grid.columns]
    if len(headings) > 4:
        headings = [",\n".join(heading.rsplit(", ", 1)) for heading in headings]
    return blocks.table(
        [(text, column.width) for text, column in zip(headings, grid.columns, strict=True)],
        [[cell(tr, value) for value in row] for row in grid.rows],
        numeric=numeric,
    )


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)
