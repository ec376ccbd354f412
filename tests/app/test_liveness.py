import time

import pytest

from presswatch._app.service.live import LivePress
from presswatch._core.press_watch import PressWatch
from presswatch._model.records import Alarm
from presswatch._sources.timeline import Timeline
from tests.support.presses import press

NO_CLOCKS = {"clock": None, "brake_clock": None}
HEARTBEAT = {"heartbeat": {"holding": 6}}


@pytest.mark.parametrize(
    ("signals", "frozen"),
    [({}, "clock"), (NO_CLOCKS | HEARTBEAT, "heartbeat"), (HEARTBEAT, "heartbeat"), ({}, None)],
)
def test_a_frozen_or_silent_plc_is_lost_within_two_seconds_and_recovers(
    monkeypatch, signals, frozen
):
    now_ms, changes = 0, []
    monkeypatch.setattr(time, "perf_counter", lambda: now_ms / 1000)
    monkeypatch.setattr(time, "time", lambda: now_ms / 1000)
    watched = press(source={"signals": signals})
    live = LivePress(PressWatch(watched), lambda new: changes.extend((now_ms, e) for e in new))
    timeline = Timeline(watched.source, live)
    for now_ms in range(0, 12_000, 10):
        values = {"position": 0, "brake": 1, "guard_clear": 1, "brake_clock": 0}
        values |= {"clock": now_ms, "heartbeat": now_ms // 500 % 2}
        failing = 3000 < now_ms < 9000
        if failing and frozen:
            values[frozen] = {"clock": 3000, "heartbeat": 0}[frozen]
        if frozen or not failing:
            reading = {name: values[name] for name in watched.source.signals.named()}
            timeline.add(reading, now_ms / 1000, now_ms / 1000, torn=False)
        if now_ms % 100 == 0:
            live.check()
            changes += [(now_ms, event) for event in live.watch.tick(time.time())]
    (lost_ms, lost), (back_ms, back) = [c for c in changes if isinstance(c[1], Alarm)]
    assert (lost.code, lost.active, back.active) == ("signal_lost", True, False)
    assert (f"{frozen} stands still" if frozen else "no samples") in lost.message
    assert 3000 < lost_ms < 5000
    assert 10_000 <= back_ms <= 10_600
