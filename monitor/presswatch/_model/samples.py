"""A block of samples, as every source delivers it, and the recent history of such blocks."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Columns = dict[str, NDArray[Any]]
Timing = Literal["host", "plc_clock", "buffer", "trace", "declared"]
Reading = dict[str, float]
"""One sample: the value of each signal, by its name."""

UNKNOWN_DRIFT_MS = 1000.0
"""The `drift_ms` of a clock that may lose any amount of time."""
_MISSED_CYCLE_MS = 1.0


@dataclass(frozen=True, slots=True)
class Samples:
    """Columns of equal length, at least one row long.

    `time_ms` rises strictly, `position` is as the PLC gives it, and `brake` is a flag. Optional:
    the other signals by their names in the settings, `jitter_ms` (the standard deviation of each
    time), `skew_ms` (how far apart one row's values may have been read) and `brake_clock` (on the
    scale of `time_ms`).

    Times from a PLC's clock also have `lag_low_ms` and `lag_high_ms`, which bound the host's time
    less `time_ms` but for a constant, and `drift_ms`, by which each second may be wrong.
    """

    columns: Columns
    timing: Timing
    epoch_s: float | None = None
    """The Unix time at which `time_ms` was 0, where the date is known."""


class History:
    """Columns that grow at the end and are forgotten from the start, with little copying."""

    def __init__(self) -> None:
        self._columns: Columns = {}
        self._first = 0
        self._end = 0

    def __len__(self) -> int:
        return self._end - self._first

    def __contains__(self, name: str) -> bool:
        return name in self._columns

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self._columns[name][self._first : self._end]

    def since(self, row: int) -> Columns:
        rows = slice(self._first + row, self._end)
        return {name: values[rows] for name, values in self._columns.items()}

    def last(self, name: str) -> Any:
        """The newest value of a column, as a plain number or flag."""
        return self._columns[name].item(self._end - 1)

    def append(self, columns: Columns) -> None:
        rows, kept = len(columns["time_ms"]), len(self)
        if not kept or self._end + rows > len(self._columns["time_ms"]):
            size = kept + rows + max(kept // 2, 512)
            grown = {name: np.empty(size, values.dtype) for name, values in columns.items()}
            if kept:
                for name, values in grown.items():
                    values[:kept] = self[name]
            self._columns, self._first, self._end = grown, 0, kept
        added = slice(self._end, self._end + rows)
        for name, values in columns.items():
            self._columns[name][added] = values
        self._end += rows

    def index(self, time_ms: float) -> int:
        """The first row at or after this time."""
        return int(self["time_ms"].searchsorted(time_ms))

    def forget(self, rows: int) -> None:
        self._first += max(0, rows)

    def jitter_ms(self, rows: slice | NDArray[np.intp], least_ms: float) -> Floats:
        """The standard deviation of these rows' times, taken to be at least `least_ms`."""
        jitter_ms = np.full(len(self["time_ms"][rows]), least_ms)
        if "jitter_ms" in self:
            np.maximum(jitter_ms, self["jitter_ms"][rows], out=jitter_ms)
        if "drift_ms" in self:
            # A missed cycle makes a step in the curve, which must not pass for a dead stop.
            uneven = self["drift_ms"][rows] >= UNKNOWN_DRIFT_MS
            np.maximum(jitter_ms, _MISSED_CYCLE_MS * uneven, out=jitter_ms)
        return jitter_ms
