"""A press with closed-form stops, behind a PLC task and a network whose timing can be wrong."""

import struct
from dataclasses import dataclass, field
from datetime import UTC, datetime

import numpy as np
from asyncua import ua

from presswatch._sources.buffer import BufferReader
from presswatch._sources.opcua.stamps import SendTimes
from presswatch._sources.opcua.stream import Stream
from presswatch._sources.timeline import Timeline
from tests.sources.opcua.peers import opc_press
from tests.sources.test_buffer import Ring
from tests.support.presses import press
from tests.support.rams import POLLED, ram
from tests.support.sampling import Collector

LINKS = ("polls", "buffer", "stamps")
CYCLE_MS = 1500.0
_STAMP_MS = 1.8e12


class Sink(Collector):
    interrupts = 0

    def samples(self, samples, alive_s):
        self.last = samples
        super().samples(samples, alive_s)
        return self.can_wait()

    def interrupt(self):
        self.interrupts += 1
        super().interrupt()


@dataclass
class Plant:
    """It starts again every CYCLE_MS, and is braked 600.4 ms later."""

    hydraulic: bool = False
    stop_ms: float = 150.0
    stops: int = 3
    period_ms: object = 1.0
    """How long the 1 ms task really takes, or a function of the time."""
    missed: float = 0.0
    bursts: dict = field(default_factory=dict)
    """From each time, cycles are missed for so many ms."""
    now_us: bool = False
    delay_ms: float = 0.3
    late_share: float = 0.0
    """Of replies, which wait up to 40 ms for a loaded host."""
    copied_ms: float = 0.0
    """How often the server copies the task's values."""
    seed: int = 1

    def play(self, link):
        self._rng = np.random.default_rng(self.seed)
        self._run_task()
        return getattr(self, f"_{link}")()

    def motion(self, time_ms):
        """The count and the brake."""
        cycles, within_ms = np.divmod(time_ms, CYCLE_MS)
        slowing_ms = self.stop_ms - 50

        def run_ms(at_ms):
            rising_ms = np.clip(at_ms - 20, 0, 100)
            falling_ms = np.clip(at_ms - 650.4, 0, slowing_ms)
            steady_ms = np.clip(at_ms - 120, 0, 530.4)
            return rising_ms**2 / 200 + steady_ms + falling_ms - falling_ms**2 / (2 * slowing_ms)

        travel_ms = cycles * run_ms(CYCLE_MS) + run_ms(within_ms)
        if self.hydraulic:
            counts = np.floor(0.2 * travel_ms / ram().scale.mm_per_count)
        else:
            counts = np.floor(4.096 * travel_ms) % 4096
        return counts.astype(int), within_ms >= 600.4

    def _run_task(self):
        times_ms, late, now_ms = [], [], 0.0
        bursts = dict(self.bursts)
        while now_ms < self.stops * CYCLE_MS:
            lost_ms = self._rng.integers(1, 4) if self._rng.random() < self.missed / 2 else 0
            lost_ms += sum(bursts.pop(at_ms) for at_ms in list(bursts) if at_ms <= now_ms)
            period_ms = self.period_ms(now_ms) if callable(self.period_ms) else self.period_ms
            now_ms += period_ms + lost_ms
            times_ms.append(now_ms)
            late.append(self.now_us and lost_ms > 0)
        self._true_ms, self._late = np.array(times_ms), late
        self._clock = self._true_ms.astype(int) if self.now_us else np.arange(len(times_ms))
        self._position, self._brake = self.motion(self._true_ms)
        rises = np.diff(self._brake.astype(int), prepend=0) > 0
        self._latch = np.maximum.accumulate(np.where(rises, self._clock, 0))

    def _requests(self, poll_ms):
        """When each was asked, how many cycles its reply shows, and when it was answered."""
        due_ms = 20 + self._rng.uniform(0, poll_ms)
        while due_ms < self._true_ms[-1]:
            wait_ms, out_ms, back_ms = self._rng.exponential([0.4, *[self.delay_ms] * 2])
            back_ms += self._rng.uniform(0, 40) * (self._rng.random() < self.late_share)
            asked_ms, read_ms, answered_ms = due_ms + np.cumsum([wait_ms, out_ms, back_ms])
            read_ms -= read_ms % self.copied_ms if self.copied_ms else 0
            yield asked_ms, int(self._true_ms.searchsorted(read_ms)), answered_ms
            due_ms += poll_ms * ((answered_ms - due_ms) // poll_ms + 1)

    def _watched(self, source):
        if self.hydraulic:
            return ram(source=source, limits=None, guard={"distance_mm": 1000})
        return press(source=source)

    def _polls(self):
        watched = self._watched(POLLED if self.hydraulic else {})
        sink = Sink(watched)
        timeline = Timeline(watched.source, sink)
        for asked_ms, cycles, answered_ms in self._requests(watched.source.poll_ms):
            reading = {
                name: int(getattr(self, f"_{column}")[cycles - 1])
                for name, column in (
                    ("position", "position"),
                    ("brake", "brake"),
                    ("clock", "clock"),
                    ("brake_clock", "latch"),
                )
            }
            timeline.add(reading, asked_ms / 1000, answered_ms / 1000, torn=False)
        timeline.gatherer.flush()
        return sink

    def _buffer(self):
        source = {"signals": None, "poll_ms": 50, "buffer": {"holding": 100, "flags": []}}
        watched = self._watched(source)
        sink, ring = Sink(watched), Ring()
        reader = BufferReader(watched.source, sink)
        for asked_ms, cycles, answered_ms in self._requests(50):
            for row in range(ring.written, cycles):
                flags = int(self._brake[row]) | 0x80 * bool(self._late[row])
                ring.write(int(self._position[row]) % 65536, flags)
            now_s, trip_s = answered_ms / 1000, (answered_ms - asked_ms) / 1000
            if reader.wants_header(now_s):
                reader.header(ring.words[:6], now_s, trip_s)
            more = True
            while more:
                offset, count = reader.span(62)
                slots = struct.pack(f">{count}H", *ring.words[offset : offset + count])
                more = reader.slots(slots, now_s, {}, trip_s)
        reader.gatherer.flush()
        return sink

    def _stamps(self):
        """A subscription whose source timestamps are the PLC's clock."""
        watched = opc_press()
        sink = Sink(self._watched({}))
        stream, send_times = Stream(watched.source, sink, {"position": 0, "brake": 0}), SendTimes()
        shown, first, arrived_ms = {}, 0, 0.0
        for _, cycles, answered_ms in self._requests(20):
            items = []
            for row in range(first, cycles):
                stamp = datetime.fromtimestamp((_STAMP_MS + self._clock[row]) / 1000, UTC)
                for name, values in (("position", self._position), ("brake", self._brake)):
                    if shown.get(name) != (value := values[row].item()):
                        shown[name] = value
                        items.append((name, ua.DataValue(ua.Variant(value), SourceTimestamp=stamp)))
            first, arrived_ms = cycles, max(arrived_ms, answered_ms)
            sent_ms = send_times(_STAMP_MS + self._clock[cycles - 1], arrived_ms)
            stream.take(items, sent_ms, arrived_ms / 1000, arrived_ms / 1000)
        return sink
