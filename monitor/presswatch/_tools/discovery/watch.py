"""Shares a bounded rate of requests between finding a PLC's values and following them."""

import asyncio
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from presswatch._model.samples import Floats
from presswatch._sources.link import LinkError
from presswatch._tools.discovery.analysis import worth_watching
from presswatch._tools.discovery.table import Cell, Series
from presswatch._util import clock as host_clock

_ROUND_S = 0.010
_OPENING_S = 5.0
_OPENING_STEPS = 10
_MOST_FOLLOWED = 3
_REVIEW_S = 4.0
_MOST_IN_REVIEW = 0.03
"""Of the time."""
_MOST_FAILURES = 8
_MOST_VALUES = 30_000_000


@dataclass(eq=False)
class Block:
    """Cells that one request reads, and all that it has read. `rank` orders equal findings."""

    cells: Sequence[Cell]
    read: Callable[[], Awaitable[Floats]]
    rank: tuple[int, ...] = ()
    remote: bool = False
    """So far from the start of its range that, while it is all zeros, it is probably unused."""
    is_buffer: bool = False
    times_s: list[tuple[float, float]] = field(default_factory=list)
    rows: list[Floats] = field(default_factory=list)
    changed: bool = False

    def series(self) -> Series:
        asked_ms, answered_ms = 1000 * np.array(self.times_s).T
        return Series(self.cells, asked_ms, answered_ms, np.array(self.rows, float))


class Pace:
    """Keeps the requests to a rate. A few may follow each other at once, to be read together."""

    def __init__(self, rate_hz: float) -> None:
        self._gap_s, self._due_s = 1 / rate_hz, self.now_s()
        self._burst_s = min(8 * self._gap_s, 0.02)
        self.requests = 0

    def now_s(self) -> float:
        return host_clock.monotonic_s()

    async def sleep(self, seconds: float) -> None:
        await asyncio.sleep(seconds)

    async def ready(self, requests: int = 1) -> None:
        """Waits until so many may be sent."""
        ahead_s = max(0.0, self._burst_s - (requests - 1) * self._gap_s)
        if (wait_s := self._due_s - ahead_s - self.now_s()) > 0:
            await self.sleep(wait_s)

    async def request(self) -> None:
        """Waits for one request's turn, and counts it."""
        await self.ready()
        self._due_s = max(self._due_s, self.now_s()) + self._gap_s
        self.requests += 1


class Plc(ABC):
    """One PLC's readable values. It cannot write, and it keeps its requests to the pace."""

    def __init__(self, pace: Pace) -> None:
        self.pace = pace
        self.blocks: list[Block] = []
        self.problem: str | None = None

    def changed(self) -> list[Block]:
        return sorted((block for block in self.blocks if block.changed), key=lambda b: b.rank)

    @abstractmethod
    async def explore(self) -> bool:
        """Takes one short step towards more `blocks`. False when there are none left to find."""

    @abstractmethod
    def coverage(self) -> str:
        """What was read, for people."""


class Watch:
    """Reads what changes in every round, and in between explores and looks at the rest."""

    def __init__(self, plc: Plc) -> None:
        self._plc, self._pace = plc, plc.pace
        self._exploring, self._turns = True, False
        self._set_aside: set[Block] = set()
        self._queues: tuple[deque[Block], deque[Block]] = deque(), deque()
        self._steps = self._failures = self._values = 0

    async def run(self, seconds: float) -> None:
        """Raises LinkError if the PLC cannot be reached, or stops answering."""
        pace, start_s = self._pace, self._pace.now_s()
        end_s, opening_s = start_s + seconds, start_s + min(_OPENING_S, seconds / 4)
        review_s, backwards = opening_s, False
        while pace.now_s() < end_s and self._values < _MOST_VALUES:
            if not (self._exploring or self._plc.blocks):
                return
            if pace.now_s() > review_s:
                begun_s = pace.now_s()
                self._review()
                # Nothing is read meanwhile, so a slow or busy computer reviews less often.
                took_s = pace.now_s() - begun_s
                review_s = begun_s + max(_REVIEW_S, seconds / 10, took_s / _MOST_IN_REVIEW)
            followed = self._followed()
            await pace.ready(len(followed))
            round_s = pace.now_s()
            # In both orders by turns, so that each bit can be seen to change before each other.
            for block in followed[:: -1 if (backwards := not backwards) else 1]:
                if pace.now_s() < end_s:
                    await self._read(block)
            steps = 1
            if round_s < opening_s or (self._exploring and not self._turns):
                steps = max(_OPENING_STEPS, len(followed))
            for _ in range(steps):
                if pace.now_s() < end_s:
                    await self._step()
            await pace.sleep(max(0.0, round_s + _ROUND_S - pace.now_s()))

    def _followed(self) -> list[Block]:
        return [b for b in self._plc.blocks if b.changed and b not in self._set_aside]

    def _review(self) -> None:
        """Sets aside what changes without regard to the strokes, if it slows the rounds."""
        changed = self._plc.changed()
        # It takes the time of several rounds, so it is left out where it can change nothing.
        if len(changed) > _MOST_FOLLOWED or (self._exploring and not self._turns):
            table = {block.series(): block for block in changed if not block.is_buffer}
            worth, self._turns = worth_watching(list(table), _MOST_FOLLOWED)
            # A buffer is needed at speed only where nothing else has the position.
            aside = {block for block in changed if self._turns or not block.is_buffer}
            crowded = len(changed) > _MOST_FOLLOWED
            self._set_aside = aside - {table[series] for series in worth} if crowded else set()

    async def _step(self) -> None:
        """Explores, reads a block that is in use, or reads one that seems not to be."""
        for _ in range(4):
            self._steps += 1
            if self._steps % 2 and self._exploring:
                self._exploring = await self._plc.explore()
                return
            unused = self._steps % 4 == 0
            queue = self._queues[unused]
            if not queue:
                rest = (b for b in self._plc.blocks if not b.changed or b in self._set_aside)
                queue.extend(block for block in rest if _seems_unused(block) == unused)
            if queue:
                await self._read(queue.popleft())
                return

    async def _read(self, block: Block) -> None:
        await self._pace.request()
        asked_s = self._pace.now_s()
        try:
            row = await block.read()
        except LinkError as error:
            self._plc.problem, self._failures = str(error), self._failures + 1
            if self._failures >= _MOST_FAILURES:
                raise
            return
        self._failures = 0
        block.times_s.append((asked_s, self._pace.now_s()))
        if block.rows and row.tobytes() == block.rows[-1].tobytes():
            row = block.rows[-1]
        else:
            block.changed = bool(block.rows)
        self._values += len(row) * block.changed
        block.rows.append(row)


def _seems_unused(block: Block) -> bool:
    return block.remote and bool(block.rows) and not block.changed and not block.rows[-1].any()
