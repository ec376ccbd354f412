"""Backups, retention, the archive and the bounds of queues."""

import asyncio
import gzip
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from presswatch._app.service import recorder
from presswatch._app.service.state import restore, settings_event
from presswatch._core.judge.working import press_from
from presswatch._model.events import Covered, Stop
from presswatch._model.records import unix_s
from presswatch._model.settings.storage import Storage
from presswatch._store.archive import archive_batch, to_archive
from presswatch._store.audit import verify_audit
from presswatch._store.database import open_database, open_sqlite
from presswatch._store.outbox import Message, Outbox
from presswatch._store.read import Reader
from presswatch._store.retention import drop_old_curves, trim_outbox
from presswatch._store.trend import read_trend
from presswatch._store.write import save
from presswatch._util.tasks import end_tasks
from tests.app.test_survival import ROOMY, buffered, more_stops
from tests.core.supervision.test_stop_test import stop_test
from tests.support.bench import Bench
from tests.support.presses import press
from tests.support.processes import Service, Simulator, cli, wait_for, write_config

RELEASED = sorted((Path(__file__).parent / "released").glob("*.db.gz"))


def lived():
    """The events of a passed stop test, some top stops and an unsafe one."""
    bench = Bench(dated=True)
    stop_test(bench)
    bench.stops(12)
    bench.machine.change(brake={"wear": 0.7})
    bench.stops(1)
    return [settings_event(bench.watch), *bench.events, *bench.watch.shut_down(bench.now_s)]


life = pytest.fixture(lived, scope="module", name="life")


@pytest.fixture
def engine(storage):
    engine = open_database(Storage(**storage))
    yield engine
    engine.dispose()


def contents(engine):
    reader, stops = Reader(engine), Reader(engine).stops("p1", 1000).items
    return {
        "stops": stops,
        "curves": [reader.curve(stop.id).travel.tolist() for stop in stops],
        "alarms": (reader.alarms(["p1"]), reader.alarm_changes(1000, None).items),
        "tests": reader.stop_tests("p1", 10).items,
        "memos": reader.saved_state("p1"),
        "gaps": reader.gaps("p1", 0, 2e9),
        "trend": read_trend(engine, "p1", 0, 2e9),
        "audit": verify_audit(engine),
    }


def test_a_backup_restores_whole_into_either_database(life, engine, storage, tmp_path):
    save(engine, life, [])
    backup = tmp_path / "backup.db"
    assert "stops" in cli("backup", write_config(tmp_path, storage=storage), backup).stdout
    assert "exists already" in cli("backup", tmp_path / "plant.toml", backup).stderr
    elsewhere = write_config(tmp_path, storage={"url": "sqlite:///new.db"})
    for missing in (len(contents(engine)["stops"]), 0):
        assert f": {missing} stops" in cli("restore", elsewhere, backup).stdout
    restored = open_sqlite(tmp_path / "new.db")
    assert contents(restored) == contents(engine)
    restored.dispose()
    assert "not a presswatch backup" in cli("restore", elsewhere, elsewhere).stderr


def test_backup_and_restore_work_while_the_monitor_runs(life, start, storage, tmp_path):
    old = open_sqlite(tmp_path / "old.db")
    save(old, life, [])
    old_stops = contents(old)["stops"]
    old.dispose()
    service = start(
        Service(tmp_path, [buffered(start(Simulator(tmp_path, ROOMY)))], storage=storage)
    )
    more_stops(service, 1)
    assert cli("restore", service.config, tmp_path / "old.db").returncode == 0
    assert [s["id"] for s in service.stops()][-len(old_stops) :] == [s.id for s in old_stops]
    wait_for(lambda: "safety_distance" in service.status()["alarms"])
    assert cli("backup", service.config, tmp_path / "new.db").returncode == 0
    assert cli("audit", "verify", service.config).returncode == 0
    with closing(sqlite3.connect(tmp_path / "new.db")) as backup:
        assert backup.execute("SELECT count(*) FROM curves").fetchone()[0] > len(old_stops)


def test_retention_spares_unsafe_stops_and_stop_tests(life, engine):
    save(engine, life, [])
    drop_old_curves(engine, 2e9)
    reader = Reader(engine)
    kept = {
        (bool(s.stop_test), s.verdict, bool(reader.curve(s.id)))
        for s in reader.stops("p1", 99).items
    }
    assert kept == {(True, "ok", True), (False, "ok", False), (False, "unsafe", True)}


def test_the_archive_stores_each_event_once_even_if_it_crashes(life, engine, tmp_path, monkeypatch):
    spool = open_sqlite(tmp_path / "spool.db")
    save(spool, life, [to_archive(event) for event in life])
    with monkeypatch.context() as patch:
        patch.setattr(Outbox, "sent", lambda *_: None)
        archive_batch(spool, engine, "one")
    archive_batch(spool, engine, "one")
    assert contents(engine) == contents(spool)
    spool.dispose()


def test_a_full_outbox_loses_its_oldest_but_never_the_archive(engine):
    save(engine, [], [Message(c, "", str(n)) for n in range(5) for c in ("mqtt-stops", "archive")])
    trim_outbox(engine, most=2)
    assert [m.body for m in Outbox(engine).waiting("mqtt-stops", 9).values()] == ["3", "4"]
    assert len(Outbox(engine).waiting("archive", 9)) == 5


async def test_stops_that_a_full_queue_drops_show_as_not_monitored(life, engine, monkeypatch):
    monkeypatch.setattr(recorder, "MAX_WAITING", 15)
    queue = recorder.Recorder(engine, lambda _: [], lambda _: None, lambda _: None)
    stops = [event for event in life if isinstance(event, Stop)]
    for event in stops:
        queue.add(event)
    task = asyncio.create_task(queue.run())
    await queue.flushed()
    queue.add(Covered("p1", 1.7e9, 1.9e9))
    await queue.flushed()
    await end_tasks([task])
    stored = Reader(engine).stops("p1", 99).items
    assert [stop.verdict for stop in stored] == ["unsafe"] + ["ok"] * 15
    ((_, unseen_until_s),) = Reader(engine).gaps("p1", 1.7e9, 1.9e9)
    assert unseen_until_s > unix_s(stops[-2].record.at)


@pytest.mark.parametrize("fixture", RELEASED, ids=lambda path: path.name)
def test_what_each_release_stored_still_opens(fixture, engine, tmp_path):
    """A spool, so that it has the outbox's formats as well as the tables."""
    path = tmp_path / "released.db"
    path.write_bytes(gzip.decompress(fixture.read_bytes()))
    spool = open_sqlite(path)
    while archive_batch(spool, engine, "released"):
        pass
    for database in (spool, engine):
        found, status = contents(database), restore(database, press()).status("m", 1.8e9)
        assert (len(found["stops"]), found["tests"][0].state) == (23, "passed")
        assert (status.state, status.standing.basis) == ("unsafe", "worse_stop")
        assert found["audit"].broken_at is None
        assert (
            press_from(Reader(database).settings(found["stops"][0].settings)).permitted_time_ms
            == 285.5
        )
    spool.dispose()


def test_the_present_schema_has_its_fixture(engine):
    with engine.connect() as connection:
        revision = connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalar()
    assert f"{revision}.db.gz" in [path.name for path in RELEASED]
