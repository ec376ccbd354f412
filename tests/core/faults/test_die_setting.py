"""What a setter does raises nothing, and the fault that looks like it is still caught."""

import numpy as np
import pytest

from presswatch._core.alarms.fault_codes import FAULT_CODES
from tests.support.bench import Bench
from tests.support.presses import press
from tests.support.shifts import INCH, MICRO, MODES, RUN, Shift, Watched
from tests.support.traces import rows

CREEP = {"motion_while_braked"}


@pytest.mark.parametrize(
    ("mode", "stroke", "cam_signal", "raised"),
    [
        (INCH, {"cam": False}, False, set()),
        (INCH, {"cam": False}, True, set()),
        (INCH, {}, True, {"top_overrun"}),
        (RUN, {}, False, {"top_overrun"}),
        (INCH, {"stop_ms": 330}, False, {"safety_distance"}),
        (MICRO, {"stop_ms": 330}, False, {"safety_distance"}),
        (MICRO, {"stop_ms": 900}, False, {"safety_distance"}),
    ],
)
def test_a_release_near_the_top(mode, stroke, cam_signal, raised):
    shift = Shift().rest(mode=mode).stroke(350, **stroke).rest(2000)
    assert shift.watched(cam_signal).raised == raised


@pytest.mark.parametrize(("mode", "raised"), [(INCH, set()), (RUN, {"control_delay"})])
def test_a_curtain_that_is_switched_off_has_no_delay(mode, raised):
    assert Shift().rest(mode=mode).stroke(120, broken_ms=100).watched().raised == raised


@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize(
    ("mode", "spm", "raised"),
    [(MICRO, 0.3, set()), (MICRO, 5, set()), (MICRO, 9, CREEP), (INCH, 1, CREEP), (RUN, 1, CREEP)],
)
def test_motion_through_the_brake(mode, spm, way, raised):
    shift = Shift().stroke().rest(mode=mode).turn(way * spm, 4000).rest().rest(mode=RUN).stroke()
    assert shift.watched().raised == raised


@pytest.mark.parametrize("pause_ms", [0, 40, 150, 400, 1400, 1600])
@pytest.mark.parametrize("spm", [0.5, -3, 3])
def test_a_crawl_that_follows_a_stop_is_no_part_of_it(pause_ms, spm):
    shift = Shift().rest(mode=MICRO).stroke(90, rest_ms=pause_ms).turn(spm, 6000).rest()
    watched = shift.watched()
    assert (watched.raised, len(watched.stops)) == (set(), 1)


@pytest.mark.parametrize(("then_spm", "raised"), [(3, set()), (30, CREEP)])
def test_samples_that_begin_in_a_crawl(then_spm, raised):
    columns = Shift().rest(mode=MICRO).turn(3, 7000).turn(then_spm, 1000).columns()
    watched = Watched(press(limits=MODES), rows(columns, slice(1000, None)))
    assert (watched.raised, watched.stops) == (raised, [])


@pytest.mark.parametrize(("on_ms", "raised"), [(400, set()), (2000, CREEP)])
def test_a_crawl_must_end_with_its_mode(on_ms, raised):
    shift = Shift().rest(mode=MICRO).turn(3, 1000)
    shift.mode = RUN
    assert shift.turn(3, on_ms).rest().watched().raised == raised


@pytest.mark.parametrize("dead", [False, True])
def test_a_clutch_held_in_with_the_motor_off(dead):
    shift = Shift().stroke().rest(mode=INCH)
    for _ in range(4):
        shift.turn(0, 2000, brake=False).rest()
    watched = shift.watched()
    assert (watched.raised, watched.status.permit) == (set(), True)
    shift.rest(mode=RUN)
    shift.turn(0, 1000, brake=False).rest() if dead else shift.stroke()
    assert shift.watched().raised == ({"no_motion"} if dead else set())


def test_a_flywheel_that_coasts_down_and_a_bar_spoil_no_later_stop():
    shift = Shift().stroke().rest(mode=INCH)
    for _ in range(4):
        time_ms = np.arange(2.0, 700, 2)
        shift.add(0.36 * (time_ms - time_ms**2 / 1500), brake=False).rest()
    shift.turn(0, 1500, brake=False).turn(-1, 3000, brake=False).turn(0, 1500, brake=False).rest()
    watched = shift.stroke(cam=False).rest(mode=RUN).strokes(2).watched()
    assert (watched.raised, watched.stops[-1].verdict) == (set(), "ok")


@pytest.mark.parametrize(("counts", "noise"), [(4096, 3), (65536, 12), (360, 1)])
@pytest.mark.parametrize("every", [1, 25])
@pytest.mark.parametrize("dead", [False, True])
def test_noise_is_no_motion(counts, noise, every, dead):
    shift = Shift().rest(20_000).turn(0 if dead else 60, 1500, brake=False)
    columns = rows(shift.columns(counts, noise), slice(None, None, every))
    watched = Watched(press(encoder={"counts_per_rev": counts}), columns, 2000)
    assert watched.raised & FAULT_CODES.keys() == ({"no_motion"} if dead else set())


def test_a_simulated_die_change_keeps_the_permit_and_hides_no_worn_brake():
    bench = Bench(watched=press(limits=MODES))
    bench.stops(2)
    bench.machine.operate("change_die")
    while bench.machine.setter.at_work:
        bench.run()
        assert bench.status().permit
    bench.stops(2)
    assert bench.raised() <= {"stop_time", "stop_angle"}
    bench.machine.change(brake={"torque_nm": bench.machine.settings.brake.torque_nm / 3})
    bench.stops(2)
    assert "top_overrun" in bench.raised()


@pytest.mark.parametrize(
    ("mode", "spm", "far_deg", "raised"),
    [
        (RUN, 1, 360, set()),
        (INCH, 4, 720, set()),
        (INCH, 60, 720, {"repeat_stroke"}),
        (RUN, 4, 720, {"repeat_stroke"}),
    ],
)
def test_a_key_clutch_that_is_barred_over_with_a_noisy_encoder(mode, spm, far_deg, raised):
    shift = Shift().rest(mode=mode).turn(spm, 300, brake=False).turn(spm, far_deg / spm / 0.006)
    watched = press(kind="key-clutch", guard=None, brake=None, limits={"inch_modes": [INCH]})
    assert Watched(watched, shift.columns(noise=3), 5000).raised == raised


@pytest.mark.parametrize(("stop_ms", "raised"), [(60, set()), (600, {"safety_distance"})])
def test_noise_does_not_lengthen_a_stop_from_a_crawl(stop_ms, raised):
    shift, time_ms = Shift().rest(mode=INCH), np.arange(2.0, stop_ms + 1, 2)
    for _ in range(20):
        shift.turn(4, 700, brake=False)
        shift.add(0.024 * (time_ms - time_ms**2 / (2 * stop_ms)), brake=True).rest(1000)
    assert Watched(press(limits=MODES, brake=None), shift.columns(noise=1)).raised == raised
