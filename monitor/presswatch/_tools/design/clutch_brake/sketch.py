"""The drive train, the crank and the guard."""

from typing import TYPE_CHECKING

from presswatch._tools.design.clutch_brake.inputs import Inputs
from presswatch._tools.design.wording import cell
from presswatch._util.translation import Translator

if TYPE_CHECKING:
    from reportlab.graphics.shapes import Drawing


def sketch(inputs: Inputs, tr: Translator) -> "Drawing":
    from presswatch._reports.pdf.drawing import BLUE, GRID, INK, MUTED, RED
    from presswatch._tools.design.pen import Pen

    press, pen = inputs.press, Pen(190)
    clutch, crank, pin, ram = (112, 145), (245, 145), (259, 121), (245, 66)
    pen.circle(clutch, 42, GRID)
    pen.circle(clutch, 33)
    pen.circle(clutch, 17, BLUE)
    pen.circle(clutch, 3)
    pen.text((64, 160), tr("Flywheel"), "end")
    pen.line((112, 128), (112, 92), colour=MUTED, width=0.6)
    pen.text((112, 82), tr("Clutch-brake"), "middle", BLUE)
    pen.text((112, 71), cell(tr, press.shaft_rpm, "rpm"), "middle")
    pen.arrow((160, 145), (211, 145))
    pen.text((185, 150), f"i = {cell(tr, press.gear_ratio)}", "middle")

    pen.circle(crank, 28)
    pen.line((245, 178), ram, colour=MUTED, width=0.5, dashed=True)
    pen.line(crank, pin, ram, width=2.2)
    pen.line((222, 60), (268, 60), colour=MUTED, width=22)
    for joint in (crank, pin, ram):
        pen.circle(joint, 2.5)
    pen.text((246.5, 123), "α")
    pen.text((245.8, 99), "β")
    pen.text((279, 146), f"r = {cell(tr, press.stroke_mm / 2, 'mm')}")
    pen.text((279, 134), f"α = {cell(tr, press.force_angle_deg, '°')}")
    pen.text((261, 92), f"L = {cell(tr, press.rod_length_mm, 'mm')}")
    pen.arrow((245, 20), (245, 48), RED, 1.2)
    pen.text((238, 30), f"P = {cell(tr, press.force_kn, 'kN')}", "end", RED)
    pen.line((195, 10), (295, 10), colour=INK, width=6)

    pen.line((420, 8), (420, 110), colour=BLUE, width=2, dashed=True)
    pen.text((420, 116), tr("Guard"), "middle", BLUE)
    pen.dimension((268, 55), (419, 55))
    pen.text((344, 60), f"D = {cell(tr, inputs.guard.distance_mm, 'mm')}", "middle")
    return pen.drawing
