"""`PressKind`: all that the rest of the monitor may ask of a kind of press."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar

from presswatch._core.faults.mechanism import Mechanism
from presswatch._model.commands import StartStopTest
from presswatch._model.records import Standing, StopPoint, StopRecord
from presswatch._model.records.motion import Motion
from presswatch._model.samples import Columns, Floats
from presswatch._model.settings.press import Press
from presswatch._util.translation import Translator

Facts = list[tuple[str, str]]
"""Labels and their values, for a report."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Units:
    """The units of a kind's figures, and the keys that go with them."""

    travel: str
    """As it follows a number."""
    speed: str
    speed_per_travel_ms: float
    """The speed of one unit of travel in each ms."""
    speed_key: str
    """In the settings, as `count_key` is."""
    count_key: str
    travel_field: str
    """In a stop's curve."""
    speed_field: str
    """In a stop test's result, as `proposal_field` is."""
    proposal_field: str


@dataclass(frozen=True, slots=True, kw_only=True)
class Terms:
    """A kind's words for the command line, which is in English."""

    part: str
    moves: str
    was_moving: str
    command: str
    speed: str
    fine_unit: str
    """What a position can be given in, other than counts."""
    fine_unit_setting: str
    how_to_stop: str
    headings: tuple[str, str, str]
    """For the figures of `StopRecord.motion`."""


@dataclass(frozen=True, slots=True, kw_only=True)
class ReportTexts:
    """A kind's texts for reports, which have translations."""

    columns: dict[str, str]
    """Headings by the fields of a stop that it has. Those of `StopRecord.motion` are among them."""
    motion_fields: tuple[str, str, str]
    excess_field: str
    """The travel that has a limit of its own."""
    method: str
    untested: str
    worked_on: str


class PressKind(ABC):
    """One press, as its kind sees it."""

    units: ClassVar[Units]
    terms: ClassVar[Terms]
    texts: ClassVar[ReportTexts]
    has_stops: ClassVar[bool] = True
    has_angle: ClassVar[bool] = True
    """It turns, so it has top stops, a counterbalance and an encoder that wraps."""
    noted_signals: ClassVar[tuple[str, ...]] = ("mode", "die")
    """The numbers that a stop's record holds."""
    alarm_details: ClassVar[dict[str, str | float]] = {}
    """What its alarms carry, so that they are put into its words."""

    def __init__(self, press: Press) -> None:
        self.press = press

    @abstractmethod
    def mechanism(self) -> Mechanism:
        """What its detector needs."""

    @abstractmethod
    def counts(self, position: Floats) -> Floats:
        """Counts from the top that never wrap, from a run of the PLC's readings."""

    @abstractmethod
    def readings(self, counts: Floats) -> Floats:
        """What the PLC would give for a closing by these counts."""

    @property
    @abstractmethod
    def full_speed_counts_ms(self) -> float: ...

    @property
    @abstractmethod
    def typical_stop_ms(self) -> float: ...

    @property
    @abstractmethod
    def fine_unit_range(self) -> float | None:
        """The range of positions in `fine_unit`; None if fractions are normal anyway."""

    @abstractmethod
    def closing_steps(self, position: Floats) -> Floats:
        """The size of each step between these readings, where it may be towards the die."""

    @abstractmethod
    def stop_points(self, wanted: StartStopTest) -> list[StopPoint]:
        """Where a stop test wants its stops. Raises RefusedError if there can be no such test."""

    @abstractmethod
    def dial(self, ago_ms: list[float], position: Floats, last: Columns) -> Motion:
        """What the page draws of its latest readings."""

    @abstractmethod
    def mistakes(self, columns: Columns, stops: Sequence[StopRecord]) -> Iterator[str]:
        """The likely mistakes of wiring and settings that a few strokes show."""

    @abstractmethod
    def notes(self) -> Iterator[str]:
        """What its settings leave unwatched."""

    @abstractmethod
    def machine_facts(self, tr: Translator) -> tuple[str, Facts]:
        """The full speed for a report, and what else describes the machine."""

    @abstractmethod
    def method_facts(self, tr: Translator) -> Facts:
        """How its stops are measured, for a certificate."""

    def recorded_signals(self) -> dict[str, str | None]:
        """The numbers that its checks need of a recording, each with a note for its absence."""
        return {}

    def stroke_standing(self, speed_spm: float | None) -> Standing:
        """The margin that a stroke at this speed leaves, for a kind that has no stops."""
        return Standing()
