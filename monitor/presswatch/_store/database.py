"""Opens a database, and brings it to the present schema."""

from contextlib import AbstractContextManager, closing
from pathlib import Path
from typing import Any

import sqlalchemy as sa
from filelock import FileLock

from presswatch._model.settings.storage import Storage
from presswatch._util import clock
from presswatch._util.errors import InputError

_NEWEST_REVISION = "0001"
_LOCK = 0x70_72_65_73_73
# Without these, a cable that is pulled would hold a call for a quarter of an hour.
_POSTGRES_PATIENCE = {"connect_timeout": 3, "tcp_user_timeout": 5000, "keepalives_idle": 5}


def open_database(storage: Storage) -> sa.Engine:
    """The one that holds every record: the shared one, if there is such."""
    if not storage.is_shared:
        return open_sqlite(storage.local_path)
    engine = postgres_engine(storage)
    try:
        migrate(engine)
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
    try:
        return sa.create_engine(url, pool_pre_ping=True, connect_args=_POSTGRES_PATIENCE)
    except ImportError:
        raise InputError(
            'storage.url: PostgreSQL needs, in a clone: pip install ".[postgres]"'
        ) from None


def cause_of(error: Exception) -> str:
    """The driver's own words, without the statement and its values."""
    return " ".join(str(getattr(error, "orig", None) or error).split())[:200]


def writing(engine: sa.Engine) -> AbstractContextManager[sa.Connection]:
    """A transaction that will write."""
    return engine.execution_options(writing=True).begin()


def take_turn(connection: sa.Connection) -> None:
    """Keeps others who call this waiting until the transaction ends. SQLite's writers always do."""
    if connection.dialect.name == "postgresql":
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


def migrate(engine: sa.Engine) -> None:
    """Raises InputError, with nothing changed, for a database that this release cannot use."""
    with engine.connect() as connection:
        take_turn(connection)
        tables = set(sa.inspect(connection).get_table_names())
        stamp = sa.text("SELECT version_num FROM alembic_version")
        revision = connection.scalar(stamp) if "alembic_version" in tables else None
    if revision == _NEWEST_REVISION:
        return
    if revision is None and tables - {"alembic_version"}:
        raise InputError("it holds another program's tables; choose another")
    # Only now: Alembic takes longer to import than most commands take to run.
    from alembic import command
    from alembic.config import Config as AlembicConfig
    from alembic.script import ScriptDirectory

    config = AlembicConfig()
    folder = str(Path(__file__).parent / "migrations")
    config.set_main_option("script_location", folder.replace("%", "%%"))
    known = [script.revision for script in ScriptDirectory.from_config(config).walk_revisions()]
    assert known[0] == _NEWEST_REVISION
    if revision is not None and revision not in known:
        raise InputError(f"its schema ({revision}) is from a newer presswatch; upgrade this one")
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
