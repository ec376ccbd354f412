"""Each row of the table of conditions, in a situation in which it alone decides."""

import pytest

from presswatch._core.supervision import conditions
from presswatch._core.supervision.translated import translated_status
from presswatch._model.commands import SetService
from presswatch._model.detections import Fault
from presswatch._model.settings.outputs import Display
from presswatch._outputs.hmi import figures
from tests.core.supervision.test_stop_test import stop_test
from tests.support.bench import Bench
from tests.support.evidence import QUICK, UNBALANCED, judged, passed, reload
from tests.support.presses import press


def broken(**machine):
    bench = passed()
    bench.machine.change(**machine)
    bench.run(3000)
    return bench


def after(deed, *arguments):
    bench = passed()
    deed(bench, *arguments)
    return bench


def filed(changes):
    return after(lambda b: b.watch.compare_with(changes and press(**changes), b.now_s))


def unmeasured():
    bench = passed()
    bench.machine.change(operator={"restart_every": 1})
    bench.stops(4)
    return bench


def worn_at_the_top():
    bench = passed(UNBALANCED, brake=None)
    bench.machine.change(brake={"wear": 0.35})
    bench.stops(3)
    return bench


def failed():
    bench = Bench(QUICK | {"slide": {"mass_kg": 3000}})
    assert stop_test(bench, counterbalance=True).state == "failed"
    return bench


def untested():
    bench = Bench()
    bench.stops(1)
    return bench


def troubled(bench, code):
    bench.watch.tick(bench.now_s, [Fault(code, True, {"cause": "full"})])


ROWS = {
    "critical_alarm": (
        lambda: broken(faults={"valve_1": "stuck_on"}),
        ("unsafe", False, "valve_fault"),
    ),
    "distance_short": (
        lambda: after(lambda bench: reload(bench, guard={"distance_mm": 300})),
        ("unsafe", False, "distance_short"),
    ),
    "out_of_service": (
        lambda: after(Bench.ask, SetService(in_service=False, reason="Rebuild")),
        ("out_of_service", False, "out_of_service"),
    ),
    "no_link": (
        lambda: after(lambda bench: bench.watch.link_lost("unplugged", bench.now_s)),
        ("not_monitored", False, "signal_lost"),
    ),
    "falling_behind": (
        lambda: after(troubled, "falling_behind"),
        ("not_verified", False, "falling_behind"),
    ),
    "signal_fault": (
        lambda: broken(faults={"encoder_dead": True}),
        ("not_verified", False, "no_motion"),
    ),
    "stops_unmeasured": (unmeasured, ("not_verified", False, "stops_unmeasured")),
    "margin_lost": (worn_at_the_top, ("not_verified", False, "margin_lost")),
    "filed_distance_short": (
        lambda: filed({"guard": {"distance_mm": 300}}),
        ("not_verified", False, "filed_distance_short"),
    ),
    "test_failed": (failed, ("not_verified", False, "stop_test_due")),
    "no_valid_test": (untested, ("not_verified", True, "never_tested")),
    "file_differs": (
        lambda: filed({"guard": {"distance_mm": 600}}),
        ("not_verified", True, "file_differs"),
    ),
    "high_alarm": (
        lambda: after(troubled, "storage_failed"),
        ("not_verified", True, "storage_failed"),
    ),
    "unconfirmed": (lambda: after(Bench.restart_monitor), ("not_verified", True, "unconfirmed")),
    "warning": (lambda: after(troubled, "database_offline"), ("warning", True, "database_offline")),
}


def test_each_row_has_its_situation():
    assert [row.name for row in conditions.TABLE] == list(ROWS)


@pytest.mark.parametrize("name", ROWS)
def test_a_row_decides_the_state_the_permit_and_the_first_reason(name, monkeypatch):
    situation, (state, permit, code) = ROWS[name]
    bench = situation()
    status = bench.status()
    assert (status.state, status.permit, status.reasons[0].code) == (state, permit, code)
    assert status.permit != any(reason.blocks_permit for reason in status.reasons)
    assert figures(status, 0)["Permit"] == permit

    translated = translated_status(Display(language="pt-BR").translator(), status)
    for english, portuguese in zip(status.reasons, translated.reasons, strict=True):
        assert english.message != portuguese.message
        assert english.action != portuguese.action
        assert "{" not in english.message + english.action + portuguese.message + portuguese.action

    monkeypatch.setattr(conditions, "TABLE", [r for r in conditions.TABLE if r.name != name])
    assert judged(bench)[:2] != (state, permit) or name == "no_valid_test"
    assert code not in judged(bench)[2]


def test_a_label_in_the_file_changes_nothing_and_a_broken_file_is_a_warning():
    assert judged(filed({"name": "New", "source": {"poll_ms": 20}})) == ("ok", True, [])
    assert judged(filed(None)) == ("warning", True, ["file_unusable"])


def test_the_setting_withholds_the_permit_until_a_test_has_passed():
    bench = Bench(QUICK, press(permit={"requires_stop_test": True}))
    bench.stops(1)
    assert judged(bench) == ("not_verified", False, ["never_tested"])
    assert "test mode" in bench.status().reasons[0].action
    stop_test(bench)
    assert judged(bench) == ("ok", True, [])
