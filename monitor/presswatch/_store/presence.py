"""What each monitor that shares a database says of itself and its presses."""

import logging
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import sqlalchemy as sa
from pydantic import ValidationError

from presswatch._model.records import PressStatus
from presswatch._store.database import database_time_s, writing
from presswatch._store.rows import upsert
from presswatch._store.schema import claims, monitors, tokens, users

log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class Claim:
    """Another monitor's word on a press."""

    status: PressStatus
    settings_id: str
    age_s: float


def exchange(
    shared: sa.Engine,
    instance: str,
    presses: Collection[str],
    changed: Mapping[str, tuple[PressStatus, str]],
) -> list[Claim]:
    """Says that this monitor lives and has these presses. Returns the others' claims."""
    rows = [
        {
            "press": key,
            "instance": instance,
            "status": status.stored_json(),
            "settings": settings,
        }
        for key, (status, settings) in changed.items()
    ]
    with writing(shared) as connection:
        now_s = database_time_s(connection)
        upsert(connection, "monitors", 1, {"instance": instance, "seen_s": now_s})
        upsert(connection, "claims", 2, *rows)
        connection.execute(
            claims.delete().where(
                claims.c.instance == instance, claims.c.press.not_in(list(presses))
            )
        )
        others = sa.select(claims.c.status, claims.c.settings, monitors.c.seen_s).where(
            claims.c.instance == monitors.c.instance, claims.c.instance != instance
        )
        found = []
        for status, settings, seen_s in connection.execute(others.order_by(claims.c.press)):
            try:
                found.append(
                    Claim(PressStatus.model_validate_json(status), settings, now_s - seen_s)
                )
            except ValidationError:
                log.warning("another monitor's status cannot be read; give both the same release")
        return found


def mirror_accounts(shared: sa.Engine, spool: sa.Engine) -> None:
    """So that people can still log in at a monitor that has been cut off."""
    for table in (users, tokens):
        query = table.select().order_by(*table.primary_key)
        with shared.connect() as source, spool.connect() as copy:
            rows = source.execute(query).all()
            if rows == copy.execute(query).all():
                continue
        with writing(spool) as copy:
            copy.execute(table.delete())
            if rows:
                copy.execute(table.insert(), [row._asdict() for row in rows])
