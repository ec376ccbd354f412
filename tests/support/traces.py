"""Stops with a closed-form answer: a delay at full speed, then uniform deceleration."""

from dataclasses import dataclass, replace

import numpy as np

from presswatch._core.press_watch import PressWatch
from presswatch._model.samples import Samples
from tests.support.sampling import records


@dataclass(frozen=True)
class Stroke:
    speed_spm: float = 60
    start_deg: float = 90
    stop_ms: float = 150
    delay_ms: float = 50
    command_ms: float = 700.4
    period_ms: float = 1
    counts_per_rev: int = 4096
    rest_ms: float = 700

    @property
    def travel_deg(self):
        return self.speed_spm * 0.006 * (self.stop_ms + self.delay_ms) / 2

    def angle_deg(self, time_ms):
        since_ms = np.minimum(time_ms - self.command_ms, self.stop_ms)
        slip_ms = np.maximum(since_ms - self.delay_ms, 0)
        lost_ms = slip_ms**2 / (2 * (self.stop_ms - self.delay_ms))
        return self.start_deg + self.speed_spm * 0.006 * (since_ms - lost_ms)

    def columns(self):
        time_ms = np.arange(0.0, self.command_ms + self.stop_ms + self.rest_ms, self.period_ms)
        counts = np.floor(self.angle_deg(time_ms) * self.counts_per_rev / 360)
        return {
            "time_ms": time_ms,
            "position": counts % self.counts_per_rev,
            "brake": time_ms >= self.command_ms,
        }

    def ending_at(self, end_deg):
        return replace(self, start_deg=(end_deg - self.travel_deg) % 360)


def rows(columns, kept):
    return {name: values[kept] for name, values in columns.items()}


def judged(press, columns):
    """The records of a whole trace."""
    watch = PressWatch(press)
    return records(watch.feed(Samples(columns, "trace"), 0.0) + watch.interrupt(0.0))


def only_stop(press, columns):
    (record,) = judged(press, columns)
    return record
