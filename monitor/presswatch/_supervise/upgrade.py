"""Completes the saved state of the first release, which kept less of a stop test."""

from collections.abc import Callable
from statistics import median
from typing import Any

from presswatch._config.press import Press
from presswatch._judge.working import press_from
from presswatch._records import StopTest
from presswatch._supervise.ledger import Counters, Ledger
from presswatch._supervise.setup import guarding_of, machine_of
from presswatch._supervise.wear import WearMemory

FindTest = Callable[[str], tuple[StopTest, dict[str, Any]] | None]
"""From its id, a stop test and the settings that it was made with."""


def upgraded(press: Press, memos: dict[str, str], find_test: FindTest) -> dict[str, str]:
    ledger = Ledger.model_validate_json(memos.get("ledger", "{}"))
    evidence = ledger.evidence
    if "ledger" not in memos or "slowest_ms" in evidence.model_fields_set:
        return memos
    changes: dict[str, object] = {"slowest_ms": min(evidence.surely_ms, evidence.worst_ms)}
    if found := find_test(evidence.test_id) if evidence.test_id else None:
        test, settings = found
        made_ms = [stop.stop_time_ms or 0 for station in test.stations for stop in station.stops]
        if evidence.outdated != "maintenance":
            changes["slowest_ms"] = max(min(evidence.surely_ms, evidence.worst_ms), *made_ms, 0)
        changes |= {
            "failed": test.state == "failed",
            # The PLC's address was not stored, so the present one is taken to be the tested one.
            "tested_machine": machine_of(settings, press.source.url if press.source else None),
            "tested_guarding": guarding_of(settings),
        }
        memos = memos | {"counters": _counters(press_from(settings), memos, test)}
    ledger = ledger.model_copy(update={"evidence": evidence.model_copy(update=changes)})
    return memos | {"ledger": ledger.model_dump_json()}


def _counters(press: Press, memos: dict[str, str], test: StopTest) -> str:
    """With the slide's unbalance as the wear trend has measured it."""
    counters = Counters.model_validate_json(memos.get("counters", "{}"))
    worst = counters.worst_stop.after_test(press, test)
    tracks = WearMemory.model_validate_json(memos.get("wear", "{}")).tracks
    offsets = [offset for track in tracks if track.die == test.die for offset in track.offsets]
    if offsets and worst.tested and worst.tested.sine > 0:
        unbalance = -median(offsets) * press.full_speed / worst.tested.sine
        worst = worst.model_copy(update={"unbalances": [unbalance], "learning": 0})
    return counters.model_copy(update={"worst_stop": worst}).model_dump_json()
