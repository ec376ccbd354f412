"""Messages that wait to be sent. Each is written in the same transaction as what it reports."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass

import sqlalchemy as sa

from presswatch._store import schema
from presswatch._store.database import writing

ARCHIVE = "archive"
"""The channel from a spool to the shared database."""
MOST_SET_ASIDE = 10_000
SET_ASIDE = "archive-refused"
"""Records that the shared database has refused."""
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

    def reroute(
        self, prefix: str, kept: set[str], route: Callable[[Message], list[Message]]
    ) -> int:
        """Replaces the messages of channels with this prefix, but the `kept`. Returns how many."""
        table, c = schema.outbox, schema.outbox.c
        left = sa.and_(c.channel.startswith(prefix), c.channel.not_in(kept))
        with writing(self._engine) as connection:
            rows = connection.execute(
                sa.select(c.channel, c.topic, c.body).where(left).order_by(c.seq)
            ).all()
            connection.execute(table.delete().where(left))
            if moved := [asdict(new) for row in rows for new in route(Message(*row))]:
                connection.execute(table.insert(), moved)
        return len(rows)

    def rows(self, seqs: Sequence[int]) -> dict[int, Message]:
        c = schema.outbox.c
        query = sa.select(c.seq, c.channel, c.topic, c.body).where(c.seq.in_(seqs)).order_by(c.seq)
        with self._engine.connect() as connection:
            return {seq: Message(*rest) for seq, *rest in connection.execute(query)}

    def set_aside(self, channel: str, seqs: Sequence[int]) -> None:
        """Keeps the newest messages that were sent with no proof, without sending them again."""
        table, aside = schema.outbox, _aside(channel)
        kept = sa.select(table.c.seq).where(table.c.channel == aside).order_by(table.c.seq.desc())
        first_too_old = kept.offset(MOST_SET_ASIDE).limit(1).scalar_subquery()
        with writing(self._engine) as connection:
            connection.execute(table.update().where(table.c.seq.in_(seqs)).values(channel=aside))
            connection.execute(
                table.delete().where(table.c.channel == aside, table.c.seq <= first_too_old)
            )

    def bring_back(self, channel: str) -> int:
        """Puts what was set aside at the end of its channel. Returns how many."""
        table = schema.outbox
        if not (rows := self.waiting(_aside(channel), MOST_SET_ASIDE)):
            return 0
        again = [{"channel": channel, "topic": m.topic, "body": m.body} for m in rows.values()]
        with writing(self._engine) as connection:
            connection.execute(table.insert(), again)
            connection.execute(table.delete().where(table.c.channel == _aside(channel)))
        return len(rows)


def _aside(channel: str) -> str:
    return f"{channel}-unproven"
