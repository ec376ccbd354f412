"""A sheet as a PDF for an engineer to check and sign: the memorial de cálculo."""

import itertools
from collections.abc import Iterator
from typing import IO

from reportlab.platypus import Flowable, KeepTogether, Spacer

from presswatch._reports.pdf import blocks
from presswatch._reports.pdf.document import write_pdf
from presswatch._tools.design.sheet import (
    Check,
    Figure,
    Grid,
    Item,
    Line,
    Note,
    Section,
    Settings,
    Sheet,
)
from presswatch._tools.design.study import Study
from presswatch._tools.design.wording import advisory, cell, comparison, findings, headline, say
from presswatch._util.translation import Voice


def write_memorial(
    out: IO[bytes], voice: Voice, study: Study, sheet: Sheet, file_name: str, now_s: float
) -> None:
    name, subject = voice("Calculation report"), voice(sheet.title)
    subject += f" · {study.name}" if study.name else ""
    tone: blocks.Tone = "bad" if not sheet.passed else "caution" if sheet.cautions else "plain"
    about = [
        (voice("Method"), voice(sheet.source)),
        (voice("Input file"), file_name),
        (voice("Issued"), voice.when(now_s, zone=True)),
    ]
    body = [
        *blocks.title(name, subject),
        blocks.verdict(tone, headline(voice, sheet), findings(voice, sheet)),
        blocks.facts(about, columns=1),
    ]
    for number, section in enumerate(sheet.sections, 1):
        body += _section(voice, number, section)
    signatures = blocks.signatures(
        [
            (voice("Responsible engineer"), study.engineer or ""),
            (voice("ART number"), study.art or ""),
        ],
        [
            (voice("Signature"), ""),
            (voice("Registration (CREA) and date"), study.registration or ""),
        ],
    )
    body.append(
        blocks.together(voice("Responsibility"), blocks.paragraph(advisory(voice)), *signatures)
    )
    write_pdf(out, voice, f"{name} · {subject}", body, stamp=headline(voice, sheet), tone=tone)


def _section(voice: Voice, number: int, section: Section) -> list[Flowable]:
    heading = f"{number}. {say(voice, section.heading, section.fields)}"
    parts: list[Flowable] = []
    for kind, run in itertools.groupby(section.items, type):
        made = list(_run(voice, list(run)))
        # The first stays with the heading instead.
        parts += [KeepTogether(made)] if parts and kind in (Grid, Check) else made
    # A figure moves to the next page whole, and its heading must go with it.
    first = section.items[0] if section.items else None
    room = first.draw(voice).height + 70 if isinstance(first, Figure) else 95
    if any(isinstance(item, Settings) for item in section.items):
        # These come last; with them, the signatures never stand alone on a page.
        room = 310
    return blocks.section(heading, *parts, room=room)


def _run(voice: Voice, items: list[Item]) -> Iterator[Flowable]:
    """Items of one type. Lines share a table, and so do checks."""
    if lines := [item for item in items if isinstance(item, Line)]:
        yield _lines(voice, lines)
    if checks := [item for item in items if isinstance(item, Check)]:
        yield _checks(voice, checks)
    for item in items:
        if isinstance(item, Grid):
            yield _grid(voice, item)
        elif isinstance(item, Note):
            text = say(voice, item.text, item.fields)
            yield (
                blocks.paragraph(voice("Caution: {text}", text=text))
                if item.caution
                else blocks.note(text)
            )
        elif isinstance(item, Figure):
            caption = blocks.note(say(voice, item.caption, item.fields))
            yield KeepTogether([Spacer(0, 4), item.draw(voice), caption])
        elif not isinstance(item, Line | Check):
            yield KeepTogether([blocks.paragraph(item.toml)])


def _lines(voice: Voice, lines: list[Line]) -> Flowable:
    rows = [
        [
            say(voice, line.label, line.fields),
            voice.working(line.formula),
            voice.working(line.numbers),
            cell(voice, line.value, line.unit),
        ]
        for line in lines
    ]
    if not any(line.numbers for line in lines):
        columns = [(voice("Quantity"), 5.5), (voice("Symbol"), 1.5), (voice("Value"), 3)]
        return blocks.table(columns, [[*row[:2], row[3]] for row in rows], numeric={2})
    columns = [(voice("Step"), 2.9), (voice("Formula"), 2.7), (voice("With the figures"), 3)]
    return blocks.table([*columns, (voice("Result"), 1.4)], rows, numeric={3})


def _checks(voice: Voice, checks: list[Check]) -> Flowable:
    return blocks.table(
        [(voice("Check"), 5.6), (voice("Must hold"), 3), (voice("Result"), 1.4)],
        [
            [say(voice, c.label, c.fields), comparison(voice, c), cell(voice, c.passed)]
            for c in checks
        ],
        numeric={2},
        tones=["plain" if check.passed else "bad" for check in checks],
    )


def _grid(voice: Voice, grid: Grid) -> Flowable:
    numeric = {n for row in grid.rows for n, value in enumerate(row) if _is_number(value)}
    # With the unit on a line of its own, a narrow column never breaks inside a word.
    headings = [voice(column.heading) for column in grid.columns]
    if len(headings) > 4:
        headings = [",\n".join(heading.rsplit(", ", 1)) for heading in headings]
    return blocks.table(
        [(text, column.width) for text, column in zip(headings, grid.columns, strict=True)],
        [[cell(voice, value) for value in row] for row in grid.rows],
        numeric=numeric,
    )


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)
