import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from presswatch._core.alarms.codes import CAUSES, CODES
from presswatch._core.alarms.incidents import INCIDENTS, incidents, most_urgent
from presswatch._model.commands import AcknowledgeAll
from presswatch._model.records import Alarm, AuditEntry, rfc3339
from presswatch._util.errors import ForbiddenError, RefusedError
from tests.support.bench import Bench


def alarm(code, press="p1", cause="", active=True, acknowledged=False):
    return Alarm(
        id=f"{press}/{code}",
        press=press,
        code=code,
        severity=CODES[code].severity if code in CODES else "high",
        active=active,
        acknowledged=acknowledged,
        at=rfc3339(0),
        raised_at=rfc3339(0),
        message="",
        change="raised",
        details={"cause": cause},
    )


def grouped(*alarms):
    return [(one.press, [a.code for a in one.alarms]) for one in incidents(alarms)]


@pytest.fixture
def worn():
    bench = Bench({"brake": {"wear": 0.3}, "operator": {"trip_every": 1}})
    bench.stops(1)
    bench.machine.change(brake={"wear": 0.7})
    bench.stops(1)
    return bench


def waiting(bench):
    return {a.code: a.raised_at for a in bench.watch.alarms() if not a.acknowledged}


def test_a_worn_brake_is_one_incident_led_by_its_gravest_alarm(worn):
    (incident,) = incidents(worn.watch.alarms())
    assert len(incident.alarms) > 1
    assert (incident.name, incident.alarms[0].code) == ("stopping", "safety_distance")


def test_unrelated_faults_and_other_presses_stay_apart():
    assert grouped(
        *map(alarm, ("stop_time", "low_air", "position_jump", "valve_fault", "top_overrun")),
        alarm("stop_time", "p2"),
        alarm("of_a_later_release"),
    ) == [
        ("p1", ["top_overrun", "stop_time"]),
        ("p1", ["valve_fault"]),
        ("p1", ["position_jump"]),
        ("p1", ["of_a_later_release"]),
        ("p2", ["stop_time"]),
        ("p1", ["low_air"]),
    ]


@pytest.mark.parametrize(
    ("code", "cause", "name"),
    [
        ("stop_test_due", "slower_stops", "stopping"),
        ("stop_test_due", "overdue", "stop_test_due"),
        ("stop_unverified", "jumped", "position"),
        ("stop_unverified", "cut_short", "signal_lost"),
        ("stops_unmeasured", "restarted", "unmeasured"),
    ],
)
def test_an_alarm_that_follows_from_a_fault_joins_its_incident(code, cause, name):
    assert incidents([alarm(code, cause=cause)])[0].name == name


def test_the_table_names_only_causes_and_incidents_that_exist():
    for row in CODES.values():
        assert row.incident_by_cause.keys() <= CAUSES.keys()
        assert set(row.incident_by_cause.values()) <= set(INCIDENTS)


def test_a_trouble_of_the_monitor_is_one_incident_for_all_presses():
    alarms = [alarm("storage_failed", press) for press in ("p1", "p2")]
    assert grouped(*alarms) == [(None, ["storage_failed"] * 2)]


ALARMS = st.builds(
    alarm,
    *map(st.sampled_from, (list(CODES), ["p1", "p2"], list(CAUSES))),
    st.booleans(),
    st.booleans(),
)


@settings(max_examples=30)
@given(st.lists(ALARMS, max_size=12, unique_by=lambda a: a.id))
def test_grouping_hides_nothing(alarms):
    found = incidents(alarms)
    listed = sorted(a.id for incident in found for a in incident.alarms)
    assert listed == sorted(a.id for a in alarms if a.active or not a.acknowledged)
    for incident in found:
        critical = [a.active and a.severity == "critical" for a in incident.alarms]
        assert critical[0] == any(critical)


def test_one_reason_acknowledges_and_audits_each_alarm_and_resets_none(worn):
    codes, before = sorted(waiting(worn)), worn.status()
    with pytest.raises(ForbiddenError):
        worn.ask(AcknowledgeAll(reason="seen"), role="viewer")
    worn.ask(AcknowledgeAll(reason="seen", incident="stopping"), role="operator")
    entries = [e for e in worn.events if isinstance(e, AuditEntry)]
    assert sorted((e.action, e.details["code"], e.details["reason"]) for e in entries) == [
        ("acknowledge", code, "seen") for code in codes
    ]
    after = worn.status()
    assert (after.alarms, after.state, after.permit) == (before.alarms, "unsafe", False)
    assert waiting(worn) == {}


def test_an_alarm_raised_after_the_person_looked_is_left(worn):
    seen = waiting(worn)
    worn.ask(AcknowledgeAll(reason="first", seen={"safety_distance": seen["safety_distance"]}))
    assert waiting(worn).keys() == seen.keys() - {"safety_distance"}
    worn.stops(1)
    worn.ask(AcknowledgeAll(reason="from a page drawn before that stop", seen=seen))
    assert "safety_distance" in waiting(worn)
    assert waiting(worn).keys() & seen.keys() == {"safety_distance"}


def test_an_unknown_incident_is_refused(worn):
    with pytest.raises(RefusedError, match=r"no incident brake; choose from .*stopping"):
        worn.ask(AcknowledgeAll(reason="seen", incident="brake"))


def test_an_acknowledged_alarm_does_not_keep_a_new_one_of_its_severity_off_the_banner():
    old, new = alarm("safety_distance", acknowledged=True), alarm("valve_fault", "p2")
    lesser, gone = alarm("low_air", "p3"), alarm("top_overrun", "p4", active=False)
    assert most_urgent([old, new, lesser, gone]) == new
    assert most_urgent([old, lesser, gone]) == old
    assert most_urgent([gone]) is None
