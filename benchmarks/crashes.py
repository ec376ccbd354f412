"""Kills the monitor and the broker at random moments, then accounts for every stop and alarm.

python -m benchmarks.crashes [--kills 1000] [--outages 100] [--plants 10]

The kills are shared among several small plants that run at once. Each monitor is forked from a
process that has its modules loaded, since importing them would take most of the time.
"""

import argparse
import contextlib
import multiprocessing
import os
import signal
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from presswatch._model.records import unix_s
from presswatch._model.settings.monitor import load_config
from presswatch._store.database import open_database
from presswatch._store.outbox import Outbox
from presswatch._store.read import Reader
from tests.support.presses import press_table
from tests.support.processes import Mosquitto, Service, Simulator, Subscriber, wait_for

QUICK = {"strokes_per_minute": 90, "operator": {"dwell_ms": 300, "trip_every": 2}}
MACHINES = [QUICK | {"id": "p1"}, QUICK | {"id": "p2", "brake": {"wear": 0.6}}]


_MODULES = [
    "presswatch._cli",
    "presswatch._app.daemon",
    "presswatch._sources.modbus.link",
    "uvloop",
]


def _run_monitor(config, log_path):
    from presswatch._cli import main

    with log_path.open("ab") as log:
        for stream in (1, 2):
            os.dup2(log.fileno(), stream)
    sys.argv = ["presswatch", "run", str(config)]
    main()


class _Forked:
    """As much of `subprocess.Popen` as a `Service` uses."""

    def __init__(self, *args):
        context = multiprocessing.get_context("forkserver")
        context.set_forkserver_preload([*_MODULES, "tests.support.processes"])
        self._process = context.Process(target=_run_monitor, args=args)
        self._process.start()
        self.wait, self.kill = self._process.join, self._process.kill

    @property
    def returncode(self):
        return self._process.exitcode

    def poll(self):
        return self.returncode

    def send_signal(self, number):
        os.kill(self._process.pid, number)


class ForkedService(Service):
    def spawn(self):
        return _Forked(self.config, self.log_path)


def ordeal(folder, kills, outages, seed=1, longest_run_s=9, service_type=Service, **tables):
    """Returns what was counted. Every figure whose name starts with "wrong" should be 0."""
    rng = np.random.default_rng(seed)
    with contextlib.ExitStack() as stack:
        broker = stack.enter_context(Mosquitto(folder).start())
        listener = stack.enter_context(Subscriber(broker.port))
        simulator = stack.enter_context(Simulator(folder, *MACHINES).start())
        source = {"url": simulator.url, "signals": None, "poll_ms": 50, "buffer": {"holding": 100}}
        presses = [
            press_table(id=f"p{n}", strokes_per_minute=90, source=source | {"unit": n})
            for n in (1, 2)
        ]
        service = service_type(folder, presses, mqtt={"url": broker.url}, **tables)
        stack.enter_context(service)
        forgotten = 0
        for trouble in rng.permutation(["kill"] * kills + ["outage"] * outages + ["rest"]):
            heard = {
                alarm["code"]
                for alarm in listener.on(".*/p2/alarm/.*")
                if alarm["severity"] == "critical"
            }
            if service.process is None or service.process.poll() is not None:
                forgotten += len(heard - set(service.start().status("p2")["alarms"]))
            time.sleep(rng.uniform(0, longest_run_s))
            if trouble == "kill":
                service.stop(signal.SIGKILL)
            elif trouble == "outage":
                _outage(broker, service, listener, rng.uniform(0.5, 3))
        if service.process.poll() is not None:
            service.start()
        simulator.stop()
        storage = load_config(service.config).storage
        engine = open_database(storage)
        stack.callback(engine.dispose)
        wait_for(lambda: service.request("GET", "/readyz").is_success)
        wait_for(lambda: not Outbox(engine).waiting("mqtt-stops", 1))
        assert service.stop() == 0
        wait_for(lambda: not listener.on(".*/monitor/.*")[-1]["online"])
        return _account(Reader(engine), simulator.truths(), listener) | {
            "wrong_forgotten": forgotten
        }


def _outage(broker, service, listener, seconds):
    """The subscriber must be there for all that the broker takes, or its losses would count."""
    service.process.send_signal(signal.SIGSTOP)
    time.sleep(0.1)
    broker.stop(signal.SIGKILL)
    service.process.send_signal(signal.SIGCONT)
    time.sleep(seconds)
    service.process.send_signal(signal.SIGSTOP)
    subscribed = len(listener.subscribed)
    broker.start()
    wait_for(lambda: len(listener.subscribed) > subscribed)
    service.process.send_signal(signal.SIGCONT)


def _account(reader, truths, listener):
    stops = [stop for press in ("p1", "p2") for stop in reader.stops(press, 10**6).items]
    stored = {record.id for record in (*stops, *reader.alarm_changes(10**6, None).items)}
    published = {message["id"] for message in listener.on(".*/(stop|alarm/.*)")}
    fates = []
    for truth in truths:
        at_s, press = truth["command_unix_s"], truth["press"]
        if any(s.press == press and abs(unix_s(s.at) - at_s) < 0.4 for s in stops):
            fates.append("stored")
        else:
            fates.append("unmonitored" if reader.gaps(press, at_s, at_s + 1e-3) else "wrong_lost")
    return {fate: fates.count(fate) for fate in ("stored", "unmonitored", "wrong_lost")} | {
        "records": len(stored),
        "wrong_unpublished": len(stored - published),
        "wrong_unstored": len(published - stored),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=1000)
    parser.add_argument("--outages", type=int, default=100)
    parser.add_argument("--plants", type=int, default=10)
    args = parser.parse_args()

    def one_plant(seed):
        kills, outages = (len(range(seed, n, args.plants)) for n in (args.kills, args.outages))
        with tempfile.TemporaryDirectory() as scratch:
            return ordeal(Path(scratch), kills, outages, seed, service_type=ForkedService)

    totals = Counter()
    with ThreadPoolExecutor(args.plants) as pool:
        for counts in pool.map(one_plant, range(args.plants)):
            totals.update(counts)
    print(dict(totals))


if __name__ == "__main__":
    main()
