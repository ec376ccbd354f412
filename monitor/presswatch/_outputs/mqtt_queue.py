"""One channel of the outbox on its way to the broker."""

import asyncio
import random
from collections.abc import Awaitable, Callable, Iterable, Sequence

from presswatch._outputs.delivery import Health
from presswatch._store.outbox import Message, Outbox

Send = Callable[[Sequence[Message]], Awaitable[list[Health]]]

_BATCH = 50


class Queue:
    """A message that fails stays in the outbox, and those behind it go on.

    Its methods raise `SQLAlchemyError` when the store fails, and can then be called again.
    """

    def __init__(self, outbox: Outbox, channel: str) -> None:
        self._outbox, self._channel = outbox, channel
        self._tried_to = 0
        self.held: dict[str, dict[int, None]] = {}
        """The rows that failed, by topic and in order."""
        self._taken: list[int] = []
        self._promised: list[int] = []
        self._any_set_aside = True

    async def advance(self, send: Send, *, in_order: bool = False) -> bool:
        """Sends one batch; `in_order`, after trying what is held. True if more may be waiting."""
        rows = await asyncio.to_thread(self._outbox.waiting, self._channel, _BATCH, self._tried_to)
        if in_order:
            await self.retry(send, {message.topic for message in rows.values()})
        await self._send(send, rows)
        self._tried_to = max(rows, default=self._tried_to)
        return len(rows) == _BATCH

    async def retry(self, send: Send, topics: Iterable[str]) -> None:
        """Tries a held row of each topic, and all of that topic if the one gets through."""
        sizes = {topic: len(self.held[topic]) for topic in topics if topic in self.held}
        await self._resend(send, {next(iter(self.held[topic])): topic for topic in sizes})
        # The oldest may be refused for ever, for a reason of its own.
        stuck = [
            topic for topic, size in sizes.items() if len(self.held.get(topic, ())) == size > 1
        ]
        await self._resend(send, {random.choice([*self.held[t]][1:]): t for t in stuck})
        mended = [topic for topic, size in sizes.items() if len(self.held.get(topic, ())) < size]
        await self._resend(send, {seq: t for t in mended for seq in self.held.get(t, ())})

    async def tidy(self, *, verifies: bool) -> bool:
        """Deletes what was taken. A crash before then only repeats it, under the same ids.

        What was only promised is set aside, and comes back once the broker `verifies`. True if
        some came back.
        """
        while seqs := self._taken[:500]:
            await asyncio.to_thread(self._outbox.sent, seqs)
            del self._taken[: len(seqs)]
        while seqs := self._promised[:500]:
            self._any_set_aside = True
            await asyncio.to_thread(self._outbox.set_aside, self._channel, seqs)
            del self._promised[: len(seqs)]
        if not (verifies and self._any_set_aside):
            return False
        count = await asyncio.to_thread(self._outbox.bring_back, self._channel)
        self._any_set_aside = False
        return count > 0

    async def _resend(self, send: Send, topics: dict[int, str]) -> None:
        seqs = sorted(topics)
        for start in range(0, len(seqs), _BATCH):
            batch = seqs[start : start + _BATCH]
            rows = await asyncio.to_thread(self._outbox.rows, batch)
            # The outbox has a limit, past which its oldest rows go.
            for seq in set(batch) - rows.keys():
                self._release(topics[seq], seq)
            await self._send(send, rows)

    async def _send(self, send: Send, rows: dict[int, Message]) -> None:
        outcomes = await send(list(rows.values()))
        for (seq, message), outcome in zip(rows.items(), outcomes, strict=True):
            if outcome.state == "failing":
                self.held.setdefault(message.topic, {})[seq] = None
            else:
                self._release(message.topic, seq)
                (self._taken if outcome.state == "proven" else self._promised).append(seq)

    def _release(self, topic: str, seq: int) -> None:
        self.held.get(topic, {}).pop(seq, None)
        if not self.held.get(topic):
            self.held.pop(topic, None)
