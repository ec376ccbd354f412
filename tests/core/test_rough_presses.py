"""A small seeded run of `benchmarks.rough`: no false alarm, and no stop that passes wrongly."""

import pytest

from benchmarks import rough_bounds, rough_healthy


@pytest.mark.parametrize(("kind", "strokes", "dies"), [("crank", 120, 2), ("ram", 4, 1)])
def test_a_healthy_rough_press_goes_through_die_changes_quietly(kind, strokes, dies):
    tally = rough_healthy.run(kind, 1, strokes, dies)
    assert tally.counts["strokes"] >= strokes
    assert tally.counts["die changes"] == dies
    assert tally.counts["full-speed stops"] >= 10
    assert tally.meets_target
    assert not tally.counts["permit drops"]


def test_a_stick_slip_in_steps_no_larger_than_a_jolt_does_not_pass():
    assert not [stop for stop in rough_bounds.run_press("crank", 1302, 279, 10) if stop.passed]


@pytest.mark.parametrize(("kind", "stops"), [("crank", 100), ("ram", 15)])
def test_no_rough_stop_passes_with_too_short_a_bound(kind, stops):
    found = rough_bounds.run(kind, 1, stops)
    assert len(found) == stops
    assert sum(stop.passed for stop in found) >= stops / 4
    assert [stop for stop in found if stop.missed or stop.passed_late] == []
