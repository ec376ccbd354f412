"""A monitor that is held up at random loses no stop without saying so."""

import struct

import numpy as np
import pytest

from _presswatch_sim import PressSettings, SimulatedPress
from presswatch._model.events import Covered
from presswatch._model.records import unix_s
from presswatch._sources.buffer import BufferReader
from presswatch._sources.timeline import Timeline
from presswatch._util import clock
from tests.sources.plc_clocks import Sink
from tests.sources.test_buffer import Ring
from tests.support.presses import press
from tests.support.sampling import records

BUFFERED = {"signals": None, "poll_ms": 50, "buffer": {"holding": 100, "flags": []}}


class Starved:
    """A host that is often held up before it reads a reply, and between its polls."""

    def __init__(self, scans, rng):
        self.scans, self.rng, self.now_ms = scans, rng, 5.0
        self._ring, self._share = Ring(slots=1024), rng.uniform(0.02, 0.3)

    def wait(self, least_ms):
        self.now_ms += least_ms + self.rng.uniform(50, 900) * (self.rng.random() < self._share)
        return self.now_ms < len(self.scans) - 4000

    def ask(self):
        """The row that the PLC answers from, and the times around that."""
        asked_ms = self.now_ms
        self.wait(0.5)
        return min(int(asked_ms), len(self.scans) - 1), asked_ms / 1000, self.now_ms / 1000

    def ask_ring(self, offset, count):
        row, asked_s, answered_s = self.ask()
        for new in range(self._ring.written, row):
            self._ring.write(int(self.scans.position[new]), int(self.scans.brake[new]))
        return self._ring.words[offset : offset + count], answered_s, answered_s - asked_s

    def poll(self, source, sink):
        timeline, names = Timeline(source, sink), source.signals.named()
        columns = {n: getattr(self.scans, f"{n}_ms" if "clock" in n else n) for n in names}
        while self.wait(source.poll_ms):
            row, *times_s = self.ask()
            timeline.add({n: c[row].item() for n, c in columns.items()}, *times_s, torn=False)
        timeline.gatherer.interrupt()

    def drain(self, source, sink):
        reader = BufferReader(source, sink)
        while self.wait(source.poll_ms):
            if reader.wants_header(self.now_ms / 1000):
                reader.header(*self.ask_ring(0, 6))
            for _ in range(8):
                words, now_s, trip_s = self.ask_ring(*reader.span(62))
                if not reader.slots(struct.pack(f">{len(words)}H", *words), now_s, {}, trip_s):
                    break
        reader.gatherer.interrupt()


def fates(link, seed):
    rng = np.random.default_rng(seed)
    operator = {"dwell_ms": float(rng.choice([60, 400])), "trip_every": 2, "hand_ms": 150}
    machine = SimulatedPress(PressSettings().changed(operator=operator), seed)
    host = Starved(machine.advance(30_000), rng)
    no_clocks = {"signals": {"clock": None, "brake_clock": None}}
    sources = {"buffer": BUFFERED, "PLC's clock": {}, "host's clock": no_clocks}
    watched = press(source={"poll_ms": 25} | sources[link])
    sink = Sink(watched)
    simulated = clock.SIMULATED.set(lambda: host.now_ms / 1000)
    try:
        zero_s = clock.unix_s() - host.now_ms / 1000
        (host.drain if link == "buffer" else host.poll)(watched.source, sink)
    finally:
        clock.SIMULATED.reset(simulated)
    covered = [event for event in sink.events if isinstance(event, Covered)]
    for truth in machine.take_stops():
        at_s = zero_s + truth.command_ms / 1000
        if near := [stop for stop in records(sink.events) if abs(unix_s(stop.at) - at_s) < 0.4]:
            highs_ms = [stop.stop_time_high_ms for stop in near if stop.verdict == "ok"]
            too_short = any(high_ms < (truth.stop_time_ms or 0) for high_ms in highs_ms)
            yield "too short" if too_short else "recorded"
        else:
            yield (
                "lost" if any(span.from_s <= at_s <= span.to_s for span in covered) else "in a gap"
            )


@pytest.mark.parametrize("link", ["buffer", "PLC's clock", "host's clock"])
def test_every_stop_has_a_record_or_lies_in_a_gap(link):
    assert {fate for seed in range(6) for fate in fates(link, seed)} == {"recorded", "in a gap"}
