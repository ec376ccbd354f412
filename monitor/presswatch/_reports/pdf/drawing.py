"""Axes and shapes, for charts in a PDF or an SVG."""

import math
from dataclasses import dataclass
from typing import Literal

from reportlab.graphics.shapes import Drawing, Rect, String
from reportlab.lib.colors import Color, HexColor

INK, MUTED = HexColor("#222222"), HexColor("#5c5c5c")
GRID, SHADE, PAPER = HexColor("#e2e2e2"), HexColor("#f2f2f2"), HexColor("#ffffff")
BLUE, RED, AMBER = HexColor("#0b5cad"), HexColor("#b3261e"), HexColor("#9a5b00")


@dataclass(frozen=True, slots=True)
class Axis:
    """Maps values from `low` to `high` onto the page, from `start` to `end`."""

    low: float
    high: float
    start: float
    end: float

    def __call__(self, value: float) -> float:
        return self.start + (value - self.low) / (self.high - self.low) * (self.end - self.start)

    def ticks(self, most: int) -> list[float]:
        rough = (self.high - self.low) / most
        decade = 10.0 ** math.floor(math.log10(rough))
        step = next(decade * factor for factor in (1, 2, 5, 10) if decade * factor >= rough)
        return [
            step * n for n in range(math.ceil(self.low / step), math.floor(self.high / step) + 1)
        ]


def add_box(
    drawing: Drawing, left: float, bottom: float, right: float, top: float, fill: Color
) -> None:
    box = Rect(left, bottom, right - left, top - bottom)
    box.setProperties({"fillColor": fill, "strokeColor": None})
    drawing.add(box)


def add_text(
    drawing: Drawing,
    x: float,
    y: float,
    text: str,
    anchor: Literal["start", "middle", "end"] = "start",
    size: float = 10,
    colour: Color = INK,
    font: str = "Helvetica",
) -> None:
    drawing.add(
        String(x, y, text, textAnchor=anchor, fontName=font, fontSize=size, fillColor=colour)
    )
