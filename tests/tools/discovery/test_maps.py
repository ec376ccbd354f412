"""The survey, the schedule and the analysis, in simulated time. The benchmark runs more maps."""

import asyncio
import functools

import numpy as np
import pytest

from _presswatch_sim import HydraulicPress, HydraulicSettings, PressSettings, SimulatedPress
from presswatch._model.settings.source import FLAGS
from presswatch._sources.link import LinkError
from presswatch._tools.discovery.analysis import analyse
from presswatch._tools.discovery.run import examine
from presswatch._tools.discovery.table import Cell, Series
from presswatch._tools.discovery.watch import Watch
from tests.support.shuffled import Map, SimulatedPlc, examined, shuffled

SECONDS = 12
BRISK = {"strokes_per_minute": 70, "operator": {"dwell_ms": 500, "trip_every": 3}}


def found_in(plc):
    return examined(plc, SECONDS).as_json({}, str)


@pytest.mark.parametrize(
    ("seed", "form"), list(enumerate(["signed", "gray", "bcd", "degrees", "wide", "counter32"]))
)
def test_it_finds_the_press_among_look_alikes(seed, form):
    plc = shuffled(seed, SECONDS, form=form, **BRISK)
    found = found_in(plc)
    assert (plc.mistakes(found), found["doubts"], found["sure"]) == ([], [], True)


def test_with_only_top_stops_it_asks_for_one_in_mid_stroke():
    found = found_in(shuffled(1, SECONDS, trips=False, form="uint16", strokes_per_minute=70))
    assert not found["sure"]
    assert any("mid-stroke" in doubt for doubt in found["doubts"])


@functools.cache
def plain(seed=0):
    """The position and the brake of one map, for maps that tests lay out themselves."""
    plc = shuffled(seed, SECONDS, form="uint16", **BRISK | {"strokes_per_minute": 70 - 9 * seed})
    ((area, address),) = plc.truth["position"][0].items()
    (place, *_), position = plc.brakes, plc.memory[area][address]
    word = plc.memory[next(iter(place))][next(iter(place.values()))]
    return position, (word >> place.get("bit", 0) & 1) ^ place.get("invert", False)


def holding(*columns):
    return Map({"holding": dict(enumerate(columns, 7))}, sparse=True)


def test_a_late_copy_loses_to_the_command_and_is_named():
    position, brake = plain()
    found = found_in(holding(np.roll(brake, 15), position, (1 - brake) << 9))
    assert found["signals"]["brake"] == {"holding": 9, "bit": 9, "invert": True}
    assert found["sure"]
    assert any("holding 7 bit 0 follows it by about 1" in e["text"] for e in found["evidence"])


def test_an_exact_copy_is_named_as_the_same():
    position, brake = plain()
    found = found_in(holding(position, brake, 1 - brake))
    assert found["sure"]
    assert "No difference was seen from holding 9 bit 0." in [e["text"] for e in found["evidence"]]


def test_stalled_reads_do_not_pass_a_late_copy_for_the_command():
    plc = shuffled(6001)
    found = examined(plc, stalls=(0.002, 600)).as_json({}, str)
    assert found["signals"]["brake"] in plc.brakes
    assert "read only every" in found["doubts"][-1]


def test_a_few_stalls_are_no_doubt():
    found = examined(holding(*plain()), SECONDS, stalls=(0.001, 300)).as_json({}, str)
    assert (found["signals"]["brake"], found["sure"]) == ({"holding": 8, "bit": 0}, True)


@pytest.mark.parametrize(
    "seed",
    [
        pytest.param(5067, id="misread timer"),
        pytest.param(5071, id="coarse counter"),
        pytest.param(7002, id="cam like a curtain"),
        pytest.param(7019, id="misreadings of the position"),
        pytest.param(9016, id="coarse position beside a filtered copy"),
        pytest.param(9023, id="two words that rest where they start again"),
        pytest.param(12084, id="counter that is smooth as a float"),
    ],
)
def test_no_signal_is_lost_to_a_look_alike(seed):
    plc = shuffled(seed)
    found = examined(plc).as_json({}, str)
    assert (plc.mistakes(found), found["sure"]) == ([], True)


def test_the_brake_is_still_followed_when_a_button_seems_earlier():
    plc = shuffled(9097)
    assert examined(plc).signals["brake"] in plc.brakes


def test_a_slow_review_is_made_less_often(monkeypatch):
    plc, reviews = SimulatedPlc(holding(*plain())), []

    def review(_):
        reviews.append(plc.pace.time_s)
        plc.pace.time_s += 1

    monkeypatch.setattr(Watch, "_review", review)
    asyncio.run(Watch(plc).run(SECONDS))
    assert len(reviews) == 1


def test_a_curtain_that_caused_every_stop_is_not_the_brake():
    position, brake = plain()
    broken = brake & np.roll(brake, -150) | brake & ~np.roll(brake, 100)
    found = found_in(holding(position, broken, brake))
    assert found["signals"]["brake"] == {"holding": 9, "bit": 0}


def test_with_only_top_stops_a_delayed_copy_is_no_rival():
    scans = SimulatedPress(PressSettings().changed(strokes_per_minute=70)).advance(12_500)
    brake = scans.brake.astype(int)
    found = found_in(holding(np.roll(brake, 20), scans.position, brake))
    assert (found["signals"]["brake"], found["sure"]) == ({"holding": 9, "bit": 0}, True)
    assert any("mid-stroke" in evidence["text"] for evidence in found["evidence"])


@pytest.mark.parametrize("late_ms", [0, 30])
def test_a_buffer_whose_brake_flag_is_late_is_a_doubt(late_ms):
    position, brake = plain()
    time_ms = np.arange(0.0, 1000 * SECONDS, 5)

    def series(cells, *columns):
        return Series(cells, time_ms, time_ms, np.array(columns, float).T[time_ms.astype(int)])

    table = [series([Cell({"holding": 0}, 16), Cell({"coil": 0}, 1)], position, brake)]
    cells = [Cell({"holding": 100}, bits) for bits in (16, *[1] * len(FLAGS))]
    buffer = series(cells, position, np.roll(brake, late_ms), *[0 * brake] * (len(FLAGS) - 1))
    doubts = analyse(table, buffer).doubts
    assert ["brake flag comes about 30 ms" in doubt for doubt in doubts] == [True] * bool(late_ms)


def test_a_lamp_alone_is_not_taken_for_the_brake():
    position, brake = plain()
    found = found_in(holding(position, np.roll(brake, 150)))
    assert (found["sure"], found["signals"]) == (False, {"position": {"holding": 7}})


def test_two_presses_in_one_plc_are_a_doubt():
    found = found_in(holding(*plain(), *plain(2)))
    assert any("Something else moves like a crank" in doubt for doubt in found["doubts"])


def test_a_ram_is_not_taken_for_a_crank():
    scans = HydraulicPress(HydraulicSettings()).advance(30_000)
    counts = (scans.position - scans.position.min()) * 60_000 // np.ptp(scans.position)
    found = examined(holding(counts, scans.brake), 30, rate_hz=100).as_json({}, str)
    assert (found["sure"], found["signals"]) == (False, {})
    assert "hydraulic" in found["doubts"][0]


@pytest.mark.parametrize(
    ("counts_ms", "words"), [(0, "Nothing moved like a crank"), (4, "never stopped: holding 7")]
)
def test_a_press_that_never_moves_or_never_stops(counts_ms, words):
    now_ms = np.arange(1000 * SECONDS + 500)
    found = found_in(holding(now_ms * counts_ms % 4096, now_ms // 500 % 2))
    assert not found["sure"]
    assert words in found["doubts"][0]


def test_it_keeps_to_its_rate_its_ranges_and_its_time():
    asked = []

    class Noted(SimulatedPlc):
        async def read(self, span):
            asked.append((self.pace.time_s, span))
            return await super().read(span)

    asyncio.run(examine(Noted(holding(*plain()), ["holding:5-300"], rate_hz=80), 4))
    times_s = np.array([time_s for time_s, _ in asked])
    assert 3.9 < times_s[-1] < 4.05
    assert (times_s[83:] - times_s[:-83]).min() > 1
    assert all(s.area == "holding" and 5 <= s.first < s.end <= 301 for _, s in asked)


def test_a_link_that_fails_on_the_way_is_a_doubt():
    class Failing(SimulatedPlc):
        async def read(self, span):
            if self.pace.time_s > 9:
                raise LinkError("no reply")
            return await super().read(span)

    report = asyncio.run(examine(Failing(holding(*plain())), SECONDS))
    assert report.signals["position"] == {"holding": 7}
    assert report.doubts == ["The link failed before the time was up: no reply."]


def test_a_clutch_that_takes_at_once_is_still_released_first():
    speed = np.concatenate([np.zeros(500), np.ones(600), np.linspace(1, 0, 100)])
    brake = np.ones(len(speed), int)
    brake[480:1060] = 0
    found = found_in(holding(np.tile(speed, 11).cumsum() * 1.4 % 1024, np.tile(brake, 11)))
    assert (found["signals"]["brake"], found["sure"]) == ({"holding": 8, "bit": 0}, True)
