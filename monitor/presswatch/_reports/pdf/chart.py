"""A line chart. Series differ by shape as well as colour, since reports are photocopied."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Literal

from reportlab.graphics.shapes import Circle, Drawing, Line, Polygon, PolyLine
from reportlab.lib.colors import Color, HexColor
from reportlab.pdfbase.pdfmetrics import stringWidth

from presswatch._reports.pdf.blocks import WIDTH
from presswatch._reports.pdf.drawing import INK, MUTED, PAPER, Axis, add_box, add_text
from presswatch._reports.pdf.font import REGULAR, printable
from presswatch._util.translation import Translator

Point = tuple[float, float]
_LEFT, _BOTTOM, _SIZE = 34, 44, 8
_BAND, _RULE = HexColor("#e9e9e9"), HexColor("#cfcfcf")
_label = partial(add_text, size=_SIZE, font=REGULAR)


@dataclass(frozen=True)
class Series:
    label: str
    points: Sequence[Point]
    colour: Color
    style: Literal["line", "dashed", "dots", "triangles", "diamonds"] = "line"
    """Series with the same label share one entry of the key."""
    width: float = 1


def line_chart(
    tr: Translator,
    series: Sequence[Series],
    *,
    x_range: tuple[float, float],
    x_title: str,
    y_title: str,
    x_ticks: Sequence[tuple[float, str]] | None = None,
    bands: Sequence[tuple[float, float]] = (),
    bands_label: str = "",
    height: float = 210,
    y_range: tuple[float, float] | None = None,
) -> Drawing:
    """The y axis includes 0, unless it has a range. `bands` are ranges of x to shade."""
    drawing = Drawing(WIDTH, height, initialFontName=REGULAR)
    values = [0, *(value for one in series for _, value in one.points)]
    x = Axis(*x_range, _LEFT, WIDTH - 16)
    y = Axis(*y_range or (1.08 * min(values), 1.08 * max(values) or 1), _BOTTOM, height - 16)
    # However many there are, each shows and none is drawn twice.
    for left, right in sorted({(int(x(low)), int(x(high)) + 1) for low, high in bands}):
        add_box(drawing, max(left, x.start), y.start, min(right, x.end), y.end, _BAND)
    for value, text in _numbered(tr, y):
        drawing.add(Line(x.start, y(value), x.end, y(value), strokeColor=_RULE, strokeWidth=0.5))
        _label(drawing, x.start - 5, y(value) - 2.5, text, "end")
    drawing.add(Line(x.start, y.start, x.end, y.start, strokeColor=INK, strokeWidth=0.5))
    for value, text in _numbered(tr, x) if x_ticks is None else x_ticks:
        drawing.add(Line(x(value), y.start, x(value), y.start - 3, strokeWidth=0.5))
        _label(drawing, x(value), y.start - 12, text, "middle")
    _label(drawing, 0, height - 9, printable(y_title), colour=MUTED)
    _label(drawing, (x.start + x.end) / 2, 20, printable(x_title), "middle", colour=MUTED)
    key_x, keyed = 0.0, set()
    for one in series:
        if one.points:
            _plot(drawing, one, [(x(across), y(up)) for across, up in one.points])
        if one.points and one.label not in keyed:
            keyed.add(one.label)
            lined = one.style in ("line", "dashed")
            _plot(drawing, one, [(key_x, 6), (key_x + 12, 6)] if lined else [(key_x + 8, 6)])
            _label(drawing, key_x + 16, 3.5, printable(one.label))
            key_x += 26 + stringWidth(one.label, REGULAR, _SIZE)
    if bands:
        add_box(drawing, key_x, 2, key_x + 12, 10, _BAND)
        _label(drawing, key_x + 16, 3.5, printable(bands_label))
    return drawing


def _numbered(tr: Translator, axis: Axis) -> list[tuple[float, str]]:
    ticks = axis.ticks(8)
    digits = next((d for d in range(6) if all(abs(round(t, d) - t) < 1e-9 for t in ticks)), 6)
    return [(tick, tr.number(tick, digits)) for tick in ticks]


def _plot(drawing: Drawing, series: Series, points: Sequence[Point]) -> None:
    if series.style in ("line", "dashed"):
        line = PolyLine([p for point in points for p in point], strokeColor=series.colour)
        line.setProperties({"strokeWidth": series.width, "strokeLineJoin": 1})
        if series.style == "dashed":
            line.setProperties({"strokeDashArray": [4, 2]})
        drawing.add(line)
        return
    for x, y in points:
        mark: Circle | Polygon
        if series.style == "dots":
            mark = Circle(x, y, 2)
        elif series.style == "triangles":
            mark = Polygon([x - 3.5, y - 2.5, x + 3.5, y - 2.5, x, y + 4])
        else:
            mark = Polygon([x - 3, y, x, y - 3, x + 3, y, x, y + 3])
        mark.setProperties({"fillColor": series.colour, "strokeColor": PAPER, "strokeWidth": 0.2})
        drawing.add(mark)
