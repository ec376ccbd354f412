"""The thread that tends the databases: the archive, other monitors, commands and retention."""

import contextlib
import logging
import threading
from collections.abc import Callable, Mapping
from typing import Protocol

import sqlalchemy as sa

from presswatch._app.service.stores import Stores
from presswatch._core.supervision.reasons import unmonitored
from presswatch._model.commands import Command
from presswatch._model.records import Alarm, PressStatus
from presswatch._model.settings.storage import Storage
from presswatch._store.archive import archive_batch, spool_id
from presswatch._store.command_queue import CommandQueue
from presswatch._store.database import cause_of, migrate
from presswatch._store.presence import Claim, exchange, mirror_accounts
from presswatch._store.read import Reader
from presswatch._store.retention import drop_old_curves, trim_outbox, trim_spool
from presswatch._util import clock
from presswatch._util.errors import InputError, RefusedError
from presswatch._util.translation import Phrase

log = logging.getLogger(__name__)

_PERIOD_S = 0.4
_DEAD_S = 2.5
_SPOOL_DAYS = 7
# `database_offline` warns at once, and nothing is lost meanwhile.
_PATIENCE_S = 60.0
_CHECK_DATABASE = Phrase("Check the database and its network.")
_DEAD = Phrase("its monitor is not heard from")


class Owner(Protocol):
    """The monitor, as another thread may use it."""

    def own_claims(self) -> Mapping[str, tuple[PressStatus, str]]: ...
    def execute_blocking(self, command: Command) -> str: ...
    def adopt(self, alarms: list[Alarm]) -> None: ...


class DatabaseUpkeep:
    def __init__(self, stores: Stores, storage: Storage, owner: Owner) -> None:
        self._stores, self._storage, self._owner = stores, storage, owner
        self._instance = spool_id(stores.local) if stores.shared else ""
        self._claims: tuple[float, list[Claim]] = (0.0, [])
        self._told: Mapping[str, tuple[PressStatus, str]] = {}
        self._due_s: dict[str, float] = {}
        self._stopping = threading.Event()
        # Apart, so that a network that hangs holds up no command given at this machine.
        jobs = [self._tend_local, *([self._tend_shared] if stores.shared else [])]
        self._threads = [threading.Thread(target=self._repeat, args=[j], daemon=True) for j in jobs]

    def start(self) -> None:
        for thread in self._threads:
            thread.start()

    def stop(self) -> None:
        """After one last round, if the databases answer in time."""
        self._stopping.set()
        for thread in self._threads:
            thread.join(3)

    def others(self) -> list[Claim]:
        """The claims of other monitors, with their present ages; the freshest of a press last."""
        at_s, claims = self._claims
        since_s = clock.monotonic_s() - at_s
        aged = [Claim(claim.status, claim.settings_id, claim.age_s + since_s) for claim in claims]
        return sorted(aged, key=lambda claim: -claim.age_s)

    def rivals(self) -> dict[str, str]:
        """For each press that a live monitor claims, that monitor's name."""
        live = (c.status for c in self.others() if c.age_s < _DEAD_S)
        return {status.id: status.monitor for status in live if status.link.state != "stopped"}

    def foreign(self) -> dict[str, tuple[PressStatus, str]]:
        return {
            c.status.id: (
                unmonitored(c.status, _DEAD) if c.age_s > _DEAD_S else c.status,
                c.settings_id,
            )
            for c in self.others()
        }

    def _repeat(self, job: Callable[[], None]) -> None:
        stopping = False
        while not stopping:
            stopping = self._stopping.wait(_PERIOD_S)
            try:
                job()
            except Exception:
                log.exception("the upkeep of the database failed")

    def _tend_local(self) -> None:
        local = self._stores.local
        # A database that fails is the recorder's to report.
        with contextlib.suppress(sa.exc.SQLAlchemyError):
            self._take_commands(local)
            self._every(600, "outbox", lambda: trim_outbox(local))
            if self._stores.shared:
                self._every(
                    3600, "spool", lambda: trim_spool(local, clock.unix_s() - _SPOOL_DAYS * 86_400)
                )
            else:
                self._tend_records(local)

    def _tend_shared(self) -> None:
        stores = self._stores
        assert stores.shared
        try:
            if stores.problem:
                migrate(stores.shared)
            mine = self._owner.own_claims()
            changed = {
                k: c for k, c in mine.items() if k not in self._told or self._told[k][0] is not c[0]
            }
            asked_s = clock.monotonic_s()
            self._claims = asked_s, exchange(stores.shared, self._instance, mine, changed)
            self._told = mine
            while archive_batch(stores.local, stores.shared, self._instance):
                if clock.monotonic_s() > asked_s + _PERIOD_S:
                    break
            stores.problem = None
            self._take_commands(stores.shared)
            self._every(2, "accounts", lambda: mirror_accounts(stores.engine, stores.local))
            self._tend_records(stores.shared)
        except (sa.exc.SQLAlchemyError, InputError) as error:
            stores.problem, self._told = cause_of(error), {}
            stores.delivery.failing(stores.problem, _CHECK_DATABASE, patience_s=_PATIENCE_S)
        else:
            stores.delivery.proven()

    def _tend_records(self, engine: sa.Engine) -> None:
        # A restore, or the press's last monitor, may have left an alarm that this one never saw.
        self._every(
            3, "alarms", lambda: self._owner.adopt(Reader(engine).alarms(self._owner.own_claims()))
        )
        if days := self._storage.keep_curves_days:
            self._every(
                600, "curves", lambda: drop_old_curves(engine, clock.unix_s() - days * 86_400)
            )

    def _every(self, period_s: float, name: str, job: Callable[[], bool | None]) -> None:
        """A job that returns True has more to do, and runs again in the next round."""
        if clock.monotonic_s() >= self._due_s.get(name, 0) and not job():
            self._due_s[name] = clock.monotonic_s() + period_s

    def _take_commands(self, engine: sa.Engine) -> None:
        queue = CommandQueue(engine)
        taken = {} if self._stopping.is_set() else queue.take(self._owner.own_claims())
        for seq, command in taken.items():
            try:
                queue.answer(seq, self._owner.execute_blocking(command), refused=False)
            except RefusedError as error:
                queue.answer(seq, str(error), refused=True)
