"""The rig's own monitor in real time: the service itself over Modbus TCP, less its web server.

Its databases are temporary. A SQLite file stands in for the PostgreSQL that monitors share.
A notification target is stood in for by its reports of delivery alone.
"""

import asyncio
import contextlib
import sqlite3
import tempfile
from collections.abc import AsyncIterator, Collection
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from presswatch._app.service.monitor import Monitor
from presswatch._app.service.stores import Stores
from presswatch._model.commands import Command
from presswatch._model.settings.monitor import Config
from presswatch._model.settings.press import Press
from presswatch._model.settings.storage import SQLITE, Storage
from presswatch._outputs.delivery import Delivery
from presswatch._store.database import open_sqlite
from presswatch._tools.rig.monitor_under_test import Judgement, Listener, MonitorUnderTest
from presswatch._tools.rig.own_monitor import OwnMonitor
from presswatch._util.tasks import end_tasks


class ServiceMonitor(OwnMonitor):
    def __init__(self, press: Press, url: str, faults: Collection[str], listener: Listener) -> None:
        """`faults` are those that will come."""
        super().__init__(press, listener)
        self._url, self._planned = url, faults
        self._faults: set[str] = set()
        self._target = Delivery("notify", "rig")
        self._rivals: list[asyncio.Task[None]] = []

    @contextlib.asynccontextmanager
    async def running(self) -> AsyncIterator[MonitorUnderTest]:
        with contextlib.ExitStack() as stack:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="presswatch-")))
            self._config, stores = self._open(stack, folder, "rig")
            if "second_monitor" in self._planned:
                self._rival = self._open(stack, folder, "second")
            sa.event.listen(stores.local, "checkout", self._fail_disk)
            if stores.shared:
                sa.event.listen(stores.shared, "checkout", self._cut_database)
            self._stores = stores
            async with super().running():
                try:
                    yield self
                finally:
                    self._faults.clear()
                    await end_tasks(self._rivals)

    @contextlib.asynccontextmanager
    async def started(self) -> AsyncIterator[None]:
        config = self._config.model_copy(update={"press": [self._wired]})
        self._monitor = Monitor(config, self._stores, self.hear_event)
        self._monitor.outputs.deliveries.append(self._target)
        async with self._monitor.running():
            yield

    def not_ready(self) -> str | None:
        link = self._monitor.status(self.press.id).link
        if link.state != "up":
            return f"the monitor has no signal: {link.problem}"
        return f"the monitor has raised {min(self.active)}" if self.active else None

    def judgement(self) -> Judgement:
        return Judgement.of(self._monitor.status(self.press.id))

    async def execute(self, command: Command) -> None:
        await asyncio.to_thread(self._monitor.execute_blocking, command)

    async def reload(self) -> None:
        await self._monitor.change_presses([self._wired])

    @property
    def _wired(self) -> Press:
        assert self.press.source
        source = self.press.source.model_copy(update={"url": self._url})
        return self.press.model_copy(update={"source": source})

    def set_fault(self, name: str, active: bool) -> None:
        if active == (name in self._faults):
            return
        self._faults ^= {name}
        if name == "second_monitor" and active:
            self._rivals.append(asyncio.create_task(self._run_rival()))
        elif name == "second_monitor":
            self._rivals[-1].cancel()
        elif name == "delivery_failure" and active:
            self._target.failing("the rig refuses", "Repair the fault.", patience_s=0)
        elif name == "delivery_failure":
            self._target.proven()

    def _open(self, stack: contextlib.ExitStack, folder: Path, name: str) -> tuple[Config, Stores]:
        storage = Storage(url=f"{SQLITE}{folder / name}.db")
        stores = stack.enter_context(contextlib.closing(Stores(storage)))
        if {"database_cut", "second_monitor"} & {*self._planned}:
            stores.shared = open_sqlite(folder / "shared.db")
        return Config(name=name, storage=storage, press=[self._wired]), stores

    async def _run_rival(self) -> None:
        async with Monitor(*self._rival).running():
            await asyncio.Event().wait()

    def _fail_disk(self, connection: sqlite3.Connection, *_: Any) -> None:
        """SQLite itself then refuses each write, as on a disk that has turned read-only."""
        connection.execute(f"PRAGMA query_only = {'disk_failure' in self._faults}")

    def _cut_database(self, *_: Any) -> None:
        if "database_cut" in self._faults:
            raise sa.exc.OperationalError(None, None, OSError("the rig has cut the connection"))
