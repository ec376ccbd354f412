"""A test's TOML file: the gear, its limits, and where the band and the recording are."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from presswatch._model.settings.base import File, Label, Positive, Table
from presswatch._sources.tables.table import listed, shown
from presswatch._util.errors import InputError

Number = Annotated[float, Field(ge=-1e12, le=1e12)]
Percent = Annotated[float, Field(ge=0.1, le=20)]


class Sheet(Table):
    """How to read a table, where it does not say so itself."""

    sheet: Label | None = None
    decimal: Literal[".", ","] | None = None
    force_unit: Literal["kN", "N", "daN", "kgf", "lbf"] | None = None
    columns: dict[str, Label] = {}


class BandFile(Sheet):
    file: File
    source: Annotated[Label, Field(min_length=1)]
    illustration: bool = False


class RecordingFile(Sheet):
    file: File | None = None
    time_unit: Literal["s", "ms"] | None = None


class Limits(Table):
    feed_min_mm_s: Positive
    feed_max_mm_s: Positive
    force_step_percent: Percent = 1
    stroke_step_percent: Percent = 1
    end_zone_percent: Annotated[float, Field(ge=0.5, le=10)] = 2

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.feed_min_mm_s >= self.feed_max_mm_s:
            raise ValueError("feed_min_mm_s must be below feed_max_mm_s")
        return self


class Reading(Table):
    name: Annotated[Label, Field(min_length=1)]
    low: Number | None = None
    high: Number | None = None
    value: Number | None = None

    @model_validator(mode="after")
    def _has_limits(self) -> Self:
        low, high = (type(self).model_fields[key].alias for key in ("low", "high"))
        if self.low is None and self.high is None:
            raise ValueError(f"needs {low}, {high} or both")
        if self.low is not None and self.high is not None and self.low > self.high:
            raise ValueError(f"{low} must not be above {high}")
        return self


class Steering(Reading):
    low: Number | None = Field(None, alias="min_deg")
    high: Number | None = Field(None, alias="max_deg")
    value: Number | None = Field(None, alias="value_deg")


class Resistance(Reading):
    low: Number | None = Field(None, alias="min_ohm")
    high: Number | None = Field(None, alias="max_ohm")
    value: Number | None = Field(None, alias="value_ohm")


class Plan(Table):
    gear: Annotated[Label, Field(min_length=1)]
    serial: Label | None = None
    work_order: Label | None = None
    tested_by: Label | None = None
    stroke_mm: Annotated[float, Field(ge=10, le=5000)]
    zero_mm: Annotated[float, Field(ge=-100_000, le=100_000)] = 0
    band: BandFile
    recording: RecordingFile = RecordingFile()
    limits: Limits
    # No default: a test without them has to say so, with an empty list.
    steering: Annotated[list[Steering], Field(max_length=50)]
    resistance: Annotated[list[Resistance], Field(max_length=50)]

    @property
    def end_zone_mm(self) -> float:
        """Where the force takes up the preload, or friction turns round, in any sound strut."""
        return self.stroke_mm * self.limits.end_zone_percent / 100

    @property
    def tolerance_mm(self) -> float:
        """How near to each end the stroke has to come."""
        return min(self.end_zone_mm / 2, self.stroke_mm / 100)

    def with_readings(self, pairs: list[str]) -> "Plan":
        """The plan with the values of the `--reading` options."""
        names = [reading.name for reading in (*self.steering, *self.resistance)]
        values: dict[str, float] = {}
        for pair in pairs:
            name, _, text = (part.strip() for part in pair.rpartition("="))
            if name not in names or name in values:
                raise InputError(
                    f"--reading {shown(pair)}: write NAME=VALUE, once for each of {listed(names)}"
                )
            try:
                values[name] = float(text)
                if not abs(values[name]) <= 1e12:
                    raise ValueError
            except ValueError:
                raise InputError(
                    f"--reading {shown(pair)}: write a number with a decimal point and no unit"
                ) from None
        lists = {
            key: [r.model_copy(update={"value": values.get(r.name, r.value)}) for r in readings]
            for key, readings in (("steering", self.steering), ("resistance", self.resistance))
        }
        return self.model_copy(update=lists)

    @model_validator(mode="after")
    def _names_differ(self) -> Self:
        names = [reading.name for reading in (*self.steering, *self.resistance)]
        if len(set(names)) < len(names):
            raise ValueError("name: two readings have the same name; give each its own")
        return self
