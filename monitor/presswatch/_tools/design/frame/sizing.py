"""The shallowest head and table that are enough, for each steel."""

import functools
import math
from dataclasses import dataclass

from presswatch._tools.design.frame.inputs import Inputs, Steel
from presswatch._tools.design.frame.plane import Member, Solution, solve_frame


@dataclass(frozen=True)
class Trial:
    """One depth of head and table, solved with the head at every pin height."""

    inputs: Inputs
    depth_mm: float
    solutions: list[Solution]

    @property
    def members(self) -> list[Member]:
        return [member for s in self.solutions for member in (s.column, s.table, s.head)]

    @property
    def worst(self) -> Member:
        return max(self.members, key=lambda member: member.von_mises_mpa)

    @property
    def worst_beam(self) -> Member:
        beams = (member for member in self.members if member.part != "column")
        return max(beams, key=lambda member: member.von_mises_mpa)

    @property
    def beam_moment_nmm(self) -> float:
        return max(member.moment_nmm for member in self.members if member.part != "column")

    @property
    def tipping_moment_nmm(self) -> float:
        """Lateral-torsional buckling of a plate on edge, under a uniform moment."""
        frame, thickness = self.inputs.frame, self.inputs.frame.beam_thickness_mm
        moduli = 1000 * frame.modulus_gpa * frame.shear_modulus_mpa
        stiffness = math.sqrt(moduli * (1 - 0.63 * thickness / self.depth_mm))
        return math.pi * self.depth_mm * thickness**3 * stiffness / (6 * frame.column_centres_mm)

    @property
    def mass_kg(self) -> float:
        frame = self.inputs.frame
        column = frame.column_thickness_mm * frame.column_depth_mm * frame.column_length_mm
        beam_length_mm = frame.column_centres_mm + frame.column_depth_mm
        beam = frame.beam_thickness_mm * self.depth_mm * beam_length_mm
        return 2 * frame.count * (column + beam) * frame.density_kg_m3 / 1e9

    def factor(self, steel: Steel) -> float:
        return steel.yield_mpa / self.worst.von_mises_mpa

    def is_enough(self, steel: Steel) -> bool:
        tipping = self.tipping_moment_nmm / self.beam_moment_nmm
        return min(self.factor(steel), tipping) >= self.inputs.frame.safety_factor


def size(inputs: Inputs) -> tuple[Trial, dict[Steel, Trial | None]]:
    """The trial depth, and each steel's least depth; None where no listed depth is enough."""
    pins_mm = sorted(set(inputs.frame.pin_heights_mm))

    @functools.cache
    def trial(depth_mm: float) -> Trial:
        return Trial(inputs, depth_mm, [solve_frame(inputs, depth_mm, pin) for pin in pins_mm])

    def least(steel: Steel) -> Trial | None:
        trials = map(trial, sorted(inputs.frame.beam_depths_mm))
        return next((t for t in trials if t.is_enough(steel)), None)

    return trial(inputs.frame.trial_depth_mm), {steel: least(steel) for steel in inputs.steel}
