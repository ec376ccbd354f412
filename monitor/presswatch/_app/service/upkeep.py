"""The thread that tends the databases: the archive, other monitors, commands and retention."""

import contextlib
import logging
import math
import threading
from collections.abc import Callable, Mapping
from typing import Protocol

import sqlalchemy as sa

from presswatch._app.service.stores import Stores
from presswatch._core.supervision.reasons import aged, unmonitored
from presswatch._model.commands import Command
from presswatch._model.records import Alarm, PressStatus
from presswatch._model.settings.storage import Storage
from presswatch._store.archive import archive_batch, retry_set_aside, set_aside_count, spool_id
from presswatch._store.command_queue import CommandQueue
from presswatch._store.database import cause_of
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
_SOON_S = 3.0
_HUNG_S = 10.0
_RETRY_S = 60.0
_HUNG = Phrase("it does not answer")
_SEE_LOG = Phrase("The spool keeps them, and the monitor's log says why each was refused.")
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
        self._round_began_s = math.inf
        # Those from before this start are shown, but are no alarm, or nothing could end it.
        self._old_set_aside = set_aside_count(stores.local)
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
        older = [Claim(claim.status, claim.settings_id, claim.age_s + since_s) for claim in claims]
        return sorted(older, key=lambda claim: -claim.age_s)

    def rivals(self) -> dict[str, str]:
        """For each press that a live monitor claims, that monitor's name."""
        live = (c.status for c in self.others() if c.age_s < _DEAD_S)
        return {status.id: status.monitor for status in live if status.link.state != "stopped"}

    def foreign(self) -> dict[str, tuple[PressStatus, str]]:
        now_s = clock.unix_s()
        return {
            c.status.id: (
                unmonitored(aged(c.status, now_s), _DEAD) if c.age_s > _DEAD_S else c.status,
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
        # A lock, or a server that has frozen, gives no error.
        if clock.monotonic_s() - self._round_began_s > _HUNG_S:
            self._fail(_HUNG, _PATIENCE_S)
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
        stores, shared = self._stores, self._stores.shared
        assert shared
        self._round_began_s = clock.monotonic_s()
        try:
            if stores.problem:
                stores.regain_shared()
            mine = self._owner.own_claims()
            changed = {
                k: c for k, c in mine.items() if k not in self._told or self._told[k][0] is not c[0]
            }
            asked_s = clock.monotonic_s()
            self._claims = asked_s, exchange(shared, self._instance, mine, changed)
            self._told = mine
            while archive_batch(stores.local, shared, self._instance):
                if clock.monotonic_s() > asked_s + _PERIOD_S:
                    break
            self._take_commands(shared)
            self._every(2, "accounts", lambda: mirror_accounts(shared, stores.local))
            self._every(_RETRY_S, "set aside", lambda: retry_set_aside(stores.local, shared))
            self._tend_records(shared)
            count = set_aside_count(stores.local)
        except Exception as error:
            if not isinstance(error, sa.exc.SQLAlchemyError | InputError):
                log.exception("the upkeep of the shared database failed")
            self._told = {}
            # A database that is away often comes back by itself. One that objects does not.
            self._fail(cause_of(error), _PATIENCE_S * isinstance(error, sa.exc.OperationalError))
        else:
            stores.problem = None
            self._report_set_aside(count)
        finally:
            self._round_began_s = math.inf

    def _fail(self, problem: str, patience_s: float) -> None:
        self._stores.problem = problem
        self._stores.delivery.failing(problem, _CHECK_DATABASE, patience_s=max(patience_s, _SOON_S))

    def _report_set_aside(self, count: int) -> None:
        self._old_set_aside = min(self._old_set_aside, count)
        cause = Phrase("records that it has refused: {count}", count=count)
        if count > self._old_set_aside:
            self._stores.delivery.failing(cause, _SEE_LOG, patience_s=0)
        elif count:
            self._stores.delivery.proven(cause, _SEE_LOG)
        else:
            self._stores.delivery.proven()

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
