"""The record of one stop."""

from typing import Literal

from pydantic import Field

from presswatch._model.detections import AccuracyLimit, Doubt
from presswatch._model.records.base import Record
from presswatch._model.samples import Timing

Verdict = Literal["ok", "warning", "inconclusive", "unsafe"]
Trigger = Literal["top", "guard", "emergency", "other"]
TimedFrom = Literal["valve", "curtain", "beam"]
Delay = Literal["response_ms", "control_ms"]


class StopRecord(Record):
    id: str
    press: str
    at: str | None = Field(description="The brake command, in UTC")
    trigger: Trigger
    inching: bool
    start_angle_deg: float | None
    speed_spm: float | None
    stop_time_ms: float | None = Field(description="From the command to zero speed: best estimate")
    stop_time_low_ms: float | None
    stop_time_high_ms: float | None
    reaction_ms: float | None = Field(description="The share of the time at full speed")
    deceleration_ms: float | None = Field(description="The rest, as a uniform deceleration")
    stop_angle_deg: float | None
    overrun_deg: float | None = Field(description="A top stop's travel past the set stop point")
    calculated_time_ms: float | None
    calculated_angle_deg: float | None
    permitted_time_ms: float
    guard: str = Field(description="The guard that governs the distances")
    required_distance_mm: int | None = Field(description="For the upper bound of the time")
    installed_distance_mm: float
    margin_mm: float | None
    verdict: Verdict
    findings: list[str] = Field(description="The alarm codes that this stop calls for")
    doubt: Doubt | Literal["bounds_straddle_limit"] | None
    timing: Timing
    sample_period_ms: float
    standstill_rpm: float = Field(description="The crank speed that counts as stopped")
    command_ms: float = Field(description="The brake command, on the clock of the samples")
    settings: str = Field(description="Identifies the settings that the verdict was based on")
    control_delay_ms: float | None = Field(
        default=None, description="Curtain to command, where surely longer than control_ms"
    )
    die: int | None = None
    mode: int | None = None
    air_bar: float | None = None
    stop_test: str | None = Field(default=None, description="The test that it was made during")
    start_position_mm: float | None = Field(default=None, description="A ram's, from the top")
    speed_mm_s: float | None = Field(default=None, description="A ram's, at the command")
    overtravel_mm: float | None = Field(
        default=None, description="A ram's travel from the command to its furthest point"
    )
    noise_counts: float | None = Field(
        default=None, description="The position's standard deviation at rest, if it is noisy"
    )
    ringing_hz: float | None = Field(default=None, description="Of the encoder, after the stop")
    limited_by: AccuracyLimit | None = Field(
        default=None, description="What limits the accuracy of the time most"
    )
    timed_from: TimedFrom = Field(
        default="valve",
        description="The command: the valve's signal, the curtain's output or its beam's break",
    )
    includes: list[Delay] = Field(
        default=[], description="The guard's delays that the time holds, and that are not added"
    )
    standstill_mm_s: float | None = Field(
        default=None, description="The ram speed that counts as stopped, for a sensor on the ram"
    )

    @property
    def motion(self) -> tuple[float | None, float | None, float | None]:
        """Where it began, its speed there and its travel: a ram's, or else a crank's."""
        if self.start_position_mm is not None:
            return self.start_position_mm, self.speed_mm_s, self.overtravel_mm
        return self.start_angle_deg, self.speed_spm, self.stop_angle_deg

    @property
    def speed(self) -> float:
        """Its speed in the unit of its press's full speed; 0 when it is not known."""
        return self.speed_mm_s or self.speed_spm or 0

    def late_ms(self, control_ms: float) -> float:
        """How much longer than this the control surely took, from the curtain to the command."""
        return max(0.0, (self.control_delay_ms or 0) - control_ms)

    @property
    def measured(self) -> bool:
        """Whether its time and bounds can be relied on."""
        return self.stop_time_ms is not None and self.doubt in (None, "bounds_straddle_limit")
