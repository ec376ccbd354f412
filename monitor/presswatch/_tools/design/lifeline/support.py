"""A post with a brace at 45°, both of one tube: the wall for stress and for buckling."""

import math
from typing import NamedTuple

from presswatch._tools.design.lifeline.inputs import Support
from presswatch._tools.design.sheet import Column, Sheet


class _Tube(NamedTuple):
    wall_mm: float
    bore_mm: float
    area_mm2: float
    gyration_mm: float
    slenderness: float
    stress_mpa: float
    buckling_n: float
    buckling_factor: float
    enough: bool


def size_support(
    sheet: Sheet, support: Support, force_n: float, pull_n: float, growth: float
) -> None:
    """The tube is sized for `growth` times the forces of the calculated fall."""
    strength, factor, modulus = support.yield_mpa, support.safety_factor, 1000 * support.modulus_gpa
    sheet.section("Post and brace")
    brace_n = sheet.line(
        "brace_force_n", "Compression in the brace", "Nb = √2·Rx", (pull_n,), math.sqrt(2) * pull_n
    )
    post_n = sheet.line(
        "post_force_n",
        "Tension in the post",
        "Np = Rx − F/2",
        (pull_n, force_n),
        pull_n - force_n / 2,
    )
    # Under a very slack line the post is compressed, and may carry more than the brace.
    load_n = sheet.line(
        "tube_force_n",
        "The greater of the two",
        f"{'N0' if growth > 1 else 'N'} = max(Nb, |Np|)",
        (brace_n, abs(post_n)),
        max(brace_n, abs(post_n)),
        template="max({}, {})",
    )
    if growth > 1:
        load_n = sheet.line(
            "tube_governing_force_n",
            "The same, if the absorber passes 6 kN",
            "N = kf·N0",
            (growth, load_n),
            growth * load_n,
        )
    allowed_mpa = sheet.line(
        "allowed_stress_mpa",
        "Allowed stress in the tube",
        "σa = Sy/ns",
        (strength, factor),
        strength / factor,
    )
    ends, height_mm = support.buckling_length_factor, 1000 * support.post_height_m
    length_mm = sheet.line(
        "buckling_length_mm",
        "Buckling length of the brace",
        "Le = K·√2·h",
        (ends, height_mm),
        ends * math.sqrt(2) * height_mm,
    )
    slender = sheet.line(
        "euler_slenderness",
        "Slenderness from which Euler holds",
        "λ0 = π·√(2·E/Sy)",
        (modulus, strength),
        math.pi * math.sqrt(2 * modulus / strength),
    )

    tubes = [
        _tube(support, wall, load_n, length_mm, slender) for wall in sorted(support.tube_walls_mm)
    ]
    sheet.section("Choice of the {diameter_mm:.1f} mm tube", diameter_mm=support.tube_diameter_mm)
    columns = [
        Column("wall_mm", "Wall, mm"),
        Column("stress_mpa", "Tube stress, MPa"),
        Column("buckling_factor", "Factor against buckling"),
        Column("enough", "Result"),
    ]
    sheet.table(
        "tubes", columns, [(t.wall_mm, t.stress_mpa, t.buckling_factor, t.enough) for t in tubes]
    )
    tube = next((tube for tube in tubes if tube.enough), None)
    if tube:
        _working(sheet, support, tube, load_n, length_mm, slender)
    sheet.require("tube_found", "A listed tube is enough", tube is not None)
    if tube is None:
        sheet.caution(
            "No listed tube is enough, so none is chosen. List a wider tube, or lower the posts."
        )
        return
    sheet.check("tube_stress", "Stress in the tube", tube.stress_mpa, "≤", allowed_mpa, "MPa")
    sheet.check("buckling", "Factor against buckling", tube.buckling_factor, "≥", factor)
    sheet.chose(
        "tube_wall_mm",
        "Wall of the {diameter_mm:.1f} mm tube, for posts and braces",
        diameter_mm=support.tube_diameter_mm,
    )


def _tube(
    support: Support, wall_mm: float, load_n: float, length_mm: float, slender: float
) -> _Tube:
    outer, strength = support.tube_diameter_mm, support.yield_mpa
    bore = outer - 2 * wall_mm
    area, gyration = math.pi * (outer**2 - bore**2) / 4, math.hypot(outer, bore) / 4
    slenderness = length_mm / gyration
    if slenderness >= slender:
        buckling_n = math.pi**2 * 1000 * support.modulus_gpa * area / slenderness**2
    else:
        # Euler's load is too high for a short strut, which yields first.
        buckling_n = area * strength * (1 - slenderness**2 / (2 * slender**2))
    stress, factor = load_n / area, buckling_n / load_n
    enough = stress <= strength / support.safety_factor and factor >= support.safety_factor
    return _Tube(wall_mm, bore, area, gyration, slenderness, stress, buckling_n, factor, enough)


def _working(
    sheet: Sheet, support: Support, tube: _Tube, load_n: float, length_mm: float, slender: float
) -> None:
    diameters = (support.tube_diameter_mm, tube.bore_mm)
    sheet.given("tube_wall_mm", "Thinnest wall that is enough", "t", tube.wall_mm)
    sheet.line("tube_area_mm2", "Area of the tube", "A = π·(D² − Di²)/4", diameters, tube.area_mm2)
    sheet.line(
        "tube_stress_mpa", "Stress in the tube", "σ = N/A", (load_n, tube.area_mm2), tube.stress_mpa
    )
    sheet.line(
        "gyration_radius_mm", "Radius of gyration", "i = √(D² + Di²)/4", diameters, tube.gyration_mm
    )
    sheet.line(
        "slenderness", "Slenderness", "λ = Le/i", (length_mm, tube.gyration_mm), tube.slenderness
    )
    if tube.slenderness >= slender:
        sheet.line(
            "buckling_load_n",
            "Buckling load, by Euler",
            "Ncr = π²·E·A/λ²",
            (1000 * support.modulus_gpa, tube.area_mm2, tube.slenderness),
            tube.buckling_n,
        )
    else:
        sheet.line(
            "buckling_load_n",
            "Buckling load, by Johnson",
            "Ncr = A·Sy·(1 − λ²/(2·λ0²))",
            (tube.area_mm2, support.yield_mpa, tube.slenderness, slender),
            tube.buckling_n,
        )
    sheet.line(
        "buckling_factor",
        "Factor against buckling",
        "nb = Ncr/N",
        (tube.buckling_n, load_n),
        tube.buckling_factor,
    )
