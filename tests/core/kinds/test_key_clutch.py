import numpy as np
import pytest

from presswatch._core.press_watch import PressWatch
from presswatch._model.samples import Samples
from tests.support.presses import press
from tests.support.traces import rows

TRIP = {"standard": "osha", "kind": "two-hand-trip", "engaging_points": 2, "resolution_mm": None}
TRIP |= {"distance_mm": 1800, "response_ms": 0, "control_ms": 0}


def play(turns, *, speed_spm=60, held_ms=150, sign=1, **settings):
    """A trip every 4 s, each of which gives so many turns."""
    time_ms = np.arange(0.0, 4000 * len(turns), 5)
    since_ms = time_ms % 4000 - 100
    whole = np.repeat(turns, 800)
    turned = (
        np.cumsum(whole[::800]).repeat(800)
        - whole
        + np.clip((since_ms - 80) * speed_spm / 6e4, 0, whole)
    )
    columns = {
        "time_ms": time_ms,
        "position": np.floor(sign * turned * 4096) % 4096,
        "brake": (since_ms < 0) | (since_ms > held_ms),
    }
    watch = PressWatch(press(**{"kind": "key-clutch", "brake": None, "guard": TRIP} | settings))
    watch.link_up(0.0)
    for first in range(0, len(time_ms), 7):
        watch.feed(Samples(rows(columns, slice(first, first + 7)), "trace"), 0.0)
    return watch.status("m", 0.0)


@pytest.mark.parametrize("sign", [1, -1])
def test_strokes_are_counted_and_the_trip_has_a_margin(sign):
    status = play([1, 1, 1], sign=sign)
    assert (status.strokes, status.alarms, status.state) == (3, [], "ok")
    # Half a turn, and another half to engage: 63 in/s for 1 s is 1600 mm.
    assert 1601 <= status.standing.required_distance_mm <= 1635


@pytest.mark.parametrize(
    ("options", "alarms"),
    [
        ({}, ["repeat_stroke"]),
        ({"held_ms": 1800}, ["repeat_stroke"]),
        ({"held_ms": 1800, "continuous": True}, []),
        ({"held_ms": 1200, "continuous": True}, []),
        ({"held_ms": 1200, "continuous": True, "sign": -1}, []),
        ({"held_ms": 900, "continuous": True}, ["repeat_stroke"]),
        ({"continuous": True}, ["repeat_stroke"]),
    ],
)
def test_a_repeat_stroke(options, alarms):
    status = play([1, 2], **options)
    assert (status.strokes, status.alarms) == (3, alarms)


def test_a_slow_flywheel_takes_the_margin():
    assert play([1], speed_spm=50).alarms == ["trip_distance"]


def test_an_enclosure_cannot_be_verified():
    assert play([1], guard=None).state == "not_verified"
