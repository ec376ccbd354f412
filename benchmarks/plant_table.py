"""The plant's table and files with 200 presses and a million stops, while presses are sampled.

python -m benchmarks.plant_table [--presses 200] [--sampled 30] [--stops 1000000]

The presses that are not sampled have a passed stop test, and a PLC that does not answer.
"""

import argparse
import contextlib
import os
import tempfile
import threading
import time
import urllib.request
from pathlib import Path

import numpy as np

from benchmarks.live_accuracy import compare
from benchmarks.plants import replayed
from presswatch._core.judge.verdict import Judge
from presswatch._model.events import Covered, SavedState, Stop
from presswatch._model.records import AuditEntry
from presswatch._model.settings.press import Press
from presswatch._store import schema
from presswatch._store.database import writing
from presswatch._store.read import Reader
from presswatch._store.write import save
from tests.reports.plant import Plant
from tests.support.presses import press_table
from tests.support.processes import Service, free_port

DAY_S = 86_400
OPENER = urllib.request.build_opener(urllib.request.ProxyHandler({}))
RECORDS, GAPS = 10, 300
"""Of each press: its maintenance records, and the gaps in its last 30 days."""


def store_history(plant, tables, untested, stops):
    """Gives every press the past of `plant`'s own, with its share of the stops."""
    plant.maintain()
    test, now_s = plant.stop_test(), time.time()
    work = next(e for e in plant.events if isinstance(e, AuditEntry) and e.action == "maintenance")
    states = [event for event in plant.events if isinstance(event, SavedState)]
    stop = next(event.record for event in plant.events if isinstance(event, Stop))
    for table in tables:
        press = Press.model_validate(table)
        key = press.id
        plant.set_up(press, now_s - 60 * DAY_S)
        edges_s = np.linspace(now_s - 30 * DAY_S, now_s - 60, GAPS + 1).tolist()
        events = [Covered(key, s, s + 8500) for s in edges_s[:-1]]
        events += [work.model_copy(update={"press": key})] * RECORDS
        if key not in untested:
            own = {"id": f"test-{key}", "press": key, "settings": Judge(press).settings_id}
            events.append(test.model_copy(update=own))
            events += [
                SavedState(key, state.kind, state.text.replace(test.id, own["id"]))
                for state in states
            ]
        save(plant.engine, events, [])
        body = stop.model_copy(update={"press": key}).model_dump_json()
        rows = [
            {"id": f"{key}-{n}", "press": key, "at_s": now_s - 9 * DAY_S + n, "verdict": "ok"}
            | {"body": body}
            for n in range(stops // len(tables))
        ]
        with writing(plant.engine) as connection:
            connection.execute(schema.stops.insert(), rows)


def timed_s(url):
    start_s = time.perf_counter()
    with OPENER.open(url, timeout=900) as reply:
        reply.read()
    return time.perf_counter() - start_s


def measure(url, seconds):
    """Asks for the table twice a second, while one file after another is made."""
    takes_s, done = {name: [] for name in ("table", "pdf", "xlsx")}, threading.Event()

    def ask_for_the_table():
        while not done.wait(0.5):
            takes_s["table"].append(timed_s(url))

    (asking := threading.Thread(target=ask_for_the_table)).start()
    try:
        end_s = time.monotonic() + seconds
        while time.monotonic() < end_s:
            for kind in ("pdf", "xlsx"):
                takes_s[kind].append(timed_s(f"{url}/report.{kind}"))
    finally:
        done.set()
        asking.join()
    for name, times_s in takes_s.items():
        median, worst = np.median(times_s), max(times_s)
        print(f"{name}: {len(times_s)} requests, median {median:.3f} s, worst {worst:.3f} s")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--presses", type=int, default=200)
    parser.add_argument("--sampled", type=int, default=30)
    parser.add_argument("--stops", type=int, default=1_000_000)
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--inspection", action="store_true", help="Time the zip afterwards.")
    args = parser.parse_args()
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        unplugged = press_table(source={"url": f"modbus-tcp://127.0.0.1:{free_port()}"})
        stored = [unplugged | {"id": f"q{n}"} for n in range(args.presses - args.sampled)]
        plant = Plant(folder, unplugged | {"id": "model"})
        stack.callback(plant.engine.dispose)
        sampled = [f"p{n + 1}" for n in range(args.sampled)]
        store_history(plant, stored + [unplugged | {"id": k} for k in sampled], sampled, args.stops)
        replay, live = replayed("buffered", args.sampled, 0, 1.5 * args.seconds + 60)
        with replay:
            service = stack.enter_context(Service(folder, live + stored).start())
            time.sleep(10)
            quiet_s, url = time.time(), f"{service.url}/api/v1/plant"
            time.sleep(args.seconds / 2)
            busy_s = time.time()
            measure(url, args.seconds)
            end_s = time.time()
            time.sleep(8)
        # The quiet time shows what the computer's other work costs by itself.
        for name, from_s, to_s in (("quiet", quiet_s, busy_s), ("meanwhile", busy_s, end_s)):
            truths = [t for t in replay.truths() if from_s < t["command_unix_s"] < to_s]
            gaps = [gap for key in sampled for gap in Reader(plant.engine).gaps(key, from_s, to_s)]
            print(f"{name}, {to_s - from_s:.0f} s: {len(gaps)} gaps; {compare(service, truths)}")
        print(f"load average: {os.getloadavg()[0]:.1f}", flush=True)
        if args.inspection:
            print(f"the inspector's file: {timed_s(f'{url}/inspection.zip'):.0f} s")


if __name__ == "__main__":
    main()
