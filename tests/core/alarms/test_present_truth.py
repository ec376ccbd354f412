"""An active alarm says what is true now."""

import pytest

from presswatch._core.alarms.book import AlarmBook
from presswatch._core.press_watch import PressWatch
from tests.support.evidence import active, changes_of, passed, repair, slow_stop
from tests.support.presses import press
from tests.support.rams import ram_bench


def test_an_alarm_raised_in_mid_stop_takes_the_final_figure():
    bench = passed()
    stop = slow_stop(bench)
    raised, updated = changes_of(bench, "safety_distance")
    assert (raised.change, round(raised.details["time_ms"])) == ("raised", 286)
    assert (updated.change, updated.details["time_ms"]) == ("updated", stop.stop_time_ms)
    assert f"{stop.stop_time_ms:.0f} ms" in bench.status().reasons[0].message
    slow_stop(bench, wear=0.62)
    assert len(changes_of(bench, "safety_distance")) == 2


def test_an_unasked_stroke_is_reported_with_its_whole_travel():
    bench = passed()
    bench.machine.change(faults={"repeat_stroke": True}, operator={"dwell_ms": 5000})
    bench.run(6000)
    angle_deg = active(bench)["motion_while_braked"].details["angle_deg"]
    assert angle_deg == pytest.approx(360, abs=10)


def test_an_overload_is_reported_with_its_peak():
    bench = ram_bench({"cylinder": {"supply_bar": 250}, "work": {"force_kn": 420}})
    bench.run(9000)
    assert active(bench)["overload"].details["force_kn"] >= 420


def test_no_alarm_vouches_for_the_distance():
    bench = passed()
    slow_stop(bench, wear=0.3)
    slow_stop(bench)
    assert {"stop_time", "safety_distance"} <= active(bench).keys()
    assert not [alarm for alarm in active(bench).values() if "enough" in alarm.message]


def test_nor_does_one_that_the_first_release_raised():
    (alarm,) = AlarmBook("p1").raise_("stop_time", 0.0, {"time_ms": 200, "limit_ms": 176})
    old = alarm.model_copy(update={"message": "The guard's distance was still enough."})
    watch = PressWatch(press(), [old])
    assert [(event.change, event.message) for event in watch.tick(1.0)] == [
        ("updated", alarm.message)
    ]


def test_an_alarm_follows_its_cause():
    bench = passed()
    bench.idle_s += 200 * 86_400
    bench.run()
    assert "overdue" in active(bench)["stop_test_due"].message
    repair(bench)
    assert "worked on" in active(bench)["stop_test_due"].message


def test_an_updated_alarm_holds_its_figures_as_a_raised_one_does():
    book, figures = AlarmBook("p1", ()), {"time_ms": 300.0, "installed_mm": 500.0}
    book.raise_("margin_lost", 0, figures | {"required_mm": 524})
    (updated,) = book.update("margin_lost", 1, figures | {"time_ms": 400.0, "required_mm": 684})
    assert '"required_mm":684.0' in updated.model_dump_json(warnings="error")
