"""Counts strokes: passes of bottom dead centre."""

import math


class StrokeCounter:
    def __init__(self) -> None:
        self._top_deg: float | None = None
        self._counted_deg = math.nan

    def step(self, angle_deg: float, forward: int) -> bool:
        """Whether this angle ends a stroke. While `forward` is 0, either direction counts."""
        if self._top_deg is None:
            self._top_deg = 360.0 * round(angle_deg / 360)
        away_deg = angle_deg - self._top_deg
        if abs(away_deg) > 180:
            sign = 1 if away_deg > 0 else -1
            bottom_deg = self._top_deg + 180 * sign
            self._top_deg += 360 * sign
            if sign != -forward and bottom_deg != self._counted_deg:
                self._counted_deg = bottom_deg
                return True
        elif abs(away_deg) < 90:
            # Far from the bottom, so the next pass is not the crank rocking about it.
            self._counted_deg = math.nan
        return False
