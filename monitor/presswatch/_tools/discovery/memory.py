"""A PLC whose values are numbered words and bits, with no types and no list of them."""

from abc import abstractmethod
from collections.abc import Sequence
from functools import partial

import numpy as np

from presswatch._model.samples import Floats
from presswatch._sources.buffer import HEADER_WORDS
from presswatch._sources.link import LinkError
from presswatch._tools.discovery.buffer import buffer_block, buffer_words
from presswatch._tools.discovery.report import listed
from presswatch._tools.discovery.survey import Span, Survey
from presswatch._tools.discovery.table import Cell, Register
from presswatch._tools.discovery.watch import Block, Pace, Plc
from presswatch._util.translation import Phrase

_MOST_SILENCES = 3
_NEAR = 250


class NoSuchAddressError(LinkError):
    """The device refuses this read, and may take another."""


class NoSuchAreaError(NoSuchAddressError):
    """The device refuses every read of this area."""


class MemoryPlc(Plc):
    """Surveys its ranges, and makes a block of each stretch that one request reads."""

    has_holes = True

    def __init__(self, ranges: Sequence[Span], pace: Pace) -> None:
        super().__init__(pace)
        self._areas = list(dict.fromkeys(span.area for span in ranges))
        self._starts = [span.first for span in ranges]
        self._survey = Survey(ranges, self.longest, self._found, holes=self.has_holes)
        self._asking = self._survey.requests()
        self._next: Span | None = next(self._asking)
        self._replies: dict[Span, Floats] = {}
        self._silences = dict.fromkeys(self._areas, 0)
        self._read: list[Span] = []

    @abstractmethod
    async def connect(self) -> None:
        """Returns at once if it is connected."""

    @abstractmethod
    async def read(self, span: Span) -> Floats:
        """A value for each address."""

    @abstractmethod
    def longest(self, area: str) -> int:
        """The most addresses in one read."""

    @abstractmethod
    def cell(self, area: str, address: int) -> Cell: ...

    def name(self, span: Span) -> str:
        return f"{span.area} {span.first}-{span.end - 1}"

    async def explore(self) -> bool:
        if (span := self._next) is None:
            return False
        await self.connect()
        await self.pace.request()
        try:
            self._replies[span] = await self.read(span)
        except LinkError as error:
            self.problem = str(error)
            # Some devices meet a wrong address with silence, which takes too long to go on with.
            self._silences[span.area] += not isinstance(error, NoSuchAddressError)
            if isinstance(error, NoSuchAreaError) or (
                self._silences[span.area] >= _MOST_SILENCES and span.end - span.first == 1
            ):
                self._survey.lacking.add(span.area)
        try:
            self._next = self._asking.send(span in self._replies)
        except StopIteration:
            self._next = None
        return self._next is not None

    def coverage(self) -> str:
        joined: list[Span] = []
        for span in sorted(self._read, key=lambda s: (self._areas.index(s.area), s.first)):
            if joined and joined[-1].area == span.area and span.first <= joined[-1].end:
                joined[-1] = Span(span.area, joined[-1].first, max(span.end, joined[-1].end))
            else:
                joined.append(span)
        return Phrase(
            "Read {places}. Addresses not tried: {untried}.",
            places=listed(self.name(span) for span in joined),
            untried=self._survey.untried,
        )

    def _found(self, span: Span) -> tuple[int, bool]:
        area, end, words = span.area, span.end, self._words(span)
        if isinstance(self.cell(area, span.first), Register):
            for offset in range(len(words)):
                header = words[offset : offset + HEADER_WORDS]
                # The count of samples, which ends the header, is not needed to know it.
                if len(header) > 2 and (length := buffer_words([*header, 0, 0, 0])):
                    self._add_buffer(area, span.first + offset)
                    span, end = (
                        Span(area, span.first, span.first + offset),
                        span.first + offset + length,
                    )
                    break
        self._read.append(Span(area, span.first, end))
        if span.end > span.first:
            cells = [self.cell(area, address) for address in range(span.first, span.end)]
            near = cells[0].bits == 1 or any(0 <= span.first - s < _NEAR for s in self._starts)
            rank = self._areas.index(area), span.first
            self.blocks.append(Block(cells, partial(self.read, span), rank, remote=not near))
        return end, any(words)

    def _words(self, span: Span) -> list[int]:
        return [int(word) for word in self._replies.get(span, np.zeros(0))]

    def _add_buffer(self, area: str, start: int) -> None:
        async def read(offset: int, count: int) -> list[int]:
            words = await self.read(Span(area, start + offset, start + offset + count))
            return [int(word) for word in words]

        async def read_next(offset: int, count: int) -> list[int]:
            await self.pace.request()
            return await read(offset, count)

        # A second one is another press's, or the same in another area.
        if not any(block.is_buffer for block in self.blocks):
            self.blocks.append(buffer_block(self.cell(area, start).keys, read, read_next))
