"""A monitor that is held up, at the worst moment, with samples waiting or a poll under way."""

import numpy as np
import pytest

from presswatch._app.service.live import LivePress
from presswatch._core.press_watch import PressWatch
from presswatch._model.records import Alarm
from presswatch._sources.buffer import BufferReader
from presswatch._sources.timeline import Timeline
from presswatch._util import clock
from tests.sources.test_buffer import Ring
from tests.support.presses import press
from tests.support.sampling import records

SPEED = 0.36
"""Degrees per ms, at the example's 60 strokes a minute."""
NO_CLOCKS = {"signals": {"clock": None, "brake_clock": None}}
BUFFER = {"signals": None, "poll_ms": 100, "buffer": {"holding": 100}}


def top_stop(time_ms, braking_ms=120):
    """A crank that is told to stop at 900 ms and 324°, and slows evenly from 30 ms later."""
    slowing_ms = np.clip(time_ms - 930, 0, braking_ms)
    return SPEED * (min(time_ms, 930) + slowing_ms - slowing_ms**2 / (2 * braking_ms))


def count(angle_deg):
    return int(angle_deg / 360 * 4096) % 4096


class Watched:
    def __init__(self, source):
        self.now_ms, self.events = 0.0, []
        self.press = press(brake=None, encoder={"direction": "up"}, source=source)

    def __enter__(self):
        self._simulated = clock.SIMULATED.set(lambda: self.now_ms / 1000)
        self.live = LivePress(PressWatch(self.press), self.events.extend)
        source = self.press.source
        self.reader = (BufferReader if source.buffer else Timeline)(source, self.live)
        return self

    def __exit__(self, *_):
        clock.SIMULATED.reset(self._simulated)

    def poll(self, plc_ms, angle_deg, command_ms=900, asked_ms=None, answered_ms=None):
        self.now_ms = (answered_ms or plc_ms) + 0.5
        reading = {"position": count(angle_deg), "brake": plc_ms >= command_ms, "guard_clear": 1}
        if self.press.source.signals.clock:
            reading |= {"clock": plc_ms, "brake_clock": command_ms * reading["brake"]}
        self.reader.add(reading, (asked_ms or plc_ms) / 1000, self.now_ms / 1000, torn=False)

    def raised(self):
        return {e.code for e in self.events if isinstance(e, Alarm) and e.change == "raised"}


@pytest.mark.parametrize("first", ["the tick", "a poll", "the link's failure"])
def test_samples_that_wait_still_show_an_overrun_when_the_link_is_lost(first):
    with Watched({}) as watched:
        for now_ms in range(10, 1140, 10):
            watched.poll(now_ms, top_stop(now_ms, braking_ms=280))
        watched.now_ms = 4000
        if first == "a poll":
            watched.poll(4000, top_stop(4000, braking_ms=280))
        elif first == "the link's failure":
            watched.reader.gatherer.flush()
        watched.live.check()
    assert {"top_overrun", "signal_lost"} <= watched.raised()
    assert [stop.verdict for stop in records(watched.events)] == ["unsafe"]


def test_a_reply_that_is_read_after_a_long_pause_does_not_hide_the_pause():
    with Watched({}) as watched:
        for now_ms in range(10, 2000, 10):
            watched.poll(now_ms, top_stop(now_ms))
        watched.poll(2000, top_stop(2000), answered_ms=4500)
        watched.live.check()
    assert "signal_lost" in watched.raised()


def test_a_poll_that_was_held_up_for_over_half_a_turn_shows_no_reversal():
    with Watched(NO_CLOCKS) as watched:
        for now_ms in range(10, 500, 10):
            watched.poll(now_ms, SPEED * now_ms, command_ms=9000)
        watched.poll(1100, SPEED * 1100, command_ms=9000, asked_ms=500)
        watched.reader.gatherer.flush()
    assert not watched.raised()


@pytest.mark.parametrize("at_ms", [620, 720])
def test_a_reversal_between_two_polls_of_a_buffer_does_not_wait(at_ms):
    ring = Ring(slots=1024)
    with Watched(BUFFER) as watched:
        for now_ms in range(at_ms + 81):
            ring.write(count(SPEED * now_ms - max(0, 30 - abs(now_ms - at_ms - 30))), flags=0)
            if now_ms % 100 == 0:
                watched.now_ms = now_ms + 0.5
                watched.reader.whole(ring.words, watched.now_ms / 1000, 0.0005, {})
    assert watched.raised() == {"reversal"}


def test_a_stroke_that_the_plc_latched_in_a_gap_is_no_part_of_the_stop_before():
    with Watched({}) as watched:
        for now_ms in range(10, 1100, 10):
            watched.poll(now_ms, top_stop(now_ms))
        for now_ms in range(2300, 3000, 10):
            watched.poll(now_ms, top_stop(now_ms - 1320), command_ms=2220)
    assert watched.raised() <= {"stop_unverified"}


def test_the_last_sample_before_a_break_is_no_part_of_a_stop_that_it_shows_released():
    with Watched({}) as watched:
        for now_ms in range(10, 1100, 10):
            watched.poll(now_ms, top_stop(now_ms))
        watched.poll(1500, top_stop(1500) + 80, command_ms=9000)
        watched.reader.gatherer.interrupt()
    assert watched.raised() <= {"stop_unverified"}
