"""Writes live samples as a trace that `analyze` reads."""

from typing import TextIO

import numpy as np

from presswatch._model.samples import Samples
from presswatch._tools.commissioning.listen import Listener

_BREAK_MS = 1000.0
_LEADING = ("time_ms", "position", "brake")


class TraceWriter(Listener):
    def __init__(self, file: TextIO) -> None:
        super().__init__()
        self._file = file
        self._names: list[str] = []
        self._shift_ms: float | None = None
        self._last_ms = -_BREAK_MS
        self.rows = 0

    def samples(self, samples: Samples, alive_s: float | None) -> None:
        columns = dict(samples.columns)
        if not self._names:
            self._names = [*_LEADING, *(name for name in columns if name not in _LEADING)]
            self._file.write(",".join(self._names) + "\n")
        if self._shift_ms is None:
            # After an interruption the clock may be another. The gap tells `analyze` so.
            self._shift_ms = self._last_ms + _BREAK_MS - float(columns["time_ms"][0])
        for name in {"time_ms", "brake_clock"} & columns.keys():
            columns[name] = columns[name] + self._shift_ms
        self._last_ms = float(columns["time_ms"][-1])
        # Only the latch can go missing, with its clock. A time long past is ignored as stale.
        absent = np.full(len(columns["time_ms"]), -_BREAK_MS)
        table = np.column_stack([columns.get(name, absent) for name in self._names]).round(4)
        np.savetxt(self._file, table, fmt="%.14g", delimiter=",")
        self.rows += len(table)

    def interrupt(self) -> None:
        self._shift_ms = None
