"""A crank press's day, written as one move after another, with no simulator."""

import numpy as np

from presswatch._core.press_watch import PressWatch
from presswatch._model.records import Alarm
from presswatch._model.samples import Samples
from tests.support.presses import press
from tests.support.sampling import records

RUN, INCH, MICRO = 1, 2, 3
MODES = {"inch_modes": [INCH], "micro_inch_modes": [MICRO], "unguarded_modes": [INCH, MICRO]}


class Shift:
    """Samples 2 ms apart. A stop is 50 ms at full speed, then a uniform slowing."""

    def __init__(self):
        self.mode, self.angle_deg, self.slipped_deg, self.hand = RUN, 0.0, 0.0, False
        self._parts = []
        self.rest()

    def add(self, travel_deg, *, brake, cam=False, clear=True):
        angles_deg = self.angle_deg + travel_deg
        self.angle_deg = angles_deg[-1]
        signals = angles_deg - self.slipped_deg, brake, clear & (not self.hand), cam, self.mode
        self._parts.append(np.broadcast_arrays(*signals))
        return self

    def rest(self, time_ms=700, mode=None):
        self.mode = mode or self.mode
        return self.turn(0, time_ms)

    def turn(self, speed_spm, time_ms, brake=True):
        return self.add(0.006 * speed_spm * np.arange(2, time_ms + 1, 2), brake=brake)

    def stroke(self, at_deg=326, stop_ms=150, spm=60, cam=True, broken_ms=0, rest_ms=700):
        """Runs on to a command at `at_deg`. The curtain was broken `broken_ms` before that."""
        speed, way = 0.006 * spm, np.sign(spm)
        far_deg = (way * (at_deg - self.angle_deg) - 60) % 360 + 60
        time_ms = np.arange(2, far_deg / abs(speed) + 30, 2)
        travel_deg = speed * np.where(time_ms < 60, time_ms**2 / 120, time_ms - 30)
        self.add(travel_deg, brake=False, clear=time_ms <= time_ms[-1] - broken_ms)
        time_ms = np.arange(2, stop_ms + 1, 2)
        lost_ms = np.maximum(time_ms - 50, 0) ** 2 / (2 * (stop_ms - 50))
        self.add(speed * (time_ms - lost_ms), brake=True, cam=cam, clear=not broken_ms)
        return self.rest(rest_ms) if rest_ms else self

    def strokes(self, count, **stroke):
        for _ in range(count):
            self.stroke(**stroke)
        return self

    def columns(self, counts_per_rev=4096, noise=0, cam_signal=False):
        angle_deg, brake, clear, cam, mode = map(np.concatenate, zip(*self._parts, strict=True))
        counts = np.floor(angle_deg * counts_per_rev / 360)
        counts += np.random.default_rng(1).integers(-noise, noise + 1, len(counts))
        return {
            "time_ms": 2.0 * np.arange(len(counts)),
            "position": counts % counts_per_rev,
            "brake": brake,
            "guard_clear": clear,
            "mode": mode.astype(float),
        } | ({"top_stop": cam} if cam_signal else {})

    def watched(self, cam_signal=False, **settings):
        settings = {"limits": MODES, "brake": None} | settings
        return Watched(press(**settings), self.columns(cam_signal=cam_signal))


class Watched:
    """What the monitor makes of some samples, fed in blocks."""

    def __init__(self, watched, columns, block_rows=250):
        watch = PressWatch(watched)
        events = watch.link_up(0.0)
        for first in range(0, len(columns["time_ms"]), block_rows):
            block = {name: values[first : first + block_rows] for name, values in columns.items()}
            events += watch.feed(Samples(block, "trace"), 0.0)
        self.stops, self.status = records(events), watch.status("", 0.0)
        self.raised = {e.code for e in events if isinstance(e, Alarm) and e.change == "raised"}
