"""Ends that slow motion, noise or a swing obscures, each beside the fault that looks like it."""

import pytest

from presswatch._core.detector import Detector
from presswatch._core.judge.verdict import Judge
from presswatch._core.kinds.wrong_code import wrong_code
from presswatch._model.detections import MeasuredStop, Overdue
from presswatch._model.samples import Samples
from presswatch._model.settings.position_code import encoded
from tests.core.measure.test_rough_signals import read, through_a_belt, watched
from tests.support.traces import Stroke, judged, only_stop


@pytest.mark.parametrize(
    ("counts", "noise", "period_ms"), [(4096, 0, 1), (4096, 1, 1), (1024, 1, 10), (360, 0, 1)]
)
@pytest.mark.parametrize("speed_spm", [1, 2, 6, 8, 10, 15])
def test_a_braking_too_short_to_show_casts_no_doubt(speed_spm, counts, noise, period_ms):
    for seed in range(3):
        slowing_ms = 10 + 105 * speed_spm / 60
        stroke = Stroke(speed_spm, 90 + 0.23 * seed, 35 + slowing_ms, 35, 1200.4, period_ms, counts)
        columns = read(stroke, noise=noise, seed=seed)
        columns["brake"][: 300 // period_ms] = True
        found = judged(watched(counts), columns)
        assert [one.doubt for one in found if one.command_ms > 300 and one.doubt] == []


@pytest.mark.parametrize(("counts", "noise"), [(4096, 1), (1024, 1), (360, 0), (360, 3)])
@pytest.mark.parametrize("speed_spm", [25, 60])
@pytest.mark.parametrize("frozen_ms", [500, 1000, 1150, 1190, 1230])
def test_a_coarse_count_that_froze_at_speed_is_caught(frozen_ms, speed_spm, counts, noise):
    stroke = Stroke(speed_spm, command_ms=1200.4, counts_per_rev=counts)
    time_ms = stroke.columns()["time_ms"]
    columns = read(stroke, stroke.angle_deg(time_ms.clip(300, frozen_ms)), noise)
    columns["brake"][:300] = True
    last = judged(watched(counts), columns)[-1]
    assert last.command_ms > 300
    assert last.verdict == "inconclusive"


@pytest.mark.parametrize(("stop_ms", "unsafe"), [(150, False), (900, True)])
def test_a_very_noisy_stop_is_unsafe_only_by_what_is_proven(stop_ms, unsafe):
    for seed in range(12):
        stroke = Stroke(stop_ms=stop_ms, counts_per_rev=360, rest_ms=1200)
        record = only_stop(watched(360), read(stroke, noise=3, seed=seed))
        assert (record.verdict == "unsafe") == unsafe


@pytest.mark.parametrize(("past_ms", "unsafe"), [(-10, False), (150, True)])
def test_a_slow_swing_is_not_held_against_the_brake(past_ms, unsafe):
    press = watched()
    detector, found = Detector(press), []
    for turn, stop_ms in enumerate([150, press.permitted_time_ms + past_ms]):
        stroke = Stroke(stop_ms=stop_ms, rest_ms=1500)
        columns = read(stroke, through_a_belt(stroke, 5))
        columns["time_ms"] += 2351 * turn
        found += detector.feed(Samples(columns, "trace"))
    record = Judge(press)([one for one in found if isinstance(one, MeasuredStop)][-1])
    assert record.verdict == ("unsafe" if unsafe else "inconclusive")
    assert any(isinstance(one, Overdue) for one in found) == unsafe


def test_noise_at_rest_does_not_hide_gray_code():
    position = read(Stroke(counts_per_rev=1024, rest_ms=5000), noise=1)["position"]
    assert "Gray code" in wrong_code(encoded(position, "gray"), None, "encoder")
    assert wrong_code(position, None, "encoder") is None
