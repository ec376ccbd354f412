"""Presses in known states of evidence. The example press permits 285.5 ms."""

from presswatch._model.commands import Maintenance, Reset, SetTestMode
from presswatch._model.records import Alarm
from tests.core.supervision.test_stop_test import WORK, stop_test
from tests.support.bench import Bench
from tests.support.presses import press

QUICK = {"operator": {"dwell_ms": 400}}
# Its top stops take 183 ms, and its stops from 90° take 210.
UNBALANCED = QUICK | {"brake": {"torque_nm": 1800}, "slide": {"mass_kg": 2100}}
KEY_CLUTCH = {
    "kind": "key-clutch",
    "brake": None,
    "limits": {"air_bar": 4.5},
    "guard": {
        **{"standard": "osha", "kind": "two-hand-trip", "engaging_points": 4},
        **{"distance_mm": 1400, "response_ms": 0, "control_ms": 0, "resolution_mm": None},
    },
}


def passed(machine=QUICK, tops=3, **settings):
    """A press that is ok. Its cam is early, so that a worn brake does not overrun the top."""
    machine = machine | {"plc": {"cam_deg": 290}}
    bench = Bench(machine, press(**settings))
    bench.stops(tops)
    assert stop_test(bench).state == "passed"
    bench.machine.change(plc={"muting": True})
    assert bench.machine.truth().at_rest
    assert judged(bench) == ("ok", True, [])
    return bench


def key_clutch(**changes):
    bench = Bench(QUICK | {"kind": "key-clutch"}, press(**KEY_CLUTCH | changes))
    bench.run(4000)
    assert judged(bench) == ("ok", True, [])
    return bench


def judged(bench):
    status = bench.status()
    assert status.permit == bench.watch.permit(bench.now_s)
    return status.state, status.permit, [reason.code for reason in status.reasons]


def reload(bench, **changes):
    """With these changes to the example press."""
    bench.watch = bench.watch.successor(press(**changes))
    bench.events += bench.watch.link_up(bench.now_s) + bench.watch.tick(bench.now_s)


def slow_stop(bench, wear=0.68):
    """One guard stop on a bad brake, which is then as good as before."""
    bench.machine.change(brake={"wear": wear}, operator={"trip_every": 1})
    (stop,) = bench.stops(1, step_ms=100)
    bench.machine.change(brake={"wear": 0.0}, operator={"trip_every": 0})
    return stop


def reset_all(bench):
    for alarm in bench.watch.alarms():
        if alarm.active and alarm.severity == "critical":
            bench.ask(Reset(reason="Seen to"), alarm.code)


def repair(bench):
    bench.ask(Maintenance(system="brake", **WORK))


def grant_test_mode(bench, minutes=30):
    bench.ask(SetTestMode(minutes=minutes, reason="To test"))


def active(bench):
    return {alarm.code: alarm for alarm in bench.watch.alarms() if alarm.active}


def changes_of(bench, code):
    return [e for e in bench.events if isinstance(e, Alarm) and e.code == code]
