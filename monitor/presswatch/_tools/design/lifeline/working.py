"""The lifeline's working: the force of the fall, the cable, and the room below."""

import math
from functools import partial

from presswatch._tools.design.lifeline.inputs import Cable, Fall, Inputs, LifelineSpan
from presswatch._tools.design.lifeline.sketch import sketch
from presswatch._tools.design.lifeline.support import size_support
from presswatch._tools.design.sheet import Column, Sheet
from presswatch._util.translation import Phrase

_ARRESTERS = {
    "inertial-wire": (0.7, Phrase("inertial, on wire rope")),
    "inertial-synthetic": (0.9, Phrase("inertial, on a synthetic line")),
    "friction": (0.7, Phrase("by friction")),
    "lever": (1.0, Phrase("mechanical lever")),
    "none": (1.0, Phrase("not used")),
}
_HARNESSES = {
    "full-body": (0.8, Phrase("full body")),
    "waist-belt": (0.9, Phrase("waist belt")),
    "other": (1.0, Phrase("another type")),
}
_ABSORBERS = {
    "tearing-stitches": (0.6, Phrase("tearing stitches")),
    "tearing-fabric": (0.7, Phrase("tearing fabric")),
    "metal-stitches": (0.6, Phrase("fabric with metal stitches")),
    "none": (1.0, Phrase("not used")),
}
_MOST_FORCE_N = 6000
_CABLE_FACTOR = 5
_N_PER_TF = 9806.65


def calculate(inputs: Inputs) -> Sheet:
    sheet = Sheet(
        "Horizontal lifeline",
        "Sulowski's method, after Sousa and others, Impactos das Tecnologias na Engenharia "
        "Mecânica, Atena, 2019, chapter 11.",
    )
    sheet.section("Data")
    sheet.figure(
        partial(sketch, inputs), "The line, with a fall arrested at mid-span. Not to scale."
    )
    force_n = _force(sheet, inputs.fall, _data(sheet, inputs))
    sag_m, tension_n, pull_n = _line(sheet, inputs.line, force_n)
    growth = _governing(sheet, inputs.fall, force_n)
    _cable(sheet, inputs, force_n, tension_n, growth)
    size_support(sheet, inputs.support, force_n, pull_n, growth)
    _clearance(sheet, inputs, sag_m)
    return sheet


def _data(sheet: Sheet, inputs: Inputs) -> tuple[float, float, float, float]:
    """Returns the factors a, b, s and c."""
    fall, line = inputs.fall, inputs.line
    sheet.given("mass_kg", "Mass of the worker, with tools", "m", fall.mass_kg)
    sheet.given("free_fall_m", "Free fall", "H", fall.free_fall_m)
    sheet.given("lanyard_m", "Length of the lanyard", "L", fall.lanyard_m)
    sheet.given("rope_modulus_n", "Rope modulus", "k", fall.rope_modulus_n)
    a, kind = _ARRESTERS[fall.arrester]
    sheet.given("arrester_factor", "Fall arrester: {kind}", "a", a, kind=kind)
    b, kind = _HARNESSES[fall.harness]
    sheet.given("harness_factor", "Harness: {kind}", "b", b, kind=kind)
    s, kind = _ABSORBERS[fall.absorber]
    sheet.given("absorber_factor", "Absorber: {kind}", "s", s, kind=kind)
    c = 1.0 if fall.is_rigid else fall.body_factor or 1.0
    sheet.given("body_factor", "Rigid mass to body", "c", c)
    sheet.given("absorber_length_m", "Length of the closed absorber", "La", fall.absorber_length_m)
    sheet.given(
        "absorber_extension_m", "Greatest extension of the absorber", "e", fall.absorber_extension_m
    )
    sheet.given("span_m", "Span of the line", "C", line.span_m)
    sheet.given("cable_length_m", "Length of the cable", "l", line.cable_length_m)
    if fall.body_factor not in (None, c):
        sheet.caution(
            "With a waist belt or a fall of more than 2 m, c is 1. The value given was not used."
        )
    return a, b, s, c


def _force(sheet: Sheet, fall: Fall, factors: tuple[float, float, float, float]) -> float:
    a, b, s, c = factors
    mass, modulus = fall.mass_kg, fall.rope_modulus_n
    sheet.section("Force of the fall")
    f = sheet.line(
        "fall_factor",
        "Fall factor",
        "f = H/L",
        (fall.free_fall_m, fall.lanyard_m),
        fall.free_fall_m / fall.lanyard_m,
    )
    force_n = sheet.line(
        "arrest_force_n",
        "Arrest force",
        "F = 9.8·m + 4.5·√(k·f·m)·a·b·s/c",
        (mass, modulus, f, mass, *factors),
        9.8 * mass + 4.5 * math.sqrt(modulus * f * mass) * a * b * s / c,
    )
    sheet.check("arrest_force", "Force on the worker (NBR 14629)", force_n, "≤", _MOST_FORCE_N, "N")
    needs_absorber = f > 1 or fall.lanyard_m > 0.9
    sheet.require(
        "absorber",
        "An absorber is fitted if f is above 1 or L above 0.9 m (NR-35)",
        fall.absorber != "none" or not needs_absorber,
    )
    return force_n


def _line(sheet: Sheet, line: LifelineSpan, force_n: float) -> tuple[float, float, float]:
    span, length = line.span_m, line.cable_length_m
    sag_m = math.sqrt((length / 2) ** 2 - (span / 2) ** 2)
    sheet.section("Forces in the line")
    sheet.line(
        "sag_mm",
        "Sag",
        "y = √((l/2)² − (C/2)²)",
        (length / 2, span / 2),
        1000 * sag_m,
        template="1000 × √({}² − {}²)",
    )
    tension_n = sheet.line(
        "cable_tension_n",
        "Tension in the cable",
        "R = F·l/(4·y)",
        (force_n, length, sag_m),
        force_n * length / (4 * sag_m),
    )
    pull_n = sheet.line(
        "horizontal_reaction_n",
        "Horizontal reaction",
        "Rx = F·C/(4·y)",
        (force_n, span, sag_m),
        force_n * span / (4 * sag_m),
    )
    return sag_m, tension_n, pull_n


def _governing(sheet: Sheet, fall: Fall, force_n: float) -> float:
    """How many times the calculated force the line and its supports are sized for."""
    if fall.absorber == "none":
        return 1.0
    return sheet.line(
        "governing_ratio",
        "Growth of every force, if the absorber passes its full 6 kN",
        "kf = max(F, 6000)/F",
        (force_n, force_n),
        max(force_n, _MOST_FORCE_N) / force_n,
    )


def _cable(sheet: Sheet, inputs: Inputs, force_n: float, tension_n: float, growth: float) -> None:
    sheet.section("Choice of the cable")
    cable = _choose(sheet, inputs.line, tension_n, growth)
    if cable is None:
        return
    sheet.given("cable_diameter_mm", "Thinnest cable that is enough", "d", cable.diameter_mm)
    sheet.chose(
        "cable_diameter_mm", "Cable, breaking at {load_tf:.2f} tf", load_tf=cable.breaking_tf
    )
    factor = sheet.line(
        "cable_factor",
        "Factor of the cable",
        "n = Rb/R",
        (cable.breaking_tf, _N_PER_TF, tension_n),
        cable.breaking_tf * _N_PER_TF / tension_n,
        template="{} × {} / {}",
    )
    if inputs.fall.absorber != "none":
        sheet.line(
            "cable_factor_at_6_kn",
            "The same, if the absorber passes 6 kN",
            "n6 = n·F/6000",
            (factor, force_n),
            factor * force_n / _MOST_FORCE_N,
        )
    sheet.require("cable_found", "A listed cable is enough", True)
    sheet.check(
        "cable_factor",
        "Factor of the cable in the governing case (NR-18)",
        factor / growth,
        "≥",
        _CABLE_FACTOR,
    )


def _choose(sheet: Sheet, line: LifelineSpan, tension_n: float, growth: float) -> Cable | None:
    cables = sorted(line.cables, key=lambda cable: (cable.diameter_mm, cable.breaking_tf))
    rated = [(cable, cable.breaking_tf * _N_PER_TF / tension_n) for cable in cables]
    enough = [cable for cable, factor in rated if factor / growth >= _CABLE_FACTOR]
    columns = [
        Column("diameter_mm", "Diameter, mm"),
        Column("breaking_tf", "Breaking load, tf"),
        Column("factor", "Factor of the cable"),
        Column("governing_factor", "Factor in the governing case", 1.3),
        Column("enough", "Result"),
    ]
    rows = [(c.diameter_mm, c.breaking_tf, n, n / growth, c in enough) for c, n in rated]
    sheet.table("cables", columns, rows)
    if "cables" not in line.model_fields_set:
        sheet.note("CIMAF 6×19 cable with a fibre core: IPS to 4.8 mm, and EIPS above.")
    if enough:
        return enough[0]
    best = max(factor for _, factor in rated) / growth
    sheet.check("cable_found", "Factor of the strongest listed cable", best, "≥", _CABLE_FACTOR)
    sheet.caution(
        "No listed cable is enough, so none is chosen. It must break above {load_tf:.2f} tf; "
        "more sag lowers that.",
        load_tf=_CABLE_FACTOR * growth * tension_n / _N_PER_TF,
    )
    return None


def _clearance(sheet: Sheet, inputs: Inputs, sag_m: float) -> None:
    fall, room = inputs.fall, inputs.clearance
    sheet.section("Stopping distance and clearance")
    parts = (fall.lanyard_m, fall.absorber_length_m)
    link_m = sheet.line(
        "lanyard_and_absorber_m", "Lanyard with its absorber", "L1 = L + La", parts, sum(parts)
    )
    drops = (fall.free_fall_m, fall.absorber_extension_m, sag_m)
    stop_m = sheet.line(
        "stopping_distance_m", "Stopping distance", "Hs = H + e + y", drops, sum(drops)
    )
    limit_m = sheet.line(
        "stopping_limit_m", "Its limit", "2·L1 + 1.75", (link_m,), 2 * link_m + 1.75
    )
    sheet.given("ring_to_feet_m", "From the harness ring to the feet", "hb", room.ring_to_feet_m)
    sheet.given("margin_m", "Margin under the feet", "hm", room.margin_m)
    depths = (sag_m, link_m, fall.absorber_extension_m, room.ring_to_feet_m, room.margin_m)
    needed_m = sheet.line(
        "clearance_needed_m",
        "Clearance needed below the anchors",
        "Z = y + L1 + e + hb + hm",
        depths,
        sum(depths),
    )
    sheet.chose("cable_length_m", "Length of the cable")
    sheet.chose("sag_mm", "Sag")
    sheet.chose("clearance_needed_m", "Clearance needed below the anchors")
    sheet.check("stopping_distance", "Stopping distance (NBR 14629)", stop_m, "<", limit_m, "m")
    sheet.check(
        "clearance",
        "The anchors are high enough above any obstacle",
        room.line_height_m,
        "≥",
        needed_m,
        "m",
    )
    sheet.check(
        "free_fall",
        "The lanyard is long enough for the free fall given",
        fall.free_fall_m,
        "≤",
        2 * link_m + sag_m,
        "m",
    )
    sheet.limit(
        "The method takes one worker on one span, and a cable and lanyard that do not stretch: "
        "the margin must cover their stretch. Clips, welds and the structure under the posts are "
        "not checked."
    )
