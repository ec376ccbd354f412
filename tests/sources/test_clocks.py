"""A stop's time is checked against the host's clock, on every link that takes time from the PLC."""

import time

import numpy as np
import pytest

from presswatch._model.records import Alarm
from presswatch._sources.rate import ClockRate
from presswatch._sources.timeline import Timeline
from presswatch._util import clock as host_clock
from presswatch._util.translation import catalogue
from tests.sources.plc_clocks import LINKS, Plant
from tests.support.presses import press
from tests.support.sampling import Collector, records

every_link = pytest.mark.parametrize("link", LINKS)
both_kinds = pytest.mark.parametrize("hydraulic", [False, True], ids=["crank", "hydraulic"])


def bounded(plant, sink):
    """The records, of which each stop has one that is inconclusive or holds the truth."""
    found = records(sink.events)
    assert len(found) == plant.stops
    for record in found:
        if record.verdict != "inconclusive":
            assert record.stop_time_low_ms <= plant.stop_ms <= record.stop_time_high_ms
    return found


def clock_notes(sink):
    return [text for key in ("rate", "uneven") if (text := sink.notes.get(key))]


def alarms(sink):
    return {event.code for event in sink.events if isinstance(event, Alarm)}


@every_link
@both_kinds
@pytest.mark.parametrize(("period_ms", "note"), [(1.04, "4 % slow"), (0.96, "4 % fast")])
def test_a_clock_that_is_off_is_corrected_and_noted(link, hydraulic, period_ms, note):
    plant = Plant(hydraulic, period_ms=period_ms, stops=2)
    sink = plant.play(link)
    found = bounded(plant, sink)
    assert {record.doubt for record in found} == {None}
    # In its first moments, a slow server cannot be told from one with a backlog.
    for record in found[1:] if link == "stamps" else found:
        assert record.stop_time_ms == pytest.approx(150, abs=3.5 if hydraulic else 2.5)
    (text,) = clock_notes(sink)
    assert note in text
    assert text.key in catalogue("pt-BR")


@every_link
def test_a_slow_clock_does_not_hide_an_unsafe_stop(link):
    sink = Plant(period_ms=1.04, stop_ms=291, stops=2).play(link)
    first = "inconclusive" if link == "stamps" else "unsafe"
    assert [record.verdict for record in records(sink.events)] == [first, "unsafe"]


@every_link
def test_a_fast_clock_does_not_make_a_stop_unsafe(link):
    plant = Plant(period_ms=0.96, stop_ms=279, stops=2)
    sink = plant.play(link)
    assert "unsafe" not in {record.verdict for record in bounded(plant, sink)}
    assert "safety_distance" not in alarms(sink)


@every_link
@pytest.mark.parametrize("change_ms", [1900, 2100, 2180])
def test_a_task_may_slow_down_at_any_moment(link, change_ms):
    plant = Plant(period_ms=lambda ms: 1.04 if ms > change_ms else 1, stop_ms=250, stops=2)
    bounded(plant, plant.play(link))


@every_link
@both_kinds
@pytest.mark.parametrize("now_us", [False, True], ids=["NowUs not wired", "NowUs wired"])
def test_missed_cycles_give_one_bounded_record_a_stop(link, hydraulic, now_us):
    plant = Plant(hydraulic, missed=0.03, now_us=now_us, stops=2)
    sink = plant.play(link)
    assert {record.doubt for record in bounded(plant, sink)} == {None}
    assert sink.interrupts == 0
    assert "position_jump" not in alarms(sink)
    assert clock_notes(sink) or (now_us and link != "buffer")


@every_link
@pytest.mark.parametrize("at_ms", [2098, 2110, 2160, 2230])
def test_one_burst_is_not_hidden_by_a_good_average(link, at_ms):
    plant = Plant(bursts={at_ms: 12}, stops=2)
    bounded(plant, plant.play(link))


@pytest.mark.parametrize("link", ["polls", "buffer"])
def test_a_flagged_pause_across_the_command_is_in_the_bounds(link):
    plant = Plant(bursts={2097: 25}, now_us=True, stops=2)
    bounded(plant, plant.play(link))


@pytest.mark.parametrize("now_us", [False, True])
def test_a_stop_that_lost_much_time_is_inconclusive(now_us):
    plant = Plant(bursts={2120: 60}, now_us=now_us, stops=2)
    assert bounded(plant, plant.play("buffer"))[1].verdict == "inconclusive"


@every_link
@pytest.mark.parametrize("late_share", [0, 0.3])
def test_a_healthy_clock_is_left_alone_on_a_loaded_host(link, late_share):
    plant = Plant(late_share=late_share)
    sink = plant.play(link)
    last = bounded(plant, sink)[-1]
    assert last.stop_time_ms == pytest.approx(150, abs=2)
    assert last.stop_time_high_ms < (156 if link == "stamps" else 153)
    assert clock_notes(sink) == []


@pytest.mark.parametrize("link", ["polls", "buffer"])
@pytest.mark.parametrize("copied_ms", [7, 10.1])
def test_values_that_the_server_copies_late_are_not_taken_for_lost_time(link, copied_ms):
    plant = Plant(copied_ms=copied_ms)
    sink = plant.play(link)
    assert bounded(plant, sink)[-1].stop_time_ms == pytest.approx(150, abs=2)
    assert clock_notes(sink) == []


@every_link
def test_samples_keep_the_hosts_date(link, monkeypatch):
    monkeypatch.setattr(host_clock, "unix_s", lambda: 1000.0)
    monkeypatch.setattr(host_clock, "monotonic_s", lambda: 0.0)
    sink = Plant(period_ms=1.04).play(link)
    commands_ms = [np.datetime64(record.at[:-1]).astype(float) for record in records(sink.events)]
    slack_ms = 100 if link == "stamps" else 10
    assert np.subtract(commands_ms, 1e6) == pytest.approx([600, 2100, 3600], abs=slack_ms)


def test_the_notes_go_when_the_clock_has_been_right_for_a_minute():
    sink = Collector(press())
    rate = ClockRate(sink)
    for host_ms in range(0, 80_000, 50):
        rate.read(host_ms - 0.04 * min(host_ms, 5000), host_ms - 1, host_ms + 1)
        if host_ms == 5000:
            assert clock_notes(sink)
    assert (rate.rate, clock_notes(sink)) == (1, [])


@pytest.mark.parametrize("seed", range(30))
def test_bounds_hold_for_any_rate_misses_and_delays(seed):
    rng = np.random.default_rng(seed)
    periods_ms, change_ms = rng.choice([1, *rng.uniform(0.96, 1.045, 2)], 2), rng.uniform(0, 3000)
    now_us = seed % 3 == 1 and rng.random() < 0.5
    plant = Plant(
        hydraulic=rng.random() < 0.3,
        stop_ms=rng.uniform(110, 270),
        stops=2,
        period_ms=1.0 if now_us else lambda ms: periods_ms[int(ms > change_ms)],
        missed=rng.choice([0, rng.uniform(0, 0.03)]),
        bursts={rng.uniform(2000, 2400): rng.uniform(8, 40) for _ in range(rng.integers(3))},
        now_us=now_us,
        delay_ms=rng.choice([0.1, 0.5, 2]),
        late_share=rng.choice([0, 0.05]),
        seed=seed,
    )
    bounded(plant, plant.play(LINKS[seed % 3]))


class CoarseHost:
    """Some of the host's clocks tick every 15.6 ms. Each reading takes 2 µs."""

    def __init__(self, monkeypatch, coarse):
        self.now_s = 0.0
        for name in ("monotonic", "perf_counter", "time"):
            monkeypatch.setattr(time, name, self._coarse if name in coarse else self._fine)

    def _fine(self):
        self.now_s += 2e-6
        return self.now_s

    def _coarse(self):
        return self._fine() // 0.0156 * 0.0156


@pytest.mark.parametrize("coarse", [["monotonic"], ["monotonic", "perf_counter", "time"]], ids=len)
@pytest.mark.parametrize("plc_clock", [False, True], ids=["host's clock", "PLC's clock"])
@pytest.mark.parametrize("poll_ms", [5, 10])
def test_a_coarse_host_clock_is_in_the_bounds(monkeypatch, coarse, plc_clock, poll_ms):
    signals = {"brake_clock": None} | ({} if plc_clock else {"clock": None})
    watched, plant = press(source={"poll_ms": poll_ms, "signals": signals}), Plant(stops=4)
    sink, times_ms = Collector(watched), []
    feed = sink.samples
    sink.samples = lambda block, alive_s: (
        times_ms.extend(block.columns["time_ms"]) or feed(block, 0)
    )
    with monkeypatch.context() as patch:
        host = CoarseHost(patch, coarse)
        timeline = Timeline(watched.source, sink)
        polls_ms = np.arange(100, 6000, poll_ms)
        for true_ms, position, brake in zip(polls_ms, *plant.motion(polls_ms), strict=True):
            host.now_s = (true_ms - 0.3) / 1000
            asked_s = host_clock.monotonic_s()
            host.now_s += 0.0006
            reading = {"position": position, "brake": brake, "clock": true_ms}
            timeline.add(reading, asked_s, host_clock.monotonic_s(), torn=False)
    assert (np.diff(times_ms) > 0).all()
    found = bounded(plant, sink)
    assert clock_notes(sink) == []
    assert "safety_distance" not in alarms(sink)
    if plc_clock or "perf_counter" not in coarse:
        assert [r.stop_time_ms for r in found] == pytest.approx([150] * 4, abs=poll_ms / 2 + 2)
