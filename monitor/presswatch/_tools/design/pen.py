"""The strokes that sketches are drawn with. Coordinates are points, from the bottom left."""

import math
from typing import Literal

from reportlab.graphics.shapes import Circle, Drawing, Polygon, PolyLine
from reportlab.lib.colors import Color

from presswatch._reports.pdf.blocks import WIDTH
from presswatch._reports.pdf.drawing import INK, MUTED, PAPER, add_text
from presswatch._reports.pdf.font import REGULAR, printable

Point = tuple[float, float]


class Pen:
    def __init__(self, height: float) -> None:
        self.drawing = Drawing(WIDTH, height, initialFontName=REGULAR)

    def line(
        self, *points: Point, colour: Color = INK, width: float = 1, dashed: bool = False
    ) -> None:
        line = PolyLine(
            [c for point in points for c in point], strokeColor=colour, strokeWidth=width
        )
        if dashed:
            line.setProperties({"strokeDashArray": [3, 2]})
        self.drawing.add(line)

    def circle(self, centre: Point, radius: float, fill: Color = PAPER) -> None:
        circle = Circle(*centre, radius)
        circle.setProperties({"fillColor": fill, "strokeColor": INK, "strokeWidth": 0.8})
        self.drawing.add(circle)

    def arrow(self, tail: Point, tip: Point, colour: Color = MUTED, width: float = 0.6) -> None:
        angle = math.atan2(tip[1] - tail[1], tip[0] - tail[0])
        corners = list(tip)
        for side in (angle - 0.35, angle + 0.35):
            corners += [tip[0] - 6 * math.cos(side), tip[1] - 6 * math.sin(side)]
        head = Polygon(corners)
        head.setProperties({"fillColor": colour, "strokeColor": None})
        self.line(tail, tip, colour=colour, width=width)
        self.drawing.add(head)

    def dimension(self, start: Point, end: Point) -> None:
        self.arrow(start, end)
        self.arrow(end, start)

    def text(
        self,
        at: Point,
        text: str,
        anchor: Literal["start", "middle", "end"] = "start",
        colour: Color = INK,
    ) -> None:
        add_text(self.drawing, *at, printable(text), anchor, 8.5, colour, REGULAR)
