"""All that a certificate is drawn from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from functools import cached_property

from presswatch._model.detections import Curve
from presswatch._model.records import StopRecord, StopTest, unix_s
from presswatch._model.records.stop import TimedFrom
from presswatch._model.records.stop_test import FileTest
from presswatch._model.settings.press import Press
from presswatch._reports.particulars import Particulars
from presswatch._util.translation import Translator


@dataclass(frozen=True)
class Certificate:
    tr: Translator
    press: Press
    """With the settings that the test was made with."""
    test: StopTest
    curves: Mapping[str, Curve]
    """By the ids of their stops. Readings have none, and old stops may have lost theirs."""
    particulars: Particulars
    issued_s: float
    superseded: Sequence[str] = ()
    """Why the test no longer speaks for the press."""
    attempts: Sequence[StopTest] = ()
    """The tests before it that did not pass."""
    alarm_active: bool = False

    @property
    def from_files(self) -> FileTest | None:
        return self.test if isinstance(self.test, FileTest) else None

    @property
    def declared(self) -> bool:
        """Whether the times are a meter's readings."""
        return bool(self.from_files and self.from_files.declared_uncertainty_ms)

    @cached_property
    def counted(self) -> list[StopRecord]:
        return [stop for point in self.test.stations for stop in point.stops]

    @cached_property
    def stops(self) -> list[StopRecord]:
        """Every stop that it lists, in the order of their numbers."""
        return [given.stop for given in self.from_files.stops] if self.from_files else self.counted

    @property
    def timed_from(self) -> TimedFrom:
        return self.stops[0].timed_from if self.stops else "valve"

    @property
    def standstill_mm_s(self) -> float | None:
        """Set if the sensor was on a crank press's ram."""
        return self.stops[0].standstill_mm_s if self.stops else None

    def number(self, stop: StopRecord) -> int:
        return self._numbers[stop.id]

    @cached_property
    def _numbers(self) -> dict[str, int]:
        return {stop.id: number for number, stop in enumerate(self.stops, 1)}

    @property
    def issued_on(self) -> date:
        return datetime.fromtimestamp(self.issued_s, self.tr.zone).date()

    @property
    def recorded_on(self) -> date | None:
        """The day of the last stop, by the clock of the monitor or the instrument."""
        if self.from_files and not any(stop.at for stop in self.stops):
            return None
        return datetime.fromtimestamp(unix_s(str(self.test.ended_at)), self.tr.zone).date()

    @property
    def tested_on(self) -> date | None:
        """An instrument's clock is often unset, so a declared day comes before that of a file."""
        return (self.from_files and self.particulars.tested_on) or self.recorded_on
