"""A stop's two edges and its speed are checked, and a healthy press passes those checks."""

from dataclasses import replace

import numpy as np
import pytest

from _presswatch_sim import HydraulicPress, HydraulicSettings, PressSettings, SimulatedPress
from presswatch._core.detector import Detector
from presswatch._core.judge.verdict import Judge
from presswatch._core.press_watch import PressWatch
from presswatch._model.detections import MeasuredStop
from presswatch._model.samples import Samples
from presswatch._tools.recordings.recording import Options, Recording
from tests.support.presses import press
from tests.support.rams import POLLED, ram
from tests.support.sampling import as_trace, records
from tests.support.traces import Stroke, judged, only_stop

STROKE = Stroke(stop_ms=153)


def lagged(columns, lag_ms):
    time_ms = columns["time_ms"]
    rows = np.maximum(time_ms.searchsorted(time_ms - lag_ms, "right") - 1, 0)
    # Only the command is late, so that the press does not seem to start against its brake.
    return columns | {"brake": columns["brake"][rows] & columns["brake"]}


def polled_stop(watched, stroke, frozen_ms=np.inf, for_ms=np.inf, rng=None):
    """Host-timed polls of a PLC that freezes this long after the command."""
    time_ms = stroke.columns()["time_ms"]
    read_ms = time_ms + (rng.uniform(-1, 1, len(time_ms)) if rng else 0)
    from_ms = stroke.command_ms + frozen_ms
    read_ms = np.where((read_ms > from_ms) & (read_ms < from_ms + for_ms), from_ms, read_ms)
    turn = stroke.counts_per_rev
    columns = {
        "time_ms": time_ms,
        "position": np.floor(stroke.angle_deg(read_ms) * turn / 360) % turn,
        "brake": read_ms >= stroke.command_ms,
        "jitter_ms": np.full(len(time_ms), 0.6),
    }
    (record,) = records(PressWatch(watched).feed(Samples(columns, "host"), 0.0))
    return record


def holds(record, true_ms):
    return record.measured and record.stop_time_low_ms <= true_ms <= record.stop_time_high_ms


def ram_stroke(**changes):
    """The columns of a stroke with a curtain trip, and its true stop."""
    settings = HydraulicSettings().changed(operator={"trip_every": 1, "dwell_ms": 50})
    machine = HydraulicPress(settings.changed(**changes))
    return as_trace(machine.advance(1700)).columns, machine.take_stops()[0]


@pytest.fixture(scope="module")
def ram_trip():
    return ram_stroke()


@pytest.mark.parametrize("lag_ms", [0, 4, 9])
@pytest.mark.parametrize("latched", [False, True])
def test_the_input_delay_moves_the_estimate_and_widens_the_bounds(lag_ms, latched):
    columns = lagged(STROKE.columns(), lag_ms)
    if latched:
        columns["brake_clock"] = np.full(len(columns["brake"]), STROKE.command_ms + lag_ms)
    plain, record = (only_stop(press(source=s), columns) for s in ({}, {"input_delay_ms": 10}))
    assert record.verdict == "ok"
    assert holds(record, 153)
    assert record.stop_time_ms == pytest.approx(plain.stop_time_ms + 5, abs=0.3)
    assert record.stop_time_high_ms == pytest.approx(plain.stop_time_high_ms + 10, abs=0.3)


@pytest.mark.parametrize("lag_ms", [0, 50, 100])
def test_a_known_delay_keeps_the_speed_and_the_overrun(lag_ms):
    stroke = STROKE.ending_at(12)
    record = only_stop(press(source={"input_delay_ms": 100}), lagged(stroke.columns(), lag_ms))
    assert holds(record, 153)
    assert record.speed_spm == pytest.approx(60, rel=0.01)
    assert (record.trigger, record.overrun_deg) == ("top", pytest.approx(12, abs=0.3))


def test_a_known_delay_does_not_turn_an_early_curtain_trip_into_an_overrun():
    columns = replace(STROKE, start_deg=30).columns()
    watched = press(source={"input_delay_ms": 100})
    tripped = only_stop(watched, columns | {"guard_clear": ~columns["brake"]})
    assert (tripped.verdict, tripped.doubt) == ("inconclusive", "bounds_straddle_limit")
    late_cam = only_stop(watched, columns | {"guard_clear": np.ones_like(columns["brake"])})
    assert "top_overrun" in late_cam.findings


@pytest.mark.parametrize("lag_ms", [0, 50, 100])
def test_a_ram_has_the_input_delay_too(ram_trip, lag_ms):
    columns, truth = ram_trip
    watched = ram(source=POLLED | {"input_delay_ms": 100})
    assert holds(judged(watched, lagged(columns, lag_ms))[0], truth.stop_time_ms)


@pytest.mark.parametrize("brake", [{}, None], ids=["catalogue", "none"])
@pytest.mark.parametrize("period_ms", [1, 10])
@pytest.mark.parametrize("lag_ms", [70, 86, 100, 120])
def test_a_crank_that_was_already_slowing_is_inconclusive(brake, period_ms, lag_ms):
    stroke = replace(STROKE, period_ms=period_ms)
    record = only_stop(press(brake=brake), lagged(stroke.columns(), lag_ms))
    assert (record.verdict, record.doubt) == ("inconclusive", "command_late")
    assert not record.measured
    assert not record.inching


def test_the_catalogue_shows_a_reaction_that_its_valve_cannot_make():
    columns = replace(STROKE, delay_ms=8).columns()
    assert only_stop(press(), columns).doubt == "command_late"
    assert only_stop(press(brake=None), columns).verdict == "ok"


def test_a_delay_beyond_the_setting_is_still_found():
    record = only_stop(press(source={"input_delay_ms": 10}), lagged(STROKE.columns(), 100))
    assert record.doubt == "command_late"


def test_a_stop_that_is_too_long_even_from_a_late_signal_stays_unsafe():
    record = only_stop(press(), lagged(Stroke(stop_ms=400).columns(), 100))
    assert (record.verdict, record.doubt) == ("unsafe", "command_late")


def test_a_signal_that_keeps_proving_late_puts_the_next_stops_in_doubt():
    def doubts(lags_ms):
        watch, found = PressWatch(press()), []
        for lag_ms in lags_ms:
            events = watch.feed(Samples(lagged(STROKE.columns(), lag_ms), "trace"), 0.0)
            found += [record.doubt for record in records(events + watch.interrupt(0.0))]
        return found

    assert doubts([90, 0, 0]) == ["command_late", None, None]
    assert doubts([90, 80, *[10] * 10, 0]) == [*["command_late"] * 12, None]


@pytest.mark.parametrize("lag_ms", [65, 80, 100, 150])
def test_a_ram_that_was_already_slowing_is_inconclusive(ram_trip, lag_ms):
    record = judged(ram(limits=None), lagged(ram_trip[0], lag_ms))[0]
    assert (record.verdict, record.doubt) == ("inconclusive", "command_late")


@pytest.mark.parametrize("limits", [None, {"slow_from_mm": 130}])
@pytest.mark.parametrize("trip_mm", [110, 118, 126, 130, 132])
def test_a_ram_that_changes_to_its_slow_speed_at_the_command_is_measured(limits, trip_mm):
    columns, truth = ram_stroke(
        work={"slow_from_mm": 130.0}, operator={"trip_from_mm": trip_mm, "trip_to_mm": trip_mm}
    )
    assert holds(judged(ram(limits=limits), columns)[0], truth.stop_time_ms)


@pytest.mark.parametrize("trip_deg", [140, 155, 165, 175, 185, 200])
def test_a_flywheel_that_sags_in_the_work_is_not_a_late_signal(trip_deg):
    settings = PressSettings().changed(
        flywheel={"inertia_kgm2": 100},
        forming={"force_kn": 2000, "depth_mm": 10},
        clutch={"torque_nm": 20_000},
        plc={"muting": False},
        operator={"trip_every": 1, "trip_from_deg": trip_deg, "trip_to_deg": trip_deg},
    )
    found = judged(press(), as_trace(SimulatedPress(settings).advance(2400)).columns)
    assert found
    assert "command_late" not in {record.doubt for record in found}


@pytest.mark.parametrize("brake", [{}, None], ids=["catalogue", "none"])
@pytest.mark.parametrize("period_ms", [2, 10, 20, 50])
def test_a_plc_that_freezes_in_a_stop_never_gives_a_short_time(brake, period_ms):
    watched = press(brake=brake)
    for frozen_ms in range(4, 153, 8):
        stroke = replace(STROKE, period_ms=period_ms, command_ms=700.4 + 3 * frozen_ms)
        for for_ms in (np.inf, 80):
            record = polled_stop(watched, stroke, frozen_ms, for_ms)
            assert not record.measured or record.stop_time_high_ms >= 153
        if frozen_ms <= 60 and period_ms < 50:
            assert polled_stop(watched, stroke, frozen_ms).verdict == "inconclusive"
        assert holds(polled_stop(watched, stroke), 153)


@pytest.mark.parametrize("period_ms", [20, 50])
@pytest.mark.parametrize("command_ms", np.arange(700.4, 750, 7))
def test_a_freeze_before_any_slowing_was_seen_is_inconclusive(period_ms, command_ms):
    stroke = replace(STROKE, period_ms=period_ms, command_ms=command_ms)
    assert polled_stop(press(brake=None), stroke, 60).verdict == "inconclusive"


def test_a_count_that_catches_up_after_a_freeze_is_inconclusive():
    record = polled_stop(press(), replace(STROKE, period_ms=2), 132, 45)
    assert (record.verdict, record.doubt) == ("inconclusive", "samples_missing")


@pytest.mark.parametrize("frozen_ms", range(10, 75, 8))
def test_a_ram_whose_plc_freezes_in_a_stop_is_inconclusive(ram_trip, frozen_ms):
    columns, truth = ram_trip
    time_ms = columns["time_ms"]
    rows = np.minimum(np.arange(len(time_ms)), time_ms.searchsorted(truth.command_ms + frozen_ms))
    frozen = {name: values[rows][::5] for name, values in columns.items()}
    assert judged(ram(), frozen | {"time_ms": time_ms[::5]})[0].verdict == "inconclusive"


@pytest.mark.parametrize(("speed_spm", "doubt"), [(195, None), (280, "too_fast")])
def test_an_overspeed_is_measured_and_an_impossible_speed_is_not(speed_spm, doubt):
    watched = press(strokes_per_minute=150, brake=None)
    record = only_stop(watched, Stroke(speed_spm=speed_spm, start_deg=20).columns())
    assert (record.doubt, record.measured) == (doubt, not doubt)
    too_long = only_stop(watched, Stroke(speed_spm=speed_spm, start_deg=20, stop_ms=320).columns())
    assert too_long.verdict == "unsafe"


@pytest.mark.parametrize(("speed_mm_s", "doubt"), [(154, None), (100, "too_fast")])
def test_a_ram_cannot_be_twice_as_fast_as_it_is(ram_trip, speed_mm_s, doubt):
    assert judged(ram(speed_mm_s=speed_mm_s, limits=None), ram_trip[0])[0].doubt == doubt


@pytest.mark.parametrize(("stop_ms", "doubt"), [(75, None), (153, "too_slow")])
def test_a_crawl_cannot_take_as_long_to_stop_as_full_speed(stop_ms, doubt):
    record = only_stop(press(), Stroke(speed_spm=5.3, stop_ms=stop_ms).columns())
    assert (record.doubt, record.inching) == (doubt, not doubt)


def test_a_press_that_works_at_a_fifth_of_its_speed_is_measured():
    watched = press(strokes_per_minute=150, brake=None)
    assert only_stop(watched, Stroke(speed_spm=30, stop_ms=250).columns()).verdict == "ok"


@pytest.mark.parametrize("doubt", ["signal_fault", "jumped"])
def test_a_wrong_position_is_held_against_no_limit(doubt):
    columns = Stroke(stop_ms=220).ending_at(30).columns()
    found = Detector(press()).feed(Samples(columns, "trace"))
    (stop,) = (one for one in found if isinstance(one, MeasuredStop))
    assert Judge(press())(stop).findings == ["top_overrun", "stop_time", "stop_angle"]
    assert Judge(press())(replace(stop, doubt=doubt)).findings == ["stop_unverified"]


def analyzed(folder, watched, columns, time_scale=1.0, position_scale=1.0):
    path = folder / "trace.csv"
    position = np.floor(columns["position"] * position_scale)
    table = np.column_stack((columns["time_ms"] * time_scale, position, columns["brake"]))
    np.savetxt(path, table, "%.10g", ",", header="time_ms,position,brake", comments="")
    recording = Recording(path, watched, Options())
    found = [stop.record for stop in recording.stops()]
    return {record.verdict for record in found}, " ".join(recording.notes), recording


@pytest.mark.parametrize("counts_per_rev", [1024, 4096])
@pytest.mark.parametrize("start_deg", [90, 200, 330])
def test_analyze_finds_degrees_that_were_read_as_counts(tmp_path, counts_per_rev, start_deg):
    columns = replace(STROKE, start_deg=start_deg, command_ms=1400.4).columns()
    watched = press(encoder={"counts_per_rev": counts_per_rev})
    verdicts, notes, recording = analyzed(tmp_path, watched, columns, position_scale=360 / 4096)
    assert verdicts == {"inconclusive"}
    assert 'unit = "degrees"' in notes
    assert not recording.critical_fault


@pytest.mark.parametrize("is_ram", [False, True])
@pytest.mark.parametrize(("time_scale", "mend"), [(0.001, "time_s"), (1000, "time_us")])
def test_analyze_names_the_likely_unit_of_the_times(tmp_path, ram_trip, is_ram, time_scale, mend):
    watched, columns = (ram(), ram_trip[0]) if is_ram else (press(), STROKE.columns())
    verdicts, notes, recording = analyzed(tmp_path, watched, columns, time_scale)
    assert verdicts <= {"inconclusive"}
    assert mend in notes
    assert not recording.critical_fault
    verdicts, notes, _ = analyzed(tmp_path, watched, columns)
    assert verdicts == {"ok"}
    assert mend not in notes


def test_analyze_finds_millimetres_that_were_read_as_counts(tmp_path, ram_trip):
    verdicts, notes, _ = analyzed(tmp_path, ram(), ram_trip[0], position_scale=0.01)
    assert verdicts <= {"inconclusive"}
    assert 'unit = "mm"' in notes


def test_one_impossible_speed_puts_the_files_slower_stops_in_doubt(tmp_path):
    def verdicts(first_spm):
        first = Stroke(speed_spm=first_spm).ending_at(100).columns()
        second = Stroke(speed_spm=40, start_deg=100 + 0.24 * 700.4).columns()
        second["time_ms"] += len(first["time_ms"])
        columns = {name: np.append(first[name], second[name]) for name in first}
        return analyzed(tmp_path, press(brake=None), columns)[0]

    assert (verdicts(60), verdicts(112)) == ({"ok"}, {"inconclusive"})


def test_analyze_explains_an_impossible_speed_and_a_late_signal(tmp_path):
    assert "cannot run so fast" in analyzed(tmp_path, press(), STROKE.columns(), 0.53)[1]
    assert "input_delay_ms" in analyzed(tmp_path, press(), lagged(STROKE.columns(), 100))[1]


@pytest.mark.parametrize("seed", range(4))
def test_random_stops_are_measured_and_no_freeze_or_known_delay_shortens_them(seed):
    rng = np.random.default_rng(seed)
    for _ in range(25):
        delay_ms = rng.uniform(16, 70)
        stroke = Stroke(
            speed_spm=rng.uniform(30, 150),
            start_deg=rng.uniform(0, 360),
            delay_ms=delay_ms,
            stop_ms=delay_ms + rng.uniform(80, 260),
            command_ms=rng.uniform(700, 750),
            period_ms=rng.choice([2, 5, 10, 20]).item(),
            counts_per_rev=rng.choice([1024, 4096]).item(),
        )
        keys = {
            "strokes_per_minute": stroke.speed_spm,
            "brake": None,
            "guard": {"distance_mm": 2000},
            "encoder": {"counts_per_rev": stroke.counts_per_rev},
        }
        assert holds(polled_stop(press(**keys), stroke, rng=rng), stroke.stop_ms), stroke
        frozen = polled_stop(press(**keys), stroke, rng.uniform(25, stroke.stop_ms), rng=rng)
        assert not frozen.measured or frozen.stop_time_high_ms >= stroke.stop_ms, stroke
        late = lagged(stroke.columns(), rng.uniform(0, 100 - stroke.period_ms))
        known = only_stop(press(source={"input_delay_ms": 100}, **keys), late)
        assert holds(known, stroke.stop_ms), stroke
