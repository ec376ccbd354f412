"""The chart of a period's stop times."""

import math
from datetime import datetime, timedelta

from reportlab.platypus import Flowable

from presswatch._reports.findings import Findings, length_ms
from presswatch._reports.pdf.chart import Point, Series, line_chart
from presswatch._reports.pdf.drawing import AMBER, BLUE, MUTED, RED
from presswatch._reports.words import day
from presswatch._util.translation import Translator

_DAY_S = 86_400
_STEPS_S = (60, 300, 900, 3600, 3 * 3600, 6 * 3600, 12 * 3600, _DAY_S)
_TICKS = 7


def trend_chart(tr: Translator, found: Findings) -> Flowable:
    first_s, last_s = found.trend[0][0].at_s, found.trend[-1][0].at_s
    spare_s = max(0.02 * (last_s - first_s), 60)
    from_s, to_s = first_s - spare_s, last_s + spare_s
    marks: dict[str, list[Point]] = {"unsafe": [], "doubtful": [], "other": []}
    for point, stop in found.trend:
        kind = "unsafe" if point.unsafe else "doubtful" if point.inconclusive else "other"
        marks[kind].append((point.at_s, length_ms(stop)))
    # Each stop has the limits that it was judged by, which may not be today's.
    permitted = [(point.at_s, stop.permitted_time_ms) for point, stop in found.trend]
    calculated = [
        (point.at_s, stop.calculated_time_ms)
        for point, stop in found.trend
        if stop.calculated_time_ms and not stop.inching
    ]
    return line_chart(
        tr,
        [
            Series(tr("Permitted"), _steps(permitted, from_s, to_s), RED),
            Series(tr("Calculated"), _steps(calculated, from_s, to_s), MUTED, "dashed"),
            Series(tr("Longest stop"), marks["other"], BLUE, "dots"),
            Series(tr("Inconclusive"), marks["doubtful"], AMBER, "diamonds"),
            Series(tr("Unsafe"), marks["unsafe"], RED, "triangles"),
        ],
        x_range=(from_s, to_s),
        x_title=f"{tr.when(first_s)} – {tr.when(last_s)}",
        y_title=tr("Stop time, ms"),
        x_ticks=_ticks(tr, from_s, to_s),
        bands=[(max(a, from_s), min(b, to_s)) for a, b in found.gaps if b > from_s and a < to_s],
        bands_label=tr("Time not monitored"),
    )


def _steps(points: list[Point], from_s: float, to_s: float) -> list[Point]:
    if not points:
        return []
    line = [(from_s, points[0][1])]
    for at_s, value in points:
        line += [(at_s, line[-1][1]), (at_s, value)]
    return [*line, (to_s, line[-1][1])]


def _ticks(tr: Translator, from_s: float, to_s: float) -> list[tuple[float, str]]:
    """The time axis's ticks, at round local times."""
    rough_s = (to_s - from_s) / _TICKS
    step_s = next((s for s in _STEPS_S if s >= rough_s), math.ceil(rough_s / _DAY_S) * _DAY_S)
    epoch = datetime(1970, 1, 1, tzinfo=tr.zone)
    # Between times of one zone, arithmetic follows the wall clock.
    local_s = (datetime.fromtimestamp(from_s, tr.zone) - epoch).total_seconds()
    first = math.ceil(local_s / step_s)
    moments = [epoch + timedelta(seconds=n * step_s) for n in range(first, first + _TICKS + 1)]
    return [
        (at.timestamp(), f"{at:%H:%M}" if at.hour or at.minute else day(tr, at.date()))
        for at in moments
        if from_s <= at.timestamp() <= to_s
    ]
