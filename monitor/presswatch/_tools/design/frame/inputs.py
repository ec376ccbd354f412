"""The keys of a hydraulic-frame file."""

import math
from typing import Annotated, Self

from pydantic import Field, model_validator

from presswatch._model.settings.base import Positive, Table
from presswatch._tools.design.study import Study

Length = Annotated[float, Field(ge=1, le=20_000)]
Lengths = Annotated[list[Length], Field(min_length=1, max_length=20)]
Stress = Annotated[float, Field(ge=10, le=3000)]
Factor = Annotated[float, Field(ge=1, le=100)]
Amount = Annotated[float, Field(ge=0, le=1e9)]
Count = Annotated[int, Field(ge=1, le=100)]
Name = Annotated[str, Field(min_length=1, max_length=60)]


class Cylinder(Table):
    force_kn: Annotated[float, Field(ge=1, le=1e6)]
    stroke_mm: Length


class Gear(Table):
    name: Name
    extended_mm: Length


class Work(Table):
    weight_n: Amount
    width_mm: Length
    allowance_mm: Annotated[float, Field(ge=0, le=20_000)]
    gears: Annotated[list[Gear], Field(min_length=1, max_length=50)]


class Frame(Table):
    count: Count
    column_centres_mm: Length
    column_length_mm: Length
    column_thickness_mm: Length
    column_depth_mm: Length
    pin_heights_mm: Lengths
    beam_thickness_mm: Length
    trial_depth_mm: Length
    beam_depths_mm: Lengths
    load_width_mm: Length
    safety_factor: Annotated[float, Field(ge=2, le=100)] = 2
    modulus_gpa: Annotated[float, Field(ge=10, le=1000)] = 205
    poisson: Annotated[float, Field(ge=0, le=0.45)] = 0.3
    density_kg_m3: Annotated[float, Field(ge=1000, le=25_000)] = 7850

    @property
    def shear_modulus_mpa(self) -> float:
        return 1000 * self.modulus_gpa / (2 * (1 + self.poisson))

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        span_mm = self.column_centres_mm
        if self.column_depth_mm >= span_mm:
            raise ValueError("column_depth_mm must be less than column_centres_mm")
        if self.load_width_mm > span_mm / 3:
            raise ValueError("load_width_mm must be at most a third of column_centres_mm")
        if max(self.pin_heights_mm) >= self.column_length_mm:
            raise ValueError("pin_heights_mm must each be less than column_length_mm")
        for key, depths_mm in (
            ("trial_depth_mm", [self.trial_depth_mm]),
            ("beam_depths_mm", self.beam_depths_mm),
        ):
            if max(depths_mm) >= min(self.pin_heights_mm):
                raise ValueError(
                    f"{key} must be less than each of pin_heights_mm, or the head meets the table"
                )
            if min(depths_mm) < self.beam_thickness_mm or max(depths_mm) > span_mm / 2:
                raise ValueError(
                    f"{key} must be from beam_thickness_mm to half of column_centres_mm, for the "
                    "plate to act as a beam"
                )
        return self


class Steel(Table):
    name: Name
    yield_mpa: Stress
    price_per_kg: Positive
    filler: Name
    preheat: bool
    stress_relief: bool


class Weld(Table):
    allowed_shear_mpa: Stress
    length_mm: Length | None = None
    total_length_m: Positive
    roll_kg: Positive
    roll_price: Amount


class Bolts(Table):
    count: Count
    diameter_mm: Length
    stress_area_mm2: Positive
    proof_mpa: Stress

    @model_validator(mode="after")
    def _fits_the_shank(self) -> Self:
        if self.stress_area_mm2 > math.pi * self.diameter_mm**2 / 4:
            raise ValueError("stress_area_mm2 must be less than the area of diameter_mm")
        return self


class Rope(Table):
    diameter_mm: Positive
    breaking_n: Positive


class Hoist(Table):
    head_weight_n: Positive
    falls: Count
    rope_tension_n: Positive | None = None
    rope_coefficient: Annotated[float, Field(gt=0, le=1)]
    drum_ratio: Factor
    ropes: Annotated[list[Rope], Field(min_length=1, max_length=100)]
    winch_rating_kg: Positive
    winch_self_locking: bool


class Shaft(Table):
    bending_nm: Positive
    torque_nm: Amount
    yield_mpa: Stress
    safety_factor: Factor = 2
    diameters_mm: Lengths


class Cost(Table):
    bought_parts: Amount = 0


class Concept(Table):
    name: Name
    marks: Annotated[str, Field(max_length=100)]

    @property
    def signs(self) -> list[int]:
        return [{"+": 1, "0": 0}.get(mark, -1) for mark in "".join(self.marks.split())]


class Concepts(Table):
    weights: Annotated[list[Positive], Field(min_length=1, max_length=20)]
    options: Annotated[list[Concept], Field(min_length=1, max_length=20)]

    @model_validator(mode="after")
    def _has_a_mark_for_each_weight(self) -> Self:
        for n, option in enumerate(self.options, 1):
            if len(option.signs) != len(self.weights) or set(option.marks) - set("+-−0 "):
                raise ValueError(f"options[{n}].marks needs one +, - or 0 for each of weights")
        return self


class Inputs(Study):
    cylinder: Cylinder
    work: Work
    frame: Frame
    steel: Annotated[list[Steel], Field(min_length=1, max_length=10)]
    weld: Weld
    bolts: Bolts
    cost: Cost = Cost()
    hoist: Hoist | None = None
    shaft: Shaft | None = None
    concepts: Concepts | None = None

    @property
    def head_load_n(self) -> float:
        return 1000 * self.cylinder.force_kn / self.frame.count

    @property
    def table_load_n(self) -> float:
        """The work may stand over one frame, so its weight is not shared."""
        return self.head_load_n + self.work.weight_n

    @model_validator(mode="after")
    def _steels_differ(self) -> Self:
        if len({steel.name for steel in self.steel}) < len(self.steel):
            raise ValueError("steel.name: two steels have the same name; give each its own")
        return self
