"""What lifts the head: rope, drum, winch and pulley shaft."""

import math

from presswatch._tools.design.frame.inputs import Hoist, Rope, Shaft
from presswatch._tools.design.sheet import Column, Sheet

_GRAVITY_M_S2 = 9.81
_ROPE_FACTOR = 5


def hoist(sheet: Sheet, hoist: Hoist) -> None:
    sheet.section("Hoist of the head")
    rating_n = sheet.line(
        "winch_rating_n",
        "Rating of the winch",
        "Fw = mw·g",
        (hoist.winch_rating_kg, _GRAVITY_M_S2),
        hoist.winch_rating_kg * _GRAVITY_M_S2,
    )
    _rope(sheet, hoist)
    sheet.check("winch", "The winch lifts the head", rating_n, ">", hoist.head_weight_n, "N")
    sheet.require("winch_locks", "The winch is self-locking", hoist.winch_self_locking)


def _rope(sheet: Sheet, hoist: Hoist) -> None:
    share_n, tension_n = _tension(sheet, hoist)
    least_mm = sheet.line(
        "rope_least_mm",
        "Least rope, with T in daN (NBR 8400)",
        "dmin = Q·√T",
        (hoist.rope_coefficient, tension_n / 10),
        hoist.rope_coefficient * math.sqrt(tension_n / 10),
    )
    rope = _choose(sheet, hoist, tension_n, least_mm)
    if rope is None:
        return
    sheet.given("rope_diameter_mm", "Thinnest rope that is enough", "dr", rope.diameter_mm)
    factor = sheet.line(
        "rope_factor",
        "Factor of the rope",
        "n = Rb/T",
        (rope.breaking_n, tension_n),
        rope.breaking_n / tension_n,
    )
    if hoist.rope_tension_n:
        sheet.line(
            "rope_factor_by_weight",
            "The same, by the head's weight",
            "nw = Rb/Tw",
            (rope.breaking_n, share_n),
            rope.breaking_n / share_n,
        )
    sheet.line(
        "drum_least_mm",
        "Least drum and pulley",
        "D = H1·H2·dr",
        (hoist.drum_ratio, rope.diameter_mm),
        hoist.drum_ratio * rope.diameter_mm,
        template="{} × {}",
    )
    sheet.chose(
        "rope_diameter_mm", "Hoist rope, breaking at {load_n:.0f} N", load_n=rope.breaking_n
    )
    sheet.chose("drum_least_mm", "Least drum and pulley")
    sheet.require("rope_found", "A listed rope is enough", True)
    sheet.check("rope_factor", "Factor of the rope", factor, "≥", _ROPE_FACTOR)


def _tension(sheet: Sheet, hoist: Hoist) -> tuple[float, float]:
    """The head's weight on each rope, and the tension that governs."""
    share_n = sheet.line(
        "rope_share_n",
        "The head's weight on each rope",
        "Tw = Wh/zr",
        (hoist.head_weight_n, hoist.falls),
        hoist.head_weight_n / hoist.falls,
    )
    if hoist.rope_tension_n is None:
        return share_n, share_n
    both = (share_n, hoist.rope_tension_n)
    return share_n, sheet.line(
        "rope_tension_n",
        "The greater of that and the tension given",
        "T = max(Tw, Tg)",
        both,
        max(both),
    )


def _choose(sheet: Sheet, hoist: Hoist, tension_n: float, least_mm: float) -> Rope | None:
    ropes = sorted(hoist.ropes, key=lambda rope: (rope.diameter_mm, rope.breaking_n))
    thick = [rope for rope in ropes if rope.diameter_mm >= least_mm]
    enough = [rope for rope in thick if rope.breaking_n / tension_n >= _ROPE_FACTOR]
    columns = [
        Column("diameter_mm", "Diameter, mm"),
        Column("breaking_n", "Breaking load, N"),
        Column("factor", "Factor of the rope"),
        Column("enough", "Result"),
    ]
    rows = [(r.diameter_mm, r.breaking_n, r.breaking_n / tension_n, r in enough) for r in ropes]
    sheet.table("ropes", columns, rows)
    if enough:
        return enough[0]
    if thick:
        best = max(rope.breaking_n for rope in thick) / tension_n
        sheet.check("rope_found", "Factor of the strongest listed rope", best, "≥", _ROPE_FACTOR)
    else:
        sheet.require("rope_found", "A listed rope is enough", False)
    sheet.caution(
        "No listed rope is enough, so none is chosen. It needs {least_mm:.2f} mm, and must "
        "break above {load_n:.0f} N.",
        least_mm=least_mm,
        load_n=_ROPE_FACTOR * tension_n,
    )
    return None


def shaft(sheet: Sheet, shaft: Shaft) -> None:
    moments_nmm = (1000 * shaft.bending_nm, 1000 * shaft.torque_nm)
    sheet.section("Pulley shaft")
    least_mm = sheet.line(
        "shaft_least_mm",
        "Least diameter",
        "d = (32·n/(π·Sy)·√(M² + T²))^(1/3)",
        (shaft.safety_factor, shaft.yield_mpa, *moments_nmm),
        math.cbrt(
            32 * shaft.safety_factor / (math.pi * shaft.yield_mpa) * math.hypot(*moments_nmm)
        ),
        template="(32 × {} / (π × {}) × √({}² + {}²))^(1/3)",
    )
    bar_mm = min((d for d in shaft.diameters_mm if d >= least_mm), default=None)
    if bar_mm:
        sheet.given("shaft_diameter_mm", "Thinnest bar that is enough", "ds", bar_mm)
        sheet.chose("shaft_diameter_mm", "Pulley shaft")
    if not sheet.require("shaft_found", "A listed bar is enough", bar_mm is not None):
        sheet.caution("No listed bar is enough for the shaft, so none is chosen.")
