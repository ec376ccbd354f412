import asyncio

import pytest

from presswatch._sources.schedule import Deadlines, Schedule
from presswatch._util import clock


def test_polls_keep_absolute_deadlines_and_skip_those_overdue(monkeypatch):
    now_s, asked_s = 0.0, []
    monkeypatch.setattr(clock, "monotonic_s", lambda: now_s)
    deadlines = Deadlines(10)
    while len(asked_s) < 6:
        asked_s.append(now_s)
        now_s += 0.035 if len(asked_s) == 3 else 0.003
        now_s += deadlines.next_in_s() + 0.001
    assert asked_s == pytest.approx([0, 0.011, 0.021, 0.061, 0.071, 0.081])


async def test_presses_share_timers_by_their_period_and_take_the_places_of_those_that_left():
    schedule = Schedule()
    timers = [schedule.join(25) for _ in range(60)]
    assert [timer.users for timer in dict.fromkeys(timers)] == [25, 25, 10]
    assert schedule.join(10) not in timers
    timers[0].users -= 1
    assert schedule.join(25) is timers[0]


async def test_a_press_that_ends_does_not_keep_the_others_from_being_polled():
    timer = Schedule().join(5)
    ended, other = timer.next(), timer.next()
    ended.cancel()
    await asyncio.wait_for(other, 60)
    await asyncio.wait_for(timer.next(), 60)
    assert not other.cancelled()
