"""The cam's stops, the curtain's on the upstroke, and an encoder that has slipped."""

import pytest

from tests.support.shifts import INCH, RUN, Shift


@pytest.mark.parametrize("earlier", [0, 1])
@pytest.mark.parametrize("at_deg", [340, 349, 358])
def test_a_trip_on_the_upstroke_is_a_guard_stop(at_deg, earlier):
    watched = Shift().strokes(earlier).stroke(at_deg, cam=False, broken_ms=10).watched()
    assert (watched.raised, watched.stops[-1].trigger) == (set(), "guard")


@pytest.mark.parametrize(
    ("stroke", "cam_signal"),
    [
        ({"at_deg": 350, "broken_ms": 200}, False),
        ({"at_deg": 350, "broken_ms": 10}, True),
        ({"stop_ms": 250, "broken_ms": 10}, False),
    ],
)
def test_a_hand_does_not_hide_an_overrun(stroke, cam_signal):
    assert Shift().stroke().stroke(**stroke).watched(cam_signal).raised == {"top_overrun"}


@pytest.mark.parametrize(
    ("settings", "verdict"),
    [
        ({}, "inconclusive"),
        ({"top_cam_deg": 326}, "unsafe"),
        ({"limits": {"stop_angle_deg": 40}}, "unsafe"),
    ],
)
def test_a_first_stop_that_either_may_have_made(settings, verdict):
    (stop,) = Shift().stroke(stop_ms=250, broken_ms=10).watched(**settings).stops
    assert stop.verdict == verdict


@pytest.mark.parametrize(
    ("stop_ms", "cam_signal"), [(150, False), (150, True), (250, True), (310, False)]
)
def test_a_slipped_coupling_withholds_the_permit_until_it_is_mended(stop_ms, cam_signal):
    shift = Shift().strokes(3)
    # Less than a jump at a time.
    for _ in range(5):
        shift.slipped_deg += 4
        shift.turn(60, 200, brake=False)
    watched = shift.strokes(3, stop_ms=stop_ms).watched(cam_signal)
    assert "top_moved" in watched.raised
    assert (watched.status.permit, watched.stops[-1].doubt) == (False, "signal_fault")
    for _ in range(5):
        shift.slipped_deg -= 4
        shift.turn(60, 200, brake=False)
    assert "top_moved" not in shift.strokes(3).watched(cam_signal).status.alarms


def test_a_slip_does_not_silence_an_overrun_that_shows_anyway():
    shift = Shift().strokes(3)
    for _ in range(5):
        shift.slipped_deg += 4
        shift.turn(60, 200, brake=False)
    watched = shift.strokes(3).stroke(stop_ms=450).watched(cam_signal=True)
    assert {"top_moved", "top_overrun"} <= watched.raised


def test_a_coupling_that_slips_a_little_at_each_stroke():
    shift = Shift().strokes(3)
    for _ in range(12):
        shift.slipped_deg += 2
        shift.stroke()
    assert shift.watched().raised == {"top_moved"}


@pytest.mark.parametrize(("cam_deg", "raised"), [(None, set()), (326, {"top_moved"})])
def test_only_a_stated_cam_shows_a_slip_from_before_the_start(cam_deg, raised):
    shift = Shift().stroke(306, stop_ms=250)
    assert shift.watched(cam_signal=True, top_cam_deg=cam_deg).raised == raised


@pytest.mark.parametrize("cam_signal", [False, True])
@pytest.mark.parametrize(
    "then",
    [
        lambda s: (
            s.rest(mode=INCH).stroke(cam=False).rest(mode=RUN).strokes(4, at_deg=308, stop_ms=250)
        ),
        lambda s: s.strokes(3, stop_ms=210).strokes(3, at_deg=314, stop_ms=210),
        lambda s: [s.stroke(326 - 1.8 * n, stop_ms=150 + 10 * n) for n in range(11)],
        lambda s: s.strokes(3, at_deg=344, spm=30).strokes(3),
        lambda s: s.strokes(3, spm=30).strokes(3),
        lambda s: s.strokes(4, at_deg=270, cam=False).stroke(),
    ],
    ids=["setter", "corrected", "follows wear", "follows speed", "fixed cam", "stop test"],
)
def test_a_cam_that_is_moved_on_purpose_is_no_slip(then, cam_signal):
    shift = Shift().strokes(3)
    then(shift)
    assert not shift.watched(cam_signal).raised & {"top_moved", "top_overrun"}
