"""The geometry of a crank, with either kind of clutch."""

from presswatch._core.faults.axis import Axis
from presswatch._core.faults.rows import Row
from presswatch._core.faults.signals import TAP_MS
from presswatch._model.settings.press import Press

_ROW_MS, _ROW_DEG = 25.0, 30.0
_CRAWL_SPM, _CRAWL_SHARE = 6.0, 0.25
_BLIND_DEG = 160.0
"""At the rated speed. Somewhat faster, it is half a turn, which looks the same either way."""


def speed_deg_ms(press: Press) -> float:
    return press.strokes_per_minute * 360 / 60_000


def top_speed_spm(press: Press) -> float:
    return press.limits.speed_spm or 1.2 * press.strokes_per_minute


def crawl_deg_ms(press: Press) -> float:
    """The fastest that a micro-inch drive or a bar turns the crank."""
    return min(_CRAWL_SPM / press.strokes_per_minute, _CRAWL_SHARE) * speed_deg_ms(press)


def motion_deg(press: Press) -> float:
    """The least travel that is more than flicker and backlash."""
    return max(2.0, 2.5 * press.encoder.count_deg)


def crank_axis(press: Press) -> Axis:
    speed, count_deg = speed_deg_ms(press), press.encoder.count_deg
    return Axis(
        travel_key="angle_deg",
        count=count_deg,
        motion=motion_deg(press),
        leap=5 + 3 * count_deg,
        impossible_speed=2 * max(top_speed_spm(press) / press.strokes_per_minute, 1.2) * speed,
        row_ms=min(_ROW_MS, _ROW_DEG / speed),
        # A coarse count is late to show motion.
        still_ms=max(press.limits.no_motion_ms, 4 * motion_deg(press) / speed),
        longest_gap_ms=max(TAP_MS, 200 / speed),
    )


class Gaps:
    """Tells when half a turn may have passed since the last sample, so that a step has no sign."""

    def __init__(self, press: Press, axis: Axis) -> None:
        self._blind_ms, self._leap_deg = _BLIND_DEG / speed_deg_ms(press), axis.leap
        self._braked_ms = -float("inf")

    def blind(self, row: Row) -> bool:
        unseen_ms = row.gap_ms
        if abs(row.step) > self._leap_deg:
            unseen_ms = max(unseen_ms, min(row.held_ms, row.time_ms - self._braked_ms))
        if row.brake:
            self._braked_ms = row.time_ms
        # A poll that was held up is dated by its middle, but may have been read at either end.
        return unseen_ms + row.uncertainty_ms > self._blind_ms
