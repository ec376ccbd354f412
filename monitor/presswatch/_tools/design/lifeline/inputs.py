"""The keys of a lifeline file."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from presswatch._model.settings.base import Positive, Table
from presswatch._tools.design.study import Study

Metres = Annotated[float, Field(gt=0, le=1000)]
Allowance = Annotated[float, Field(ge=0, le=100)]


class Fall(Table):
    mass_kg: Positive
    free_fall_m: Metres
    lanyard_m: Metres
    rope_modulus_n: Positive
    body_factor: Annotated[float, Field(ge=1, le=10)] | None = None
    arrester: Literal["inertial-wire", "inertial-synthetic", "friction", "lever", "none"]
    harness: Literal["full-body", "waist-belt", "other"]
    absorber: Literal["tearing-stitches", "tearing-fabric", "metal-stitches", "none"]
    absorber_length_m: Allowance = 0
    absorber_extension_m: Allowance = 0

    @property
    def is_rigid(self) -> bool:
        """The method gives the body no credit in these cases."""
        return self.harness == "waist-belt" or self.free_fall_m > 2

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if self.body_factor is None and not self.is_rigid:
            raise ValueError(
                "body_factor is missing; read c from the chart, or give 1 for no credit"
            )
        if self.absorber == "none" and (self.absorber_length_m or self.absorber_extension_m):
            raise ValueError(
                "absorber_length_m and absorber_extension_m need an absorber; remove them"
            )
        if self.absorber != "none" and not self.absorber_extension_m:
            raise ValueError(
                "absorber_extension_m must be above 0; give the maker's greatest extension"
            )
        if self.absorber != "none" and "absorber_length_m" not in self.model_fields_set:
            raise ValueError(
                "absorber_length_m is missing; give 0 if lanyard_m includes the absorber"
            )
        return self


class Cable(Table):
    diameter_mm: Positive
    breaking_tf: Positive


# CIMAF 6×19 with a fibre core: the first two are IPS, the rest EIPS.
_CIMAF = {3.2: 0.61, 4.8: 1.37, 6.4: 2.73, 8.0: 4.30, 9.5: 6.10, 11.5: 8.30}


class LifelineSpan(Table):
    span_m: Metres
    cable_length_m: Metres
    cables: Annotated[list[Cable], Field(min_length=1, max_length=100)] = [
        Cable(diameter_mm=diameter, breaking_tf=load) for diameter, load in _CIMAF.items()
    ]

    @model_validator(mode="after")
    def _sags(self) -> Self:
        if self.cable_length_m <= self.span_m:
            raise ValueError("cable_length_m must be longer than span_m, or the cable cannot sag")
        return self


class Support(Table):
    post_height_m: Metres
    yield_mpa: Annotated[float, Field(gt=0, le=3000)]
    safety_factor: Annotated[float, Field(ge=1, le=100)] = 5
    modulus_gpa: Annotated[float, Field(gt=0, le=1000)] = 205
    buckling_length_factor: Annotated[float, Field(ge=0.5, le=10)] = 1
    tube_diameter_mm: Positive = 60.3
    tube_walls_mm: Annotated[list[Positive], Field(min_length=1, max_length=100)] = [
        3.91,
        5.54,
        8.74,
        11.07,
    ]

    @model_validator(mode="after")
    def _is_a_tube(self) -> Self:
        if "tube_walls_mm" not in self.model_fields_set and self.tube_diameter_mm != 60.3:
            raise ValueError("tube_walls_mm is missing; the built-in walls are for 60.3 mm tube")
        if 2 * max(self.tube_walls_mm) >= self.tube_diameter_mm:
            raise ValueError("tube_walls_mm must each be less than half of tube_diameter_mm")
        return self


class Clearance(Table):
    line_height_m: Metres
    ring_to_feet_m: Annotated[float, Field(gt=0, le=3)]
    margin_m: Allowance


class Inputs(Study):
    fall: Fall
    line: LifelineSpan
    support: Support
    clearance: Clearance
