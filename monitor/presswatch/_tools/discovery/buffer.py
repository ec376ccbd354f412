"""Follows a sample buffer by its newest sample, which needs far fewer reads than its ring."""

from collections.abc import Awaitable, Callable, Sequence

import numpy as np

from presswatch._model.samples import Floats
from presswatch._model.settings.source import FLAGS
from presswatch._sources.buffer import HEADER_WORDS, SLOT_WORDS, Header
from presswatch._sources.link import BadValueError
from presswatch._tools.discovery.table import Cell, Keys
from presswatch._tools.discovery.watch import Block

ReadWords = Callable[[int, int], Awaitable[Sequence[int]]]
"""Reads so many words from an offset in the buffer."""


def buffer_words(words: Sequence[int]) -> int:
    """The length of the buffer that starts with these words, or 0 if none does."""
    try:
        return HEADER_WORDS + SLOT_WORDS * Header.parse(words).capacity
    except BadValueError:
        return 0


def buffer_block(place: Keys, read_header: ReadWords, read_slot: ReadWords) -> Block:
    """Its cells are the position and then each flag."""

    async def read() -> Floats:
        header = Header.parse(await read_header(0, HEADER_WORDS))
        slot = (header.written - 1) % header.capacity
        mark, position = await read_slot(HEADER_WORDS + SLOT_WORDS * slot, SLOT_WORDS)
        return np.array([position, *(mark >> bit & 1 for bit in range(len(FLAGS)))], float)

    return Block([Cell(place, 16), *(Cell(place, 1) for _ in FLAGS)], read, is_buffer=True)
