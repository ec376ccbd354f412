"""The keys of a clutch-brake file."""

import math
from typing import Annotated, Self

from pydantic import Field, model_validator

from presswatch._model.settings.base import File, Label, Milliseconds, Positive, Table
from presswatch._model.settings.press import Guard
from presswatch._tools.design.study import Study


class Press(Table):
    force_kn: Positive
    force_angle_deg: Annotated[float, Field(gt=0, le=90)]
    stroke_mm: Positive
    rod_length_mm: Positive
    strokes_per_minute: Annotated[float, Field(ge=1, le=2000)]
    gear_ratio: Positive
    inertia_kgm2: Annotated[float, Field(gt=0, le=1e8)]
    stops_per_minute: Positive

    @property
    def shaft_rpm(self) -> float:
        return self.strokes_per_minute * self.gear_ratio

    @property
    def shaft_rad_s(self) -> float:
        return math.pi * self.shaft_rpm / 30

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        if self.rod_length_mm <= self.stroke_mm / 2:
            raise ValueError("rod_length_mm must be longer than the crank, half of stroke_mm")
        if self.stops_per_minute > self.strokes_per_minute:
            raise ValueError("stops_per_minute must be at most strokes_per_minute")
        return self


class Clutch(Table):
    catalogue: File
    sheet: Label | None = None
    service_factor: Annotated[float, Field(ge=1, le=100)]
    engage_ms: Annotated[float, Field(ge=1, le=60_000)]
    valve_ms: Milliseconds = 0


class Flywheel(Table):
    mass_kg: Positive
    radius_mm: Positive
    speed_rpm: Positive | None = None
    speed_drop_percent: Annotated[float, Field(gt=0, lt=100)] = 20
    forming_angle_deg: Annotated[float, Field(gt=0, le=180)] | None = None


class Disc(Table):
    pressure_mpa: Positive
    outer_radius_mm: Positive
    inner_radius_mm: Annotated[float, Field(ge=0)]
    faces: Annotated[int, Field(ge=1, le=100)]
    friction: Annotated[float, Field(gt=0, le=1)]

    @model_validator(mode="after")
    def _is_a_ring(self) -> Self:
        if self.inner_radius_mm >= self.outer_radius_mm:
            raise ValueError("inner_radius_mm must be less than outer_radius_mm")
        return self


class SpeedChange(Table):
    inertia_kgm2: Positive
    change_rpm: Positive
    time_ms: Positive


class Reaction(Table):
    ruler_drop_mm: Annotated[float, Field(gt=0, le=5000)]


class Inputs(Study):
    press: Press
    clutch: Clutch
    guard: Guard
    flywheel: Flywheel
    disc: Disc | None = None
    speed_change: SpeedChange | None = None
    reaction: Reaction | None = None

    @model_validator(mode="after")
    def _guard_relies_on_a_stop(self) -> Self:
        if self.guard.kind == "two-hand-trip":
            raise ValueError('guard.kind: a two-hand trip is for a key clutch; use "two-hand"')
        return self
