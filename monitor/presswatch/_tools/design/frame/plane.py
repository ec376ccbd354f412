"""One plane frame, solved with PyNiteFEA in newtons and millimetres."""

import math
from dataclasses import dataclass
from typing import Literal

from Pynite import FEModel3D

from presswatch._tools.design.frame.inputs import Inputs

Part = Literal["column", "table", "head"]


@dataclass(frozen=True, kw_only=True)
class Member:
    """A member's greatest forces. They act at one section, since the loads are point loads."""

    part: Part
    pin_mm: float
    thickness_mm: float
    depth_mm: float
    axial_n: float
    """Tension is positive."""
    shear_n: float
    moment_nmm: float
    end_moment_nmm: float
    """Where it meets the left column, or for a column the table."""

    @property
    def area_mm2(self) -> float:
        return self.thickness_mm * self.depth_mm

    @property
    def second_moment_mm4(self) -> float:
        return self.thickness_mm * self.depth_mm**3 / 12

    @property
    def normal_mpa(self) -> float:
        bending_mpa = self.moment_nmm * self.depth_mm / 2 / self.second_moment_mm4
        return abs(self.axial_n) / self.area_mm2 + bending_mpa

    @property
    def shear_mpa(self) -> float:
        return 1.5 * self.shear_n / self.area_mm2

    @property
    def von_mises_mpa(self) -> float:
        """On the safe side: the two stresses peak at different fibres."""
        return math.sqrt(self.normal_mpa**2 + 3 * self.shear_mpa**2)


@dataclass(frozen=True)
class Solution:
    column: Member
    table: Member
    head: Member
    opening_mm: float
    """How far the middles of the head and the table move apart."""


def solve_frame(inputs: Inputs, depth_mm: float, pin_mm: float) -> Solution:
    frame, model = inputs.frame, FEModel3D()
    model.add_material("steel", 1000 * frame.modulus_gpa, frame.shear_modulus_mpa, frame.poisson, 0)
    sizes = {"column": (frame.column_thickness_mm, frame.column_depth_mm)}
    sizes |= dict.fromkeys(("table", "head"), (frame.beam_thickness_mm, depth_mm))
    for name, (thickness, depth) in sizes.items():
        across = depth * thickness**3
        model.add_section(
            name, thickness * depth, across / 12, thickness * depth**3 / 12, across / 3
        )
    # One foot slides, so the legs carry no moment and the supports can stand at the table.
    feet = {"table0": (True, True), "table2": (False, True)}
    for beam, y in (("table", 0), ("head", pin_mm)):
        for n in range(3):
            node = model.add_node(f"{beam}{n}", n * frame.column_centres_mm / 2, y, 0)
            model.def_support(node, *feet.get(node, (False, False)), True, True, True, False)
        for n in range(2):
            model.add_member(f"{beam}{n}", f"{beam}{n}", f"{beam}{n + 1}", "steel", beam)
    for n in (0, 2):
        model.add_member(f"column{n}", f"table{n}", f"head{n}", "steel", "column")
    model.def_releases("head0", Rzi=True)
    model.def_releases("head1", Rzj=True)
    model.add_node_load("head1", "FY", inputs.head_load_n)
    model.add_node_load("table1", "FY", -inputs.table_load_n)
    model.analyze_linear(check_stability=False, sparse=False)

    def member(part: Part) -> Member:
        # The frame is symmetric, so its left half tells all.
        (element,) = model.members[f"{part}0"].sub_members.values()
        forces = element.f().ravel()
        return Member(
            part=part,
            pin_mm=pin_mm,
            thickness_mm=sizes[part][0],
            depth_mm=sizes[part][1],
            axial_n=float(forces[6]),
            shear_n=abs(float(forces[1])),
            moment_nmm=float(abs(forces[[5, 11]]).max()),
            end_moment_nmm=abs(float(forces[5])),
        )

    head_mm, table_mm = (float(model.nodes[n].DY["Combo 1"]) for n in ("head1", "table1"))
    return Solution(member("column"), member("table"), member("head"), head_mm - table_mm)
