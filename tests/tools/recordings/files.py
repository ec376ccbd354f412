"""Writes a closed-form stop as the tools do, and reads it back."""

import numpy as np

from presswatch._tools.recordings.recording import Options, Recording
from tests.support.presses import press
from tests.support.traces import Stroke

PRESS = press()
STROKE = Stroke()
HEADER = "time_ms,position,brake"


def samples(stroke=STROKE):
    columns = stroke.columns()
    return [(float(t), int(p), int(b)) for t, p, b in zip(*columns.values(), strict=True)]


def lines(form="{t:g},{p},{b}", stroke=STROKE, words=("0", "1")):
    return [form.format(t=t, s=t / 1000, p=p, b=words[b]) for t, p, b in samples(stroke)]


def write(folder, rows, encoding="utf-8", end="\n"):
    path = folder / "trace.csv"
    path.write_bytes((end.join(rows) + end).encode(encoding))
    return path


def read(path, watched=PRESS, **options):
    recording = Recording(path, watched, Options(**options))
    return [stop.record for stop in recording.stops()], " ".join(recording.notes)


def only(path, watched=PRESS, **options):
    (record,), _ = read(path, watched, **options)
    return record


def figures(record):
    return record.model_dump(exclude={"id", "at", "command_ms"})


def pulses(stroke=STROKE, step_ms=0.01, *, changes=True):
    """Rows of seconds, A, B, index and brake."""
    time_ms = np.arange(0, stroke.command_ms + stroke.stop_ms + stroke.rest_ms, step_ms)
    count = np.floor(stroke.angle_deg(time_ms) * stroke.counts_per_rev / 360).astype(int)
    a, b = np.isin(count % 4, (1, 2)), count % 4 >= 2
    index, brake = count % stroke.counts_per_rev < 2, time_ms >= stroke.command_ms
    rows = np.column_stack((time_ms / 1000, a, b, index, brake))
    if changes:
        rows = rows[np.r_[True, np.diff(rows[:, 1:], axis=0).any(axis=1)]]
    return rows


def pulse_lines(rows):
    return [f"{s:.9f},{a:.0f},{b:.0f},{z:.0f},{brake:.0f}" for s, a, b, z, brake in rows.tolist()]
