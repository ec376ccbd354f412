"""A picture of one stop: travel and speed against time."""

import numpy as np
from reportlab.graphics import renderSVG
from reportlab.graphics.shapes import Drawing, Line, PolyLine
from reportlab.lib.colors import Color, HexColor

from presswatch._core.kinds.kind import PressKind
from presswatch._model.detections import Curve
from presswatch._model.records import StopRecord
from presswatch._model.samples import Floats
from presswatch._reports.pdf.drawing import BLUE, GRID, INK, PAPER, RED, Axis, add_box, add_text
from presswatch._tools.recordings.output import figure, verdict_text

_WIDTH, _HEIGHT = 720, 480
_LEFT, _RIGHT, _PANEL = 60, 700, 160
_SPEED_SPAN_MS = 8.0
_MAX_POINTS = 2000
_REST, _BOUNDS = HexColor("#5b3f9e"), HexColor("#ddd3f2")


def stop_svg(stop: StopRecord, curve: Curve, kind: PressKind) -> str:
    return str(renderSVG.drawToString(stop_drawing(stop, curve, kind)))


def stop_drawing(stop: StopRecord, curve: Curve, kind: PressKind) -> Drawing:
    unit, speed_unit, per_ms = kind.units.travel, kind.units.speed, kind.units.speed_per_travel_ms
    start, speed, travel = map(figure, stop.motion)
    drawing = Drawing(_WIDTH, _HEIGHT)
    add_box(drawing, 0, 0, _WIDTH, _HEIGHT, PAPER)
    when = stop.at or f"{stop.command_ms / 1000:.3f} s"
    add_text(drawing, _LEFT, 458, f"{stop.press} at {when}: {verdict_text(stop)}", size=14)
    facts = (
        f"{figure(stop.stop_time_ms)} ms (bounds {figure(stop.stop_time_low_ms)} to "
        f"{figure(stop.stop_time_high_ms)}), {travel}{unit} of travel from "
        f"{start}{unit}, at {speed} {speed_unit}"
    )
    add_text(drawing, _LEFT, 441, facts)
    last_ms = max(curve.time_ms.max(initial=1), stop.permitted_time_ms, stop.stop_time_high_ms or 0)
    x = Axis(-60, 1.05 * last_ms, _LEFT, _RIGHT)
    _panel(
        drawing,
        stop,
        x,
        240,
        f"Travel from the command, {unit.strip()}",
        curve.time_ms,
        curve.travel,
    )
    _panel(drawing, stop, x, 50, f"Speed, {speed_unit}", *_speeds(curve, per_ms))
    for tick in x.ticks(10):
        add_text(drawing, x(tick), 36, f"{tick:g}", "middle")
    command = kind.terms.command
    add_text(drawing, (_LEFT + _RIGHT) / 2, 18, f"Time from the {command}, ms", "middle")
    left = _LEFT
    for _, label, colour in _marks(stop, command):
        drawing.add(Line(left, 427, left + 16, 427, strokeColor=colour, strokeWidth=2))
        add_text(drawing, left + 21, 424, label, colour=colour)
        left += 170
    return drawing


def _marks(stop: StopRecord, command: str = "") -> list[tuple[float, str, Color]]:
    marks = [(0.0, command.capitalize(), INK)]
    if stop.stop_time_ms is not None:
        marks.append((stop.stop_time_ms, "Standstill, in its bounds", _REST))
    return [*marks, (stop.permitted_time_ms, f"Permitted, {stop.permitted_time_ms:g} ms", RED)]


def _speeds(curve: Curve, per_ms: float) -> tuple[Floats, Floats]:
    """Speeds over several samples, since one step shows little but the encoder's resolution."""
    time_ms, travel = curve.time_ms, curve.travel
    ends = time_ms.searchsorted(time_ms + _SPEED_SPAN_MS)
    starts = np.flatnonzero(ends < len(time_ms))
    ends = ends[starts]
    speeds = (travel[ends] - travel[starts]) / (time_ms[ends] - time_ms[starts])
    return (time_ms[starts] + time_ms[ends]) / 2, speeds * per_ms


def _panel(
    drawing: Drawing,
    stop: StopRecord,
    x: Axis,
    bottom: float,
    title: str,
    time_ms: Floats,
    values: Floats,
) -> None:
    low, high, top = values.min(initial=0), values.max(initial=1), bottom + _PANEL
    y = Axis(low - 0.05 * (high - low), high + 0.05 * (high - low), bottom, top)
    if stop.stop_time_low_ms is not None and stop.stop_time_high_ms is not None:
        add_box(drawing, x(stop.stop_time_low_ms), bottom, x(stop.stop_time_high_ms), top, _BOUNDS)
    for tick in y.ticks(6):
        drawing.add(Line(_LEFT, y(tick), _RIGHT, y(tick), strokeColor=GRID))
        add_text(drawing, _LEFT - 6, y(tick) - 3, f"{tick:g}", "end")
    drawing.add(Line(_LEFT, bottom, _RIGHT, bottom, strokeColor=INK, strokeWidth=0.5))
    for at_ms, _, colour in _marks(stop):
        drawing.add(Line(x(at_ms), bottom, x(at_ms), top, strokeColor=colour))
    add_text(drawing, _LEFT, top + 5, title)
    stride = len(time_ms) // _MAX_POINTS + 1
    time_ms, values = time_ms[::stride], values[::stride]
    steps_ms = np.diff(time_ms)
    # No line is drawn through missing samples.
    gaps = np.flatnonzero(steps_ms > 4 * (np.median(steps_ms) if len(steps_ms) else 0)) + 1
    for run in np.split(np.column_stack((time_ms, values)), gaps):
        points = [round(p, 2) for at_ms, value in run.tolist() for p in (x(at_ms), y(value))]
        if len(points) > 2:
            drawing.add(PolyLine(points, strokeColor=BLUE, strokeWidth=1.5))
