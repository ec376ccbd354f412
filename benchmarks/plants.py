"""Plants of many presses for the benchmarks of cost and scale, and how their results are read."""

import contextlib
import os
import tempfile
import threading
import time
from collections import Counter
from dataclasses import dataclass
from http.client import HTTPConnection
from pathlib import Path

import numpy as np
import psutil

from _presswatch_sim import HydraulicPress, HydraulicSettings, PressSettings, SimulatedPress
from _presswatch_sim.varied import varied_press
from benchmarks.replay import BUFFER_ADDRESS, Recording, Replay
from presswatch._model.records import unix_s
from presswatch._model.settings.monitor import load_config
from presswatch._store.database import open_database
from presswatch._store.read import Reader
from tests.support.presses import merged, press_table
from tests.support.processes import Mosquitto, Service, Subscriber, cli
from tests.support.rams import ram_table

PERMITTED_S = 0.2855
FAILED_BRAKE = {"brake": {"wear": 0.8}, "operator": {"dwell_ms": 1500}}
_LOGIN = {"name": "benchmark", "password": "a long enough phrase"}
_MODELS = 20
_START_S = 40
_MATCH_S = 0.4
_STOP_OVER_S = 1.0
_POLLED = {"poll_ms": 25}
_BUFFERED = {
    "poll_ms": 50,
    "signals": None,
    "buffer": {"holding": BUFFER_ADDRESS, "flags": ["guard_clear"]},
}


def _cranks(count, source):
    rng = np.random.default_rng(1)
    for _ in range(count):
        # The brake is wired past a PLC with a buffer, so that a command falls between two samples.
        plc = {"hardwired_brake": "buffer" in source}
        settings = varied_press(rng, 4096).changed(plc=plc)
        table = press_table(
            strokes_per_minute=settings.strokes_per_minute,
            brake=None,
            guard={"distance_mm": 2000},
            source=source,
        )
        yield SimulatedPress(settings, int(rng.integers(2**31))), table


def _rams(count, _source):
    settings = HydraulicSettings().changed(operator={"trip_every": 2, "dwell_ms": 600})
    for seed in range(min(count, 4)):
        yield HydraulicPress(settings, seed), ram_table(source={"poll_ms": 50})


def _failed_brake(source):
    return SimulatedPress(PressSettings().changed(**FAILED_BRAKE), 1), press_table(source=source)


KINDS = {"polled": (_cranks, _POLLED), "buffered": (_cranks, _BUFFERED), "rams": (_rams, _BUFFERED)}


def replayed(kind, presses, failed, seconds):
    """The replay of such a plant, and its presses' settings. Some have a brake that has failed."""
    make, source = KINDS[kind]
    models = list(make(min(presses, _MODELS), source))
    seconds += _START_S + Replay.lead_s(max(presses / len(models) + 1, failed))
    models = [(Recording.of(machine, seconds), table) for machine, table in models]
    chosen = {f"p{n + 1}": models[n % len(models)] for n in range(presses - failed)}
    machine, table = _failed_brake(source)
    chosen |= dict.fromkeys(
        (f"failed{n + 1}" for n in range(failed)), (Recording.of(machine, seconds), table)
    )
    replay = Replay({press: recording for press, (recording, _) in chosen.items()})
    return replay, [
        merged(table, {"id": press, "source": {"url": replay.urls[press]}})
        for press, (_, table) in chosen.items()
    ]


@dataclass
class Watched:
    """A monitor with storage and a broker, held to the first core, and a subscriber to it."""

    service: Service
    listener: Subscriber
    token: str

    @contextlib.contextmanager
    def resetting(self):
        """Resets each failed brake's alarm once its stop is over, so that the next raises it."""

        def reset_each():
            headers = {"Authorization": f"Bearer {self.token}", "Content-Type": "application/json"}
            for _, alarm in self._coming(ended):
                if (alarm["code"], alarm["change"]) == ("safety_distance", "raised"):
                    path = f"presses/{alarm['press']}/alarms/safety_distance/reset"
                    link = HTTPConnection("127.0.0.1", self.service.port)
                    options = {"body": '{"reason": "next"}', "headers": headers}
                    timer = threading.Timer(_STOP_OVER_S, fetch, [link, path, "POST"], options)
                    timer.start()

        ended = threading.Event()
        threading.Thread(target=reset_each, daemon=True).start()
        # Those that were raised during the start.
        time.sleep(_STOP_OVER_S + 3)
        try:
            yield
        finally:
            ended.set()

    def _coming(self, ended):
        seen = 0
        while not ended.wait(0.1):
            for message in self.listener.messages[seen:]:
                seen += 1
                yield message

    def summary(self, truths):
        """Ends the monitor, and says what became of these stops."""
        words = [f"{self.peak_mb():.0f} MB"]
        behind = {alarm["press"] for alarm in self.listener.on(".*/falling_behind")}
        if len(delays_ms := self.alarm_delays_ms(truths)):
            median, p99, worst = np.quantile(delays_ms, [0.5, 0.99, 1], method="higher")
            words.append(
                f"{len(delays_ms)} alarms: median {median:.0f} ms, 99 % {p99:.0f}, last {worst:.0f}"
            )
        self.service.stop()
        fates, errors_ms = self.account(truths)
        p95_ms = np.quantile(np.abs(errors_ms), 0.95) if len(errors_ms) else np.nan
        words.append(f"stops {fates}, 95 % within {p95_ms:.2f} ms")
        return "; ".join([*words, f"{len(behind)} presses fell behind"])

    def cpu_s(self):
        return sum(psutil.Process(self.service.process.pid).cpu_times()[:2])

    def peak_mb(self):
        status = Path(f"/proc/{self.service.process.pid}/status").read_text()
        return int(status.split("VmHWM:")[1].split()[0]) / 1024

    def alarm_delays_ms(self, truths):
        """From each failed brake's permitted time until its alarm was heard."""
        delays_ms = []
        for press in {truth["press"] for truth in truths if truth["press"].startswith("failed")}:
            alarms = self.listener.on(f".*/{press}/alarm/safety_distance")
            heard_s = np.array([*(a["heard_s"] for a in alarms if a["change"] == "raised"), np.inf])
            commands_s = np.array([t["command_unix_s"] for t in truths if t["press"] == press])
            due_s = commands_s + PERMITTED_S
            delays_ms += list(1000 * (heard_s[heard_s.searchsorted(due_s - 0.02)] - due_s))
        return np.array(delays_ms)

    def account(self, truths):
        """What became of each true stop, and the errors in ms of those that were measured."""
        engine = open_database(load_config(self.service.config).storage)
        reader, fates, errors_ms = Reader(engine), Counter(), []
        for press in {truth["press"] for truth in truths}:
            stops = reader.stops(press, 10**6).items
            times_s = np.array([*(unix_s(stop.at) for stop in stops), np.inf])
            for truth in (truth for truth in truths if truth["press"] == press):
                at_s = truth["command_unix_s"]
                row = int(np.abs(times_s - at_s).argmin())
                if abs(times_s[row] - at_s) > _MATCH_S:
                    fates["in a gap" if reader.gaps(press, at_s, at_s + 1e-3) else "LOST"] += 1
                elif stops[row].stop_time_ms is None:
                    fates[stops[row].verdict] += 1
                else:
                    fates["measured"] += 1
                    errors_ms.append(stops[row].stop_time_ms - truth["stop_time_ms"])
        engine.dispose()
        return dict(fates), np.array(errors_ms)


def fetch(link, path, method="GET", **options):
    """With a plain client, which costs little. A monitor that has ended gives status 0."""
    try:
        link.request(method, f"/api/v1/{path}", **options)
        reply = link.getresponse()
        return reply.status, reply.read()
    except OSError:
        link.close()
        return 0, b""


def leave_first_core():
    os.sched_setaffinity(0, os.sched_getaffinity(0) - {0})


@contextlib.contextmanager
def watched(presses):
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        broker = stack.enter_context(Mosquitto(folder).start())
        listener = stack.enter_context(Subscriber(broker.port, topic="presswatch/press/+/alarm/#"))
        http = {"public_view": True, "first_account": _LOGIN}
        service = Service(folder, presses, mqtt={"url": broker.url}, http=http)
        process = psutil.Process(stack.enter_context(service.start()).process.pid)
        for thread in process.threads():
            os.sched_setaffinity(thread.id, {0})
        token = cli("user", "token", service.config, _LOGIN["name"], "resets").stdout.strip()
        yield Watched(service, listener, token)
        assert service.process.poll() in (None, 0), service.log
