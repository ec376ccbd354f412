"""Tries all that a configuration names, at once. It writes to no PLC and changes no database."""

import asyncio
import concurrent.futures
import functools
import os
import re
import threading
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import sqlalchemy as sa

from presswatch._model.samples import Samples
from presswatch._model.settings.monitor import Config
from presswatch._model.settings.outputs import Notify
from presswatch._model.settings.press import Press
from presswatch._model.settings.storage import Storage
from presswatch._outputs.delivery import Health
from presswatch._outputs.mqtt_session import try_broker
from presswatch._outputs.notify_target import Target
from presswatch._sources.links import Links
from presswatch._sources.polling import follow
from presswatch._store import schema
from presswatch._store.archive import set_aside_count
from presswatch._store.database import cause_of, postgres_engine, usable_revision
from presswatch._util.errors import InputError
from presswatch._util.tasks import end_tasks

LIMIT_S = 25.0
_PLC_S = 6.0
_ALIVE_S = 1.0
"""For so long a PLC must be seen to run, since one reading cannot show a frozen clock."""
_LOGIN = re.compile(r"(?<=://)[^/\s]*@")
_STATES: dict[str, Literal["ok", "unproven", "failed"]] = {
    "proven": "ok",
    "unproven": "unproven",
    "failing": "failed",
}
_MEND_DATABASE = "Check that the server runs, then storage.url, storage.password and the network."


@dataclass(frozen=True, slots=True)
class Finding:
    """What one part did when it was tried."""

    part: str
    name: str
    state: Literal["ok", "unproven", "failed"]
    detail: str
    mend: str | None


async def check_live(config: Config) -> list[Finding]:
    links, storage = Links(), config.storage
    tries = [_finding("press", p.id, "it answers", _try_plc(links, p)) for p in config.press]
    if config.mqtt:
        trip = try_broker(config.mqtt, config.name)
        tries.append(_finding("broker", "", "it took a test message", trip))
    for target in config.notify:
        sending = _in_thread(functools.partial(_try_target, target, config.name))
        tries.append(_finding("notify", target.name, "it took a test message", sending))
    if storage.is_shared:
        opening = _in_thread(lambda: _try_postgres(storage))
        tries.append(_finding("database", "", "it is fit for use", opening))
    part = "spool" if storage.is_shared else "database"
    opening = _in_thread(lambda: _try_sqlite(storage.local_path))
    tries.append(_finding(part, "", "it is fit for use", opening))
    try:
        return await asyncio.gather(*tries)
    finally:
        links.close()


async def _finding(part: str, name: str, success: str, attempt: Awaitable[Health]) -> Finding:
    task = asyncio.ensure_future(attempt)
    if not (await asyncio.wait([task], timeout=LIMIT_S))[0]:
        await end_tasks([task])
        health = Health("failing", f"no answer in {LIMIT_S:g} s", "Check its address and network.")
    elif isinstance(error := task.exception(), InputError):
        health = Health("failing", str(error))
    else:
        health = task.result()
    detail = _LOGIN.sub("", " ".join((health.cause or success).split()))
    return Finding(part, name, _STATES[health.state], detail.rstrip("."), health.mend)


async def _in_thread(job: Callable[[], Health]) -> Health:
    """In a daemon, so that a peer that hangs cannot hold up the exit."""
    result: concurrent.futures.Future[Health] = concurrent.futures.Future()
    result.set_running_or_notify_cancel()

    def run() -> None:
        try:
            result.set_result(job())
        except Exception as error:
            result.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    while not result.done():
        await asyncio.sleep(0.05)
    return result.result()


class _Listener:
    """The `Sink` of a press that is being tried."""

    def __init__(self) -> None:
        self.answered = False
        self.cause: str | None = None
        self.notes: dict[str, str | None] = {}
        self.is_alive = asyncio.Event()
        self._first_alive_s: float | None = None

    def samples(self, samples: Samples, alive_s: float | None) -> None:
        self.answered = True
        if alive_s is not None:
            if self._first_alive_s is None:
                self._first_alive_s = alive_s
            elif alive_s - self._first_alive_s >= _ALIVE_S:
                self.is_alive.set()

    def interrupt(self) -> None:
        pass

    def problem(self, cause: str) -> None:
        self.cause = cause

    def note(self, key: str, text: str | None) -> None:
        self.notes[key] = text


async def _try_plc(links: Links, press: Press) -> Health:
    """Reads it as the monitor does. The permit is not written."""
    link, listener = links.open(press), _Listener()
    tasks = [
        asyncio.create_task(follow(link, listener)),
        asyncio.create_task(listener.is_alive.wait()),
    ]
    try:
        patience_s = min(_PLC_S + link.source.lost_ms / 1000, 0.8 * LIMIT_S)
        await asyncio.wait(tasks, timeout=patience_s, return_when=asyncio.FIRST_COMPLETED)
    finally:
        await end_tasks(tasks)
    if listener.is_alive.is_set():
        notes = [note.rstrip(".") for note in listener.notes.values() if note]
        return Health("proven", ". ".join(["its signals can be read", *notes]))
    if listener.answered:
        mend = "Check that the PLC is in RUN, and run presswatch probe to see its signals."
        return Health("failing", listener.cause or "it answers, but shows no sign of running", mend)
    mend = "Check the PLC and its network, then the url, unit and addresses under [press.source]."
    return Health("failing", listener.cause or "no samples arrive", mend)


def _try_target(settings: Notify, monitor: str) -> Health:
    outcome = Target(settings).send_test(monitor)
    if outcome.sent:
        return Health("proven")
    return Health("failing", outcome.cause, "Check its URL, its recipients and the network.")


def _try_postgres(storage: Storage) -> Health:
    engine = postgres_engine(storage)
    try:
        is_new = usable_revision(engine) is None
        with engine.connect() as connection:
            if connection.exec_driver_sql("SHOW transaction_read_only").scalar() == "on":
                return Health("failing", "it is read-only", "Point storage.url at the primary.")
            rights = (
                [sa.func.has_schema_privilege(sa.func.current_schema(), "CREATE")]
                if is_new
                else [
                    sa.func.has_table_privilege(table, right)
                    for table in schema.metadata.tables
                    for right in ("SELECT", "INSERT")
                ]
            )
            if not all(connection.execute(sa.select(*rights)).one()):
                mend = "Make that account the owner of the database and its tables."
                return Health("failing", "the account may not write to it", mend)
    except sa.exc.SQLAlchemyError as error:
        return Health("failing", cause_of(error), _MEND_DATABASE)
    finally:
        engine.dispose()
    return Health("proven", "it is empty, and gets its tables at the first run" if is_new else None)


def _try_sqlite(path: Path) -> Health:
    mend = "Choose another path, or give the monitor's account the right to write there."
    folder = next(parent for parent in path.absolute().parents if os.access(parent, os.F_OK))
    if not (folder.is_dir() and os.access(folder, os.W_OK)):
        return Health("failing", f"{folder} is not a folder that can be written to", mend)
    if not path.exists():
        return Health("proven", f"{path} will be made at the first run")
    if not os.access(path, os.W_OK):
        return Health("failing", f"{path} cannot be written to", mend)
    engine = sa.create_engine(sa.URL.create("sqlite", database=str(path)))
    try:
        refused = set_aside_count(engine) if usable_revision(engine) else 0
    except sa.exc.SQLAlchemyError as error:
        return Health("failing", f"{path}: {cause_of(error)}", "Restore a backup into a new file.")
    finally:
        engine.dispose()
    note = f"it holds {refused} records that the shared database has refused"
    return Health("proven", note if refused else None)
