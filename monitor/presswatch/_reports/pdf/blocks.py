"""What a document is made of. Every string is plain text, never markup."""

import re
from collections.abc import Collection, Sequence
from typing import Any, Literal
from xml.sax.saxutils import escape

from reportlab.lib.colors import Color, HexColor
from reportlab.lib.pagesizes import A4
from reportlab.lib.styles import ParagraphStyle
from reportlab.platypus import CondPageBreak, Flowable, KeepTogether, Paragraph, Spacer, Table

from presswatch._reports.pdf.drawing import AMBER, GRID, INK, MUTED, PAPER, RED, SHADE
from presswatch._reports.pdf.font import BOLD, REGULAR, printable

MARGIN = 50
WIDTH = A4[0] - 2 * MARGIN

Tone = Literal["plain", "caution", "bad"]
TONE_COLOURS: dict[Tone, Color] = {"plain": INK, "caution": AMBER, "bad": RED}
_GROUNDS: dict[Tone, Color] = {"plain": SHADE, "caution": HexColor("#fff3d6"), "bad": RED}
_BARE: list[Any] = [
    ("FONTNAME", (0, 0), (-1, -1), REGULAR),
    *((f"{side}PADDING", (0, 0), (-1, -1), 0) for side in ("LEFT", "RIGHT", "TOP", "BOTTOM")),
]
_BEFORE_UNIT = re.compile(r"(?<=[\d,]) (?=°|%|m[ms]\b)|(?<=\d) (?=in\b)")


def _text(
    text: str, size: float, font: str = REGULAR, colour: Color = INK, **style: Any
) -> Paragraph:
    text = _BEFORE_UNIT.sub("\N{NO-BREAK SPACE}", text)
    lines = (escape(printable(line)) for line in text.splitlines() if line.strip())
    look = ParagraphStyle(
        "", fontName=font, fontSize=size, leading=1.28 * size, textColor=colour, **style
    )
    return Paragraph("<br/>".join(lines), look)


def title(text: str, subtitle: str) -> list[Flowable]:
    return [_text(text, 20, BOLD), _text(subtitle, 11, colour=MUTED, spaceAfter=10)]


def letterhead(text: str, subtitle: str, logo: Flowable | None) -> list[Flowable]:
    """A title, with any logo to its right."""
    if logo is None:
        return title(text, subtitle)
    style: list[Any] = [
        *_BARE,
        ("ALIGN", (1, 0), (1, 0), "RIGHT"),
        ("VALIGN", (0, 0), (-1, -1), "MIDDLE"),
    ]
    return [Table([[title(text, subtitle), logo]], [WIDTH - 150, 150], style=style, spaceAfter=10)]


def section(heading: str, *body: Flowable, room: float = 95) -> list[Flowable]:
    """Starts a new page unless `room` points are left, so that no heading is stranded."""
    return [CondPageBreak(room), _text(heading, 12, BOLD, spaceBefore=12, spaceAfter=4), *body]


def together(heading: str, *body: Flowable) -> Flowable:
    """A section that is not split between pages, if one page can hold it."""
    return on_one_page(*section(heading, *body))


def on_one_page(*parts: Flowable) -> Flowable:
    return KeepTogether([Spacer(0, 1), *(p for p in parts if not isinstance(p, CondPageBreak))])


def paragraph(text: str) -> Flowable:
    return _text(text, 9.5, spaceAfter=4)


def note(text: str) -> Flowable:
    return _text(text, 8, colour=MUTED, spaceBefore=3, spaceAfter=3)


def facts(pairs: Sequence[tuple[str, str]], columns: int = 2) -> Flowable:
    """Names and their values, read down each column."""
    cells = [[_text(name, 9, colour=MUTED), _text(value, 9)] for name, value in pairs]
    depth = -(-len(cells) // columns)
    cells += [[_text("", 9), _text("", 9)]] * (depth * columns - len(cells))
    rows = [[cell for pair in cells[row::depth] for cell in pair] for row in range(depth)]
    return _grid(rows, [1, 1.15] * columns if columns > 1 else [1, 3.3], [])


def table(
    columns: Sequence[tuple[str, float]],
    rows: Sequence[Sequence[str]],
    *,
    numeric: Collection[int] = (),
    tones: Sequence[Tone] = (),
    toned: int = -1,
) -> Flowable:
    """`columns` are headings and relative widths. A row's tone marks its cell in column `toned`."""

    def line(texts: Sequence[str], font: str, tone: Tone) -> list[Paragraph]:
        marked = toned % len(columns) if tone != "plain" else None
        return [
            _text(
                text,
                8.5,
                BOLD if n == marked else font,
                TONE_COLOURS[tone] if n == marked else INK,
                alignment=2 if n in numeric else 0,
            )
            for n, text in enumerate(texts)
        ]

    cells = [line([heading for heading, _ in columns], BOLD, "plain")]
    cells += [line(row, REGULAR, tones[n] if tones else "plain") for n, row in enumerate(rows)]
    style: list[Any] = [
        ("BACKGROUND", (0, 0), (-1, 0), SHADE),
        ("VALIGN", (0, 0), (-1, 0), "BOTTOM"),
    ]
    style += [("LEFTPADDING", (n + 1, 0), (n + 1, -1), 12) for n in numeric if n + 1 not in numeric]
    return _grid(cells, [width for _, width in columns], style, repeatRows=1)


def verdict(tone: Tone, headline: str, lines: Sequence[str]) -> Flowable:
    colour = PAPER if tone == "bad" else INK
    body = [_text(headline, 16, BOLD, colour), *(_text(t, 10, colour=colour) for t in lines)]
    style: list[Any] = [
        ("BACKGROUND", (0, 0), (-1, -1), _GROUNDS[tone]),
        ("BOX", (0, 0), (-1, -1), 1.2, TONE_COLOURS[tone]),
        ("FONTNAME", (0, 0), (-1, -1), REGULAR),
        *((f"{side}PADDING", (0, 0), (-1, -1), 10) for side in ("LEFT", "RIGHT", "BOTTOM")),
        ("TOPPADDING", (0, 0), (-1, -1), 7),
    ]
    return Table([[body]], [WIDTH], style=style, spaceAfter=8)


def cautions(heading: str, lines: Sequence[str]) -> Flowable:
    """What a reader must not miss, although it does not change the verdict."""
    body = [_text(heading, 9.5, BOLD), *(_text(line, 9.5) for line in lines)]
    style: list[Any] = [
        ("FONTNAME", (0, 0), (-1, -1), REGULAR),
        ("BACKGROUND", (0, 0), (-1, -1), _GROUNDS["caution"]),
        ("LINEBEFORE", (0, 0), (0, -1), 2.5, AMBER),
        ("LEFTPADDING", (0, 0), (-1, -1), 10),
        ("BOTTOMPADDING", (0, 0), (-1, -1), 6),
    ]
    return Table([[body]], [WIDTH], style=style, spaceAfter=4)


def key_figures(figures: Sequence[tuple[str, str, Tone]]) -> Flowable:
    """A row of large figures, each under its name."""
    rows = [
        [_text(name, 8.5, colour=MUTED) for name, _, _ in figures],
        [_text(value, 15, BOLD, TONE_COLOURS[tone]) for _, value, tone in figures],
    ]
    style: list[Any] = [
        *_BARE,
        ("LEFTPADDING", (0, 0), (-1, -1), 10),
        ("LINEBEFORE", (0, 0), (-1, -1), 0.8, GRID),
    ]
    return Table(rows, [WIDTH / len(figures)] * len(figures), style=style, spaceAfter=9)


def gallery(pictures: Sequence[tuple[Flowable, str]]) -> Flowable:
    """Pictures and their captions, two to a row."""
    cells: list[Any] = [[one, _text(text, 8, colour=MUTED, alignment=1)] for one, text in pictures]
    rows = [[*cells[at : at + 2], ""][:2] for at in range(0, len(cells), 2)]
    style: list[Any] = [
        *_BARE,
        ("ALIGN", (0, 0), (-1, -1), "CENTER"),
        ("BOTTOMPADDING", (0, 0), (-1, -1), 8),
    ]
    return Table(rows, [WIDTH / 2] * 2, style=style)


def signatures(*rows: Sequence[tuple[str, str]]) -> list[Flowable]:
    """Lines to write on. Each has a caption, and what is already known to go on it."""
    tables: list[Flowable] = []
    for row in rows:
        written = [cell for _, value in row for cell in (_text(value, 10), "")][:-1]
        captions = [cell for name, _ in row for cell in (_text(name, 8, colour=MUTED), "")][:-1]
        width = (WIDTH - 20 * (len(row) - 1)) / len(row)
        style: list[Any] = [
            ("FONTNAME", (0, 0), (-1, -1), REGULAR),
            ("LEFTPADDING", (0, 0), (-1, -1), 0),
            ("TOPPADDING", (0, 0), (-1, 0), 18 if any(value for _, value in row) else 30),
            *(("LINEBELOW", (n, 0), (n, 0), 0.6, INK) for n in range(0, len(written), 2)),
        ]
        tables.append(Table([written, captions], ([width, 20] * len(row))[:-1], style=style))
    return tables


def _grid(rows: list[list[Paragraph]], shares: list[float], style: list[Any], **more: Any) -> Table:
    common: list[Any] = [
        ("FONTNAME", (0, 0), (-1, -1), REGULAR),
        ("VALIGN", (0, 0), (-1, -1), "TOP"),
        ("LINEBELOW", (0, 0), (-1, -1), 0.4, GRID),
        *((f"{side}PADDING", (0, 0), (-1, -1), 4) for side in ("LEFT", "RIGHT")),
        *((f"{side}PADDING", (0, 0), (-1, -1), 2) for side in ("TOP", "BOTTOM")),
    ]
    widths = [WIDTH * share / sum(shares) for share in shares]
    # A long note may be taller than a page.
    return Table(rows, widths, style=common + style, splitInRow=40, spaceAfter=5, **more)
