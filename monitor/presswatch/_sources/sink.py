"""What a live source hands its samples, problems and notes to."""

from typing import Protocol

from presswatch._model.samples import Samples


class Sink(Protocol):
    def samples(self, samples: Samples, alive_s: float | None) -> float | None:
        """`alive_s` is when, by `clock.monotonic_s`, the PLC was last shown to be running.

        It may return how many ms of the next samples can be gathered before it needs them.
        """

    def interrupt(self) -> None:
        """The next samples do not follow on from the last."""

    def problem(self, cause: str) -> None:
        """Why samples are not coming. The sink decides when that has lasted too long."""

    def note(self, key: str, text: str | None) -> None:
        """A standing remark on the link's quality, for people to read. None withdraws it."""
