"""The linear scale of a hydraulic press."""

from typing import Annotated, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from presswatch._model.settings.base import Table
from presswatch._model.settings.position_code import PositionCode, decoded

_ABOVE_TOP = 1 / 64
"""The share of a wrapping count's range that is read as above the top."""


class Scale(Table):
    mm_per_count: Annotated[float, Field(ge=0.0001, le=1)]
    unit: Literal["counts", "mm"] = "counts"
    code: PositionCode | None = None
    top_count: Annotated[float, Field(ge=-(2**32), le=2**32)] = 0
    direction: Literal["up", "down"] = "up"
    """The way that it counts as the ram closes. No motion can tell, as a crank's does."""
    wrap_counts: Annotated[int, Field(ge=256, le=2**32)] | None = None

    @property
    def range_mm(self) -> float | None:
        return self.wrap_counts and self.wrap_counts * (1 - _ABOVE_TOP) * self.mm_per_count

    def to_counts(self, position: NDArray[np.float64]) -> NDArray[np.float64]:
        """Whole counts from the top, which rise as the ram closes."""
        position = decoded(position, self.code)
        counts = (position - self.top_count) * (1 if self.direction == "up" else -1)
        counts = np.round(counts / self.mm_per_count if self.unit == "mm" else counts)
        if self.wrap_counts:
            above = round(self.wrap_counts * _ABOVE_TOP)
            counts = (counts + above) % self.wrap_counts - above
        return counts

    def to_mm(self, position: NDArray[np.float64]) -> NDArray[np.float64]:
        return self.to_counts(position) * self.mm_per_count

    @model_validator(mode="after")
    def _wraps_in_counts(self) -> Self:
        if self.wrap_counts and self.unit != "counts":
            raise ValueError('wrap_counts is for a count; remove it, or unit = "mm"')
        return self
