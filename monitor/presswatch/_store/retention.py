"""Deletes what need not be kept, a little at a time, so that no write waits for long."""

from typing import Any

import sqlalchemy as sa

from presswatch._store.database import writing
from presswatch._store.outbox import ARCHIVE, SET_ASIDE
from presswatch._store.schema import curves, outbox, stops

MAX_MESSAGES = 1_000_000
_BATCH = 2000


def drop_old_curves(engine: sa.Engine, before_s: float) -> bool:
    """Of ordinary stops only. Like the others here, it returns whether there may be more."""
    return _delete(engine, curves.c.stop_id, curves.c.ages_from_s < before_s)


def trim_spool(spool: sa.Engine, before_s: float) -> bool:
    """A spool's stops are copies: each is in the shared database, or on its way there."""
    return _delete(spool, stops.c.seq, stops.c.at_s < before_s) | drop_old_curves(spool, before_s)


def trim_outbox(engine: sa.Engine, most: int = MAX_MESSAGES) -> bool:
    """The oldest go. What they report stays in the store."""
    with engine.connect() as connection:
        sizes = sa.select(outbox.c.channel, sa.func.count()).group_by(outbox.c.channel)
        sizes = sizes.where(outbox.c.channel.not_in((ARCHIVE, SET_ASIDE)))
        excess = {c: n - most for c, n in connection.execute(sizes) if n > most}
    for channel, count in excess.items():
        _delete(engine, outbox.c.seq, outbox.c.channel == channel, min(count, _BATCH), ordered=True)
    return bool(excess)


def _delete(
    engine: sa.Engine,
    key: sa.Column[Any],
    condition: sa.ColumnElement[bool],
    most: int = _BATCH,
    *,
    ordered: bool = False,
) -> bool:
    chosen = sa.select(key).where(condition).order_by(*[key] * ordered).limit(most)
    with engine.connect() as connection:
        keys = connection.scalars(chosen).all()
    if keys:
        with writing(engine) as connection:
            connection.execute(key.table.delete().where(key.in_(keys)))
    return len(keys) == most
