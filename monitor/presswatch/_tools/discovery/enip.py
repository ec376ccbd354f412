"""A Logix controller's tags."""

import contextlib
import re
import struct
from collections import deque
from collections.abc import AsyncIterator, Sequence
from functools import partial

import numpy as np

from presswatch._model.samples import Floats
from presswatch._model.settings.addresses import LogixTag
from presswatch._model.settings.source import Source
from presswatch._sources.buffer import HEADER_WORDS
from presswatch._sources.controller import PlcRefusedError
from presswatch._sources.enip import cip
from presswatch._sources.enip.browse import TagInfo, list_tags
from presswatch._sources.enip.connection import EnipConnection
from presswatch._sources.link import BadValueError, LinkError
from presswatch._tools.discovery.buffer import buffer_block, buffer_words
from presswatch._tools.discovery.table import Cell, Keys
from presswatch._tools.discovery.watch import Block, Pace, Plc
from presswatch._util.errors import InputError
from presswatch._util.translation import Phrase

_REQUEST_BYTES, _BYTES_A_TAG = 440, 16
_MOST_ELEMENTS = 256


class _Connection(EnipConnection):
    """Keeps to a pace while it lists the tags, which takes many requests in one call."""

    pace: Pace | None = None

    async def ask(self, request: bytes) -> cip.Reply:
        if self.pace:
            await self.pace.request()
        return await super().ask(request)


class _BoolWord(Cell):
    """Thirty-two elements of a BOOL array, which has a tag for each."""

    def bit(self, index: int) -> Keys:
        word = LogixTag.parse(self.keys["tag"])
        return {"tag": str(word.element(32 * (word.index or 0) + index))}


class EnipPlc(Plc):
    def __init__(self, connection: EnipConnection, tags: Sequence[TagInfo], pace: Pace) -> None:
        super().__init__(pace)
        self._connection, self._count = connection, len(tags)
        self._singles = deque(info for info in tags if not info.length)
        self._arrays = deque(info for info in tags if info.length)

    async def explore(self) -> bool:
        if self._singles:
            self._add_singles()
        elif self._arrays:
            with contextlib.suppress(PlcRefusedError):
                await self._add_array(self._arrays.popleft())
        return bool(self._singles or self._arrays)

    def coverage(self) -> str:
        untried = len(self._singles) + len(self._arrays)
        return Phrase(
            "Tags read: {count}. Tags not read: {untried}.",
            count=self._count - untried,
            untried=untried,
        )

    def _add_singles(self) -> None:
        """As many as one request holds."""
        group: list[TagInfo] = []
        size = 0
        while self._singles:
            size += max(len(cip.tag_path(self._singles[0].tag)) + 6, _BYTES_A_TAG)
            if group and size > _REQUEST_BYTES:
                break
            group.append(self._singles.popleft())

        async def read() -> Floats:
            await self._connection.open()
            values = await self._connection.read_values([info.tag for info in group])
            return _finite([0 if isinstance(v, PlcRefusedError) else v.number for v in values])

        cells = [_cell(info.tag, info.type) for info in group]
        self.blocks.append(Block(cells, read, (len(self.blocks),)))

    async def _add_array(self, info: TagInfo) -> None:
        async def words(offset: int, count: int) -> Sequence[int]:
            values = await self._elements(info.tag.element(offset), count)
            return [int(value) & 0xFFFF for value in values]

        async def next_words(offset: int, count: int) -> Sequence[int]:
            await self.pace.request()
            return await words(offset, count)

        if info.length > HEADER_WORDS and buffer_words(await next_words(0, HEADER_WORDS)):
            self.blocks.append(buffer_block({"tag": str(info.tag)}, words, next_words))
            return
        length, most = min(info.length, _MOST_ELEMENTS), _REQUEST_BYTES // info.type.size
        for first in range(0, length, most):
            tags = [info.tag.element(index) for index in range(first, min(first + most, length))]
            cells = [_cell(tag, info.type) for tag in tags]
            read = partial(self._elements, tags[0], len(tags))
            self.blocks.append(Block(cells, read, (len(self.blocks),), remote=first > 0))

    async def _elements(self, first: LogixTag, count: int) -> Floats:
        await self._connection.open()
        kind, data = await self._connection.read_array(first, count)
        if len(data) != count * kind.size:
            raise BadValueError(f"{first} has changed its type")
        return _finite(struct.unpack(f"<{count}{kind.format}", data))


@contextlib.asynccontextmanager
async def open_plc(source: Source, ranges: Sequence[str], pace: Pace) -> AsyncIterator[Plc]:
    wanted = [_wanted(text) for text in ranges]
    connection = _Connection(source.url, slot=source.slot, reply_ms=source.reply_ms)
    with contextlib.closing(connection):
        await connection.open()
        connection.pace = pace
        try:
            starts = tuple(str(tag).lower() for tag, _ in wanted) or ("",)
            tags = [i for i in await list_tags(connection) if str(i.tag).lower().startswith(starts)]
        except LinkError as error:
            # Some devices hang up on a service that they lack.
            await connection.open()
            if not wanted:
                advice = Phrase("{cause}; name each with --range", cause=str(error))
                raise LinkError(advice) from None
            tags = [
                TagInfo(tag, (await connection.read_value(tag)).type, length)
                for tag, length in wanted
            ]
        connection.pace = None
        yield EnipPlc(connection, tags, pace)


def _wanted(text: str) -> tuple[LogixTag, int]:
    """A tag, and its length if it is given as an array."""
    array = re.fullmatch(r"(.+)\[0-([0-9]{1,5})\]", text)
    try:
        return LogixTag.parse(array[1] if array else text), int(array[2]) + 1 if array else 0
    except ValueError:
        raise InputError(f"--range {text}: should be as in Press1 or Words[0-99]") from None


def _cell(tag: LogixTag, kind: cip.DataType) -> Cell:
    bits = 1 if kind == cip.BOOL else 0 if kind.is_real else 8 * kind.size
    return (_BoolWord if kind == cip.BOOL_ARRAY else Cell)({"tag": str(tag)}, bits)


def _finite(values: Sequence[float]) -> Floats:
    return np.asarray(np.nan_to_num(np.array(values, float), posinf=0, neginf=0))
