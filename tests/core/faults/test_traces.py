"""The edges of each check, on traces joined from straight lines."""

import numpy as np
import pytest

from presswatch._core.detector import Detector
from presswatch._model.detections import Fault
from presswatch._model.samples import Samples
from tests.support.presses import press
from tests.support.traces import Stroke, rows


def trace(*corners, brake_from_ms=np.inf):
    """Each corner is a time and an angle."""
    times_ms, angles_deg = zip(*corners, strict=True)
    time_ms = np.arange(0.0, times_ms[-1])
    position = np.floor(np.interp(time_ms, times_ms, angles_deg) * 4096 / 360) % 4096
    return {"time_ms": time_ms, "position": position, "brake": time_ms >= brake_from_ms}


def reports(columns, **settings):
    found = Detector(press(**settings)).feed(Samples(columns, "trace"))
    return [fault for fault in found if isinstance(fault, Fault)]


def codes(columns, **settings):
    return {fault.code for fault in reports(columns, **settings) if fault.active}


@pytest.mark.parametrize("period_ms", [1, 10, 100])
@pytest.mark.parametrize("counts", [100, 10_000])
@pytest.mark.parametrize("speed_spm", [5, 60, 150])
def test_a_plain_stop_is_no_fault(speed_spm, counts, period_ms):
    columns = Stroke(speed_spm=speed_spm, counts_per_rev=counts, period_ms=period_ms).columns()
    assert not codes(columns, encoder={"counts_per_rev": counts})


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("angles_deg", "strokes"),
    [([0, 1080], 3), ([0, 185, 175, 185, 175, 360], 1), ([0, 720, 400, 720], 3), ([0, 170], 0)],
)
def test_strokes_are_forward_passes_of_the_bottom(angles_deg, strokes, sign):
    detector = Detector(press())
    corners = [(3000 * n, sign * angle) for n, angle in enumerate(angles_deg)]
    detector.feed(Samples(trace(*corners), "trace"))
    assert detector.strokes == strokes


@pytest.mark.parametrize(("moved_deg", "expected"), [(-4, set()), (40, {"motion_while_braked"})])
def test_movement_across_a_gap_with_the_brake_on(moved_deg, expected):
    columns = trace((0, 3), (1000, 3), (1500, 3 + moved_deg), (2500, 3 + moved_deg))
    columns["brake"][:] = True
    assert codes(rows(columns, abs(columns["time_ms"] - 1250) > 300)) == expected


def test_a_brake_signal_stuck_true_shows_at_the_next_stroke():
    assert codes(trace((0, 3), (1000, 3), (2000, 363), brake_from_ms=0)) == {"motion_while_braked"}


def test_a_crank_already_moving_under_the_brake_is_left_to_the_stop():
    assert not codes(trace((0, 0), (2000, 720), (3000, 720), brake_from_ms=0))


@pytest.mark.parametrize("back_deg", [0, 60])
def test_a_jump_or_a_spike_while_running(back_deg):
    corners = (0, 0), (1500, 540), (1501, 480), (1502, 480 + back_deg), (2502, 840 + back_deg)
    assert codes(trace(*corners)) == {"position_jump"}


def test_a_frozen_link_that_catches_up_is_neither_jump_nor_reversal():
    assert not codes(trace((0, 0), (2000, 720), (2600, 720), (2601, 936), (3601, 1296)))


def test_a_set_direction_catches_a_press_reversed_from_the_start():
    columns = trace((0, 0), (2000, -720))
    assert not codes(columns)
    assert codes(columns, encoder={"direction": "up"}) == {"reversal"}


BESIDE_A_BUFFER = {"poll_ms": 50, "buffer": {"holding": 100}}
BESIDE_A_BUFFER["signals"] = dict.fromkeys(["position", "brake", "clock", "brake_clock"])


@pytest.mark.parametrize(
    ("from_deg", "to_deg", "brake_deg", "settings", "alarm"),
    [
        (30, 200, 150, {}, True),
        (30, 200, 130, {}, False),
        (150, 300, 320, {}, True),
        (150, 300, 320, {"limits": {"muting_from_deg": 145}}, False),
        (150, 300, 320, {"source": BESIDE_A_BUFFER}, False),
        (175, 300, 320, {}, False),
        (60, 62, 320, {}, False),
        (60, 90, 320, {}, True),
        (200, 500, 365, {}, False),
        (200, 600, 680, {}, True),
    ],
)
def test_when_a_broken_curtain_needs_a_brake_command(from_deg, to_deg, brake_deg, settings, alarm):
    columns = trace((0, 0), (2000, 720), brake_from_ms=brake_deg / 0.36)
    angle_deg = 0.36 * columns["time_ms"]
    columns["guard_clear"] = (angle_deg < from_deg) | (angle_deg > to_deg)
    assert codes(columns, **settings) == ({"guard_no_stop"} if alarm else set())


def test_low_air_has_a_delay_and_a_deadband():
    columns = trace((0, 0), (10_000, 0), brake_from_ms=0)
    columns["air_bar"] = np.repeat([5.5, 4, 5.5, 4, 4, 4, 5.1, 4.9, 5.1, 5.3], 1000)

    def states(end):
        found = reports(rows(columns, slice(end)), limits={"air_bar": 5})
        return [fault.active for fault in found if fault.code == "low_air"]

    assert states(4900) == [False]
    assert states(9000) == [False, True]
    assert states(10_000) == [False, True, False]
    assert not codes(columns)
