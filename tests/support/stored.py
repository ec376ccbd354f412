"""A store filled with many stops, quickly."""

import numpy as np

from presswatch._model.detections import Curve
from presswatch._model.events import Stop
from presswatch._model.records import rfc3339
from presswatch._store.write import save
from tests.support.presses import press
from tests.support.traces import Stroke, only_stop


def store_stops(engine, times_s, times_ms):
    """A stop of over 285 ms is unsafe."""
    model, curve = only_stop(press(), Stroke().columns()), Curve(np.zeros(2), np.zeros(2))
    for first in range(0, len(times_s), 5000):
        batch = zip(times_s[first:][:5000].tolist(), times_ms[first:][:5000].tolist(), strict=True)
        changes = [
            {"id": f"s{first + n}", "at": rfc3339(at_s), "verdict": "unsafe" if ms > 285 else "ok"}
            | {"stop_time_ms": ms, "stop_time_low_ms": ms - 2, "stop_time_high_ms": ms + 2}
            for n, (at_s, ms) in enumerate(batch)
        ]
        save(engine, [Stop(model.model_copy(update=change), curve) for change in changes], [])
