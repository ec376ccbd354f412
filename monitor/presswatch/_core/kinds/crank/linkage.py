"""The crank and rod that turn a crank's angle into its ram's depth below the top."""

import numpy as np

from presswatch._model.samples import Floats
from presswatch._model.settings.press import Press

_USUAL_ROD_STROKES = 5.0
_TABLE_DEG = np.linspace(0, 180, 3601)


class Linkage:
    """A crank above its ram. A half stroke runs from one dead centre to the next."""

    def __init__(self, press: Press) -> None:
        assert press.stroke_mm
        self.stroke_mm = press.stroke_mm
        self._rod_mm = press.rod_length_mm or _USUAL_ROD_STROKES * press.stroke_mm
        self._tables_mm = {down: self.travel_mm(_TABLE_DEG, down) for down in (True, False)}

    def travel_mm(self, angle_deg: Floats, down: bool) -> Floats:
        """The ram's travel at these angles into a half stroke."""
        radius_mm, angle = self.stroke_mm / 2, np.radians(angle_deg)
        lean_mm = self._rod_mm - np.sqrt(self._rod_mm**2 - (radius_mm * np.sin(angle)) ** 2)
        return np.asarray(radius_mm * (1 - np.cos(angle)) + (-lean_mm if down else lean_mm))

    def angle_deg(self, travel_mm: Floats | float, down: bool) -> Floats:
        """The angles into a half stroke at these travels."""
        return np.asarray(np.interp(travel_mm, self._tables_mm[down], _TABLE_DEG))

    def mm_per_deg(self, angle_deg: Floats, down: bool) -> Floats:
        return self.travel_mm(angle_deg + 0.5, down) - self.travel_mm(angle_deg - 0.5, down)
