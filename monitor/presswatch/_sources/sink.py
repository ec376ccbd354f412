"""What a live source hands its samples, problems and notes to."""

from collections.abc import Callable, Sequence
from typing import Protocol

from presswatch._model.samples import Reading, Samples

CanWait = Callable[[Reading | None, Sequence[float], float, float | None, Callable[[], None]], bool]
"""Whether a poll may be held back for a later block.

It is given the poll's last sample (None if a flag changes among them), the positions of its others,
its `time_ms` and `alive_s`, and a function that hands over at once all that has been held back.
"""


class Sink(Protocol):
    def samples(self, samples: Samples, alive_s: float | None) -> CanWait | None:
        """`alive_s` is when, by `clock.monotonic_s`, the PLC was last shown to be running.

        It may return a test for the samples that follow. With none, it gets each at once.
        """

    def interrupt(self) -> None:
        """The next samples do not follow on from the last."""

    def problem(self, cause: str) -> None:
        """Why samples are not coming. The sink decides when that has lasted too long."""

    def note(self, key: str, text: str | None) -> None:
        """A standing remark on the link's quality, for people to read. None withdraws it."""
