"""Changes to samples to stops, in simulated time."""

import numpy as np
import pytest

from presswatch._core.measure.rest import LOOK_MS
from presswatch._model.samples import Samples
from presswatch._sources.opcua.merge import Merger
from presswatch._sources.opcua.pace import Pace
from presswatch._sources.opcua.stamps import Change, ClockStepError, SendTimes
from tests.sources.opcua.peers import assert_bounds_hold, node, opc_press
from tests.support.sampling import Collector, records
from tests.support.traces import Stroke, only_stop

STAMP_MS = 1.8e12


def replay(stroke, stamp=None, due=None, *, extra=None, granted=(0, 0), publish_ms=20):
    """`stamp` and `due` give, for a signal and a true time, its stamp and when the server has it.

    Returns the sink, with the true time at which each event came out in `out_ms`.
    """
    signals = {name: node(name, type="uint32") for name in extra or {}}
    press = opc_press(
        strokes_per_minute=max(60, stroke.speed_spm),
        encoder={"counts_per_rev": stroke.counts_per_rev},
        signals=signals,
    )
    columns = stroke.columns() | (extra or {})
    times_ms, waiting = columns.pop("time_ms"), []
    for name, values in columns.items():
        for row in 1 + (values[1:] != values[:-1]).nonzero()[0]:
            true_ms = float(times_ms[row])
            stamp_ms = STAMP_MS + (stamp(name, true_ms) if stamp else true_ms)
            due_ms = due(name, true_ms) if due else true_ms
            waiting.append((due_ms, Change(name, stamp_ms, float(values[row]))))
    sink, pace = Collector(press), Pace(granted[0])
    sink.out_ms = []
    latest = {name: float(values[0]) for name, values in columns.items()}
    grants = dict(zip(("position", "brake"), granted, strict=True))
    merger = Merger(press.source, latest, 5000.0, pace, grants)
    for now_ms in np.arange(7.3, times_ms[-1] + 500, publish_ms):
        changes = [change for due_ms, change in waiting if now_ms - publish_ms < due_ms <= now_ms]
        latest |= {change.name: change.value for change in changes}
        try:
            if rows := merger.add(changes, 5000 + now_ms):
                assert (np.diff(rows["time_ms"]) > 0).all()
                sink.samples(Samples(rows, "plc_clock"), None)
        except ClockStepError:
            sink.interrupt()
            merger = Merger(press.source, latest, 5000 + now_ms, pace, grants)
        sink.out_ms += [now_ms] * (len(sink.events) - len(sink.out_ms))
    return sink


def stop_of(stroke, *args, **options):
    (record,) = records(replay(stroke, *args, **options).events)
    return record


@pytest.mark.parametrize("counts", [4096, 1024, 360])
@pytest.mark.parametrize("speed_spm", [30, 60, 120])
def test_changes_alone_measure_as_well_as_every_scan(counts, speed_spm):
    stroke = Stroke(speed_spm=speed_spm, counts_per_rev=counts)
    whole = only_stop(
        opc_press(strokes_per_minute=max(60, speed_spm), encoder={"counts_per_rev": counts}),
        stroke.columns(),
    )
    record = stop_of(stroke)
    assert record.stop_time_ms == pytest.approx(whole.stop_time_ms, abs=0.2)
    assert_bounds_hold(record, stroke)


@pytest.mark.parametrize("period_ms", [2, 10, 50, 100])
@pytest.mark.parametrize("phase", [0.04, 0.3, 0.6, 0.97])
def test_bounds_hold_at_slower_updates(period_ms, phase):
    stroke = Stroke(period_ms=period_ms, command_ms=1000 + phase * period_ms, stop_ms=220)
    assert_bounds_hold(stop_of(stroke), stroke)


@pytest.mark.parametrize("offset_ms", [-0.3, 0.3])
def test_one_scan_may_come_in_several_messages_with_different_stamps(offset_ms):
    record = stop_of(
        Stroke(),
        lambda name, ms: ms + offset_ms * (name == "brake"),
        lambda name, ms: ms + 25 * (name == "brake"),
    )
    assert record.stop_time_ms == pytest.approx(150, abs=1)


def test_a_command_that_misses_the_watermark_widens_the_bounds():
    record = stop_of(Stroke(), due=lambda name, ms: ms + 90 * (name == "brake"))
    assert record.stop_time_high_ms >= 150


def test_a_brake_sampled_more_slowly_than_the_position_widens_the_bounds():
    def sampled(name, ms):
        return ms + 80 * (name == "brake")

    assert stop_of(Stroke(), sampled, sampled, granted=(0, 100)).stop_time_high_ms >= 150


@pytest.mark.parametrize("spacing", [0, 0.1])
@pytest.mark.parametrize("batch_ms", [5, 20, 50])
def test_bounds_hold_when_changes_are_stamped_in_batches(batch_ms, spacing):
    def batched(_, ms):
        return ms // batch_ms * batch_ms + batch_ms + ms % batch_ms * spacing

    assert_bounds_hold(stop_of(Stroke(), batched, batched), Stroke())


@pytest.mark.parametrize("from_ms", [650, 720, 790])
def test_a_server_that_stalls_and_catches_up_loses_nothing(from_ms):
    record = stop_of(Stroke(), due=lambda _, ms: from_ms + 110 if 0 < ms - from_ms < 110 else ms)
    assert record.stop_time_ms == pytest.approx(150, abs=1)


def test_changes_lost_in_a_stop_are_not_filled_in():
    record = stop_of(Stroke(), due=lambda _, ms: -1e9 if 730 < ms < 810 else ms)
    assert (record.verdict, record.doubt) == ("inconclusive", "samples_missing")


@pytest.mark.parametrize("step_ms", [-3.6e6, -200, -10, 10, 40, 200, 3.6e6])
@pytest.mark.parametrize("at_ms", [710, 780, 830])
def test_a_clock_step_in_a_stop_gives_no_time(step_ms, at_ms):
    found = records(replay(Stroke(), lambda _, ms: ms + step_ms * (ms > at_ms)).events)
    assert {(record.verdict, record.stop_time_ms) for record in found} == {("inconclusive", None)}


def test_a_clock_step_before_a_stop_costs_nothing():
    record = stop_of(Stroke(), lambda _, ms: ms - 60_000 * (ms > 300))
    assert record.stop_time_ms == pytest.approx(150, abs=1)


def test_the_latched_clock_places_the_command_between_updates():
    stroke = Stroke(period_ms=20, command_ms=701)
    columns = stroke.columns()
    clock = (columns["time_ms"] - 710) % 2**32
    extra = {"clock": clock, "brake_clock": np.where(columns["brake"], 2**32 - 9, 5)}
    assert abs(stop_of(stroke).stop_time_ms - 150) > 6
    assert stop_of(stroke, extra=extra).stop_time_ms == pytest.approx(150, abs=2)


@pytest.mark.parametrize("publish_ms", [20, 50])
def test_a_stop_and_a_failed_brake_come_out_promptly(publish_ms):
    good = replay(Stroke(), publish_ms=publish_ms)
    assert good.out_ms[0] < 700.4 + 150 + LOOK_MS + 20 + publish_ms
    failed = replay(Stroke(stop_ms=2000), publish_ms=publish_ms)
    first = next(n for n, event in enumerate(failed.events) if hasattr(event, "code"))
    assert failed.events[first].code == "safety_distance"
    assert failed.out_ms[first] < 700.4 + 285.5 + 100


def test_a_message_held_up_on_the_network_counts_from_when_it_was_sent():
    send_times = SendTimes()
    send_times(STAMP_MS, 100)
    assert send_times(STAMP_MS + 20, 620) == pytest.approx(120, abs=1)
    assert send_times(STAMP_MS + 3.6e6, 640) == 640
    assert send_times(STAMP_MS, 660) == 660
