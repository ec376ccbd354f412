"""Plays the simulator's scans to the monitor as a link would, in simulated time."""

import numpy as np

from presswatch._core.press_watch import PressWatch
from presswatch._model.events import Stop
from presswatch._model.samples import Samples
from presswatch._sources.timeline import Timeline


def as_trace(scans, rows=slice(None)):
    columns = {
        "time_ms": scans.time_ms[rows].astype(float),
        "position": scans.position[rows].astype(float),
        "brake": scans.brake[rows],
        "guard_clear": scans.guard_clear[rows],
    }
    for name in ("emergency", "valve_1", "valve_2", "air_bar", "force_kn", "mode", "die"):
        if hasattr(scans, name):
            columns[name] = getattr(scans, name)[rows]
    return Samples(columns, "trace")


def records(events):
    return [event.record for event in events if isinstance(event, Stop)]


class Collector:
    """A sink that feeds a watch, and keeps its events."""

    def __init__(self, press):
        self.watch, self.events, self.problems = PressWatch(press), [], []
        self.notes = {}

    def samples(self, samples, alive_s):
        self.events += self.watch.feed(samples, 0.0)

    def can_wait(self):
        """What `samples` may return, to have them gathered as a live press has."""
        patience = self.watch.patience()
        return patience and (lambda newest, *poll: newest and patience.admits(newest, *poll[:2]))

    def interrupt(self):
        self.events += self.watch.interrupt(0.0)

    def problem(self, cause):
        self.problems.append(cause)

    def note(self, key, text):
        self.notes[key] = text


def polled(scans, press, rng):
    """The events from polling. Each way takes 0.15 ms plus an exponential 0.3 ms, the host wakes
    an exponential 0.4 ms late, and one poll in 200 is held up for 2 to 15 ms more."""
    sink = Collector(press)
    timeline = Timeline(press.source, sink)
    period_ms, wanted = press.source.poll_ms, press.source.signals.named()
    due_ms = scans.time_ms[0] + rng.uniform(0, period_ms)
    while due_ms < scans.time_ms[-1] - 30:
        late_ms, out_ms, back_ms = rng.exponential([0.4, 0.3, 0.3])
        delays_ms = np.array([late_ms, out_ms + 0.15, back_ms + 0.15])
        if rng.random() < 0.005:
            delays_ms[rng.integers(3)] += rng.uniform(2, 15)
        asked_ms, read_ms, answered_ms = due_ms + delays_ms.cumsum()
        row = scans.time_ms.searchsorted(read_ms, "right") - 1
        reading = {
            name: getattr(scans, f"{name}_ms" if "clock" in name else name)[row].item()
            for name in wanted
        }
        timeline.add(reading, asked_ms / 1000, answered_ms / 1000, torn=False)
        due_ms += period_ms * ((answered_ms - due_ms) // period_ms + 1)
    return sink.events
