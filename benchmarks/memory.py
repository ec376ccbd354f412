"""Memory over many strokes, through the core and the store, in simulated time.

python -m benchmarks.memory [--strokes 1000000]
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import psutil

from _presswatch_sim import PressSettings, SimulatedPress
from presswatch._core.press_watch import PressWatch
from presswatch._model.samples import Samples
from presswatch._store.database import open_sqlite
from presswatch._store.write import save
from tests.support.presses import press


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--strokes", type=int, default=1_000_000)
    total = parser.parse_args().strokes
    # One run of the simulator, from rest to rest at the top, is played again and again.
    fast = PressSettings().changed(
        strokes_per_minute=120, operator={"dwell_ms": 200, "trip_every": 9}
    )
    scans = SimulatedPress(fast).advance(120_000)
    starts = np.flatnonzero(scans.brake[:-1] & ~scans.brake[1:] & (scans.position[:-1] < 200))
    rows = slice(starts[1], starts[-1], 2)
    columns = {name: getattr(scans, name)[rows] for name in ("position", "brake", "guard_clear")}
    time_ms = scans.time_ms[rows] - scans.time_ms[rows][0]
    watch, strokes, mark = PressWatch(press(strokes_per_minute=120)), 0, 0
    with tempfile.TemporaryDirectory() as folder:
        engine = open_sqlite(Path(folder) / "memory.db")
        while strokes < total:
            now_s = 1.8e9 + time_ms[-1] / 1000
            events = watch.feed(Samples(columns | {"time_ms": time_ms}, "trace", 1.8e9), now_s)
            save(engine, events + watch.tick(now_s), [])
            time_ms, strokes = (
                time_ms + (time_ms[-1] - time_ms[0] + 2),
                watch.status("", now_s).strokes,
            )
            if strokes >= mark * total / 10:
                mark += 1
                print(
                    f"{strokes} strokes: {psutil.Process().memory_info().rss / 2**20:.1f} MB",
                    flush=True,
                )
        engine.dispose()


if __name__ == "__main__":
    main()
