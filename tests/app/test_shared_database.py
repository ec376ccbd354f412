"""A shared PostgreSQL that comes late, has the wrong encoding, hangs, or refuses records."""

import contextlib
import shutil

import psycopg
import pytest
import sqlalchemy as sa

from presswatch._app.service import upkeep
from presswatch._app.service.stores import Stores
from presswatch._app.service.upkeep import DatabaseUpkeep
from presswatch._model.events import SavedState
from presswatch._model.records import AuditEntry
from presswatch._model.settings.monitor import Http
from presswatch._model.settings.storage import Storage
from presswatch._store import database
from presswatch._store.accounts import Accounts
from presswatch._store.archive import archive_batch, set_aside_count, to_archive
from presswatch._store.audit import verify_audit
from presswatch._store.backup import back_up
from presswatch._store.outbox import ARCHIVE, Message, Outbox
from presswatch._store.write import save
from presswatch._util.errors import InputError
from tests.support.chat import alarm
from tests.support.postgres import Postgres
from tests.support.presses import press_table
from tests.support.processes import Service, cli, free_port, wait_for, write_config

LOGIN = {"name": "admin", "password": "a long enough phrase"}


class Cell(contextlib.AbstractContextManager):
    """The databases of a monitor that has no presses."""

    def __init__(self, folder, url):
        storage = Storage(url=url, spool=str(folder / "spool.db"))
        self.stores, self.url = Stores(storage), url
        self.stores.require_accounts(Http(first_account=LOGIN))
        self.upkeep = DatabaseUpkeep(self.stores, storage, self)
        self.upkeep.start()

    def own_claims(self):
        return {}

    def adopt(self, _):
        pass

    def record(self, *events):
        save(self.stores.local, events, [to_archive(event) for event in events])

    def sql(self, statement):
        with psycopg.connect(self.url, autocommit=True) as connection:
            cursor = connection.execute(statement)
            return [row[0] for row in cursor] if cursor.description else None

    def __exit__(self, *_):
        self.upkeep.stop()
        self.stores.close()


def entry(action, by="Łukasz"):
    return AuditEntry(at="2026-01-01T00:00:00Z", by=by, action=action, press="p1", details={})


def test_a_database_that_comes_late_gets_the_first_account_or_is_refused(start, tmp_path):
    postgres = start(Postgres())
    url, wrong_url = postgres.new_database(), postgres.new_database("WIN1252")
    postgres.stop()
    press = press_table(source={"url": f"modbus-tcp://127.0.0.1:{free_port()}"})
    http = {"first_account": LOGIN}
    service = start(Service(tmp_path / "a", [press], storage={"url": url}, http=http))
    wrong = start(Cell(tmp_path, wrong_url))
    assert service.request("POST", "/api/v1/login", json=LOGIN).is_success
    postgres.start()
    wait_for(lambda: service.request("GET", "/readyz").is_success)
    assert service.request("POST", "/api/v1/login", json=LOGIN).is_success
    assert "admin" in cli("user", "list", service.config).stdout
    wait_for(lambda: wrong.stores.delivery.alarming)
    assert "UTF8 is required" in wrong.stores.delivery.health.cause
    assert Accounts(wrong.stores.engine).log_in(**LOGIN)


@pytest.mark.parametrize("encoding", ["WIN1252", "SQL_ASCII"])
def test_only_utf8_is_accepted(postgres, tmp_path, encoding):
    storage = {"url": postgres.new_database(encoding)}
    press = press_table(source={"url": f"modbus-tcp://127.0.0.1:{free_port()}"})
    result = cli("run", write_config(tmp_path, [press], storage=storage))
    assert result.returncode == 2
    assert f"its encoding is {encoding}, and UTF8 is required" in result.stderr
    assert "Traceback" not in result.stderr
    with pytest.raises(InputError, match="UTF8"):
        database.open_database(Storage(**storage))


def test_records_in_another_encoding_can_still_be_backed_up(postgres, tmp_path, monkeypatch):
    storage = Storage(url=postgres.new_database("WIN1252"))
    with monkeypatch.context() as released:
        released.setattr(database, "usable_revision", lambda *_, **__: None)
        database.open_database(storage).dispose()
    engine = database.open_database(storage)
    save(engine, [entry("reset", by="João")], [])
    back_up(engine, tmp_path / "backup.db")
    engine.dispose()
    copy = database.open_sqlite(tmp_path / "backup.db")
    assert verify_audit(copy).entries == 1
    copy.dispose()


def test_a_bad_record_is_an_alarm_and_holds_up_no_other(start, postgres, tmp_path):
    cell = start(Cell(tmp_path, postgres.new_database()))
    cell.record(entry("one"), entry("t\0o"), entry("three", by="a\0b"), SavedState("p1", "k", "\0"))
    save(cell.stores.local, [], [Message(ARCHIVE, kind, "{") for kind in ("stop", "alarm", "new")])
    cell.record(entry("four"), alarm("p1"))
    wait_for(lambda: cell.sql("SELECT id FROM alarm_changes"))
    assert cell.sql("SELECT action FROM audit ORDER BY seq")[1:] == ["one", "three", "four"]
    assert verify_audit(cell.stores.shared).broken_at is None
    wait_for(lambda: cell.stores.delivery.health.cause == "records that it has refused: 5")
    assert cell.stores.delivery.alarming
    assert cell.stores.problem is None
    # The shared database lacks a part of the press's state.
    assert cell.stores.freshest() is cell.stores.local


def test_a_refused_record_is_archived_after_the_mend(start, postgres, tmp_path, monkeypatch):
    monkeypatch.setattr(upkeep, "_RETRY_S", 0)
    cell = start(Cell(tmp_path, postgres.new_database()))
    cell.sql("ALTER TABLE audit ADD CONSTRAINT odd CHECK (action <> 'one')")
    cell.record(entry("one"), entry("two"))
    wait_for(lambda: cell.stores.delivery.alarming)
    cell.sql("ALTER TABLE audit DROP CONSTRAINT odd")
    wait_for(lambda: cell.stores.delivery.health == ("proven", None, None))
    assert cell.sql("SELECT action FROM audit ORDER BY seq")[1:] == ["two", "one"]


def test_a_database_that_fails_or_hangs_is_reported_and_nothing_is_set_aside(
    start, postgres, tmp_path, monkeypatch
):
    cell = start(Cell(tmp_path, postgres.new_database()))
    cell.sql("ALTER TABLE audit RENAME TO away")
    cell.record(entry("one"))
    wait_for(lambda: cell.stores.delivery.alarming)
    cell.sql("ALTER TABLE away RENAME TO audit")
    wait_for(lambda: not cell.stores.problem)
    monkeypatch.setattr(upkeep, "_HUNG_S", 1)
    with psycopg.connect(cell.url) as other:
        other.execute("LOCK TABLE monitors")
        wait_for(lambda: cell.stores.problem == "it does not answer")
    wait_for(lambda: not cell.stores.problem)
    assert cell.sql("SELECT action FROM audit ORDER BY seq")[1:] == ["one"]
    assert set_aside_count(cell.stores.local) == 0


def test_a_status_that_cannot_be_read_does_not_stop_the_archive(start, postgres, tmp_path):
    cell = start(Cell(tmp_path, postgres.new_database()))
    cell.sql("INSERT INTO monitors VALUES ('x', 0); INSERT INTO claims VALUES ('p', 'x', '{', '')")
    for action in ("one", "two"):
        cell.record(entry(action))
        wait_for(lambda: not Outbox(cell.stores.local).waiting(ARCHIVE, 1))
    assert cell.sql("SELECT action FROM audit ORDER BY seq")[1:] == ["one", "two"]


def test_a_spool_that_is_put_back_from_an_older_copy_loses_no_new_record(postgres, tmp_path):
    shared = database.open_database(Storage(url=postgres.new_database()))

    def record(name, *presses, archive=True):
        spool, alarms = database.open_sqlite(tmp_path / name), [alarm(p) for p in presses]
        save(spool, alarms, [to_archive(each) for each in alarms])
        if archive:
            archive_batch(spool, shared, "one")
        assert set_aside_count(spool) == 0
        spool.dispose()

    record("spool.db", "p1", archive=False)
    shutil.copy(tmp_path / "spool.db", tmp_path / "copy.db")
    record("spool.db", "p2", "p3", "p4")
    record("copy.db", "p5")
    with shared.connect() as connection:
        presses = connection.scalars(sa.text("SELECT press FROM alarm_changes ORDER BY seq")).all()
    shared.dispose()
    assert presses == ["p1", "p2", "p3", "p4", "p5"]
