"""A monitor's own database, and the one that it may share with others."""

import contextlib
import logging

import sqlalchemy as sa

from presswatch._model.settings.storage import Storage
from presswatch._outputs.delivery import Delivery
from presswatch._store.database import cause_of, migrate, open_sqlite, postgres_engine
from presswatch._store.outbox import ARCHIVE, Outbox
from presswatch._util.errors import InputError

log = logging.getLogger(__name__)


class Stores:
    """A monitor's databases. Writes go to `local` first, so that none waits for a network."""

    def __init__(self, storage: Storage) -> None:
        self.shared = postgres_engine(storage) if storage.is_shared else None
        self.local = open_sqlite(
            storage.local_path, "storage.spool" if self.shared else "storage.url"
        )
        self.delivery = Delivery("database")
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
            if not Outbox(self.local).waiting(ARCHIVE, 1):
                return self.engine
        return self.local

    def close(self) -> None:
        for engine in filter(None, (self.local, self.shared)):
            engine.dispose()
