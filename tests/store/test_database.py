import sqlite3
from contextlib import closing

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from presswatch._model.settings.storage import Storage
from presswatch._store.database import open_database
from presswatch._store.schema import metadata
from presswatch._util.errors import InputError


def test_the_migrations_build_the_schema(storage):
    engine = open_database(Storage(url=storage["url"].replace("presswatch.db", "new/100%?.db")))
    with engine.connect() as connection:
        assert compare_metadata(MigrationContext.configure(connection), metadata) == []
    engine.dispose()


@pytest.mark.parametrize(
    ("script", "message"),
    [
        ("CREATE TABLE recipes (x)", "another program's tables"),
        (
            "CREATE TABLE alembic_version (version_num);"
            "INSERT INTO alembic_version VALUES ('9999')",
            "newer presswatch",
        ),
    ],
)
def test_a_database_that_is_not_ours_is_refused_untouched(tmp_path, script, message):
    path = tmp_path / "other.db"
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript(script)
    before = path.read_bytes()
    with pytest.raises(InputError, match=message):
        open_database(Storage(url=f"sqlite:///{path}"))
    assert path.read_bytes() == before
