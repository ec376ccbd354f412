"""The buffer's reader against a ring written here from the documented format."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from _presswatch_sim import PressSettings, SimulatedPress
from presswatch._model.events import Stop
from presswatch._model.records import Alarm
from presswatch._sources.buffer import BufferReader
from presswatch._sources.link import BadValueError
from presswatch._sources.slots import count_sound
from tests.support.presses import press
from tests.support.sampling import Collector


class Ring:
    def __init__(self, written=0, boot=1, slots=256):
        self.words = [0x5701, slots, 1000, boot, *divmod(written, 65536)] + [0] * 2 * slots
        self.written, self._slots = written, slots

    def write(self, position, flags=1):
        lap, slot = divmod(self.written, self._slots)
        at, mark = 6 + 2 * slot, lap % 16 * 4096 + ((position + flags) % 15 + 1) * 256 + flags
        self.words[at : at + 2] = mark, position
        self.written = (self.written + 1) % 2**32
        self.words[4:6] = divmod(self.written, 65536)


class Bench(Collector):
    """The position is the true time in ms, so that a lost or false sample shows."""

    def __init__(self, ring):
        watched = press(source={"signals": None, "poll_ms": 50, "buffer": {"holding": 100}})
        super().__init__(watched)
        self.ring, self.now_ms, self.runs = ring, 0, [[]]
        self._reader = BufferReader(watched.source, self)
        self.poll()

    def samples(self, samples, alive_s):
        self.runs[-1] += zip(samples.columns["time_ms"], samples.columns["position"], strict=True)

    def interrupt(self):
        self.runs.append([])

    def wait(self, duration_ms, every_ms=1):
        for self.now_ms in range(self.now_ms + 1, self.now_ms + duration_ms + 1):  # noqa: B020
            if self.now_ms % every_ms == 0:
                self.ring.write(self.now_ms)

    def poll(self, tear=lambda words: words):
        reader, words, now_s = self._reader, tear(list(self.ring.words)), self.now_ms / 1000
        if reader.wants_header(now_s):
            reader.header(words[:6], now_s, 0.001)
        while True:
            offset, count = reader.span(62)
            if not reader.slots(np.array(words[offset:][:count], ">u2").tobytes(), now_s, {}):
                return

    def run(self, polls, **options):
        for _ in range(polls):
            self.wait(50, **options)
            self.poll()

    def spans(self):
        """The first and last position of each run, which must be whole and evenly timed."""
        for run in filter(None, self.runs):
            assert (np.diff(run, axis=0) == 1).all()
        return [(run[0][1], run[-1][1]) for run in self.runs if run]


@pytest.mark.parametrize("written", [0, 65_000, 2**32 - 700])
def test_no_sample_is_lost_across_a_wrap(written):
    bench, rng = Bench(Ring(written)), np.random.default_rng(1)
    for pause_ms in rng.integers(0, 250, 60):
        bench.wait(int(pause_ms))
        bench.poll()
    assert bench.spans() == [(1, bench.now_ms)]


@pytest.mark.parametrize("pause_ms", [257, 300, 4096, 4096 + 20])
def test_an_overrun_is_a_gap(pause_ms):
    bench = Bench(Ring())
    bench.run(4)
    bench.wait(pause_ms)
    bench.poll()
    assert bench.spans() == [(1, 200), (bench.now_ms - 127, bench.now_ms)]
    assert "overrun" in bench.notes


def test_a_backlog_is_noted_before_it_overruns_but_only_if_it_lasts():
    bench = Bench(Ring(slots=8192))
    bench.run(4)
    bench.wait(1600)
    bench.run(30)
    assert not bench.notes.get("overrun")
    for _ in range(2):
        bench.wait(1600)
        bench.poll()
    assert "late" in bench.notes["overrun"]
    assert bench.spans() == [(1, bench.now_ms)]


def test_a_stall_of_sixteen_laps_within_a_poll_is_a_gap(monkeypatch):
    bench = Bench(Ring())
    bench.run(4)
    bench.wait(16 * 256 + 20)
    with monkeypatch.context() as decided_before_the_stall:
        decided_before_the_stall.setattr(BufferReader, "wants_header", lambda *_: False)
        bench.poll()
    bench.poll()
    assert bench.spans() == [(1, 200), (bench.now_ms - 127, bench.now_ms)]


def test_an_outage_is_a_gap_but_does_not_blame_the_monitors_pace():
    bench = Bench(Ring())
    bench.run(4)
    bench._reader.link_failed()
    for pauses, blamed in enumerate((False, True), 2):
        bench.wait(3000)
        bench.poll()
        assert (len(bench.spans()), bool(bench.notes.get("overrun"))) == (pauses, blamed)


def test_a_torn_slot_is_read_again():
    bench = Bench(Ring())
    bench.wait(50)
    bench.poll(lambda words: [*words[:47], 9999, *words[48:]])
    assert bench.spans() == [(1, 20)]
    bench.run(1)
    assert bench.spans() == [(1, 100)]


def test_a_count_torn_at_its_carry_is_ignored():
    bench = Bench(Ring(65_536 - 1050))
    bench.run(20)
    bench.wait(50)
    bench.poll(lambda words: [*words[:4], 0, 0, *words[6:]])
    assert bench.spans() == [(1, 1050)]


@pytest.mark.parametrize("boot", [1, 2], ids=["boot count not retained", "boot count retained"])
def test_a_restart_of_the_plc_breaks_the_run(boot):
    bench = Bench(Ring())
    bench.run(30)
    bench.ring = Ring(boot=boot)
    bench.run(30)
    before, after = bench.spans()
    assert (before, after[1]) == ((1, 1500), 3000)


def miss(missed_ms):
    bench = Bench(Ring())
    bench.run(1)
    bench.wait(20)
    bench.now_ms += missed_ms
    bench.ring.write(bench.now_ms, flags=0x81)
    bench.run(1)
    return bench


def test_missed_cycles_leave_a_gap_in_the_run():
    (run,) = miss(15).runs
    assert [position for _, position in run] == [*range(1, 71), *range(85, 136)]
    assert run[70][0] - run[69][0] == pytest.approx(15, abs=1.1)


def test_a_task_that_was_stopped_breaks_the_run():
    assert miss(150).spans() == [(1, 70), (220, 270)]


def test_a_task_slower_than_it_states_gives_no_samples():
    bench = Bench(Ring())
    bench.run(60, every_ms=2)
    bench.runs = [[]]
    bench.run(100, every_ms=2)
    assert bench.spans() == []
    assert "not filled every 1 ms" in bench.problems[-1]


def test_other_registers_are_not_taken_for_a_buffer():
    ring = Ring()
    ring.words[0] = 1234
    with pytest.raises(BadValueError, match="check its address"):
        Bench(ring)


@given(
    st.lists(st.tuples(st.integers(0, 255), st.integers(0, 65535)), min_size=1, max_size=62),
    st.integers(0, 99),
    st.integers(0, 70),
    st.integers(1, 255),
)
def test_slots_are_sound_up_to_the_first_wrong_mark(samples, lap, spoilt, bits):
    slots = bytearray()
    for flags, position in samples:
        slots += bytes([lap % 16 * 16 + (position + flags) % 15 + 1, flags, *divmod(position, 256)])
    if spoilt < len(samples):
        slots[4 * spoilt] ^= bits
    assert count_sound(bytes(slots), lap) == min(spoilt, len(samples))


class Gathering(Bench):
    def __init__(self, patient):
        self._patient, self.news, self.blocks = patient, [], 0
        super().__init__(Ring())

    def samples(self, samples, alive_s):
        self.blocks += 1
        for event in self.watch.feed(samples, 0.0):
            if isinstance(event, Stop):
                self.news.append((self.now_ms, event.record.stop_time_ms))
            elif isinstance(event, Alarm) and event.code == "safety_distance":
                self.news.append((self.now_ms, event.change))
        return self.can_wait() if self._patient else None


@pytest.mark.parametrize("wear", [0, 0.5, 0.8])
def test_gathering_samples_delays_no_stop_and_no_alarm(wear):
    machine = PressSettings().changed(brake={"wear": wear}, operator={"trip_every": 2})
    scans = SimulatedPress(machine).advance(20_000)
    eager, patient = Gathering(False), Gathering(True)
    for bench in (eager, patient):
        for now_ms, (position, brake) in enumerate(zip(scans.position, scans.brake, strict=True)):
            bench.now_ms = now_ms
            bench.ring.write(int(position), int(brake))
            if now_ms % 50 == 0:
                bench.poll()
    assert len(eager.news) > 7
    assert patient.news == eager.news
    assert patient.blocks < eager.blocks / 2
