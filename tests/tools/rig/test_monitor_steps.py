"""The steps that act on the rig's monitor, and the expectations of its status and its stops."""

import pytest

from presswatch._model.records import StopRecord
from presswatch._tools.rig.stop_verdicts import Happened, Recorded, bounded
from tests.tools.rig.files import PATIENT, failures, write

SLOW = {"at_ms": 0, "fault": "wear", "amount": 0.65}
TRIPS = {"operator": {"trip_every": 1, "dwell_ms": 200}}


@pytest.mark.parametrize(
    ("expect", "seen"),
    [
        ({"stops": "bounded"}, None),
        ({"stops": "bounded", "by_ms": 300}, "there was no stop"),
        ({"verdict": "unsafe"}, None),
        ({"verdict": "ok"}, "only unsafe"),
        ({"no_verdict": "ok"}, None),
        ({"no_verdict": "unsafe"}, "at "),
        ({"state": "unsafe", "from_ms": 2800}, None),
        ({"state": "unsafe"}, "not_verified"),
        ({"no_state": "ok"}, None),
        ({"no_state": "unsafe"}, "unsafe"),
        ({"permit": False, "from_ms": 2800}, None),
        ({"permit": True}, "with permit 0"),
        ({"stop_test": "passed"}, "none came"),
    ],
)
def test_an_expectation(presswatch_hil, tmp_path, expect, seen):
    tables = {"machine": TRIPS, "allow": ["*"], "step": [SLOW], "expect": [expect]}
    report = presswatch_hil(write(tmp_path, duration_ms=3000, **tables), check=False)
    assert report.passed == (seen is None)
    assert (seen or "") in str(failures(report))


@pytest.mark.parametrize(
    ("true_ms", "bounds", "seen"),
    [
        (150, [("ok", 149, 151)], "1 in all, 0 of"),
        (150, [("inconclusive", 90, 100)], "1 in all, 1 of"),
        (150, [("ok", 140, 149)], "took 150.0 ms, but is recorded as ok"),
        (150, [("unsafe", 151, None)], "took 150.0 ms"),
        (None, [("ok", 140, 149)], "never came to rest"),
        (150, [], "has no records"),
        (150, [("ok", 149, 151)] * 2, "has 2 records"),
    ],
)
def test_a_stop_is_bounded_by_exactly_one_record(true_ms, bounds, seen):
    records = [
        StopRecord.model_construct(verdict=verdict, stop_time_low_ms=low, stop_time_high_ms=high)
        for verdict, low, high in bounds
    ]
    truths = [Happened(1000, true_ms, 1200), Happened(4500, 150, 4700)]
    passed, told = bounded(truths, [Recorded(1003, r) for r in records], (0, 5000), 5000)
    assert seen in told
    assert passed == ("in all" in seen)


@pytest.mark.parametrize(
    ("step", "failed"),
    [
        ({"do": "cancel_stop_test"}, ["step 1 is carried out"]),
        ({"do": "cancel_stop_test", "refused": True}, []),
        ({"test_mode_minutes": 5, "role": "operator", "refused": True}, []),
        ({"maintenance": "other", "refused": True}, ["step 1 is refused"]),
    ],
)
def test_a_refusal_must_be_expected(presswatch_hil, tmp_path, step, failed):
    path = write(tmp_path, duration_ms=200, step=[{"at_ms": 0} | step])
    assert [*failures(presswatch_hil(path, check=False))] == failed


@pytest.mark.parametrize("real_time", [False, True])
def test_the_monitor_remembers_through_a_restart_and_a_reload(presswatch_hil, tmp_path, real_time):
    steps = [
        {"do": "start_stop_test", "options": {"stops": 12}},
        {"do": "cancel_stop_test"},
        {"do": "out_of_service"},
        {"do": "restart_monitor"},
        {"reload": {"name": "Another name"}},
        {"host_clock_step_s": -3600},
        {"do": "cancel_stop_test", "refused": True},
    ]
    path = write(
        tmp_path,
        duration_ms=4000,
        allow=["*"],
        step=[{"at_ms": 0} | step for step in steps],
        expect=[{"stop_test": "cancelled"}, {"state": "out_of_service", "from_ms": 3900}],
    )
    assert presswatch_hil(path, real_time=real_time, **PATIENT).passed
