"""One press: its mechanics, guards, encoder or scale, and limits."""

import dataclasses
from functools import cached_property
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from presswatch import physics, standards
from presswatch._model.settings.base import Angle, Identifier, Label, Milliseconds, Positive, Table
from presswatch._model.settings.outputs import Permit
from presswatch._model.settings.position_code import PositionCode
from presswatch._model.settings.scale import Scale
from presswatch._model.settings.source import Source

MAX_OVERRUN_DEG = 15.0  # NR-12 Anexo VIII, 2.8.1

Length = Annotated[float, Field(ge=0, le=100_000)]

_CRANK_ONLY = {
    "": {
        *("strokes_per_minute", "rod_length_mm", "top_stop_deg", "top_window_deg"),
        *("standstill_rpm", "continuous", "brake", "encoder", "top_cam_deg"),
    },
    "limits": {
        *("stop_angle_deg", "overrun_deg", "creep_deg", "engagement_ms", "speed_spm"),
        *("muting_from_deg", "inch_modes", "air_bar", "air_deadband_bar", "air_delay_ms"),
        "micro_inch_modes",
    },
    "source.signals": {"top_stop", "air_bar"},
}
_RAM_ONLY = {
    "": {"speed_mm_s", "rated_force_kn", "scale"},
    "limits": {
        *("overtravel_mm", "drift_mm", "drift_s", "speed_mm_s"),
        *("slow_speed_mm_s", "slow_from_mm", "slow_modes"),
    },
    "source.signals": {"force_kn"},
}


def foreign_keys(kind: object) -> dict[str, set[str]]:
    """The keys that are for another kind of press, by table."""
    return _CRANK_ONLY if kind == "hydraulic" else _RAM_ONLY


class Brake(Table):
    delay_ms: Milliseconds
    rise_ms: Milliseconds
    torque_nm: Annotated[float, Field(ge=0.001, le=1e9)]
    inertia_kgm2: Positive
    gear_ratio: Positive = 1
    valve_ms: Milliseconds = 0

    @cached_property
    def catalogue(self) -> physics.Brake:
        return physics.Brake(**self.model_dump())


class Guard(Table):
    name: Label | None = None
    standard: standards.Standard
    kind: standards.GuardKind = "curtain"
    distance_mm: Annotated[float, Field(gt=0, le=100_000)]
    response_ms: Milliseconds
    control_ms: Milliseconds
    resolution_mm: Positive | None = None
    approach: Literal["perpendicular", "parallel"] = "perpendicular"
    height_mm: Length | None = None
    hazard_height_mm: Length | None = None
    top_height_mm: Length | None = None
    supplement_mm: Length | None = None
    allowance_ms: Milliseconds = 0
    reach: Literal["through", "over"] | None = None
    engaging_points: Annotated[int, Field(ge=1, le=100)] | None = None

    @cached_property
    def rule(self) -> standards.Guard:
        keys = (field.name for field in dataclasses.fields(standards.Guard) if field.init)
        return standards.Guard(**{key: getattr(self, key) for key in keys})

    @cached_property
    def permitted_time_ms(self) -> float:
        """The brake's share of the time that the distance allows; 0 when there is none."""
        whole_ms = standards.permitted_time_ms(self.rule, self.distance_mm) or 0.0
        return max(0.0, round(whole_ms - self.response_ms - self.control_ms, 6))

    def required_distance_mm(self, stop_time_ms: float) -> int:
        whole_ms = round(stop_time_ms + self.response_ms + self.control_ms, 6)
        return standards.required_distance_mm(self.rule, whole_ms)

    @model_validator(mode="after")
    def _rule_is_known(self) -> Self:
        try:
            self.required_distance_mm(0)
        except standards.RuleError as error:
            raise ValueError(f"{error.key}: {error}") from None
        return self


class Encoder(Table):
    counts_per_rev: Annotated[int, Field(ge=36, le=2**32)]
    unit: Literal["counts", "degrees"] = "counts"
    code: PositionCode | None = None
    top_count: Annotated[float, Field(ge=-(2**32), le=2**32)] = 0
    direction: Literal["auto", "up", "down"] = "auto"
    wrap_counts: Annotated[int, Field(ge=36, le=2**32)] | None = None

    @property
    def count_deg(self) -> float:
        return 360 / self.counts_per_rev

    @model_validator(mode="after")
    def _wraps_after_a_turn(self) -> Self:
        if self.wrap_counts and (self.wrap_counts < self.counts_per_rev or self.unit != "counts"):
            raise ValueError("wrap_counts is for a counter of at least counts_per_rev counts")
        return self


class Limits(Table):
    stop_time_ms: Positive | None = None
    stop_angle_deg: Positive | None = None
    overrun_deg: Annotated[float, Field(gt=0, le=MAX_OVERRUN_DEG)] = MAX_OVERRUN_DEG
    creep_deg: Annotated[float, Field(gt=0, le=MAX_OVERRUN_DEG)] = 5
    no_motion_ms: Annotated[float, Field(ge=250, le=60_000)] = 800
    engagement_ms: Annotated[float, Field(gt=0, le=60_000)] = 400
    speed_spm: Positive | None = None
    muting_from_deg: Annotated[float, Field(ge=90, le=180)] = 180
    inch_modes: Annotated[list[int], Field(max_length=64)] = []
    micro_inch_modes: Annotated[list[int], Field(max_length=64)] | None = None
    unguarded_modes: Annotated[list[int], Field(max_length=64)] = []
    valve_ms: Annotated[float, Field(gt=0, le=5000)] = 150
    air_bar: Annotated[float, Field(gt=0, le=100)] | None = None
    air_deadband_bar: Annotated[float, Field(ge=0, le=10)] = 0.2
    air_delay_ms: Milliseconds = 2000
    overtravel_mm: Positive | None = None
    drift_mm: Annotated[float, Field(gt=0, le=100)] = 2
    drift_s: Annotated[float, Field(ge=1, le=3600)] = 60
    speed_mm_s: Positive | None = None
    slow_speed_mm_s: Positive = 10
    slow_from_mm: Positive | None = None
    slow_modes: Annotated[list[int], Field(max_length=64)] = []

    def is_micro_inch(self, mode: float | None) -> bool:
        """Whether a drive may turn the crank through the closed brake in this mode."""
        return mode in (self.micro_inch_modes or ())

    def is_setting(self, mode: float | None) -> bool:
        """Whether this is a mode in which a setter inches the crank."""
        return mode is not None and (mode in self.inch_modes or self.is_micro_inch(mode))


def _one_or_many(value: Any) -> Any:
    return [value] if isinstance(value, dict) else value


class Press(Table):
    id: Identifier
    name: Label | None = None
    model: Label | None = None
    serial: Label | None = None
    location: Label | None = None
    kind: Literal["mechanical", "key-clutch", "hydraulic"] = "mechanical"
    # What only one kind has is read through a property of the key's name, which is never None.
    crank_spm: Annotated[float, Field(ge=1, le=2000)] | None = Field(alias="strokes_per_minute")
    speed_mm_s: Annotated[float, Field(ge=1, le=2000)] | None = None
    rated_force_kn: Positive | None = None
    stroke_mm: Positive | None = None
    rod_length_mm: Positive | None = None
    top_stop_deg: Angle = 0
    top_cam_deg: Angle | None = None
    top_window_deg: Annotated[list[Angle], Field(min_length=2, max_length=2)] = [180, 360]
    standstill_rpm: Annotated[float, Field(ge=0, le=2)] = 0
    continuous: bool = False
    stop_test_days: Annotated[float, Field(gt=0, le=3660)] = 180
    # No verdict depends on it, so it is left out of the stored settings and their hash.
    notice_days: Annotated[float, Field(ge=0, le=3660)] = Field(
        default=7, alias="stop_test_notice_days", exclude=True
    )
    die_kg: dict[Annotated[str, Field(pattern=r"^(0|[1-9][0-9]{0,9})$")], Positive] = {}
    brake: Brake | None = None
    guard: Annotated[list[Guard], BeforeValidator(_one_or_many), Field(max_length=16)] = []
    crank_encoder: Encoder | None = Field(alias="encoder")
    ram_scale: Scale | None = Field(default=None, alias="scale")
    limits: Limits = Limits()
    source: Source | None = None
    permit: Permit | None = None

    @property
    def strokes_per_minute(self) -> float:
        assert self.crank_spm
        return self.crank_spm

    @property
    def encoder(self) -> Encoder:
        assert self.crank_encoder
        return self.crank_encoder

    @property
    def scale(self) -> Scale:
        assert self.ram_scale
        return self.ram_scale

    @property
    def full_speed(self) -> float:
        """The working speed: a ram's in mm/s, and a crank's in strokes a minute."""
        return self.speed_mm_s or self.strokes_per_minute

    @property
    def foreign_keys(self) -> dict[str, set[str]]:
        return foreign_keys(self.kind)

    @cached_property
    def permitted_time_ms(self) -> float | None:
        return min((guard.permitted_time_ms for guard in self.guard), default=None)

    @cached_property
    def control_ms(self) -> float:
        """The shortest delay from a curtain's break to the command that a distance relies on."""
        curtains = [guard for guard in self.guard if not guard.kind.startswith("two-hand")]
        return min((guard.control_ms for guard in curtains or self.guard), default=0.0)

    def calculated_stop(self, speed_spm: float) -> physics.CatalogueStop | None:
        return physics.catalogue_stop(self.brake.catalogue, speed_spm) if self.brake else None

    @model_validator(mode="before")
    @classmethod
    def _a_ram_has_no_crank(cls, data: Any) -> Any:
        if isinstance(data, dict) and data.get("kind") == "hydraulic":
            return {"strokes_per_minute": None, "encoder": None} | data
        return data

    @model_validator(mode="after")
    def _keys_suit_the_kind(self) -> Self:
        given = {
            "": self.model_dump(by_alias=True, exclude_unset=True, exclude_none=True).keys(),
            "limits": self.limits.model_fields_set,
            "source.signals": self.source.signals.named().keys() if self.source else set(),
        }
        for table, keys in self.foreign_keys.items():
            for key in sorted(keys & set(given[table])):
                path = f"{table}.{key}".lstrip(".")
                raise ValueError(f'{path}: does not apply to kind = "{self.kind}"; remove it')
        return self

    @model_validator(mode="after")
    def _source_knows_the_code(self) -> Self:
        if self.source and (sensor := self.crank_encoder or self.ram_scale):
            self.source.expect_code(sensor.code)
        return self

    @model_validator(mode="after")
    def _ram_can_be_followed(self) -> Self:
        if self.kind != "hydraulic":
            return self
        if self.speed_mm_s is None:
            raise ValueError("speed_mm_s: missing; add the ram's fastest closing speed")
        if self.ram_scale is None:
            raise ValueError("scale: missing; add a [press.scale] table with mm_per_count")
        source, limits, stroke_mm = self.source, self.limits, self.stroke_mm or 0
        range_mm = self.scale.range_mm
        position = source.signals.position if source else None
        if source and (source.buffer or (position and position.bits == 16)):
            range_mm = min(range_mm or 1e9, 2**16 * self.scale.mm_per_count)
        if range_mm and stroke_mm > range_mm:
            raise ValueError(
                f"scale.mm_per_count: the position's word holds only {range_mm:.0f} mm of the "
                "stroke; have the PLC send a coarser count"
            )
        if stroke_mm and (limits.slow_from_mm or 0) >= stroke_mm:
            raise ValueError("limits.slow_from_mm: should be less than stroke_mm")
        if limits.slow_modes and source and not source.signals.mode:
            raise ValueError("limits.slow_modes: needs the signal mode")
        return self

    @model_validator(mode="after")
    def _guards_suit_the_press(self) -> Self:
        kinds = {guard.kind for guard in self.guard}
        if self.kind == "key-clutch":
            if kinds - {"two-hand-trip"}:
                raise ValueError(
                    "guard: a key-clutch press cannot stop in mid-stroke, so a light curtain or "
                    "any guard that relies on a stop protects nobody (NR-12 Anexo VIII, 2.2). "
                    "Fit an enclosure or closed tools, or retrofit a clutch-brake"
                )
            if self.brake:
                raise ValueError("brake: a key-clutch press has no clutch-brake; remove this table")
        elif not kinds:
            raise ValueError("guard: missing; add a [press.guard] table")
        elif "two-hand-trip" in kinds:
            raise ValueError('guard: a two-hand trip is for a key-clutch press; use "two-hand"')
        return self

    @model_validator(mode="after")
    def _permit_has_room(self) -> Self:
        for key, place in self.permit.places.items() if self.permit else ():
            if self.source is None or place.protocol is not self.source.protocol:
                example = f", as in {{ {self.source.protocol.example} }}" if self.source else ""
                raise ValueError(
                    f"permit.{key}: is written over the source, so it must suit that{example}"
                )
            for name, read in self.source.places.items():
                if place.overlaps(read):
                    what = name.replace("signals.", "signal ")
                    raise ValueError(f"permit.{key}: would overwrite the {what}")
        return self

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        if self.kind == "hydraulic":
            return self
        if self.stroke_mm and self.rod_length_mm and self.rod_length_mm <= self.stroke_mm / 2:
            raise ValueError("rod_length_mm must be longer than the crank, half of stroke_mm")
        if (self.top_window_deg[1] - self.top_window_deg[0]) % 360 == 0:
            raise ValueError("top_window_deg needs two different angles, as in [180, 360]")
        # At half a turn between samples, forwards and backwards look the same.
        longest_poll_ms = 0.4 * 60_000 / self.strokes_per_minute
        if self.source and not self.source.buffer and self.source.poll_ms > longest_poll_ms:
            raise ValueError(
                f"source.poll_ms must be at most {longest_poll_ms:.0f} to follow this press's speed"
            )
        return self
