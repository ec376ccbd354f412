"""Time, stroke and force, from a logger's file or from presswatch's own."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from presswatch._model.samples import Floats
from presswatch._sources.tables.cells import words
from presswatch._sources.tables.table import shown
from presswatch._tools.gear_test.columns import Columns
from presswatch._tools.gear_test.plan import Plan
from presswatch._tools.recordings.names import is_time, unit_ms

MAX_LINES = 3_000_000
_STROKE = {"stroke", "curso", "displacement", "deslocamento", "travel", "position", "posicao"}
_FORCE = {"force", "forca", "load", "carga"}


@dataclass(frozen=True)
class Recording:
    """A test's samples, in rising time. A NaN is a sample that is known to be missing."""

    time_s: Floats
    stroke_mm: Floats
    force_kn: Floats


def is_stroke(name: str) -> bool:
    return bool(_STROKE.intersection(words(name)))


def _is_force(name: str) -> bool:
    return bool(_FORCE.intersection(words(name)))


def read_recording(
    path: Path, plan: Plan, to_mm: Callable[[Floats], Floats] | None = None
) -> Recording:
    """Reads a file. `to_mm` is the press's scale, for a `position` column as the PLC gave it."""
    known = {"time": is_time, "stroke": is_stroke, "force": _is_force}
    columns = Columns(path, plan.recording, "recording", known, MAX_LINES)
    clock = columns.has_clock("time")
    tick_ms = 1.0 if clock else unit_ms(columns.name("time"))
    tick_ms = tick_ms or unit_ms(f"time_{plan.recording.time_unit}")
    if not tick_ms:
        raise columns.error(
            f'{shown(columns.name("time"))} has no unit; add time_unit = "s" or "ms" '
            "under [recording]"
        )
    unit_mm, unit_kn = columns.unit_mm("stroke"), columns.unit_kn("force")
    raw = words(columns.name("stroke")) == ["position"]
    if raw and to_mm is None:
        raise columns.error(
            '"position" may be in counts; add --config for the scale of the press, or call the '
            "column position_mm"
        )
    lines, (time, stroke, force) = columns.read(list(known), "time" if clock else None)
    timed = ~np.isnan(time)
    if (back := np.diff(time[timed]) <= 0).any():
        raise columns.table.error(
            int(lines[timed][1:][back][0]),
            "the time does not rise; keep one test, in order, with enough digits in its times",
        )
    stroke_mm = to_mm(stroke) if raw and to_mm else stroke * (unit_mm or 1.0)
    return Recording(time * tick_ms / 1000, stroke_mm - plan.zero_mm, force * unit_kn)
