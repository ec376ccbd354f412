"""What a visitor can record without the PLC: the ram's travel, and the curtain's trip."""

import json
from dataclasses import replace

import numpy as np
import pytest
from typer.testing import CliRunner

from _presswatch_sim.reach import depth_mm
from benchmarks import ram_sensor
from presswatch._cli import app
from presswatch._sources.tables import text
from presswatch._util.errors import InputError
from tests.support.presses import press, press_table
from tests.support.processes import write_config
from tests.support.traces import Stroke, only_stop
from tests.tools.recordings.files import HEADER, PRESS, STROKE, only, read, write

WIRE = {"ram_standstill_mm_s": 10}
CLEAN = only_stop(PRESS, STROKE.columns())


def saved(folder, header, *columns):
    rows = (",".join(f"{value:.7g}" for value in row) for row in zip(*columns, strict=True))
    return write(folder, [header, *rows])


def wire(folder, stroke=STROKE, name="position (mm)", per_mm=1, from_ms=0):
    """A draw-wire of 0.05 mm, whose zero is anywhere."""
    time_ms, _, brake = (values[from_ms:] for values in stroke.columns().values())
    ram_mm = (depth_mm(PRESS, stroke.angle_deg(time_ms)) / 0.05).round() * 0.05
    return saved(folder, f"time_ms,{name},brake", time_ms, (ram_mm + 31) * per_mm, brake)


def assert_true(record, stroke):
    end_deg = stroke.start_deg + stroke.travel_deg
    mm_per_deg = abs(np.diff(depth_mm(PRESS, np.array([end_deg - 0.5, end_deg + 0.5])))[0])
    slowing_ms = stroke.stop_ms - stroke.delay_ms
    true_ms = stroke.stop_ms - slowing_ms * 10 / (mm_per_deg * 6 * stroke.speed_spm)
    assert record.stop_time_low_ms <= true_ms <= record.stop_time_high_ms
    assert record.stop_time_ms == pytest.approx(true_ms, abs=1.5)
    assert record.start_angle_deg == pytest.approx(stroke.start_deg, abs=1.5)
    assert record.speed_spm == pytest.approx(stroke.speed_spm, rel=0.01)


def test_simulated_stops_on_the_ram():
    rng = np.random.default_rng(3)
    runs = [ram_sensor.simulated(rng) for _ in range(12)]
    for setup in ram_sensor.SETUPS[0], ram_sensor.SETUPS[2]:
        refused_deg, rows = ram_sensor.errors(setup, runs, 3)
        assert len(refused_deg) < 6
        assert max(refused_deg, default=0) < 25
        assert rows[:, 0].max() < 3
        assert rows[:, 3].all()


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("from_ms", [0, 600])
@pytest.mark.parametrize("stroke", [STROKE, replace(STROKE, start_deg=140, stop_ms=380)])
def test_either_sign_any_zero_and_part_of_a_stroke(tmp_path, stroke, from_ms, sign):
    record = only(wire(tmp_path, stroke, per_mm=sign, from_ms=from_ms), **WIRE)
    assert_true(record, stroke)
    assert record.standstill_mm_s == 10


def test_a_wire_in_volts_or_inches(tmp_path):
    assert_true(only(wire(tmp_path, name="position [in]", per_mm=1 / 25.4), **WIRE), STROKE)
    path = wire(tmp_path, name="position (V)", per_mm=1 / 25)
    assert_true(only(path, scale=25, **WIRE), STROKE)
    with pytest.raises(InputError, match="add --scale with the mm for each V"):
        read(path, **WIRE)
    with pytest.raises(InputError, match="and stroke_mm is 120"):
        read(path, scale=50, **WIRE)


def test_millimetres_are_not_taken_for_an_angle(tmp_path):
    with pytest.raises(InputError, match=r"is in mm; .* --ram-standstill-mm-s"):
        read(wire(tmp_path), press(encoder={"unit": "degrees"}))


@pytest.mark.parametrize("from_ms", [0, 600])
@pytest.mark.parametrize("end_deg", [50, 165, 180, 195, 230, 350, 5])
def test_a_stop_near_a_dead_centre_is_not_measured(tmp_path, end_deg, from_ms):
    (record,), notes = read(wire(tmp_path, STROKE.ending_at(end_deg), from_ms=from_ms), **WIRE)
    assert (record.verdict, record.doubt) == ("inconclusive", "dead_centre")
    assert record.stop_time_ms is None
    assert "dead centre" in notes


@pytest.mark.parametrize("end_deg", [186, 188, 191])
def test_a_scale_that_reads_low_hides_no_dead_centre(tmp_path, end_deg):
    stroke = replace(STROKE, stop_ms=280).ending_at(end_deg)
    assert only(wire(tmp_path, stroke, per_mm=0.95, from_ms=600), **WIRE).doubt == "dead_centre"


def test_no_stop_just_past_the_bottom_is_lost_in_a_coarse_sensor_s_noise(tmp_path):
    rng = np.random.default_rng(1)
    for end_deg in np.linspace(191, 197, 13):
        stroke = replace(STROKE, stop_ms=450).ending_at(end_deg)
        time_ms, _, brake = stroke.columns().values()
        ram_mm = rng.normal(depth_mm(PRESS, stroke.angle_deg(time_ms)), 0.2)
        path = saved(
            tmp_path, "time_ms,position (mm),brake", time_ms, (2 * ram_mm).round() / 2, brake
        )
        record = only(path, **WIRE)
        assert record.doubt == "dead_centre" or record.stop_time_high_ms > 400


@pytest.mark.parametrize("per_mm", [1, 0.96])
def test_a_whole_stroke_before_the_stop_shows_where_the_bottom_is(tmp_path, per_mm):
    stroke = replace(STROKE, command_ms=1800.4).ending_at(163)
    assert_true(only(wire(tmp_path, stroke, per_mm=per_mm), **WIRE), stroke)


def test_a_scale_is_for_each_volt_whatever_the_scope_s_range(tmp_path):
    assert_true(only(wire(tmp_path, name="position (mV)", per_mm=40), scale=25, **WIRE), STROKE)


def test_minutes_and_turns(tmp_path):
    time_ms, _, brake = STROKE.columns().values()
    turns = STROKE.angle_deg(time_ms) / 360
    path = saved(tmp_path, "Time (min),position (rev),brake", time_ms / 60_000, turns, brake)
    assert only(path).stop_time_ms == pytest.approx(STROKE.stop_ms, abs=1.5)


def test_a_rate_with_a_thousands_separator_is_not_one_hertz(tmp_path):
    _, position, brake = STROKE.columns().values()
    path = saved(tmp_path, "Sample rate: 1.000 Hz\nposition,brake", position, brake)
    with pytest.raises(InputError, match="add --period-ms"):
        read(path)


def test_a_ram_that_runs_on_is_unsafe_wherever_it_ends(tmp_path):
    stroke = replace(STROKE, stop_ms=600).ending_at(180)
    assert only(wire(tmp_path, stroke), **WIRE).verdict == "unsafe"


def test_an_upstroke_is_told_by_the_option(tmp_path):
    stroke = replace(STROKE, start_deg=270)
    path = wire(tmp_path, stroke, from_ms=550)
    assert "taken to be closing" in read(path, **WIRE)[1]
    assert_true(only(path, ram_closing="rising", **WIRE), stroke)


def test_stops_on_the_ram_do_not_depend_on_the_blocks(tmp_path, monkeypatch):
    """Three strokes from a rest at the top, the second of which is stopped on its way up."""
    time_ms, angles_deg, brake = np.arange(9000.0), np.zeros(9000), np.ones(9000, bool)
    for start_ms, run_deg in (500, 90), (3000, 144), (6000, 144):
        stroke = Stroke(command_ms=start_ms + run_deg / 0.36 + 0.4, start_deg=run_deg)
        angles_deg += stroke.angle_deg(time_ms).clip(0)
        brake &= (time_ms < start_ms - 30) | (time_ms >= stroke.command_ms)
    path = saved(tmp_path, HEADER, time_ms, -depth_mm(PRESS, angles_deg).round(1), brake)
    whole = read(path, **WIRE)
    assert [r.start_angle_deg for r in whole[0]] == pytest.approx([90, 270, 90], abs=2)
    monkeypatch.setattr(text, "CHUNK_BYTES", 3001)
    assert read(path, **WIRE) == whole


@pytest.mark.parametrize(
    ("timed_from", "includes", "early_ms"),
    [("curtain", ["control_ms"], 15), ("beam", ["response_ms", "control_ms"], 27)],
)
def test_a_curtains_delays_count_once(tmp_path, monkeypatch, timed_from, includes, early_ms):
    monkeypatch.setattr(text, "CHUNK_BYTES", 1001)
    time_ms, position, _ = STROKE.columns().values()
    since_ms = time_ms - (STROKE.command_ms - early_ms)
    # It has test pulses, and clears again before the crank stands.
    clear = ((since_ms < 0) | (since_ms > 80)) & (time_ms % 50 > 0)
    path = saved(tmp_path, "time_ms,position,guard_clear", time_ms, position, clear)
    record = only(path, timed_from=timed_from)
    assert (record.timed_from, record.includes, record.trigger) == (timed_from, includes, "guard")
    assert record.stop_time_ms == pytest.approx(CLEAN.stop_time_ms + early_ms, abs=0.3)
    assert record.permitted_time_ms == CLEAN.permitted_time_ms + early_ms
    assert record.required_distance_mm == pytest.approx(CLEAN.required_distance_mm, abs=1)
    assert record.verdict == "ok"


def test_a_curtain_is_clear_while_the_press_waits(tmp_path):
    stroke = replace(STROKE, command_ms=4000.4)
    time_ms = stroke.columns()["time_ms"]
    angle_deg = stroke.angle_deg(time_ms).clip(0)
    tripped = (time_ms > stroke.command_ms - 15) | (abs(time_ms - 1500) < 200)
    for position, options in (angle_deg // (360 / 4096), {}), (depth_mm(PRESS, angle_deg), WIRE):
        path = saved(tmp_path, HEADER, time_ms, position, tripped)
        record = only(path, timed_from="curtain", **options)
        assert (record.verdict, record.stop_time_ms) == ("ok", pytest.approx(163, abs=3))


def test_a_two_hand_control_keeps_its_own_delays(tmp_path):
    hands = {"standard": "nr12", "kind": "two-hand", "response_ms": 5, "control_ms": 20}
    watched = press(guard=[press_table()["guard"], hands | {"distance_mm": 560}])
    path = saved(tmp_path, HEADER, *STROKE.columns().values())
    by_valve, by_beam = (only(path, watched, timed_from=event) for event in ("valve", "beam"))
    assert by_beam.guard == by_valve.guard == "two-hand 2"
    assert by_beam.required_distance_mm == by_valve.required_distance_mm


@pytest.mark.parametrize(
    ("speed_spm", "turns", "status", "shown"),
    [(60, 1, 0, ""), (20, 1, 1, ""), (60, 2, 1, "repeat_stroke")],
)
def test_a_key_clutch_recording(tmp_path, speed_spm, turns, status, shown):
    trip = {"standard": "osha", "kind": "two-hand-trip", "engaging_points": 4, "distance_mm": 1500}
    table = press_table(kind="key-clutch", brake=None, source=None, guard=None)
    config = write_config(tmp_path, [table | {"guard": trip | {"response_ms": 0, "control_ms": 0}}])
    time_ms = np.arange(0, 5000.0, 2)
    turned = ((time_ms - 600) * speed_spm / 60_000).clip(0, turns)
    path = saved(tmp_path, HEADER, time_ms, turned * 4096 // 1 % 4096, abs(time_ms - 550) > 100)
    result = CliRunner().invoke(app, ["analyze", str(path), "--config", str(config), "--json"])
    found = json.loads(result.stdout)
    assert (result.exit_code, found["stops"], found["strokes"]["count"]) == (status, [], turns)
    # Half a turn, and the wait for one of four keyways.
    assert found["strokes"]["trip_time_ms"] == pytest.approx(45_000 / speed_spm, rel=0.02)
    assert shown in "".join(found["notes"])
