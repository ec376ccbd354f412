"""A certificate's charts, and the drawing of its guard."""

from functools import partial

import numpy as np
from reportlab.graphics.shapes import Drawing, Line
from reportlab.lib.colors import Color, HexColor
from reportlab.pdfbase.pdfmetrics import stringWidth

from presswatch._core.kinds import kind_of
from presswatch._model.records import StopRecord
from presswatch._model.settings.press import Guard
from presswatch._reports import words
from presswatch._reports.certificate.content import Certificate
from presswatch._reports.pdf.blocks import WIDTH
from presswatch._reports.pdf.chart import Series, line_chart
from presswatch._reports.pdf.drawing import AMBER, BLUE, INK, MUTED, RED, Axis, add_box, add_text
from presswatch._reports.pdf.font import REGULAR
from presswatch._util.translation import Translator

_STEEL, _ZONE, _SHORT = HexColor("#9aa0a6"), HexColor("#dbe7f3"), HexColor("#f3c9c6")
_CURVE_POINTS = 250
_label = partial(add_text, size=8.5, font=REGULAR)


def curves_chart(content: Certificate) -> Drawing | None:
    """The travel of each stop that counted or was unsafe, from its command."""
    tr, kind = content.tr, kind_of(content.press)
    counted = {stop.id for stop in content.counted}
    stops = [s for s in content.stops if s.id in counted or s.verdict == "unsafe"]
    stops = [s for s in stops if s.id in content.curves and len(content.curves[s.id].time_ms) > 1]
    if not stops:
        return None
    longest = max(stops, key=_time_ms)
    end_ms = 1.25 * _time_ms(longest) or 1
    series, ends = [], []
    for stop in sorted(stops, key=lambda one: one is longest):
        curve = content.curves[stop.id]
        rows = np.flatnonzero((curve.time_ms >= -0.1 * end_ms) & (curve.time_ms <= end_ms))
        rows = rows[:: 1 + len(rows) // _CURVE_POINTS]
        points = list(zip(curve.time_ms[rows].tolist(), curve.travel[rows].tolist(), strict=True))
        if stop is longest:
            series.append(Series(tr("Longest stop"), points, BLUE, width=1.3))
        else:
            series.append(Series(tr("The other stops"), points, _STEEL, width=0.5))
        if at_ms := stop.stop_time_ms:
            ends.append((at_ms, float(np.interp(at_ms, curve.time_ms, curve.travel))))
    return line_chart(
        tr,
        [*series, Series(tr("Standstill"), ends, INK, "dots")],
        x_range=(-0.1 * end_ms, end_ms),
        x_title=tr("Time from the start of the measurement, ms"),
        y_title=tr("Travel, {unit}", unit=kind.units.travel.strip()),
        height=190,
    )


def spread_chart(content: Certificate) -> Drawing | None:
    """Each stop's time, against the bound that the distance is taken for and the limit."""
    tr, result = content.tr, content.test.result
    counted = {stop.id for stop in content.counted}
    points = {s.id: (content.number(s), _time_ms(s)) for s in content.stops if _time_ms(s)}
    if not points:
        return None
    across = (0.5, len(content.stops) + 0.5)
    permitted_ms = content.press.permitted_time_ms or 0
    levels = [Series(tr("Permitted"), [(x, permitted_ms) for x in across], RED, width=1.5)]
    if result:
        bound = [(x, result.upper_ms) for x in across]
        levels.append(Series(tr("Upper bound"), bound, INK, "dashed"))
    series = [
        *levels,
        Series(tr("Counted"), [p for key, p in points.items() if key in counted], BLUE, "dots"),
        Series(
            tr("Not counted"),
            [p for key, p in points.items() if key not in counted],
            AMBER,
            "triangles",
        ),
    ]
    times_ms = [time_ms for one in series for _, time_ms in one.points]
    room_ms = max(0.12 * (max(times_ms) - min(times_ms)), 2)
    numbers = range(1, len(content.stops) + 1, 1 + len(content.stops) // 25)
    return line_chart(
        tr,
        series,
        x_range=across,
        y_range=(max(0, min(times_ms) - room_ms), max(times_ms) + room_ms),
        x_title=tr("Number of the stop"),
        y_title=tr("Stop time, ms"),
        x_ticks=[(number, str(number)) for number in numbers],
        height=165,
    )


def _time_ms(stop: StopRecord) -> float:
    return stop.stop_time_ms or stop.stop_time_low_ms or 0


def guard_drawing(tr: Translator, guard: Guard, required_mm: int | None) -> Drawing:
    """The press and its guard from the side. Only the distances are to scale."""
    drawing, floor, top = Drawing(WIDTH, 136, initialFontName=REGULAR), 44, 120
    x = Axis(0, max(guard.distance_mm, required_mm or 0), 92, WIDTH - 60)
    at = x(guard.distance_mm)
    if required_mm is not None:
        add_box(drawing, x.start, floor, x(required_mm), top, _ZONE)
    if required_mm is not None and required_mm > guard.distance_mm:
        add_box(drawing, at, floor, x(required_mm), top, _SHORT)
    add_box(drawing, 8, floor, 28, top, _STEEL)
    for low, high in ((floor, 65), (99, top)):
        add_box(drawing, 8, low, x.start, high, _STEEL)
    for low in (65, 91):
        add_box(drawing, 42, low, x.start, low + 8, INK)
    _line(drawing, 0, floor, WIDTH, floor)
    _device(drawing, guard, x.start, at, floor, top)
    _label(drawing, x.start, top + 5, tr("Danger zone"), "end")
    name = tr(words.GUARDS[guard.kind])
    half = stringWidth(name, REGULAR, 8.5) / 2
    _label(drawing, min(max(at, x.start + half + 10), WIDTH - half), top + 5, name, "middle")
    installed = tr("Installed distance") + f": {tr.length(guard.distance_mm)}"
    _dimension(drawing, x.start, at, 6, installed, INK)
    required = tr("Required distance") + f": {words.needed(tr, required_mm)}"
    if required_mm is None:
        _label(drawing, x.start + 6, 29, required, colour=MUTED)
    else:
        colour = RED if required_mm > guard.distance_mm else BLUE
        _dimension(drawing, x.start, x(required_mm), 26, required, colour)
    return drawing


def _device(
    drawing: Drawing, guard: Guard, hazard: float, at: float, floor: float, top: float
) -> None:
    if guard.kind.startswith("two-hand"):
        add_box(drawing, at + 8, floor, at + 12, 84, _STEEL)
        add_box(drawing, at, 84, at + 20, 92, INK)
        for left in (at + 2, at + 12):
            add_box(drawing, left, 92, left + 6, 96, INK)
    elif guard.approach == "parallel":
        _line(drawing, hazard + 8, 62, at, 62, dashed=True)
        for left in (hazard + 2, at - 6):
            add_box(drawing, left, 58, left + 6, 66, INK)
    elif guard.kind == "curtain":
        _line(drawing, at, floor, at, top, dashed=True)
        for low in (floor, top - 8):
            add_box(drawing, at - 4, low, at + 4, low + 8, INK)
    else:
        _line(drawing, at, floor, at, top)
        for low in (79,) if guard.kind == "single-beam" else (57, 79, 101):
            add_box(drawing, at - 3, low, at + 3, low + 6, INK)


def _dimension(
    drawing: Drawing, left: float, right: float, y: float, text: str, colour: Color
) -> None:
    _line(drawing, left, y, right, y, colour)
    for end in (left, right):
        _line(drawing, end, y - 4, end, y + 4, colour)
    fits = stringWidth(text, REGULAR, 8.5) + 12 < right - left
    _label(drawing, (left if fits else right) + 6, y + (3 if fits else -3), text, colour=colour)


def _line(
    drawing: Drawing,
    x1: float,
    y1: float,
    x2: float,
    y2: float,
    colour: Color = INK,
    *,
    dashed: bool = False,
) -> None:
    line = Line(x1, y1, x2, y2, strokeColor=colour, strokeWidth=1.2 if dashed else 0.7)
    line.setProperties({"strokeDashArray": [4, 2] if dashed else None})
    drawing.add(line)
