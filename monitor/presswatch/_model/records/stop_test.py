"""The record of a formal stop test."""

from typing import Literal

from pydantic import Field

from presswatch._model.records.base import Record
from presswatch._model.records.stop import StopRecord

PassedOver = Literal["not_measured", "too_slow", "wrong_angle", "other_die", "near_break"]


class StopPoint(Record):
    angle_deg: float | None = Field(description="Of the brake command; null for top stops")
    tolerance_deg: float
    closing: bool = Field(default=False, description="A ram's stops, anywhere as it closes")
    needed: int
    stops: list[StopRecord] = []

    @property
    def complete(self) -> bool:
        return len(self.stops) >= self.needed


class Check(Record):
    name: Literal["counterbalance", "osha_angles", "wear_allowance"]
    value_ms: float | None
    limit_ms: float
    passed: bool


class StopTestResult(Record):
    mean_ms: float
    sd_ms: float
    max_ms: float
    statistic_ms: float = Field(description="The greater of the maximum and mean + 3 sd, at 90°")
    upper_ms: float = Field(description="With the measurement's doubt, and any longer stop")
    speed_spm: float | None = None
    speed_mm_s: float | None = None
    guard: str
    permitted_time_ms: float
    required_distance_mm: int
    installed_distance_mm: float
    checks: list[Check]
    proposed_stop_time_ms: float
    proposed_stop_angle_deg: float | None = None
    proposed_overtravel_mm: float | None = None


class StopTest(Record):
    id: str
    press: str
    by: str
    started_at: str
    ended_at: str | None = None
    state: Literal["running", "passed", "failed", "inconclusive", "cancelled"] = "running"
    wear_allowance: bool
    stations: list[StopPoint] = Field(description="The first is at 90°, or a ram's only one")
    passed_over: PassedOver | None = Field(
        default=None, description="Why the last stop did not count"
    )
    critical_alarm: bool = Field(default=False, description="One came during it, which fails it")
    longest_ms: float = Field(default=0, description="Of any stop during the test, as a bound")
    earlier_stop_ms: float | None = Field(
        default=None, description="The slowest stop before it that no recorded work answers for"
    )
    breaks: int = Field(default=0, description="How often the samples broke off during it")
    voided_by: str | None = Field(default=None, description="The signal fault that cancelled it")
    die: int | None = None
    settings: str
    result: StopTestResult | None = None
    superseded: bool | None = Field(
        default=None, description="It passed, but no longer holds. Set when it is read, not stored"
    )


class SourceFile(Record):
    """A recording, or a list of readings, that a test was made from."""

    name: str
    size_bytes: int
    sha256: str
    faults: list[str] = Field(default=[], description="The alarm codes that its signals call for")
    notes: list[str] = []
    closing_assumed: bool = Field(
        default=False, description="Its sensor is on the ram, and did not show which way is down"
    )


class GivenStop(Record):
    """One stop of the files, and what the test made of it."""

    file: int = Field(description="Its place among the test's files, from 1")
    stop: StopRecord
    passed_over: PassedOver | Literal["repeat"] | None = Field(
        description="Why it did not count; null if it did"
    )
    open_ended: bool = Field(
        default=False,
        description="It outlasted those that count, and may have ended after the permitted time",
    )


class FileTest(StopTest):
    """A stop test that was made from files, with no monitor."""

    files: list[SourceFile]
    stops: list[GivenStop] = Field(description="Every stop of the files, in their order")
    declared_uncertainty_ms: float | None = Field(
        default=None, description="Set if the times are a meter's readings, and were not measured"
    )
