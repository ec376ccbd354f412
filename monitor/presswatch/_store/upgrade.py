"""Completes the saved state of the first release, which kept less of a stop test."""

from statistics import median

from presswatch._core.judge.working import press_from
from presswatch._core.supervision.setup import guarding_of, machine_of
from presswatch._core.supervision.state import Counters, PressState
from presswatch._core.supervision.stop_test import usual_uncertainty_ms
from presswatch._core.supervision.wear import WearMemory
from presswatch._core.supervision.worst_stop import Braked
from presswatch._model.records import StopRecord, StopTest
from presswatch._model.settings.press import Press
from presswatch._store.read import Reader

_STOPS_READ = 50


def upgraded_state(reader: Reader, press: Press) -> dict[str, str]:
    """A press's saved state, in the form of this release."""
    saved = reader.saved_state(press.id)
    state = PressState.model_validate_json(saved.get("ledger", "{}"))
    evidence = state.evidence
    if "ledger" not in saved or "slowest_ms" in evidence.model_fields_set:
        return saved
    slowest_ms = min(evidence.surely_ms, evidence.worst_ms)
    changes: dict[str, object] = {"slowest_ms": slowest_ms}
    test = reader.stop_test(evidence.test_id) if evidence.test_id else None
    if test and (settings := reader.settings(test.settings)):
        if test.result and evidence.outdated != "maintenance":
            changes["slowest_ms"] = max(slowest_ms, test.result.max_ms)
        changes |= {
            "tested_uncertainty_ms": usual_uncertainty_ms(test),
            "failed": test.state == "failed",
            # The PLC's address was not stored, so the present one is taken to be the tested one.
            "tested_machine": machine_of(settings, press.source.url if press.source else None),
            "tested_guarding": guarding_of(settings),
        }
        stops = reader.stops(press.id, _STOPS_READ).items
        saved["counters"] = _counters(press_from(settings), saved, test, stops).model_dump_json()
    state = state.model_copy(update={"evidence": evidence.model_copy(update=changes)})
    return saved | {"ledger": state.model_dump_json()}


def _counters(
    press: Press, saved: dict[str, str], test: StopTest, stops: list[StopRecord]
) -> Counters:
    """With the slide's unbalance as the wear trend has measured it."""
    counters = Counters.model_validate_json(saved.get("counters", "{}"))
    worst = counters.worst_stop.after_test(press, test)
    tracks = WearMemory.model_validate_json(saved.get("wear", "{}")).tracks
    offsets = [offset for track in tracks if track.die == test.die for offset in track.offsets]
    tops = (Braked.of(press, stop, 0) for stop in stops if stop.trigger == "top")
    top = next(filter(None, tops), None)
    if offsets and top and (tested := worst.tested):
        gained = -median(offsets) * press.full_speed
        as_then = top._replace(deceleration=tested.deceleration + gained, speed=tested.speed)
        worst = worst.with_baseline([as_then])
    return counters.model_copy(update={"worst_stop": worst})
