"""The frame beside its model, and the stress in the solid beam."""

import itertools
from typing import TYPE_CHECKING

import numpy as np
from scipy.interpolate import RegularGridInterpolator

from presswatch._tools.design.frame.inputs import Inputs
from presswatch._tools.design.frame.solid import Solid
from presswatch._tools.design.wording import cell
from presswatch._util.translation import Translator

if TYPE_CHECKING:
    from reportlab.graphics.shapes import Drawing

    from presswatch._tools.design.pen import Pen

# From light to dark, so that the plot survives a grey printer.
_SHADES = ("#fff7dc", "#fee9a8", "#fdd276", "#fbb04e", "#f5873a", "#e65a2e", "#c73228", "#8f1a22")
_CELL_PT = 0.75


def sketch(inputs: Inputs, depth_mm: float, tr: Translator) -> "Drawing":
    from presswatch._reports.pdf.drawing import BLUE, GRID, MUTED, PAPER, add_box
    from presswatch._tools.design.pen import Pen

    frame, pen = inputs.frame, Pen(215)
    left, right, table, head = 100, 190, 52, 172
    top_mm = max(frame.pin_heights_mm)
    for x in (left, right):
        add_box(pen.drawing, x - 5, 22, x + 5, 190, GRID)
        for pin_mm in frame.pin_heights_mm:
            pen.circle((x, table + (head - table) * pin_mm / top_mm), 1.3)
    add_box(pen.drawing, 136, head - 14, 154, 208, MUTED)
    pen.line((145, head - 14), (145, 132), colour=MUTED, width=6)
    for y, name in ((table, tr("Press table")), (head, tr("Press head"))):
        add_box(pen.drawing, left - 5, y - 9, right + 5, y + 9, BLUE)
        pen.text((145, y - 3), name, "middle", PAPER)
    for x in (left, right):
        pen.circle((x, head), 2.5)
    pen.text((159, 199), tr("Cylinder"))
    pen.line((145, 130), (145, 96), width=4)
    pen.line((145, 98), (145, table + 9), width=10)
    pen.line((left - 20, 21), (right + 20, 21), colour=MUTED, width=2)
    pen.dimension((left, 14), (right, 14))
    pen.text((145, 2), f"L = {cell(tr, frame.column_centres_mm, 'mm')}", "middle")
    pen.dimension((left - 16, table), (left - 16, head))
    pen.text((left - 21, 110), f"H = {cell(tr, top_mm, 'mm')}", "end")
    pen.text((right + 10, head - 3), _plate(tr, frame.beam_thickness_mm, depth_mm), colour=BLUE)
    pen.text((right + 10, 95), _plate(tr, frame.column_thickness_mm, frame.column_depth_mm))
    _model(pen, tr, inputs, table, head)
    return pen.drawing


def _plate(tr: Translator, thickness_mm: float, depth_mm: float) -> str:
    return f"{cell(tr, thickness_mm)} × {cell(tr, depth_mm, 'mm')}"


def _model(pen: "Pen", tr: Translator, inputs: Inputs, table: float, head: float) -> None:
    from presswatch._reports.pdf.drawing import MUTED, RED

    left, middle, right = 330, 375, 420
    pen.line((left, 32), (left, head), (right, head), (right, 32), width=1.4)
    pen.line((left, table), (right, table), width=1.4)
    for x, ground in ((left, 22), (right, 18)):
        pen.circle((x, head), 3)
        pen.line((x, 32), (x - 6, 22), (x + 6, 22), (x, 32), width=0.8)
        pen.line((x - 11, ground), (x + 11, ground), colour=MUTED, width=1.2)
    for x in (right - 3, right + 3):
        pen.circle((x, 20.2), 1.6)
    for y, text in ((head, tr("pinned")), (table, tr("welded")), (22, tr("slides"))):
        pen.text((right + 14, y - 3), text, colour=MUTED)
    pen.arrow((middle, head - 30), (middle, head - 1), RED, 1.2)
    pen.arrow((middle, table + 30), (middle, table + 1), RED, 1.2)
    for y, name, load_n in (
        (head - 41, "P1", inputs.head_load_n),
        (table + 35, "P2", inputs.table_load_n),
    ):
        pen.text((middle, y), f"{name} = {cell(tr, load_n / 1000, 'kN')}", "middle", RED)


def stress_plot(solid: Solid, load_width_mm: float, from_below: bool, tr: Translator) -> "Drawing":
    from reportlab.lib.colors import HexColor

    from presswatch._reports.pdf.blocks import WIDTH
    from presswatch._reports.pdf.drawing import INK, add_box
    from presswatch._tools.design.pen import Pen

    scale = (WIDTH - 60) / 2 / solid.x_mm[-1]
    half, edge = scale * solid.x_mm[-1], scale * solid.y_mm[-1]
    middle, axis = WIDTH / 2, 62 + edge
    pen, colours = Pen(axis + edge + 24), [HexColor(shade) for shade in _SHADES]
    xs = np.linspace(-half, half, round(2 * half / _CELL_PT) + 1)
    ys = np.linspace(-edge, edge, max(2, round(2 * edge / _CELL_PT) + 1))
    side = -1 if from_below else 1
    stress_at = RegularGridInterpolator((solid.x_mm, solid.y_mm), solid.von_mises_mpa)
    for low, high in itertools.pairwise(ys):
        row = stress_at((abs(xs[:-1] + xs[1:]) / 2 / scale, side * (low + high) / 2 / scale))
        bands = np.minimum(row / solid.peak_mpa * len(colours), len(colours) - 1).astype(int)
        # Each run reaches to the far corner and is painted over, which leaves no hairlines.
        for start in np.flatnonzero(np.diff(bands, prepend=-1)):
            corners = middle + xs[start], axis + low, middle + half, axis + edge
            add_box(pen.drawing, *corners, colours[bands[start]])
    outline = [
        (middle + x * half, axis + y * edge) for x, y in ((-1, -1), (1, -1), (1, 1), (-1, 1))
    ]
    pen.line(*outline, outline[0], width=0.6)
    for x in np.linspace(-0.5, 0.5, 5) * load_width_mm * scale + middle:
        pen.arrow((x, axis + side * (edge + 16)), (x, axis + side * edge), INK, 0.8)
    for x in (middle - half, middle + half):
        pen.arrow((x, axis - side * (edge + 16)), (x, axis - side * edge), INK, 0.8)
    step = 36
    first = middle - step * len(colours) / 2
    for n, colour in enumerate(colours):
        add_box(pen.drawing, first + n * step, 16, first + (n + 1) * step, 26, colour)
    for n, stress_mpa in enumerate(np.linspace(0, solid.peak_mpa, len(colours) + 1)):
        pen.text((first + n * step, 5), tr.number(stress_mpa), "middle")
    pen.text((first - 8, 18), tr("Von Mises, MPa"), "end")
    return pen.drawing
