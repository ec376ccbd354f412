"""The welds between table and columns, and the cylinder's bolts."""

import math

from presswatch._tools.design.frame.inputs import Inputs
from presswatch._tools.design.frame.sizing import Trial
from presswatch._tools.design.sheet import Sheet

# AWS D1.1: the least fillet leg, by the thickness that a plate has reached.
_LEAST_LEG_MM = ((19.05, 8), (12.7, 6), (6.35, 5), (0, 3))


def welds(sheet: Sheet, trial: Trial) -> tuple[float, float]:
    """Returns the leg and the reserve."""
    frame, weld = trial.inputs.frame, trial.inputs.weld
    plates_mm = (frame.column_thickness_mm, frame.beam_thickness_mm)
    sheet.section("Weld of the table to a column")
    length = min(weld.length_mm or trial.depth_mm, trial.depth_mm)
    sheet.given("weld_length_mm", "Length of each of two upright fillets", "l", length)
    apart = sheet.given("weld_spacing_mm", "Their spacing", "b", frame.column_depth_mm)
    allowed = sheet.given(
        "weld_allowed_mpa", "Allowed shear in the weld", "τa", weld.allowed_shear_mpa
    )
    force = sheet.given(
        "weld_force_n", "Shear force, from the solver", "V", trial.solutions[0].table.shear_n
    )
    moment = max(solution.table.end_moment_nmm for solution in trial.solutions)
    sheet.given("weld_moment_nm", "Moment, from the solver", "M", moment / 1000)
    direct_mm = sheet.line(
        "weld_tension_leg_mm",
        "Leg for the force alone",
        "h1 = V/(1.414·l·τa)",
        (force, length, allowed),
        force / (1.414 * length * allowed),
    )
    polar = sheet.line(
        "weld_polar_mm3",
        "Unit polar moment of the group",
        "Ju = l·(3·b² + l²)/6",
        (length, apart, length),
        length * (3 * apart**2 + length**2) / 6,
    )
    radius = math.hypot(apart, length) / 2
    turning_mm = sheet.line(
        "weld_moment_leg_mm",
        "Leg for the moment alone",
        "h2 = M·r/(0.707·Ju·τa)",
        (moment, radius, polar, allowed),
        moment * radius / (0.707 * polar * allowed),
    )
    cosine = apart / 2 / radius
    needed_mm = sheet.line(
        "weld_torsion_leg_mm",
        "Leg for both, added as vectors at a corner",
        "h3 = √(h1² + h2² + h1·h2·b/r)",
        (direct_mm, turning_mm, direct_mm, turning_mm, apart, radius),
        math.sqrt(direct_mm**2 + turning_mm**2 + 2 * direct_mm * turning_mm * cosine),
    )
    least_mm = next(leg for plate_mm, leg in _LEAST_LEG_MM if max(plates_mm) >= plate_mm)
    leg_mm = sheet.line(
        "weld_leg_mm",
        "Leg, in whole mm and no less than AWS D1.1 asks",
        "h = max(h3, hmin)",
        (needed_mm, least_mm),
        max(math.ceil(needed_mm), least_mm),
    )
    reserve = sheet.line(
        "weld_reserve", "Reserve of the weld", "r3 = h/h3", (leg_mm, needed_mm), leg_mm / needed_mm
    )
    sheet.chose("weld_leg_mm", "Leg of the table's fillet welds")
    sheet.check("weld_fits", "The leg fits the plate's edge", leg_mm, "≤", min(plates_mm), "mm")
    return leg_mm, reserve


def bolts(sheet: Sheet, inputs: Inputs) -> float:
    """Returns the reserve."""
    bolt, force_n = inputs.bolts, 1000 * inputs.cylinder.force_kn
    sheet.section("Bolts of the cylinder")
    preload_n = sheet.line(
        "bolt_preload_n",
        "Preload",
        "Fi = 0.9·Rp·At",
        (bolt.proof_mpa, bolt.stress_area_mm2),
        0.9 * bolt.proof_mpa * bolt.stress_area_mm2,
    )
    sheet.line(
        "bolt_torque_nm",
        "Tightening torque",
        "T = 0.2·Fi·d",
        (preload_n, bolt.diameter_mm / 1000),
        0.2 * preload_n * bolt.diameter_mm / 1000,
    )
    load_n = sheet.line(
        "bolt_load_n", "Load on each bolt", "Fb = F/zb", (force_n, bolt.count), force_n / bolt.count
    )
    reserve = sheet.line(
        "bolt_reserve",
        "Reserve of the bolts",
        "r4 = Fi/Fb",
        (preload_n, load_n),
        preload_n / load_n,
    )
    sheet.chose(
        "bolt_torque_nm",
        "Tightening torque of the {count} bolts of {diameter_mm:.1f} mm",
        count=bolt.count,
        diameter_mm=bolt.diameter_mm,
    )
    sheet.check("bolts", "The preload keeps the joint closed", load_n, "≤", preload_n, "N")
    return reserve
