"""A server that updates its values seldom raises a critical alarm only by what they prove."""

import random
from datetime import UTC, datetime

import pytest
from asyncua import ua

from presswatch._sources.opcua.stream import Stream
from presswatch._util import clock
from tests.sources.opcua.peers import Monitor, opc_press
from tests.support.sampling import records
from tests.support.traces import Stroke


def watched(monkeypatch, stroke, update_ms, granted_ms):
    """The critical alarms, the verdicts and the notes."""
    now_ms = 0
    monkeypatch.setattr(clock, "monotonic_s", lambda: now_ms / 1000)
    monitor = Monitor(opc_press())
    stream = Stream(monitor.source, monitor, dict.fromkeys(("position", "brake"), granted_ms))
    for now_ms in range(0, int(stroke.command_ms + stroke.stop_ms) + 700 + 4 * update_ms, 20):
        at_ms = now_ms - now_ms % update_ms
        stamp = datetime.fromtimestamp(1.8e9 + at_ms / 1000, UTC)
        values = {
            "position": int(stroke.angle_deg(at_ms) % 360 * 4096 / 360),
            "brake": at_ms >= stroke.command_ms,
        }
        items = [(n, ua.DataValue(ua.Variant(v), SourceTimestamp=stamp)) for n, v in values.items()]
        stream.take(items, now_ms, now_ms / 1000, now_ms / 1000)
    monitor.interrupt()
    critical = {e.code for e in monitor.events if getattr(e, "severity", "") == "critical"}
    return critical, [record.verdict for record in records(monitor.events)], monitor.notes


@pytest.mark.parametrize(("update_ms", "granted_ms"), [(250, 10), (250, 250), (500, 500)])
def test_a_healthy_press_is_inconclusive(monkeypatch, update_ms, granted_ms):
    chance = random.Random(update_ms + granted_ms)
    for number in range(8):
        stroke = Stroke(
            start_deg=chance.uniform(30, 150),
            stop_ms=chance.uniform(140, 260),
            command_ms=chance.uniform(2000, 2500),
        )
        stroke = stroke.ending_at(chance.uniform(0, 8)) if number % 2 else stroke
        critical, verdicts, notes = watched(monkeypatch, stroke, update_ms, granted_ms)
        assert (critical, verdicts) == (set(), ["inconclusive"])
        assert "Shorten its sampling interval" in notes["sampling"]


@pytest.mark.parametrize(
    ("stroke", "update_ms", "code"),
    [
        (Stroke(command_ms=2130, stop_ms=900), 250, "safety_distance"),
        (Stroke(command_ms=2130, stop_ms=500), 100, "safety_distance"),
        (Stroke(command_ms=2150, stop_ms=250, start_deg=330), 100, "top_overrun"),
    ],
)
def test_what_the_samples_prove_is_still_unsafe(monkeypatch, stroke, update_ms, code):
    critical, verdicts, _ = watched(monkeypatch, stroke, update_ms, update_ms)
    assert (critical, verdicts) == ({code}, ["unsafe"])
