"""Messages that wait to be sent. Each is written in the same transaction as what it reports."""

from collections.abc import Sequence
from dataclasses import dataclass

import sqlalchemy as sa

from presswatch._store import schema
from presswatch._store.database import writing

ARCHIVE = "archive"
"""The channel from a spool to the shared database."""
_WAITING = sa.text(
    "SELECT seq, topic, body FROM outbox WHERE channel = :name AND seq > :after "
    "ORDER BY seq LIMIT :most"
)


@dataclass(frozen=True, slots=True)
class Message:
    channel: str
    """A queue with an order of its own, so that one backlog does not hold up another."""
    topic: str
    body: str


class Outbox:
    """Stored messages that wait to be sent, in order on each channel."""

    def __init__(self, engine: sa.Engine) -> None:
        self._engine = engine

    def waiting(self, channel: str, limit: int, after: int = 0) -> dict[int, Message]:
        with self._engine.connect() as connection:
            rows = connection.execute(_WAITING, {"name": channel, "after": after, "most": limit})
            return {seq: Message(channel, topic, body) for seq, topic, body in rows}

    def sent(self, seqs: Sequence[int]) -> None:
        with writing(self._engine) as connection:
            connection.execute(schema.outbox.delete().where(schema.outbox.c.seq.in_(seqs)))
