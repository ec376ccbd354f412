"""Opens a database, and brings it to the present schema."""

from contextlib import AbstractContextManager, closing
from pathlib import Path
from typing import Any

import sqlalchemy as sa
from filelock import FileLock

from presswatch._model.settings.storage import Storage
from presswatch._util import clock
from presswatch._util.errors import InputError

_REVISIONS = ["0002", "0001"]
"""The newest first."""
_LOCK = 0x70_72_65_73_73
# Without these, a cable that is pulled would hold a call for a quarter of an hour.
_POSTGRES_PATIENCE = {"connect_timeout": 3, "tcp_user_timeout": 5000, "keepalives_idle": 5}
# So that a monitor that froze while it held the lock does not hold up the others for ever.
_TURN_LIMITS = (
    "SELECT set_config('lock_timeout', '15s', true), "
    "set_config('idle_in_transaction_session_timeout', '60s', true)"
)


def open_database(storage: Storage) -> sa.Engine:
    """The one that holds every record: the shared one, if there is such."""
    if not storage.is_shared:
        return open_sqlite(storage.local_path)
    engine = postgres_engine(storage)
    try:
        # Records in another encoding must stay readable, or they could not be moved.
        migrate(engine, reading_old=True)
    except (sa.exc.DBAPIError, InputError) as error:
        engine.dispose()
        raise InputError(f"storage.url: cannot use PostgreSQL: {cause_of(error)}") from None
    return engine


def open_sqlite(path: Path, key: str = "storage.url") -> sa.Engine:
    # Built from parts, since a path may hold '?' or '%'.
    engine = sa.create_engine(sa.URL.create("sqlite", database=str(path)), max_overflow=-1)
    sa.event.listen(engine, "connect", _prepare)
    sa.event.listen(engine, "begin", _begin)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        migrate(engine)
        with closing(engine.raw_connection()) as connection:
            # Readers and the writer then never wait for each other.
            connection.cursor().execute("PRAGMA journal_mode = WAL")
    except (sa.exc.DBAPIError, OSError, InputError) as error:
        engine.dispose()
        raise InputError(f"{key}: cannot use {path}: {cause_of(error)}") from None
    return engine


def postgres_engine(storage: Storage) -> sa.Engine:
    """It does not connect yet."""
    url = sa.make_url(storage.url).set(drivername="postgresql+psycopg")
    if storage.password:
        url = url.set(password=storage.password.reveal("storage.password"))
    options = {key: value for key, value in _POSTGRES_PATIENCE.items() if key not in url.query}
    try:
        # Left to the database, SQL_ASCII would make the driver give bytes for every text.
        return sa.create_engine(
            url, pool_pre_ping=True, connect_args=options | {"client_encoding": "utf8"}
        )
    except ImportError:
        raise InputError(
            'storage.url: PostgreSQL needs, in a clone: pip install ".[postgres]"'
        ) from None


def cause_of(error: Exception) -> str:
    """The driver's own words, without the statement and its values."""
    cause = getattr(error, "orig", None) or error
    # PostgreSQL's further lines quote the row.
    words = getattr(getattr(cause, "diag", None), "message_primary", None) or str(cause)
    return " ".join(words.split())[:200]


def writing(engine: sa.Engine) -> AbstractContextManager[sa.Connection]:
    """A transaction that will write."""
    return engine.execution_options(writing=True).begin()


def take_turn(connection: sa.Connection) -> None:
    """Keeps others who call this waiting until the transaction ends. SQLite's writers always do."""
    if connection.dialect.name == "postgresql":
        connection.exec_driver_sql(_TURN_LIMITS)
        connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_LOCK)))


def database_time_s(connection: sa.Connection) -> float:
    """The one clock that all who share this database have in common."""
    if connection.dialect.name != "postgresql":
        return clock.unix_s()
    return float(
        connection.exec_driver_sql("SELECT extract(epoch FROM clock_timestamp())").scalar_one()
    )


def owner_lock(storage: Storage) -> FileLock:
    """Held by the one process that may change the alarms of these presses."""
    return FileLock(f"{storage.local_path}.lock", thread_local=False)


def usable_revision(engine: sa.Engine, *, reading_old: bool = False) -> str | None:
    """Its schema's revision, or None if it is empty. Raises InputError if it is unfit for use."""
    with engine.connect() as connection:
        take_turn(connection)
        tables = set(sa.inspect(connection).get_table_names())
        stamp = sa.text("SELECT version_num FROM alembic_version")
        revision: str | None = connection.scalar(stamp) if "alembic_version" in tables else None
        if connection.dialect.name == "postgresql" and not (reading_old and revision):
            encoding = connection.exec_driver_sql("SHOW server_encoding").scalar()
            if encoding != "UTF8":
                raise InputError(
                    f"its encoding is {encoding}, and UTF8 is required; make a database with "
                    "`createdb -E UTF8 -T template0 --locale=C NAME`"
                    + (", and move the records by backup and restore" if revision else "")
                )
    if revision is None and tables - {"alembic_version"}:
        raise InputError("it holds another program's tables; choose another")
    if revision is not None and revision not in _REVISIONS:
        raise InputError(f"its schema ({revision}) is from a newer presswatch; upgrade this one")
    return revision


def migrate(engine: sa.Engine, *, reading_old: bool = False) -> None:
    """Raises InputError, with nothing changed, for a database that this release cannot use."""
    if usable_revision(engine, reading_old=reading_old) == _REVISIONS[0]:
        return
    # Only now: Alembic takes longer to import than most commands take to run.
    from alembic import command
    from alembic.config import Config as AlembicConfig
    from alembic.script import ScriptDirectory

    config = AlembicConfig()
    folder = str(Path(__file__).parent / "migrations")
    config.set_main_option("script_location", folder.replace("%", "%%"))
    known = [script.revision for script in ScriptDirectory.from_config(config).walk_revisions()]
    assert known == _REVISIONS
    with writing(engine) as connection:
        take_turn(connection)
        config.attributes["connection"] = connection
        command.upgrade(config, "head")


def _prepare(connection: Any, _record: Any) -> None:
    # The driver's own transactions leave schema changes out, so `_begin` takes over.
    connection.isolation_level = None
    connection.execute("PRAGMA synchronous = FULL")


def _begin(connection: sa.Connection) -> None:
    # A reader that turns into a writer fails at once where a writer would wait its turn.
    immediate = connection.get_execution_options().get("writing")
    connection.exec_driver_sql("BEGIN IMMEDIATE" if immediate else "BEGIN")
