"""The plant's table."""

import random
from datetime import date

import pytest

from presswatch._core.judge.verdict import Judge
from presswatch._core.supervision.setup import differences
from presswatch._model.events import Covered
from presswatch._model.records import AuditEntry, rfc3339, unix_s
from presswatch._model.records.wear import Outlook, Span
from presswatch._model.settings.storage import Storage
from presswatch._reports.plant.rows import plant_rows
from presswatch._store import overview
from presswatch._store.database import open_database
from presswatch._store.read import Reader
from presswatch._store.write import save
from tests.support.presses import press

DAY_S = 86_400


def row_of(plant, now_s=None, status=None):
    now_s = now_s or plant.now_s
    status = status or plant.watch.status("m", now_s)
    (row,) = plant_rows(plant.config.display.translator(), plant.engine, [status], now_s)
    return row


def test_a_test_that_is_nearly_due_shows_but_leaves_the_press_ok(plant):
    assert (row_of(plant).test_due, row_of(plant).test_due_soon) == ("never_tested", False)
    plant.stop_test()
    until_s = unix_s(row_of(plant).test_valid_until)
    rows = [row_of(plant, until_s + days * DAY_S) for days in (-7.1, -6.9, 0.1)]
    assert [(row.state, row.test_due_soon, row.test_due) for row in rows] == [
        ("ok", False, None),
        ("ok", True, None),
        ("not_verified", False, "overdue"),
    ]
    assert (rows[1].reason, rows[2].reason.code) == (None, "stop_test_due")


def test_the_notice_and_the_location_void_no_test():
    assert Judge(press(stop_test_notice_days=30)).settings_id == Judge(press()).settings_id
    assert differences(press(), press(location="Bay 2", stop_test_notice_days=0)) == []


def test_a_status_that_has_run_out_is_not_ok(plant):
    plant.stop_test()
    status = plant.watch.status("m", plant.now_s)
    assert row_of(plant, plant.now_s + 14, status).state == "ok"
    assert row_of(plant, plant.now_s + 16, status).state == "not_monitored"


def test_a_silent_monitors_stop_test_runs_out_too(lived):
    status = lived.watch.status("m", lived.now_s)
    early, late = (row_of(lived, lived.now_s + days * DAY_S, status) for days in (179, 181))
    assert (early.test_due, early.margin_in_doubt) == (None, True)
    assert early.margin_mm == status.margin_mm > 0
    assert (late.test_due, late.test_valid_until, late.margin_mm) == ("overdue", None, None)


def test_worst_first_goes_by_state_and_then_by_margin(lived):
    status = lived.watch.status("m", lived.now_s)
    wear = Outlook(days_left=Span(low=3, best=5, high=None))
    cases = [("unsafe", -30), ("unsafe", -2), ("unsafe", None), ("warning", 90), ("ok", 0)]
    statuses = [
        status.model_copy(
            update={"id": f"p{9 - n}", "state": state, "margin_mm": margin_mm, "outlook": wear}
        )
        for n, (state, margin_mm) in enumerate([*cases, ("ok", 9), ("ok", 80)])
    ]
    rows = plant_rows(lived.config.display.translator(), lived.engine, statuses[::-1], lived.now_s)
    assert [row.id for row in rows] == [status.id for status in statuses]
    assert [row.days_to_limit for row in rows] == [0, 0, 5, 5, 5, 5, 5]


def test_the_last_maintenance_goes_by_the_date_of_the_work(plant, storage, tmp_path):
    plant.engine.dispose()
    plant.engine = open_database(Storage.model_validate(storage, context={"folder": tmp_path}))
    assert row_of(plant).last_maintenance is None
    at = rfc3339(plant.now_s)
    entries = [
        AuditEntry(at=at, by="a", action="maintenance", press=key, details={"date": day})
        for key, day in (("p1", "2025-03-02"), ("p1", "2025-01-09"), ("p2", "2025-08-01"))
    ]
    save(plant.engine, entries, [])
    assert row_of(plant).last_maintenance == date(2025, 3, 2)


def test_the_share_monitored_starts_when_the_press_was_set_up_or_30_days_ago(plant):
    start_s = plant.now_s
    assert row_of(plant).monitored_percent is None
    save(plant.engine, [Covered("p1", start_s + DAY_S, start_s + 4 * DAY_S + 60)], [])
    shares = [row_of(plant, start_s + days * DAY_S).monitored_percent for days in (6, 33, 40)]
    assert shares == [50.0, 3.3, 0.0]


def test_the_time_monitored_agrees_with_the_period_reports_gaps(storage, tmp_path):
    engine = open_database(Storage.model_validate(storage, context={"folder": tmp_path}))
    rng, keys = random.Random(1), list("abcdef")
    starts_s = [(rng.choice(keys), rng.uniform(0, 1000)) for _ in range(120)]
    save(engine, [Covered(key, s, s + rng.uniform(0, 90)) for key, s in starts_s], [])
    with engine.connect() as connection:
        found = overview.monitored_s(connection, keys, 200, 800)
        assert min(overview.first_known_s(connection, keys).values()) == min(s for _, s in starts_s)
    missed_s = {key: sum(b - a for a, b in Reader(engine).gaps(key, 200, 800)) for key in keys}
    engine.dispose()
    assert found == pytest.approx({key: 600 - missed_s[key] for key in keys})
