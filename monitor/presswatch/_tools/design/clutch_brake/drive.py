"""The parts of the working that need no catalogue: crank, flywheel, disc and reaction."""

import math

from presswatch import physics
from presswatch._tools.design.clutch_brake.catalogue import NM_PER_LB_IN
from presswatch._tools.design.clutch_brake.inputs import (
    Disc,
    Flywheel,
    Press,
    Reaction,
    SpeedChange,
)
from presswatch._tools.design.sheet import Sheet

_GRAVITY_M_S2 = 9.81


def crank(sheet: Sheet, press: Press) -> tuple[float, float]:
    """The press force's torque at the crank, and at the clutch."""
    force_n, radius_m, rod_m = (
        1000 * press.force_kn,
        press.stroke_mm / 2000,
        press.rod_length_mm / 1000,
    )
    alpha_deg = press.force_angle_deg
    alpha = math.radians(alpha_deg)
    beta = math.asin(radius_m / rod_m * math.sin(alpha))
    beta_deg = math.degrees(beta)
    sheet.section("Static torque")
    sheet.line(
        "rod_angle_deg",
        "Angle of the rod",
        "β = asin((r/L)·sin α)",
        (radius_m, rod_m, alpha_deg),
        beta_deg,
        template="asin({} / {} × sin {}°)",
    )
    crank_nm = sheet.line(
        "crank_torque_nm",
        "Torque at the crank",
        "Tc = P·r·sin(α + β)/cos β",
        (force_n, radius_m, alpha_deg, beta_deg, beta_deg),
        force_n * radius_m * math.sin(alpha + beta) / math.cos(beta),
        template="{} × {} × sin({}° + {}°) / cos {}°",
    )
    static_nm = sheet.line(
        "static_torque_nm",
        "Torque at the clutch",
        "Ts = Tc/i",
        (crank_nm, press.gear_ratio),
        crank_nm / press.gear_ratio,
    )
    sheet.line(
        "shaft_speed_rad_s",
        "Speed of the clutch shaft",
        "ω = π·n·i/30",
        (press.strokes_per_minute, press.gear_ratio),
        press.shaft_rad_s,
    )
    return crank_nm, static_nm


def flywheel(sheet: Sheet, wheel: Flywheel, press: Press, crank_nm: float) -> None:
    radius_m, rpm = wheel.radius_mm / 1000, wheel.speed_rpm or press.shaft_rpm
    drop = wheel.speed_drop_percent / 100
    angle_deg = wheel.forming_angle_deg or press.force_angle_deg
    sheet.section("Flywheel")
    inertia = sheet.line(
        "flywheel_inertia_kgm2",
        "Inertia of the rim",
        "Jf = m·R²",
        (wheel.mass_kg, radius_m),
        wheel.mass_kg * radius_m**2,
    )
    before = sheet.line(
        "flywheel_speed_rad_s", "Speed before forming", "ω0 = π·nf/30", (rpm,), math.pi * rpm / 30
    )
    after = sheet.line(
        "flywheel_slowed_rad_s",
        "Speed after the allowed drop",
        "ω1 = (1 − δ)·ω0",
        (drop, before),
        (1 - drop) * before,
    )
    energy_j = sheet.line(
        "flywheel_energy_j",
        "Energy given up",
        "W = Jf·(ω0² − ω1²)/2",
        (inertia, before, after),
        inertia * (before**2 - after**2) / 2,
    )
    work_j = sheet.line(
        "forming_work_j",
        "Work of forming",
        "Wf = Tc·θ",
        (crank_nm, angle_deg),
        crank_nm * math.radians(angle_deg),
        template="{} × {}° × π / 180°",
    )
    sheet.check(
        "flywheel_energy", "The flywheel supplies the work of forming", energy_j, "≥", work_j, "J"
    )


def disc(sheet: Sheet, disc: Disc, needed_nm: float) -> None:
    outer, inner = disc.outer_radius_mm, disc.inner_radius_mm
    ring_mm2 = outer**2 - inner**2
    sheet.section("Friction disc")
    force_n = sheet.line(
        "clamping_force_n",
        "Clamping force, at uniform pressure",
        "F = π·p·(ro² − ri²)",
        (disc.pressure_mpa, outer, inner),
        math.pi * disc.pressure_mpa * ring_mm2,
        template="π × {} MPa × ({}² − {}²) mm²",
    )
    torque_nm = sheet.line(
        "disc_torque_nm",
        "Torque of the disc",
        "Td = N·(2/3)·μ·F·(ro³ − ri³) / (ro² − ri²)",
        (disc.faces, disc.friction, force_n, *(outer / 1000, inner / 1000) * 2),
        disc.faces * 2 / 3 * disc.friction * force_n * (outer**3 - inner**3) / ring_mm2 / 1000,
        template="{} × 2/3 × {} × {} × ({}³ − {}³) / ({}² − {}²)",
    )
    sheet.check(
        "disc_torque", "The disc carries the clutch torque", torque_nm, "≥", needed_nm, "N·m"
    )


def speed_change(sheet: Sheet, change: SpeedChange) -> None:
    time_s = change.time_ms / 1000
    sheet.section("Another change of speed")
    torque_nm = sheet.line(
        "speed_change_torque_nm",
        "Accelerating torque",
        "T = J·Δω/t",
        (change.inertia_kgm2, change.change_rpm, time_s),
        change.inertia_kgm2 * math.pi * change.change_rpm / 30 / time_s,
        template="{} × (π × {} / 30) / {}",
    )
    sheet.line(
        "speed_change_torque_lb_in",
        "The same, for catalogues in inches",
        "T/0.11298",
        (torque_nm, NM_PER_LB_IN),
        torque_nm / NM_PER_LB_IN,
        template="{} / {}",
    )


def reaction(sheet: Sheet, test: Reaction, press: Press) -> None:
    drop_m, spm = test.ruler_drop_mm / 1000, press.strokes_per_minute
    sheet.section("A person's reaction")
    time_s = sheet.line(
        "reaction_time_s",
        "Reaction time, by ruler drop",
        "tr = √(2·y/g)",
        (drop_m, _GRAVITY_M_S2),
        math.sqrt(2 * drop_m / _GRAVITY_M_S2),
    )
    angle_deg = sheet.line(
        "reaction_angle_deg",
        "Crank travel in that time",
        "θr = 6·n·tr",
        (spm, time_s),
        6 * spm * time_s,
    )
    down_deg = min(angle_deg, 180)
    sheet.line(
        "reaction_travel_mm",
        "Ram travel from the top",
        "x = r·(1 − cos min(θr, 180°))",
        (press.stroke_mm / 2, down_deg),
        physics.ram_travel_mm(down_deg, press.stroke_mm),
        template="{} × (1 − cos {}°)",
    )
