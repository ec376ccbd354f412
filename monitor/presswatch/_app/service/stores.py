"""A monitor's own database, and the one that it may share with others."""

import contextlib
import logging

import sqlalchemy as sa

from presswatch._model.settings.monitor import FirstAccount, Http
from presswatch._model.settings.storage import Storage
from presswatch._outputs.delivery import Delivery
from presswatch._store.accounts import Accounts, User
from presswatch._store.archive import holds_later_state
from presswatch._store.database import cause_of, migrate, open_sqlite, postgres_engine
from presswatch._util.errors import InputError, RefusedError

log = logging.getLogger(__name__)


class Stores:
    """A monitor's databases. Writes go to `local` first, so that none waits for a network."""

    def __init__(self, storage: Storage) -> None:
        self.shared = postgres_engine(storage) if storage.is_shared else None
        self.local = open_sqlite(
            storage.local_path, "storage.spool" if self.shared else "storage.url"
        )
        self.delivery = Delivery("database")
        self._first_account: FirstAccount | None = None
        self.problem: str | None = None
        """Why the shared database is out of reach."""
        try:
            if self.shared:
                migrate(self.shared)
        except sa.exc.DBAPIError as error:
            self.problem = cause_of(error)
        except InputError as error:
            self.close()
            raise InputError(f"storage.url: cannot use PostgreSQL: {error}") from None

    @property
    def engine(self) -> sa.Engine:
        """The one to read: with the whole plant if it can be had, and else with this monitor."""
        return self.shared if self.shared and not self.problem else self.local

    def freshest(self) -> sa.Engine:
        """The one with the latest state of a press, which may have moved here from elsewhere."""
        with contextlib.suppress(sa.exc.SQLAlchemyError):
            if not holds_later_state(self.local):
                return self.engine
        return self.local

    def require_accounts(self, http: Http) -> None:
        """Makes the first account, if there is none. A shared database gets it on first contact."""
        if first := http.first_account:
            _make_first_account(Accounts(self.engine), first)
            self._first_account = first if self.problem else None
        elif not http.is_loopback and not Accounts(self.engine).users():
            raise InputError(
                "http.host: serving beyond loopback needs an account; run `presswatch user add`, "
                "or set http.first_account"
            )

    def regain_shared(self) -> None:
        """Makes the shared database fit for use, after a time out of reach."""
        assert self.shared
        migrate(self.shared)
        if self._first_account:
            _make_first_account(Accounts(self.shared), self._first_account)
            self._first_account = None

    def close(self) -> None:
        for engine in filter(None, (self.local, self.shared)):
            engine.dispose()


def _make_first_account(accounts: Accounts, first: FirstAccount) -> None:
    if accounts.users():
        return
    password = first.password.reveal("http.first_account.password")
    try:
        accounts.add(User(name=first.name, role="engineer"), password, "configuration file")
    except RefusedError as error:
        # Another monitor may have made it meanwhile.
        if not accounts.users():
            raise InputError(f"http.first_account.password: {error}") from None
