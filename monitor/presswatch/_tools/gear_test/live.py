"""Records a test from the press, until the strut is out again."""

import asyncio
from collections import deque
from collections.abc import Callable
from statistics import median
from typing import TextIO

import numpy as np

from presswatch._model.samples import Floats, Samples
from presswatch._model.settings.press import Press
from presswatch._tools.commissioning.listen import Listener, listen
from presswatch._tools.gear_test.plan import Plan
from presswatch._tools.gear_test.recording import MAX_LINES
from presswatch._util import clock
from presswatch._util.tasks import end_tasks

SILENCE_S = 30.0
_TAIL = 9


class GearRecorder(Listener):
    """Writes a file that the same plan reads, so that a live test and its replay agree."""

    def __init__(self, file: TextIO, plan: Plan, to_mm: Callable[[Floats], Floats]) -> None:
        super().__init__()
        self._file, self._plan, self._to_mm = file, plan, to_mm
        self._tail_mm: deque[float] = deque(maxlen=_TAIL)
        self._shift_s: float | None = None
        self._last_s = self._top_mm = 0.0
        self.heard_s = clock.monotonic_s()
        self.rows = 0
        self.latest: tuple[float, float] | None = None
        self.finished = False

    def samples(self, samples: Samples, alive_s: float | None) -> None:
        if self.finished:
            return
        time_s, now_s = samples.columns["time_ms"] / 1000, clock.monotonic_s()
        if self._shift_s is None:
            # After an interruption the clock may be another.
            lost_s = now_s - self.heard_s + 0.001 if self.rows else 0.0
            self._shift_s = self._last_s + lost_s - float(time_s[0])
        if not self.rows:
            self._file.write("time_s,position_mm,force_kn\n")
        position_mm = self._to_mm(samples.columns["position"])
        force_kn = samples.columns.get("force_kn", np.full(len(time_s), np.nan))
        force_kn = np.where(abs(force_kn) < 1e12, force_kn, np.nan)
        table = np.column_stack([time_s + self._shift_s, position_mm, force_kn])
        np.savetxt(self._file, table, fmt=["%.6f", "%.4f", "%.4f"], delimiter=",")
        self._last_s, self.heard_s, self.rows = float(table[-1, 0]), now_s, self.rows + len(table)
        self._tail_mm.extend(position_mm - self._plan.zero_mm)
        self.latest = self._tail_mm[-1], float(force_kn[-1])
        self._top_mm = max(self._top_mm, median(self._tail_mm))
        # A stroke that turned too early is over as well; the judge says what it lacks.
        out = max(median(self._tail_mm), median(list(self._tail_mm)[-3:])) < self._plan.tolerance_mm
        self.finished = out and self._top_mm > self._plan.stroke_mm / 2

    def interrupt(self) -> None:
        if self._shift_s is not None and not self.finished:
            # An empty row marks the loss. Before the strut moves, nothing is lost.
            if self._top_mm > self._plan.tolerance_mm:
                self._file.write(",nan,nan\n")
                self.rows += 1
            self._shift_s = None


async def record(press: Press, recorder: GearRecorder, show: Callable[[], None]) -> None:
    """Until the test is over, the press falls silent, the file is full, or SIGINT or SIGTERM."""
    listening = asyncio.create_task(listen(press, recorder, None))
    while not (listening.done() or recorder.finished or recorder.rows > 0.99 * MAX_LINES):
        if clock.monotonic_s() - recorder.heard_s > SILENCE_S:
            break
        await asyncio.wait([listening], timeout=0.2)
        show()
    if listening.done():
        listening.result()
    await end_tasks(task for task in asyncio.all_tasks() if task is not asyncio.current_task())
