"""What the detector reports."""

from dataclasses import dataclass, replace
from typing import Literal

from presswatch._model.samples import Floats, Timing

Doubt = Literal[
    "samples_missing",
    "command_unseen",
    "stopped_dead",
    "no_motion",
    "restarted",
    "never_stopped",
    "cut_short",
    "jumped",
    "signal_fault",
    "command_late",
    "too_fast",
    "too_slow",
    "dead_centre",
]
AccuracyLimit = Literal["counts", "sample_period", "timing", "noise", "ringing", "slip"]

COARSE_PERIOD_MS = 60.0
"""With samples further apart, a stop is unsafe only by what they prove, and not by an estimate."""


@dataclass(frozen=True, slots=True)
class Overdue:
    """The news that a press is still moving although the permitted time has passed."""

    moving_ms: float


@dataclass(frozen=True, slots=True)
class Fault:
    """The news that the condition behind an alarm has come, or has gone."""

    code: str
    active: bool
    details: dict[str, str | float]
    """The figures for its message. When it has gone, its final ones, if any."""
    reminder: bool = False
    """It has been reported before, and has not gone since."""


@dataclass(frozen=True, slots=True)
class Turn:
    """One stroke of a key-clutch press, with the least speed that its samples allow."""

    speed_spm: float


@dataclass(frozen=True, slots=True)
class Running:
    """The least speed that a stretch of running allows, in the unit of the press's full speed."""

    speed: float


@dataclass(frozen=True, slots=True)
class Curve:
    """Time and travel, both from the brake command: a crank's degrees, or a ram's mm."""

    time_ms: Floats
    travel: Floats


@dataclass(frozen=True, slots=True)
class RamTravel:
    """What a hydraulic press has in place of angles."""

    start_mm: float | None
    speed_mm_s: float | None
    travel_mm: float
    uncertainty_mm: float


@dataclass(frozen=True, slots=True)
class Context:
    """The other signals at the command, where there are such."""

    flags: dict[str, bool]
    """`guard`, `top_stop` and `emergency`. `tripped`: the curtain was broken just in time to have
    caused the command. `cam_or_curtain`: so it was, but the cam may have been the cause too."""
    numbers: dict[str, float]
    control_delay_ms: float | None


@dataclass(frozen=True, slots=True, kw_only=True)
class MeasuredStop:
    command_ms: float
    """On the scale of the samples."""
    at_s: float | None
    timing: Timing
    sample_period_ms: float
    command_uncertainty_ms: float = 0
    noise_counts: float = 0
    """The standard deviation of the position at rest."""
    ringing_hz: float | None = None
    ringing_ms: float = 0
    """What the ringing adds to each bound."""
    resumed: bool = False
    """It stood, and then moved on."""
    limited_by: AccuracyLimit | None = None
    doubt: Doubt | None
    signal_fault: bool = False
    """The position signal had a fault, whatever other doubt there is."""
    inching: bool
    context: Context
    start_angle_deg: float | None = None
    start_uncertainty_deg: float = 0
    speed_spm: float | None = None
    time_ms: float | None
    time_low_ms: float
    time_high_ms: float | None
    moving_ms: float
    """How long the crank was seen to move, which is known even when the stop's end is not."""
    deceleration_ms: float | None
    travel_deg: float = 0
    seen_travel_deg: float = 0
    """To the furthest count read, which is what the press's own angle display would show."""
    ram: RamTravel | None = None
    curve: Curve

    @property
    def coarse(self) -> bool:
        """Whether its samples are too few for the best estimate to be held against it."""
        return self.sample_period_ms > COARSE_PERIOD_MS or self.doubt == "samples_missing"

    @property
    def lost_in_noise(self) -> bool:
        """Whether noise leaves the best estimate at over twice the time that is proven."""
        return bool(self.noise_counts) and (self.time_ms or 0) > 2 * self.time_low_ms

    def untimed(self, doubt: Doubt) -> "MeasuredStop":
        """The same stop, with its time kept only as the least that it took."""
        return replace(
            self,
            doubt=doubt,
            inching=False,
            time_ms=None,
            time_high_ms=None,
            moving_ms=max(self.moving_ms, self.time_ms or 0),
            deceleration_ms=None,
        )
