"""The one interface between a live source and whatever uses its samples."""

from collections.abc import Awaitable, Callable
from typing import Protocol

from presswatch._model.samples import Samples
from presswatch._model.settings.signal import Place

Writer = Callable[[Place, int], Awaitable[None]]
"""Writes one value to the PLC, or raises LinkError."""


class LinkError(Exception):
    def __init__(self, cause: str, exception_code: int | None = None) -> None:
        super().__init__(cause)
        self.exception_code = exception_code


class Sink(Protocol):
    def samples(self, samples: Samples, alive_s: float | None) -> float | None:
        """`alive_s` is when, by `_clock.monotonic_s`, the PLC was last shown to be running.

        It may return how many ms of the next samples can be gathered before it needs them.
        """

    def interrupt(self) -> None:
        """The next samples do not follow on from the last."""

    def problem(self, cause: str) -> None:
        """Why samples are not coming. The sink decides when that has lasted too long."""

    def note(self, key: str, text: str | None) -> None:
        """A standing remark on the link's quality, for people to read. None withdraws it."""
