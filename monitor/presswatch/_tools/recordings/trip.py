"""A curtain's trip as the command to stop, for a recording that lacks the valve's signal."""

from collections.abc import Iterable, Iterator

import numpy as np

from presswatch._model.samples import Columns
from presswatch._tools.recordings.timeline import joined, take

_TEST_PULSE_MS = 3.0
"""A curtain tests its outputs by switching them off for less than this."""


def tripped(blocks: Iterable[Columns], hold_ms: float) -> Iterator[Columns]:
    """Sets `brake` from each trip until `hold_ms` later, since a stop outlasts a brief break."""
    held: Columns | None = None
    trip_ms, was_broken = -np.inf, True
    for fresh in blocks:
        block = joined(held, fresh)
        time_ms = block["time_ms"]
        broken = block["brake"] != 0
        starts = (broken & ~np.append(was_broken, broken[:-1])).nonzero()[0]
        clear, end = np.append((~broken).nonzero()[0], len(broken)), len(broken)
        for first, after in zip(starts, clear[clear.searchsorted(starts)], strict=True):
            if time_ms[after - 1] - time_ms[first] < _TEST_PULSE_MS:
                broken[first:after] = False
                end = first if after == len(broken) else end
        held = take(block, slice(end, None))
        if not end:
            continue
        block, broken, time_ms = take(block, slice(end)), broken[:end], time_ms[:end]
        rising = broken & ~np.append(was_broken, broken[:-1])
        trips_ms = np.maximum.accumulate(np.where(rising, time_ms, trip_ms))
        trip_ms, was_broken = trips_ms[-1], broken[-1]
        brake = broken | (time_ms < trips_ms + hold_ms)
        yield block | {"brake": brake, "guard_clear": ~brake, "top_stop": np.zeros(end, bool)}
