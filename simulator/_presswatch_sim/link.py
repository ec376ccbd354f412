"""The network between a PLC and its Modbus clients, which can be made slow or lossy."""

import asyncio
from collections.abc import Callable
from typing import TypeVar

import numpy as np

_Reply = TypeVar("_Reply")


class LostError(Exception):
    """The request never arrived, so no reply will come."""


class Link:
    """A network that adds `delay_ms` and up to `jitter_ms`, and loses a share of requests."""

    def __init__(self, seed: int = 1) -> None:
        self.delay_ms = self.jitter_ms = self.loss = 0.0
        self.requests = 0
        """How many have reached the PLC."""
        self._rng = np.random.default_rng(seed)

    async def carry(self, answer: Callable[[], _Reply]) -> _Reply:
        if self.loss and self._rng.random() < self.loss:
            raise LostError
        await self._one_way()
        self.requests += 1
        reply = answer()
        await self._one_way()
        return reply

    async def _one_way(self) -> None:
        if self.delay_ms or self.jitter_ms:
            await asyncio.sleep((self.delay_ms + self._rng.uniform(0, self.jitter_ms)) / 2000)
