"""The working of the chosen section: the plane frame, and its cross-check as a solid."""

from functools import partial

from presswatch._tools.design.frame.inputs import Steel
from presswatch._tools.design.frame.sizing import Trial
from presswatch._tools.design.frame.sketch import stress_plot
from presswatch._tools.design.frame.solid import solve_beam
from presswatch._tools.design.sheet import Column, Sheet
from presswatch._util.translation import Phrase

_PARTS = {"column": Phrase("column"), "table": Phrase("press table"), "head": Phrase("press head")}
_AGREEMENT_PERCENT = 5


def stresses(sheet: Sheet, key: str, trial: Trial) -> None:
    columns = [
        Column("pin_mm", "Table to pin, H, mm"),
        Column("column_mpa", "Column, MPa"),
        Column("table_mpa", "Table, MPa"),
        Column("head_mpa", "Head, MPa"),
        Column("joint_moment_nm", "Moment at the weld, N·m", 1.3),
        Column("opening_mm", "Spring, mm"),
    ]
    rows = [
        (
            s.column.pin_mm,
            *(member.von_mises_mpa for member in (s.column, s.table, s.head)),
            s.table.end_moment_nmm / 1000,
            round(s.opening_mm, 2),
        )
        for s in trial.solutions
    ]
    sheet.table(key, columns, rows)


def plane(sheet: Sheet, steel: Steel, trial: Trial) -> float:
    """Returns the reserve."""
    frame, worst = trial.inputs.frame, trial.worst
    sheet.section("The cheapest section that is enough")
    sheet.choice("steel", "Steel", steel.name)
    sheet.given("yield_mpa", "Yield of the plate", "Sy", steel.yield_mpa)
    sheet.given("beam_depth_mm", "Depth of the head and table", "d", trial.depth_mm)
    sheet.chose("steel", "Steel, with a yield of {yield_mpa:.0f} MPa", yield_mpa=steel.yield_mpa)
    sheet.chose(
        "beam_depth_mm",
        "Depth of the head and table, in {plate_mm:.1f} mm plate",
        plate_mm=frame.beam_thickness_mm,
    )
    stresses(sheet, "stresses", trial)
    sheet.section(
        "The most stressed member: {part}, at H = {pin_mm:.0f} mm",
        part=_PARTS[worst.part],
        pin_mm=worst.pin_mm,
    )
    axial = sheet.given("axial_n", "Axial force, from the solver", "N", abs(worst.axial_n))
    sheet.given("shear_n", "Shear force, from the solver", "V", worst.shear_n)
    sheet.given("moment_nm", "Moment, from the solver", "M", worst.moment_nmm / 1000)
    sides = (worst.thickness_mm, worst.depth_mm)
    area = sheet.line("area_mm2", "Section's area", "A = t·d", sides, worst.area_mm2)
    second_moment = sheet.line(
        "second_moment_mm4", "Second moment of area", "I = t·d³/12", sides, worst.second_moment_mm4
    )
    sheet.line(
        "normal_stress_mpa",
        "Normal stress",
        "σ = N/A + M·y/I",
        (axial, area, worst.moment_nmm, worst.depth_mm / 2, second_moment),
        worst.normal_mpa,
    )
    sheet.line(
        "shear_stress_mpa", "Shear stress", "τ = 1.5·V/A", (worst.shear_n, area), worst.shear_mpa
    )
    sheet.line(
        "von_mises_mpa",
        "Von Mises stress",
        "σv = √(σ² + 3·τ²)",
        (worst.normal_mpa, worst.shear_mpa),
        worst.von_mises_mpa,
    )
    factor = sheet.line(
        "safety_factor",
        "Factor against yield",
        "n = Sy/σv",
        (steel.yield_mpa, worst.von_mises_mpa),
        trial.factor(steel),
    )
    tipping = _tipping(sheet, trial)
    least = frame.safety_factor
    reserve = sheet.line(
        "frame_reserve",
        "Reserve of the plane frame",
        "r1 = min(n, nb)/ns",
        (factor, tipping, least),
        min(factor, tipping) / least,
    )
    sheet.check("safety_factor", "Factor against yield", factor, "≥", least)
    sheet.check("tipping", "Factor against sideways buckling", tipping, "≥", least)
    return reserve


def _tipping(sheet: Sheet, trial: Trial) -> float:
    frame = trial.inputs.frame
    depth, thickness = trial.depth_mm, frame.beam_thickness_mm
    moduli = (1000 * frame.modulus_gpa, frame.shear_modulus_mpa)
    moment_nm = sheet.line(
        "tipping_moment_nm",
        "Moment that buckles a beam sideways",
        "Mcr = π·d·t³·√(E·G·(1 − 0.63·t/d)) / (6·L)",
        (depth, thickness, *moduli, thickness, depth, frame.column_centres_mm),
        trial.tipping_moment_nmm / 1000,
        template="π × {} × {}³ × √({} × {} × (1 − 0.63 × {} / {})) / (6 × {}) / 1000",
    )
    return sheet.line(
        "tipping_factor",
        "Factor against sideways buckling",
        "nb = Mcr/M",
        (moment_nm, trial.beam_moment_nmm / 1000),
        trial.tipping_moment_nmm / trial.beam_moment_nmm,
    )


def solid(sheet: Sheet, steel: Steel, trial: Trial) -> float:
    """Returns the reserve."""
    frame, beam = trial.inputs.frame, trial.worst_beam
    model, quarter_mm = solve_beam(frame, beam), frame.column_centres_mm / 4
    sheet.section("Cross-check as a 3-D solid: {part}", part=_PARTS[beam.part])
    sheet.figure(
        partial(stress_plot, model, frame.load_width_mm, beam.part == "head"),
        "The greatest stress through the plate, between column centres. A quarter of the beam is "
        "solved, as {elements} bricks of 27 nodes, with the plane frame's forces at its end.",
        elements=model.elements,
    )
    sheet.given("load_width_mm", "Width that the load bears on", "c", frame.load_width_mm)
    peak = sheet.given(
        "solid_peak_mpa", "Greatest von Mises stress in the solid", "σs", model.peak_mpa
    )
    # Far from both the load and the end, where beam theory should be right.
    solid_mpa = sheet.given(
        "solid_quarter_mpa",
        "Free edge at quarter span, in the solid",
        "σ3",
        model.free_edge_at(quarter_mm),
    )
    moment_nmm = beam.moment_nmm - beam.shear_n * quarter_mm
    beam_mpa = sheet.line(
        "beam_quarter_mpa",
        "The same, in the plane frame",
        "σ2 = N/A + (M − V·L/4)·y/I",
        (beam.axial_n, beam.area_mm2, moment_nmm, beam.depth_mm / 2, beam.second_moment_mm4),
        beam.axial_n / beam.area_mm2 + moment_nmm * beam.depth_mm / 2 / beam.second_moment_mm4,
        template="{} / {} + {} × {} / {}",
    )
    gap = sheet.line(
        "solid_difference_percent",
        "Difference, of the beam's greatest stress",
        "Δ = 100·|σ3 − σ2|/σv",
        (solid_mpa, beam_mpa, beam.von_mises_mpa),
        round(100 * abs(solid_mpa - beam_mpa) / beam.von_mises_mpa, 2),
    )
    allowed_mpa = steel.yield_mpa / frame.safety_factor
    reserve = sheet.line(
        "solid_reserve",
        "Reserve of the solid",
        "r2 = Sy/(ns·σs)",
        (steel.yield_mpa, frame.safety_factor, peak),
        allowed_mpa / peak,
    )
    sheet.check("solid_agrees", "The two models agree", gap, "≤", _AGREEMENT_PERCENT, "%")
    if not sheet.check("solid_stress", "Stress in the solid", peak, "≤", allowed_mpa, "MPa"):
        sheet.caution(
            "The solid shows more stress than the plane frame. Spread the load over a greater "
            "width, or list only deeper plates."
        )
    return reserve
