"""The simulator's roughness and its setter, against closed forms and the truth."""

import numpy as np
import pytest

from _presswatch_sim import HydraulicPress, HydraulicSettings, PressSettings, SimulatedPress
from _presswatch_sim.drive import Drive
from _presswatch_sim.encoder import coded
from _presswatch_sim.rough import rough_hydraulic, rough_press
from _presswatch_sim.settings import EncoderSettings

COUNTS = 2**22
FINE = PressSettings().changed(
    encoder={"counts_per_rev": COUNTS, "flicker_counts": 0}, brake={"delay_scatter_ms": 0}
)


def degrees(scans, counts=COUNTS):
    return np.unwrap(scans.position, period=counts) * 360 / counts


def stroke(duration_ms=3000, **changes):
    """The angles of one stroke, and its true stop."""
    press = SimulatedPress(FINE.changed(**changes))
    return degrees(press.advance(duration_ms)), press.take_stops()[0]


def stop_times_ms(press, count):
    stops = []
    while len(stops) < count:
        press.advance(500)
        stops += press.take_stops()
    return [stop.stop_time_ms for stop in stops]


@pytest.mark.parametrize(("drive_hz", "damping"), [(8, 0.05), (60, 0.9)])
def test_the_drive_answers_a_steady_deceleration_as_a_damped_spring_does(drive_hz, damping):
    time_s = np.arange(1, 15_000) / 10_000
    crank_deg = -1000 * time_s**2 / 2
    settings = EncoderSettings(drive_hz=drive_hz, drive_damping=damping)
    drive, parts = Drive(0.0, 0.1), []
    for first in (0, 1, 700):
        drive.keep(len(parts[-1]) if parts else 0)
        kept = {0: 1, 1: 699}.get(first)
        parts.append(drive.encoder_deg(settings, crank_deg[first:])[:kept])
    omega, root = 2 * np.pi * drive_hz, np.sqrt(1 - damping**2)
    swing = np.cos(omega * root * time_s) + damping / root * np.sin(omega * root * time_s)
    expected = 1000 / omega**2 * (1 - np.exp(-damping * omega * time_s) * swing)
    assert np.concatenate(parts) - crank_deg == pytest.approx(expected, abs=2 / omega**2)


def test_backlash_hides_as_much_of_the_rock_back():
    angles, _ = stroke(brake={"rock_back_deg": 0.5}, encoder={"backlash_deg": 0.3})
    assert angles.max() - angles[-1] == pytest.approx(0.2, abs=1e-3)


def test_an_eccentric_encoder_errs_once_a_turn():
    error = stroke(encoder={"eccentricity_deg": 0.5})[0] - (true := stroke()[0])
    assert error == pytest.approx(0.5 * np.sin(np.radians(true)), abs=1e-3)


def test_noise_is_on_every_sample_until_the_encoder_dies():
    noisy = {"noise_counts": 1, "noise_shape": "whole"}
    error = np.round((stroke(encoder=noisy)[0] - stroke()[0]) * COUNTS / 360) % COUNTS
    assert {*error[:900]} == {*error[1200:1900]} == {COUNTS - 1, 0, 1}
    assert np.ptp(stroke(encoder=noisy, faults={"encoder_dead": True})[0]) == 0


@pytest.mark.parametrize("steps", [1, 3])
def test_a_stop_ends_with_its_last_slip(steps):
    angles, stop = stroke(brake={"slip_deg": 2.8, "slip_steps": steps})
    plain = stroke()[1]
    assert stop.stop_time_ms == pytest.approx(plain.stop_time_ms + 40 + steps * 130)
    assert stop.stop_angle_deg == pytest.approx(plain.stop_angle_deg + 2.7)
    assert angles.argmax() == pytest.approx(stop.command_ms + stop.stop_time_ms, abs=1.5)


def test_a_jolt_moves_the_crank_and_is_no_part_of_the_stop():
    angles, stop = stroke(jolt={"size_deg": 0.2, "kept": 0.5})
    plain_angles, plain = stroke()
    extra = angles - plain_angles
    assert stop == plain
    assert (extra.max(), extra[-1]) == pytest.approx((0.2, 0.1), abs=2e-3)
    assert 65 <= extra.argmax() - stop.command_ms - stop.stop_time_ms <= 106


def test_judder_shakes_the_deceleration():
    def swing(judder):
        angles, stop = stroke(brake={"judder": judder})
        return np.ptp(np.diff(angles[int(stop.command_ms) + 80 :][:60:4], 2))

    assert swing(0.3) > 5 * swing(0)


def test_a_loose_coupling_loses_a_step_at_each_start():
    lost = stroke(5200, faults={"coupling_step_deg": 2})[0] - stroke(5200)[0]
    assert lost[[900, 3000, -1]] == pytest.approx([0, -2, -4], abs=1e-3)


def test_a_brake_is_slower_after_a_night_and_recovers():
    press = SimulatedPress(FINE.changed(brake={"rested_loss": 0.1, "rested_stops": 1}))
    (before,) = stop_times_ms(press, 1)
    press.operate("rest_overnight")
    first, second, *_, last = stop_times_ms(press, 8)
    assert first > second + 5 > before + 7
    assert last == pytest.approx(before, abs=0.1)


@pytest.mark.parametrize(
    ("code", "counts_per_rev", "words"),
    [
        ("gray", 4096, {0: 0, 2: 3, 5: 7, 4095: 0x800, 4096: 0}),
        ("gray_excess", 360, {0: 76 ^ 38, 359: 435 ^ 217}),
        ("bcd", 3600, {9: 9, 10: 0x10, 359: 0x359, 3599: 0x3599}),
    ],
)
def test_codes(code, counts_per_rev, words):
    settings = EncoderSettings(code=code, counts_per_rev=counts_per_rev)
    assert coded(settings, np.array([*words])).tolist() == [*words.values()]


@pytest.mark.parametrize("seed", range(4))
def test_the_setter_inches_both_ways_and_leaves_the_crank_at_the_top(seed):
    settings = rough_press(np.random.default_rng(seed), 4096)
    press = SimulatedPress(settings.changed(operator={"dwell_ms": 100_000}), seed)
    press.operate("change_die")
    scans = press.advance(70_000)
    stops, angles = press.take_stops(), degrees(scans, 4096)
    assert not press.setter.at_work
    assert press.settings.changed(operator={"dwell_ms": 600, "die": 0}) == settings
    assert scans.die[-1] == 1
    assert abs((press.truth().angle_deg + 180) % 360 - 180) < 3
    assert any(-4 <= stop.speed_spm <= -1 for stop in stops)
    assert any(340 <= stop.start_angle_deg < 360 and stop.speed_spm > 25 for stop in stops)
    assert all(stop.trigger == "other" and stop.stop_angle_deg > 0 for stop in stops)
    assert not scans.guard_clear[~scans.brake].any()
    assert scans.brake[scans.mode == 3].all()
    assert np.ptp(angles[scans.mode == 3]) > 1.5
    assert abs(np.diff(angles)).max() < 0.006 * settings.strokes_per_minute * 1.3 + 0.4


def test_the_setter_inches_a_ram_both_ways_and_production_goes_on():
    press = HydraulicPress(HydraulicSettings())
    press.operate("change_die")
    scans = press.advance(16_000)
    speeds = np.diff(scans.position[::200])[~scans.guard_clear[:-200:200]] * 0.01 / 0.2
    assert -11 < speeds.min() < -0.3 < 6 < speeds.max() < 11
    assert {*scans.mode} == {0, 2, 3}
    assert press.settings == HydraulicSettings().changed(operator={"die": 1})
    assert scans.position[-2500:].max() > 10_000


def test_the_ram_jumps_as_the_punch_breaks_through():
    work = {"slow_from_mm": 20, "contact_mm": 40, "breaks_at_kn": 120}
    press = HydraulicPress(HydraulicSettings().changed(work=work, operator={"dwell_ms": 0}))
    scans = press.advance(2500)
    broke = scans.force_kn.argmax()
    assert scans.force_kn[broke] == pytest.approx(120, abs=1)
    assert 0.5 < (scans.position[broke + 15] - scans.position[broke]) * 0.01 < 3
    assert press.truth().strokes >= 1


def test_a_jolt_moves_the_ram_after_its_stop():
    def run(size_mm):
        settings = HydraulicSettings().changed(
            operator={"trip_every": 1, "dwell_ms": 0},
            scale={"mm_per_count": 0.001},
            jolt={"size_mm": size_mm},
        )
        press = HydraulicPress(settings)
        return press.advance(1300).position, press.take_stops()

    (jolted, stops), (plain, plain_stops) = run(0.03), run(0)
    assert stops == plain_stops
    assert ((jolted - plain).max(), jolted[-1] - plain[-1]) == pytest.approx((30, 0), abs=1)


@pytest.mark.parametrize("kind", ["crank", "ram"])
def test_a_rough_trace_does_not_depend_on_how_it_is_read(kind):
    def positions(chunks):
        rng = np.random.default_rng(3)
        crank = kind == "crank"
        press = SimulatedPress(rough_press(rng)) if crank else HydraulicPress(rough_hydraulic(rng))
        press.operate("change_die")
        return np.concatenate([press.advance(6000 / chunks).position for _ in range(chunks)])

    assert np.array_equal(positions(1), positions(48))
