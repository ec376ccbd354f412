"""Writes many rows with one statement.

SQLite's driver gives up the interpreter's lock three times for each statement, and beside a busy
sampling thread each of those can cost a millisecond. An alarm waits for the write before it.
"""

import functools
from collections.abc import Mapping, Sequence
from typing import Any

import sqlalchemy as sa

Row = Mapping[str, Any]

_MOST_VALUES = 999
"""In one statement, for SQLite before 3.32."""


def insert(connection: sa.Connection, table: str, rows: Sequence[Row], ending: str = "") -> None:
    """In order, with the columns of the first row. `ending` is SQL that follows the values."""
    if not rows:
        return
    columns = tuple(rows[0])
    mark = "?" if connection.dialect.paramstyle == "qmark" else "%s"
    head = f"INSERT INTO {table} ({', '.join(columns)}) VALUES"
    marks = f"({', '.join([mark] * len(columns))})"
    most_rows = _MOST_VALUES // len(columns)
    for first in range(0, len(rows), most_rows):
        part = rows[first : first + most_rows]
        values = tuple([row[column] for row in part for column in columns])
        connection.exec_driver_sql(f"{head} {', '.join([marks] * len(part))} {ending}", values)


def upsert(connection: sa.Connection, table: str, keys: int, *rows: Row) -> None:
    """The first `keys` columns of each row find it, and the others are set."""
    if rows:
        columns = tuple(rows[0])
        # PostgreSQL lets a statement change a row only once.
        latest = {tuple(row[key] for key in columns[:keys]): row for row in rows}
        insert(connection, table, list(latest.values()), _replacing(columns, keys))


@functools.cache
def _replacing(columns: tuple[str, ...], keys: int) -> str:
    changes = ", ".join(f"{column} = excluded.{column}" for column in columns[keys:])
    return f"ON CONFLICT ({', '.join(columns[:keys])}) DO UPDATE SET {changes}"
