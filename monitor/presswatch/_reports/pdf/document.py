"""The pages: a running head, and a foot with the advisory notice and the page's number."""

from collections.abc import Sequence
from importlib import metadata
from typing import IO

from reportlab.lib.pagesizes import A4
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import BaseDocTemplate, Flowable, Frame, PageTemplate

from presswatch._reports.pdf.blocks import MARGIN, TONE_COLOURS, WIDTH, Tone
from presswatch._reports.pdf.drawing import GRID, MUTED
from presswatch._reports.pdf.font import BOLD, REGULAR, fitted, printable
from presswatch._util.translation import Translator

_HEAD_Y, _FOOT_Y, _SIZE = A4[1] - 36, 32, 8


def write_pdf(
    out: IO[bytes],
    tr: Translator,
    name: str,
    body: Sequence[Flowable],
    *,
    stamp: str = "",
    tone: Tone = "plain",
) -> None:
    """`name` and `stamp` head every page, so that a loose page still shows its verdict."""
    maker = f"presswatch {metadata.version('presswatch')}"
    notice = tr("Advisory only: presswatch is not a certified safety function, and replaces none.")

    def frame(canvas: Canvas, _document: BaseDocTemplate) -> None:
        canvas.saveState()
        canvas.setStrokeColor(GRID)
        for y in (_HEAD_Y - 5, _FOOT_Y + 11):
            canvas.line(MARGIN, y, MARGIN + WIDTH, y)
        canvas.setFont(REGULAR, _SIZE)
        canvas.setFillColor(MUTED)
        room = WIDTH - canvas.stringWidth(stamp, BOLD, _SIZE) - 20
        canvas.drawString(MARGIN, _HEAD_Y, fitted(name, REGULAR, _SIZE, room))
        canvas.drawString(MARGIN, _FOOT_Y, notice)
        canvas.drawString(MARGIN, _FOOT_Y - 10, maker)
        canvas.doForm(f"number{canvas.getPageNumber()}")
        canvas.setFont(BOLD, _SIZE)
        canvas.setFillColor(TONE_COLOURS[tone])
        canvas.drawRightString(MARGIN + WIDTH, _HEAD_Y, printable(stamp))
        canvas.restoreState()

    class Numbered(Canvas):
        def save(self) -> None:
            # Only now is the number of pages known.
            pages = self.getPageNumber() - 1
            for page in range(1, pages + 1):
                self.beginForm(f"number{page}")
                self.setFont(REGULAR, _SIZE)
                self.setFillColor(MUTED)
                text = tr("Page {page} of {pages}", page=page, pages=pages)
                self.drawRightString(MARGIN + WIDTH, _FOOT_Y, text)
                self.endForm()
            super().save()

    area = Frame(MARGIN, 52, WIDTH, A4[1] - 104, 0, 0, 0, 0)
    BaseDocTemplate(
        out,
        pagesize=A4,
        pageTemplates=[PageTemplate(frames=[area], onPage=frame)],
        title=printable(name),
        author="",
        subject="",
        creator=maker,
        lang=tr.language,
        initialFontName=REGULAR,
    ).build(list(body), canvasmaker=Numbered)
