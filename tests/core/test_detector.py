import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from _presswatch_sim import PressSettings, SimulatedPress
from benchmarks.accuracy import LINKS, summary
from presswatch._core.press_watch import PressWatch
from presswatch._model.events import Stop
from presswatch._model.records import Alarm
from presswatch._model.samples import Samples
from tests.support.presses import press
from tests.support.sampling import as_trace, records
from tests.support.traces import Stroke, judged, only_stop, rows


def assert_measures(record, stroke, within_ms=1.0, within_deg=0.5):
    assert record.doubt is None
    assert record.stop_time_ms == pytest.approx(stroke.stop_ms, abs=within_ms)
    assert record.stop_time_low_ms <= stroke.stop_ms <= record.stop_time_high_ms
    assert record.stop_angle_deg == pytest.approx(stroke.travel_deg, abs=within_deg)
    assert record.start_angle_deg == pytest.approx(stroke.start_deg, abs=within_deg)
    assert record.speed_spm == pytest.approx(stroke.speed_spm, rel=0.01)


@pytest.mark.parametrize(
    "stroke",
    [
        Stroke(),
        Stroke(start_deg=350),
        Stroke(speed_spm=30, stop_ms=250),
        Stroke(speed_spm=400, stop_ms=280),
    ],
    ids=["plain", "across the wrap", "slow", "longer than a revolution"],
)
def test_measures_a_stop(stroke):
    watched = press(strokes_per_minute=stroke.speed_spm)
    assert_measures(only_stop(watched, stroke.columns()), stroke)


ENCODERS = {
    "counting down": ({}, lambda counts: -counts % 3600),
    "counting down, as set": ({"direction": "down"}, lambda counts: -counts % 3600),
    "top offset": ({"top_count": 1234}, lambda counts: (counts + 1234) % 3600),
    "down with an offset": ({"top_count": 99}, lambda counts: (99 - counts) % 3600),
    "degrees": ({"unit": "degrees"}, lambda counts: np.float32(counts % 3600 / 10)),
    "16-bit counter": ({}, lambda counts: (counts + 18 * 3600) % 65536),
    "signed counter": ({}, lambda counts: (counts + 9 * 3600 + 32768) % 65536 - 32768),
    "32-bit counter": ({}, lambda counts: (counts + 1193046 * 3600) % 2**32),
    "odd counter": ({"wrap_counts": 11_000}, lambda counts: (counts + 3 * 3600) % 11_000),
}


@pytest.mark.parametrize(("encoder", "reported"), ENCODERS.values(), ids=ENCODERS)
def test_every_kind_of_encoder_gives_the_same_stop(encoder, reported):
    stroke = Stroke(counts_per_rev=3600, start_deg=160, command_ms=400.4)
    columns = stroke.columns()
    columns["position"] = reported(np.floor(stroke.angle_deg(columns["time_ms"]) * 10)).astype(
        float
    )
    assert_measures(only_stop(press(encoder=encoder | {"counts_per_rev": 3600}), columns), stroke)


@pytest.mark.parametrize("seed", range(8))
def test_flicker_and_rock_back_are_not_motion(seed):
    rng = np.random.default_rng(seed)
    stroke = Stroke(start_deg=rng.uniform(20, 160))
    columns = stroke.columns()
    rested_ms = np.maximum(columns["time_ms"] - stroke.command_ms - stroke.stop_ms, 0)
    columns["position"] += (rested_ms > 5) * rng.integers(-1, 2, len(rested_ms))
    columns["position"] -= seed % 2 * np.floor(8 * (1 - np.exp(-rested_ms / 30)))
    assert_measures(only_stop(press(), columns), stroke, within_ms=1.5)


def test_a_bouncing_brake_contact_is_one_command():
    stroke = Stroke()
    columns = stroke.columns()
    columns["brake"][[703, 704, 707]] = False
    assert_measures(only_stop(press(), columns), stroke)


def test_a_gateway_that_refreshes_slowly_does_not_look_like_rest():
    stroke = Stroke(period_ms=5, stop_ms=250)
    columns = stroke.columns()
    stale = np.arange(len(columns["time_ms"])) // 6 * 6
    record = only_stop(press(), rows(columns, stale) | {"time_ms": columns["time_ms"]})
    assert record.stop_time_low_ms <= stroke.stop_ms <= record.stop_time_high_ms
    assert record.sample_period_ms == 30


def test_a_restart_before_standstill_is_inconclusive():
    columns = Stroke().columns()
    columns["brake"][800:] = False
    record = only_stop(press(), columns)
    assert (record.verdict, record.doubt) == ("inconclusive", "restarted")
    assert record.stop_time_ms is record.stop_time_high_ms is record.required_distance_mm is None
    assert 90 < record.stop_time_low_ms < 100


def test_a_restart_just_after_standstill_is_measured():
    columns = Stroke().columns()
    columns["brake"][880:] = False
    assert_measures(only_stop(press(), columns), Stroke())


@pytest.mark.parametrize("period_ms", [1, 10])
@pytest.mark.parametrize("frozen_ms", [200, 690, 705, 730, 760, 790, 810])
def test_a_frozen_encoder_is_never_ok(period_ms, frozen_ms):
    columns = Stroke(period_ms=period_ms).columns()
    columns["position"][frozen_ms // period_ms :] = columns["position"][frozen_ms // period_ms]
    if frozen_ms == 200:
        columns["position"][:] = 77
    record = only_stop(press(), columns)
    assert (record.verdict, record.stop_time_ms) == ("inconclusive", None)


@pytest.mark.parametrize(
    ("gap_ms", "doubt"),
    [
        ((760, 830), "samples_missing"),
        ((800, 1400), "samples_missing"),
        ((650, 760), "command_unseen"),
        ((0, 720), "command_unseen"),
        ((790, 9999), "cut_short"),
    ],
)
def test_missing_samples_are_never_ok(gap_ms, doubt):
    columns = Stroke().columns()
    time_ms = columns["time_ms"]
    record = only_stop(press(), rows(columns, (time_ms < gap_ms[0]) | (time_ms > gap_ms[1])))
    assert (record.verdict, record.doubt) == ("inconclusive", doubt)
    assert record.stop_time_low_ms <= 150 <= (record.stop_time_high_ms or np.inf)


def test_a_press_at_rest_has_no_stops():
    time_ms = np.arange(3000.0)
    columns = {"time_ms": time_ms, "position": time_ms % 2, "brake": (time_ms // 50) != 20}
    assert judged(press(), columns) == []


@pytest.mark.parametrize("period_ms", [1, 10])
def test_a_failed_brake_raises_the_alarm_while_the_crank_still_runs(period_ms):
    stroke = Stroke(stop_ms=9000, delay_ms=8000, period_ms=period_ms)
    columns, watch, events = stroke.columns(), PressWatch(press()), []
    for row, time_ms in enumerate(columns["time_ms"]):
        block = Samples(rows(columns, slice(row, row + 1)), "trace")
        events += [(time_ms - stroke.command_ms, event) for event in watch.feed(block, 0.0)]
    told = [event for event in events if isinstance(event[1], Alarm | Stop)]
    (raised_ms, alarm), (_, stop), (_, final) = told
    assert (final.change, final.raised_at) == ("updated", alarm.raised_at)
    assert final.details["time_ms"] == pytest.approx(5000, abs=2 * period_ms)
    assert isinstance(alarm, Alarm)
    assert alarm.code == "safety_distance"
    assert 285.5 < raised_ms <= 285.5 + 2.5 * period_ms
    assert (stop.record.verdict, stop.record.doubt) == ("unsafe", "never_stopped")
    assert stop.record.stop_time_ms is None


def test_a_standstill_threshold_ends_the_stop_sooner():
    # From 60 rpm to rest in 100 ms, the last 2 rpm take 3.33 ms.
    record = only_stop(press(standstill_rpm=2), Stroke().columns())
    assert record.stop_time_ms == pytest.approx(150 - 3.33, abs=0.8)
    assert record.standstill_rpm == 2


def mixed_work():
    operator = {"trip_every": 3, "inch_every": 4, "restart_every": 7, "reach_every": 2}
    machine = SimulatedPress(PressSettings().changed(operator=operator | {"dwell_ms": 600}))
    return machine.advance(25_000), machine.take_stops()


def test_triggers_match_the_simulator_through_mixed_work():
    scans, truths = mixed_work()
    found = records(PressWatch(press()).feed(as_trace(scans), 0.0))
    assert {truth.trigger for truth in truths} == {"top", "guard", "other"}
    assert len(found) == len(truths)
    for record, truth in zip(found, truths, strict=True):
        assert record.trigger == truth.trigger
        assert record.verdict == ("inconclusive" if truth.outcome == "restarted" else "ok")


@settings(max_examples=15)
@given(st.lists(st.integers(1, 24_999), max_size=300, unique=True))
def test_the_result_does_not_depend_on_the_blocks(cuts):
    scans, _ = mixed_work()
    watch, edges = PressWatch(press()), [0, *sorted(cuts), len(scans)]
    blocks = (as_trace(scans, slice(*edges[i : i + 2])) for i in range(len(cuts) + 1))
    found = records(event for block in blocks for event in watch.feed(block, 0.0))
    assert found == records(PressWatch(press()).feed(as_trace(scans), 0.0))


@settings(max_examples=150)
@given(
    st.integers(0, 2**32), st.sampled_from([1, 3, 40, 4096]), st.sampled_from([0.01, 1, 10, 300])
)
def test_noise_never_breaks_the_detector_or_its_bounds(seed, step, period_ms):
    rng = np.random.default_rng(seed)
    moving = np.repeat(rng.random(20) < 0.5, 30)
    columns = {
        "time_ms": rng.uniform(0.1, 2, 600).cumsum() * period_ms,
        "position": (rng.integers(-step // 3, step + 1, 600) * moving).cumsum() % 4096.0,
        "brake": np.repeat(rng.random(12) < 0.7, 50),
    }
    for record in judged(press(), columns):
        if record.stop_time_ms is None:
            assert record.verdict in ("inconclusive", "unsafe")
        else:
            assert 0 <= record.stop_time_low_ms <= record.stop_time_ms <= record.stop_time_high_ms


@pytest.mark.parametrize(
    ("link", "time_ms", "above_ms"), [(0, 2.5, 6), (1, 7.5, 12), (4, 1.1, 3), (5, 2, 5), (6, 4, 8)]
)
def test_a_small_sample_of_the_accuracy_benchmark(link, time_ms, above_ms):
    figures = summary(LINKS[link], stops=100, seed=7)
    assert figures["time_p95_ms"] <= time_ms
    assert figures["upper_above_median_ms"] <= above_ms
    assert figures["bounds_hold_percent"] >= 99


@pytest.mark.parametrize(("period_ms", "counts"), [(1, 360), (5, 1024), (10, 4096)])
@pytest.mark.parametrize("frozen_ms", range(760, 910, 20))
def test_an_encoder_that_freezes_in_a_long_stop_is_not_believed(period_ms, counts, frozen_ms):
    columns = Stroke(period_ms=period_ms, stop_ms=330, counts_per_rev=counts).columns()
    columns["position"][frozen_ms // period_ms :] = columns["position"][frozen_ms // period_ms]
    record = only_stop(press(encoder={"counts_per_rev": counts}), columns)
    assert record.verdict in ("inconclusive", "unsafe")


@pytest.mark.parametrize("command_ms", [700.4, 705, 711, 717])
def test_a_slow_stop_between_few_samples_is_not_taken_for_a_frozen_encoder(command_ms):
    stroke = Stroke(speed_spm=20, stop_ms=83, period_ms=20, command_ms=command_ms)
    record = only_stop(press(), stroke.columns())
    assert record.stop_time_low_ms <= 83 <= record.stop_time_high_ms


@pytest.mark.parametrize("command_ms", np.arange(700.0, 750, 7))
def test_a_rebound_between_slow_samples_does_not_lengthen_the_stop(command_ms):
    stroke = Stroke(period_ms=50, command_ms=command_ms)
    columns = stroke.columns()
    rested_ms = np.maximum(columns["time_ms"] - command_ms - 150, 0)
    columns["position"] -= np.floor(14 * (1 - np.exp(-rested_ms / 200) * np.cos(rested_ms / 13)))
    assert only_stop(press(), columns).stop_time_low_ms <= 150
