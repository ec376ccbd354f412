"""Rows that are written together end as they would one by one, in either database."""

import random

import sqlalchemy as sa

from presswatch._model.settings.storage import Storage
from presswatch._store import schema
from presswatch._store.database import open_database, writing
from presswatch._store.rows import insert, upsert


def test_many_rows_keep_their_order_and_the_last_of_a_key_wins(storage):
    engine, chance = open_database(Storage.model_validate(storage)), random.Random(1)
    rows = [
        {"press": f"p{chance.randrange(400)}", "kind": "k", "body": f"{n} ? %s ') --"}
        for n in range(1500)
    ]
    with writing(engine) as connection:
        upsert(connection, "memos", 2, *rows)
        insert(
            connection, "outbox", [{"channel": "", "topic": "", "body": r["body"]} for r in rows]
        )
        memos = connection.execute(sa.select(schema.memos.c.press, schema.memos.c.body)).all()
        sent = connection.scalars(sa.select(schema.outbox.c.body).order_by("seq")).all()
    engine.dispose()
    assert dict(memos) == {row["press"]: row["body"] for row in rows}
    assert sent == [row["body"] for row in rows]
