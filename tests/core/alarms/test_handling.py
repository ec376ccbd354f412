import pytest

from presswatch._model.commands import Acknowledge, Reset, SetService, SetTestMode, Shelve, Unshelve
from presswatch._model.records import Alarm, AuditEntry
from presswatch._util.errors import ForbiddenError, RefusedError
from tests.support.bench import Bench
from tests.support.sampling import as_trace

WHY = {"reason": "because"}


def worn(wear):
    bench = Bench({"brake": {"wear": wear}, "operator": {"trip_every": 1}})
    bench.stops(1)
    return bench


def alarm(bench, code):
    return next(alarm for alarm in bench.watch.alarms() if alarm.code == code)


def test_a_critical_alarm_stays_until_it_is_reset():
    bench = worn(0.7)
    bench.machine.change(brake={"wear": 0.0})
    bench.stops(5)
    bench.ask(Acknowledge(**WHY), "safety_distance")
    bench.restart_monitor()
    assert (bench.status().alarms, bench.status().permit) == (["safety_distance"], False)
    with pytest.raises(RefusedError, match="cannot be shelved"):
        bench.ask(Shelve(minutes=5, **WHY), "safety_distance")
    with pytest.raises(ForbiddenError):
        bench.ask(Reset(**WHY), "safety_distance", role="viewer")
    bench.ask(Reset(**WHY), "safety_distance")
    # The alarm has ended, but the long stop is still the last word on this brake.
    status = bench.status()
    assert (status.alarms, status.state, status.permit) == (["distance_short"], "unsafe", False)
    actions = [event.action for event in bench.events if isinstance(event, AuditEntry)]
    assert actions == ["acknowledge", "reset"]


def test_an_acknowledged_critical_alarm_calls_again_when_its_cause_recurs():
    bench = worn(0.7)
    bench.ask(Acknowledge(**WHY), "safety_distance")
    bench.stops(1)
    assert not alarm(bench, "safety_distance").acknowledged


def test_a_warning_clears_after_three_good_stops_and_can_then_be_acknowledged():
    bench = worn(0.3)
    with pytest.raises(RefusedError, match="clears itself"):
        bench.ask(Reset(**WHY), "stop_time")
    bench.machine.change(brake={"wear": 0.0})
    assert [bench.stops(1) and alarm(bench, "stop_time").active for _ in range(3)] == [1, 1, 0]
    assert bench.ask(Acknowledge(**WHY), "stop_time").acknowledged


def test_shelving_ends_by_itself_and_survives_a_restart():
    bench = worn(0.3)
    bench.ask(Shelve(minutes=10, **WHY), "stop_time")
    bench.restart_monitor()
    bench.idle_s += 590
    bench.run()
    assert alarm(bench, "stop_time").shelved_until
    assert "stop_time" in bench.status().alarms
    bench.idle_s += 20
    bench.run()
    assert alarm(bench, "stop_time").change == "unshelved"
    with pytest.raises(RefusedError, match="not shelved"):
        bench.ask(Unshelve(**WHY), "stop_time")


def test_out_of_service_silences_all_but_critical_alarms():
    bench = Bench({"brake": {"wear": 0.3}, "operator": {"trip_every": 1}})
    bench.ask(SetService(in_service=False, **WHY))
    bench.stops(1)
    bench.events += bench.watch.link_lost("unplugged", bench.now_s)
    assert (bench.raised(), bench.status().state) == (set(), "out_of_service")
    bench.ask(SetService(in_service=True, **WHY))
    assert bench.raised() == {"signal_lost"}


def test_test_mode_gives_the_permit_for_a_time_but_never_without_a_signal():
    bench = worn(0.7)
    with pytest.raises(ForbiddenError):
        bench.ask(SetTestMode(minutes=5, **WHY), role="operator")
    bench.ask(SetTestMode(minutes=5, **WHY))
    assert (bench.status().permit, bench.status().state) == (True, "unsafe")
    bench.watch.link_lost("unplugged", bench.now_s)
    assert not bench.status().permit
    bench.watch.link_up(bench.now_s)
    assert not bench.status().permit
    bench.ask(SetTestMode(minutes=5, **WHY))
    assert [bench.watch.permit(bench.now_s + later_s) for later_s in (299, 301, -9999)] == [1, 0, 0]


def test_a_link_that_flaps_gives_one_alarm():
    bench = Bench()
    for _ in range(10):
        bench.events += bench.watch.link_lost("flapping", bench.now_s)
        bench.events += bench.watch.link_up(bench.now_s)
        bench.run(500)
    bench.run(1000)
    changes = [e.change for e in bench.events if isinstance(e, Alarm) and e.code == "signal_lost"]
    assert changes == ["raised", "cleared"]


def test_a_plc_that_freezes_in_a_stop_gives_one_alarm():
    bench = Bench()
    samples = as_trace(bench.machine.advance(4000))
    frozen = int((samples.columns["brake"][1:] > samples.columns["brake"][:-1]).argmax()) + 20
    for name in ("position", "brake"):
        samples.columns[name][frozen:] = samples.columns[name][frozen]
    bench.events += bench.watch.feed(samples, bench.now_s, alive=False)
    bench.events += bench.watch.link_lost("its heartbeat stands still", bench.now_s)
    assert bench.status().last_stop.verdict == "inconclusive"
    assert bench.raised() == {"signal_lost"}
