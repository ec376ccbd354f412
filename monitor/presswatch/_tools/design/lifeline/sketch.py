"""The line between its posts, with the worker hanging from it."""

from typing import TYPE_CHECKING

from presswatch._tools.design.lifeline.inputs import Inputs
from presswatch._tools.design.wording import cell
from presswatch._util.translation import Translator

if TYPE_CHECKING:
    from reportlab.graphics.shapes import Drawing


def sketch(inputs: Inputs, tr: Translator) -> "Drawing":
    from presswatch._reports.pdf.drawing import BLUE, GRID, MUTED, RED
    from presswatch._tools.design.pen import Pen

    pen = Pen(215)
    left, middle, right, top, deck, low = 80, 240, 400, 185, 135, 160
    for post, inwards in ((left, 1), (right, -1)):
        pen.line(
            (post - 12 * inwards, deck - 3), (post + 65 * inwards, deck - 3), colour=GRID, width=6
        )
        pen.line((post, deck), (post, top), width=2.2)
        pen.line((post, top), (post + (top - deck) * inwards, deck), width=2.2)
    pen.text((left + 25, deck + 3), "45°")
    pen.line((left, top), (right, top), colour=MUTED, width=0.5, dashed=True)
    pen.line((left, top), (middle, low), (right, top), colour=BLUE, width=1.4)
    pen.text((160, 160), f"l = {cell(tr, inputs.line.cable_length_m, 'm')}", "middle", BLUE)
    pen.text((320, 162), "R", colour=BLUE)
    pen.dimension((left, top + 14), (right, top + 14))
    pen.text((middle, top + 18), f"C = {cell(tr, inputs.line.span_m, 'm')}", "middle")
    pen.dimension((left - 8, deck), (left - 8, top))
    pen.text((left - 13, 157), f"h = {cell(tr, inputs.support.post_height_m, 'm')}", "end")

    pen.line((middle, low), (middle, 92))
    pen.line((middle, 116), (middle, 102), colour=BLUE, width=4)
    pen.circle((middle - 7, 92), 5)
    pen.line((middle, 92), (middle - 5, 84), (middle - 5, 62), (middle - 12, 40), width=1.6)
    pen.line((middle - 5, 62), (middle + 1, 40), width=1.6)
    pen.line((middle - 16, 68), (middle - 5, 82), (middle + 6, 68), width=1.6)
    pen.arrow((middle - 28, 110), (middle - 28, 75), RED, 1.2)
    pen.text((middle - 34, 90), "F", "end", RED)
    for name, upper, lower in (
        ("y", top, low),
        ("L1 + e", low, 92),
        ("hb", 92, 40),
        ("hm", 40, 12),
    ):
        pen.line((middle + 5, lower), (middle + 30, lower), colour=MUTED, width=0.3)
        pen.dimension((middle + 25, upper), (middle + 25, lower))
        pen.text((middle + 31, (upper + lower) / 2 - 2), name)
    pen.line((left - 12, 9), (right + 32, 9), colour=MUTED, width=5)
    pen.text((left - 12, 16), tr("Nearest obstacle"), colour=MUTED)
    pen.dimension((right + 25, top), (right + 25, 12))
    pen.text((right + 31, 95), cell(tr, inputs.clearance.line_height_m, "m"))
    return pen.drawing
