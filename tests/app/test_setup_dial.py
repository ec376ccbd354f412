"""What set-up's dial makes of a simulated press, under right settings and wrong ones."""

import pytest

from _presswatch_sim import PressSettings, SimulatedPress
from presswatch._app.setup.trial import Trial
from presswatch._util import clock
from tests.support.presses import press
from tests.support.sampling import as_trace


def shown(machine, encoder, *, inverted=False):
    """After eight seconds of polls that all arrive at once, as from a buffer on a busy machine."""
    scans = SimulatedPress(PressSettings().changed(**machine)).advance(8000)
    samples = as_trace(scans, slice(None, None, 20))
    samples.columns["brake"] = samples.columns["brake"] ^ inverted
    trial = Trial(press(encoder=encoder, guard={"distance_mm": 100_000}))
    trial.samples(samples, clock.monotonic_s())
    return trial.motion()


@pytest.fixture(autouse=True)
def _still_clock(monkeypatch):
    monkeypatch.setattr(clock, "monotonic_s", lambda: 1.0)


@pytest.mark.parametrize("operator", [{}, {"trip_every": 2}, {"inch_every": 2}])
def test_right_settings_show_no_symptom(operator):
    motion = shown({"operator": operator}, {"top_count": 0})
    assert (motion.symptoms, motion.stopped_at_top) == ([], True)


@pytest.mark.parametrize(
    ("encoder", "inverted", "words"),
    [
        ({"top_count": 0}, True, "while the brake command read Braking"),
        ({"top_count": 800}, False, "No stop has ended within"),
        ({"top_count": -400}, False, "past its top stop point"),
        ({"counts_per_rev": 3000}, False, "jumped"),
        ({"direction": "down"}, False, "backwards"),
    ],
)
def test_wrong_settings_show_before_they_are_saved(encoder, inverted, words):
    motion = shown({"operator": {"dwell_ms": 500}}, encoder, inverted=inverted)
    assert words in " ".join(motion.symptoms)
    assert not motion.stopped_at_top


def test_trips_neither_confirm_a_top_nor_cast_doubt_on_it():
    trips = {"operator": {"trip_every": 1, "trip_from_deg": 88, "trip_to_deg": 92}}
    for top_deg in (0, 128):
        motion = shown(trips, {"top_count": top_deg / 360 * 4096})
        assert (motion.symptoms, motion.stopped_at_top) == ([], False)


def test_a_top_that_is_not_set_yet_is_not_doubted():
    assert shown({"encoder": {"top_count": 400}}, {}).symptoms == []


def test_rest_goes_by_the_samples_own_times():
    resting = {"encoder": {"top_count": 400}, "operator": {"automatic": False}}
    assert shown(resting, {}).resting_at == pytest.approx(400, abs=1)
    assert shown({"plc": {"stroke_mode": "continuous"}}, {}).resting_at is None
