import numpy as np
import pytest

from tests.support.presses import press, press_table
from tests.support.traces import Stroke, only_stop


@pytest.mark.parametrize(
    ("stroke", "verdict", "findings"),
    [
        (Stroke(stop_ms=150), "ok", []),
        (Stroke(stop_ms=176, delay_ms=30), "ok", []),
        (Stroke(stop_ms=182, delay_ms=30), "warning", ["stop_time"]),
        (Stroke(stop_ms=160, delay_ms=90), "warning", ["stop_angle"]),
        (Stroke(stop_ms=284.5), "inconclusive", ["stop_unverified", "stop_time", "stop_angle"]),
        (Stroke(stop_ms=288), "unsafe", ["safety_distance", "stop_time", "stop_angle"]),
        # Past the catalogue's 12.85°, but not past what a linear torque rise gives.
        (Stroke(speed_spm=30, stop_ms=100, delay_ms=50), "ok", []),
        (Stroke(speed_spm=30, stop_ms=130, delay_ms=25), "warning", ["stop_time"]),
    ],
)
def test_verdicts(stroke, verdict, findings):
    record = only_stop(press(), stroke.columns())
    assert (record.verdict, record.findings) == (verdict, findings)


def test_the_figures_of_a_record():
    record = only_stop(press(), Stroke().columns())
    assert record.calculated_time_ms == pytest.approx(175.66, abs=0.5)
    assert record.calculated_angle_deg == pytest.approx(37.02, abs=0.3)
    assert record.required_distance_mm == np.ceil(2 * (record.stop_time_high_ms + 27))
    assert record.installed_distance_mm == 500
    assert record.overrun_deg is record.at is None


def test_the_plants_own_limits_work_without_a_catalogue():
    watched = press(brake=None, limits={"stop_time_ms": 140, "stop_angle_deg": 30})
    record = only_stop(watched, Stroke().columns())
    assert (record.findings, record.calculated_time_ms) == (["stop_time", "stop_angle"], None)


@pytest.mark.parametrize(
    ("end_deg", "set_deg", "overrun_deg", "verdict"),
    [(15.04, 0, 15, "ok"), (15.2, 0, 15.2, "unsafe"), (355, 0, 0, "ok"), (8, 350, 18, "unsafe")],
)
def test_overrun_is_travel_past_the_set_point(end_deg, set_deg, overrun_deg, verdict):
    stroke = Stroke(counts_per_rev=3600).ending_at(end_deg + 0.01)
    watched = press(top_stop_deg=set_deg, encoder={"counts_per_rev": 3600})
    record = only_stop(watched, stroke.columns())
    assert (record.trigger, record.overrun_deg, record.verdict) == ("top", overrun_deg, verdict)


@pytest.mark.parametrize(
    ("start_deg", "signals", "trigger"),
    [
        (90, {}, "other"),
        (90, {"guard_clear": False}, "guard"),
        (325, {"guard_clear": False}, "top"),
        (325, {"emergency": True}, "emergency"),
        (325, {"top_stop": False, "guard_clear": False}, "guard"),
        (5, {"top_stop": True}, "top"),
    ],
)
def test_triggers(start_deg, signals, trigger):
    columns = Stroke(start_deg=start_deg).columns()
    columns |= {name: np.full(len(columns["brake"]), value) for name, value in signals.items()}
    assert only_stop(press(), columns).trigger == trigger


def test_the_worst_guard_governs():
    hands = {"standard": "nr12", "kind": "two-hand", "response_ms": 20, "control_ms": 15}
    guards = [press_table()["guard"], hands | {"name": "buttons", "distance_mm": 520}]
    record = only_stop(press(guard=guards), Stroke().columns())
    assert (record.verdict, record.guard, record.installed_distance_mm) == (
        "unsafe",
        "buttons",
        520,
    )
    assert record.required_distance_mm == np.ceil(1.6 * (record.stop_time_high_ms + 35) + 250)


@pytest.mark.parametrize("command_ms", [700.1, 703, 706, 709])
def test_a_command_at_the_edge_of_the_window_is_still_checked_for_overrun(command_ms):
    stroke = Stroke(start_deg=359.5, period_ms=10, command_ms=command_ms)
    assert only_stop(press(), stroke.columns()).findings == ["top_overrun"]


def test_an_overrun_that_a_coarse_encoder_may_hide_is_inconclusive():
    stroke = Stroke(counts_per_rev=100, stop_ms=250).ending_at(17.5)
    record = only_stop(press(brake=None, encoder={"counts_per_rev": 100}), stroke.columns())
    assert (record.overrun_deg, record.verdict) == (14.4, "inconclusive")


@pytest.mark.parametrize(
    ("period_ms", "delay_ms", "counted", "verdict"),
    [
        (1, 14, False, "ok"),
        (10, 19, False, "ok"),
        (1, 60, True, "warning"),
        (1, 160, True, "unsafe"),
    ],
)
def test_a_control_delay_counts_once_it_is_surely_too_long(period_ms, delay_ms, counted, verdict):
    columns = Stroke(period_ms=period_ms).columns()
    record = only_stop(press(), columns | {"guard_clear": columns["time_ms"] < 700.4 - delay_ms})
    assert record.verdict == verdict
    assert record.control_delay_ms == (pytest.approx(delay_ms, abs=1) if counted else None)
    whole_ms = record.stop_time_high_ms + 12 + (record.control_delay_ms or 15)
    assert record.required_distance_mm == np.ceil((2 if whole_ms < 250 else 1.6) * whole_ms)
