"""Noise, ringing, jolts, slip and slow inching, each beside the fault that looks like it."""

from dataclasses import replace

import numpy as np
import pytest

from _presswatch_sim import HydraulicPress, HydraulicSettings
from presswatch._core.detector import Detector
from presswatch._core.measure.accuracy import REMEDIES
from presswatch._core.press_watch import PressWatch
from presswatch._model.detections import MeasuredStop, Overdue
from presswatch._model.samples import Samples
from presswatch._tools.commissioning.probe import Probe
from tests.support.presses import ROOT, press
from tests.support.rams import ram
from tests.support.sampling import as_trace, records
from tests.support.traces import Stroke, judged, only_stop, rows

NOISES = [(4096, 1), (4096, 3), (65536, 12)]


def watched(counts=4096, **changes):
    return press(brake=None, encoder={"counts_per_rev": counts}, **changes)


def read(stroke, angle_deg=None, noise=0, seed=0):
    """The stroke's columns, as an encoder at these angles and with this noise gives them."""
    columns, turn = stroke.columns(), stroke.counts_per_rev
    angle_deg = stroke.angle_deg(columns["time_ms"]) if angle_deg is None else angle_deg
    errors = np.random.default_rng(seed).integers(-noise, noise + 1, len(angle_deg))
    return columns | {"position": (np.floor(angle_deg * turn / 360) + errors) % turn}


def step(time_ms, from_ms, span_ms):
    return (1 - np.cos(np.pi * np.clip((time_ms - from_ms) / span_ms, 0, 1))) / 2


def moved_on(stroke, after_ms, span_ms, by_deg, rock_deg=0.0):
    time_ms, end_ms = stroke.columns()["time_ms"], stroke.command_ms + stroke.stop_ms
    later_deg = by_deg * step(time_ms, end_ms + after_ms, span_ms)
    return stroke.angle_deg(time_ms) + later_deg - rock_deg * step(time_ms, end_ms, 40)


def through_a_belt(stroke, hz):
    """The angles of an encoder that follows the crank on a spring."""
    time_ms = stroke.columns()["time_ms"]
    crank_deg, omega = stroke.angle_deg(time_ms), 2 * np.pi * hz / 1000
    damped = np.exp(-0.05 * omega * time_ms) * np.sin(omega * time_ms) / omega
    slowing = np.pad(np.diff(crank_deg, 2), 1)
    return crank_deg - np.convolve(slowing, damped)[: len(time_ms)]


def holds(record, true_ms):
    return record.stop_time_low_ms <= true_ms <= record.stop_time_high_ms


@pytest.mark.parametrize("period_ms", [1, 10])
@pytest.mark.parametrize(("counts", "noise"), NOISES)
def test_the_first_stop_of_a_noisy_file_is_measured(counts, noise, period_ms):
    for seed in range(6):
        stroke = Stroke(counts_per_rev=counts, period_ms=period_ms, stop_ms=130 + 23 * seed)
        record = only_stop(watched(counts), read(stroke, noise=noise, seed=seed))
        assert record.verdict == "ok"
        assert holds(record, stroke.stop_ms)
        assert record.noise_counts == pytest.approx((noise * (noise + 1) / 3) ** 0.5, rel=0.6)
        if period_ms == 1:
            assert record.stop_time_ms == pytest.approx(stroke.stop_ms, abs=2 + noise)
            assert record.limited_by == "noise"


@pytest.mark.parametrize("still_noisy", [False, True])
@pytest.mark.parametrize(("counts", "noise"), NOISES)
def test_a_noisy_count_that_stops_dead_is_still_caught(counts, noise, still_noisy):
    stroke = Stroke(counts_per_rev=counts)
    time_ms = stroke.columns()["time_ms"]
    columns = read(stroke, stroke.angle_deg(np.minimum(time_ms, 770)), noise)
    if not still_noisy:
        columns["position"][770:] = columns["position"][770]
    assert only_stop(watched(counts), columns).verdict == "inconclusive"


@pytest.mark.parametrize(("counts", "noise"), NOISES)
def test_noise_at_rest_is_no_stop(counts, noise):
    stroke = Stroke(counts_per_rev=counts, speed_spm=0, command_ms=0, rest_ms=3000)
    assert judged(watched(counts), read(stroke, noise=noise)) == []


@pytest.mark.parametrize(("stop_ms", "overdue"), [(275, False), (340, True)])
@pytest.mark.parametrize(("counts", "noise"), NOISES)
def test_only_real_motion_raises_the_early_alarm(counts, noise, stop_ms, overdue):
    for seed in range(5):
        columns = read(Stroke(counts_per_rev=counts, stop_ms=stop_ms), noise=noise, seed=seed)
        found = Detector(watched(counts)).feed(Samples(columns, "trace"))
        assert any(isinstance(one, Overdue) for one in found) == overdue


@pytest.mark.parametrize("slip_deg", [0.2, 2.5])
@pytest.mark.parametrize("block", [1, 37])
def test_a_noisy_stop_does_not_depend_on_how_blocks_are_cut(block, slip_deg):
    stroke = Stroke(period_ms=2)
    columns = read(stroke, moved_on(stroke, 90, 60, slip_deg), noise=1)
    watch, found = PressWatch(watched()), []
    for first in range(0, len(columns["time_ms"]), block):
        part = rows(columns, slice(first, first + block))
        found += records(watch.feed(Samples(part, "trace"), 0.0))
    assert found == judged(watched(), columns)


@pytest.mark.parametrize("noise", [0, 1])
@pytest.mark.parametrize("stop_ms", range(130, 270, 30))
def test_a_soft_drive_widens_the_bounds_and_is_named(stop_ms, noise):
    stroke = Stroke(stop_ms=stop_ms, speed_spm=90)
    columns = read(stroke, through_a_belt(stroke, 8), noise)
    record = only_stop(watched(strokes_per_minute=90), columns)
    assert holds(record, stop_ms)
    assert (record.limited_by, record.ringing_hz) == ("ringing", pytest.approx(8, rel=0.2))


@pytest.mark.parametrize("hz", [25, 60])
def test_a_stiff_coupling_is_not_called_soft(hz):
    stroke = Stroke(counts_per_rev=65536)
    record = only_stop(watched(65536), read(stroke, through_a_belt(stroke, hz)))
    assert record.verdict == "ok"
    assert record.limited_by != "ringing"
    assert 150 <= record.stop_time_high_ms < 170


@pytest.mark.parametrize("period_ms", [1, 10])
@pytest.mark.parametrize("counts", [4096, 65536])
@pytest.mark.parametrize("after_ms", [55, 220])
def test_a_jolt_is_not_part_of_the_stop_but_a_slip_is(after_ms, counts, period_ms):
    stroke = Stroke(counts_per_rev=counts, period_ms=period_ms, stop_ms=240)
    jolted = only_stop(watched(counts), read(stroke, moved_on(stroke, after_ms, 15, 0.25)))
    assert jolted.verdict == "ok"
    assert jolted.stop_time_ms == pytest.approx(240, abs=period_ms)
    slipped = only_stop(watched(counts), read(stroke, moved_on(stroke, after_ms, 100, 2.5, 0.4)))
    assert (slipped.verdict, slipped.limited_by) == ("unsafe", "slip")
    assert slipped.stop_time_high_ms >= 240 + after_ms + 100


@pytest.mark.parametrize("seed", range(4))
def test_a_slow_slip_that_noise_nearly_hides_is_within_the_bounds(seed):
    stroke = Stroke(counts_per_rev=1024)
    columns = read(stroke, moved_on(stroke, 40, 250, 2.5), noise=1, seed=seed)
    assert only_stop(watched(1024), columns).stop_time_high_ms >= 150 + 40 + 250


def test_the_record_comes_within_300_ms_of_the_standstill():
    columns = rows(Stroke().columns(), slice(700 + 150 + 270))
    found = Detector(watched()).feed(Samples(columns, "trace"))
    assert any(isinstance(one, MeasuredStop) for one in found)


@pytest.mark.parametrize("period_ms", [1, 10])
@pytest.mark.parametrize(("counts", "noise"), [(360, 0), (1024, 0), (4096, 0), *NOISES])
@pytest.mark.parametrize("speed_spm", [1, 1.6, 4])
def test_slow_inching_casts_no_doubt(speed_spm, counts, noise, period_ms):
    for seed in range(4):
        stroke = Stroke(speed_spm, 90 + 0.23 * seed, 45, 38, 900.4, period_ms, counts)
        columns = read(stroke, noise=noise, seed=seed)
        columns["brake"][: 100 // period_ms] = True
        for record in judged(watched(counts), columns):
            if record.command_ms > 100:
                assert (record.verdict, record.inching) == ("ok", True)


@pytest.mark.parametrize("frozen_ms", [200, 500, 690, 720])
def test_a_count_that_froze_at_full_speed_is_not_taken_for_inching(frozen_ms):
    stroke = Stroke()
    time_ms = stroke.columns()["time_ms"]
    columns = read(stroke, stroke.angle_deg(np.minimum(time_ms, frozen_ms)))
    columns["brake"][:2] = True
    assert judged(watched(), columns)[-1].verdict == "inconclusive"


def test_a_wrong_unit_is_not_taken_for_inching():
    stroke = replace(Stroke(), counts_per_rev=360)
    assert only_stop(watched(), stroke.columns()).doubt == "too_slow"


@pytest.fixture(scope="module")
def ram_trip():
    machine = HydraulicPress(HydraulicSettings().changed(operator={"trip_every": 1}))
    scans = machine.advance(3000)
    truth = machine.take_stops()[0]
    end_ms = truth.command_ms + truth.stop_time_ms
    return as_trace(scans, slice(scans.time_ms.searchsorted(end_ms + 450))).columns, truth, end_ms


@pytest.mark.parametrize("noise", [0, 1, 3])
@pytest.mark.parametrize("by_mm", [0, 0.03, 1.5])
def test_a_ram_is_measured_through_noise_and_jolts_but_not_past_a_slip(ram_trip, by_mm, noise):
    columns, truth, end_ms = ram_trip
    time_ms = columns["time_ms"]
    later = np.round(100 * by_mm * step(time_ms, end_ms + 100, 1000 * by_mm / 20 + 10))
    errors = np.random.default_rng(0).integers(-noise, noise + 1, len(time_ms))
    record = judged(ram(), columns | {"position": columns["position"] + later + errors})[0]
    assert record.verdict == ("unsafe" if by_mm > 1 else "ok")
    assert holds(record, truth.stop_time_ms + (185 if by_mm > 1 else 0))


@pytest.mark.parametrize(
    ("period_ms", "noise", "hz", "limit"),
    [(1, 0, 0, "counts"), (1, 3, 0, "noise"), (1, 0, 8, "ringing"), (20, 0, 0, "timing")],
)
def test_probe_says_what_limits_the_accuracy(period_ms, noise, hz, limit):
    stroke, probe = Stroke(period_ms=period_ms), Probe(watched())
    probe.samples(
        Samples(read(stroke, through_a_belt(stroke, hz) if hz else None, noise), "trace"), 0
    )
    findings = probe.findings()
    assert (findings.limited_by, findings.remedy) == (limit, REMEDIES[limit])
    assert bool(findings.noise_counts) == bool(noise)


def test_slow_samples_limit_the_accuracy_once_the_command_is_latched():
    columns = Stroke(period_ms=20).columns()
    columns["brake_clock"] = np.full(len(columns["time_ms"]), 700.4)
    assert only_stop(watched(), columns).limited_by == "sample_period"


def test_the_page_gives_the_same_remedies():
    page = (ROOT / "dashboards/_presswatch_pages/static/views/press.js").read_text()
    assert [key for key, text in REMEDIES.items() if f'{key}: later("{text}")' not in page] == []
