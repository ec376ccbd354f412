"""The frame's working, from the cylinder's force to the rating that the monitor uses."""

import math
from functools import partial

from presswatch._tools.design.frame import hoist, joints, strength
from presswatch._tools.design.frame.inputs import Concepts, Inputs, Steel
from presswatch._tools.design.frame.sizing import Trial, size
from presswatch._tools.design.frame.sketch import sketch
from presswatch._tools.design.sheet import Cell, Column, Sheet, digits
from presswatch._util.translation import Phrase

_TREATMENTS = {
    (False, False): Phrase("No preheat"),
    (True, False): Phrase("Preheat"),
    (False, True): Phrase("Stress relief"),
    (True, True): Phrase("Preheat and stress relief"),
}


def calculate(inputs: Inputs) -> Sheet:
    sheet = Sheet(
        "H-frame hydraulic press",
        "After Silveira, UFRGS, 2009. Plane frame by PyNiteFEA; solid model by scikit-fem.",
    )
    sheet.limit(
        "The load is taken as static and central. The head's pins and their holes, fatigue and "
        "the cylinder itself are not checked."
    )
    first, sized = size(inputs)
    enough = [(steel, trial) for steel, trial in sized.items() if trial]
    chosen = min(enough, key=lambda pair: pair[0].price_per_kg * pair[1].mass_kg, default=None)
    _data(sheet, inputs, (chosen[1] if chosen else first).depth_mm)
    if inputs.concepts:
        _concepts(sheet, inputs.concepts)
    _loads(sheet, inputs)
    sheet.section("Plane frame at the trial depth, {depth_mm:.1f} mm", depth_mm=first.depth_mm)
    strength.stresses(sheet, "trial_stresses", first)
    sheet.note(
        "Stresses are von Mises. Spring is how far the head and table move apart, shear left out."
    )
    _steels(sheet, first, sized)
    if chosen is None:
        sheet.caution(
            "No listed depth is enough in any steel, so none is chosen and the frame has no "
            "rating. List deeper or thicker plates, or stronger columns."
        )
        return sheet
    steel, trial = chosen
    reserves = [strength.plane(sheet, steel, trial), strength.solid(sheet, steel, trial)]
    _daylight(sheet, inputs, trial.depth_mm)
    leg_mm, weld_reserve = joints.welds(sheet, trial)
    reserves += [weld_reserve, joints.bolts(sheet, inputs)]
    if inputs.hoist:
        hoist.hoist(sheet, inputs.hoist)
    if inputs.shaft:
        hoist.shaft(sheet, inputs.shaft)
    _cost(sheet, steel, trial, leg_mm)
    _rating(sheet, inputs, reserves)
    return sheet


def _data(sheet: Sheet, inputs: Inputs, depth_mm: float) -> None:
    frame, cylinder = inputs.frame, inputs.cylinder
    sheet.section("Data")
    sheet.figure(
        partial(sketch, inputs, depth_mm),
        "One plane frame with the head at its highest, and its model. Not to scale.",
    )
    sheet.given("cylinder_force_kn", "Force of the cylinder", "F", cylinder.force_kn)
    sheet.given("cylinder_stroke_mm", "Stroke of the cylinder", "s", cylinder.stroke_mm)
    sheet.given("work_weight_n", "Weight of the gear and fixtures", "W", inputs.work.weight_n)
    sheet.given("frames", "Plane frames that share the load", "z", frame.count)
    sheet.given("column_centres_mm", "Between column centres", "L", frame.column_centres_mm)
    sheet.given("column_length_mm", "Length of a column", "Lc", frame.column_length_mm)
    sheet.given("column_thickness_mm", "Thickness of a column", "tc", frame.column_thickness_mm)
    sheet.given("column_depth_mm", "Depth of a column", "dc", frame.column_depth_mm)
    sheet.given(
        "beam_thickness_mm", "Thickness of the head and table", "t", frame.beam_thickness_mm
    )
    sheet.given("modulus_gpa", "Modulus of elasticity", "E", frame.modulus_gpa)
    sheet.given("poisson", "Poisson's ratio", "ν", frame.poisson)
    sheet.given("density_kg_m3", "Density", "ρ", frame.density_kg_m3)
    sheet.given("least_factor", "Least safety factor", "ns", frame.safety_factor)


def _concepts(sheet: Sheet, concepts: Concepts) -> None:
    sheet.section("Choice of the concept")
    rows = [
        (
            option.name,
            " ".join(
                "0" if not sign else "+−"[sign < 0] + digits(weight)
                for sign, weight in zip(option.signs, concepts.weights, strict=True)
            ),
            sum(sign * weight for sign, weight in zip(option.signs, concepts.weights, strict=True)),
        )
        for option in concepts.options
    ]
    columns = [
        Column("name", "Concept"),
        Column("marks", "Weighted marks"),
        Column("score", "Score"),
    ]
    sheet.table("concepts", columns, rows)
    best = max(score for _, _, score in rows)
    sheet.choice("concept", "Highest score", ", ".join(n for n, _, s in rows if s == best))


def _loads(sheet: Sheet, inputs: Inputs) -> None:
    sheet.section("Loads on one frame")
    sheet.line(
        "head_load_n",
        "Up, at the middle of the head",
        "P1 = F/z",
        (1000 * inputs.cylinder.force_kn, inputs.frame.count),
        inputs.head_load_n,
    )
    sheet.line(
        "table_load_n",
        "Down, at the middle of the table",
        "P2 = P1 + W",
        (inputs.head_load_n, inputs.work.weight_n),
        inputs.table_load_n,
    )


def _steels(sheet: Sheet, first: Trial, sized: dict[Steel, Trial | None]) -> None:
    sheet.section("Choice of the steel")
    columns = [
        Column("name", "Steel", 1.1),
        Column("yield_mpa", "Yield, MPa", 1.2),
        Column("trial_factor", "Factor at the trial depth"),
        Column("depth_mm", "Least depth, mm"),
        Column("stress_mpa", "Stress there, MPa", 0.9),
        Column("mass_kg", "Mass, kg", 0.8),
        Column("material_cost", "Material, R$", 0.9),
        Column("filler", "Filler", 0.95),
        Column("treatment", "Heat treatment", 1.7),
    ]
    rows: list[list[Cell]] = []
    for steel, trial in sized.items():
        figures: list[Cell] = [None] * 4
        if trial:
            cost = trial.mass_kg * steel.price_per_kg
            figures = [trial.depth_mm, trial.worst.von_mises_mpa, trial.mass_kg, cost]
        welding = [steel.filler, _TREATMENTS[steel.preheat, steel.stress_relief]]
        rows.append([steel.name, steel.yield_mpa, first.factor(steel), *figures, *welding])
    sheet.table("steels", columns, rows)
    sheet.note(
        "Each yield must be that of the plate delivered: hot-rolled plate is much weaker than "
        "cold-rolled. The price of heat treatment is not counted."
    )
    sheet.require("section_found", "A listed steel and depth are enough", any(sized.values()))


def _daylight(sheet: Sheet, inputs: Inputs, depth_mm: float) -> None:
    frame, work = inputs.frame, inputs.work
    sheet.section("Room for the work")
    rows: list[list[Cell]] = []
    for gear in work.gears:
        needed_mm = gear.extended_mm + work.allowance_mm
        pin_mm = min((p for p in frame.pin_heights_mm if p - depth_mm >= needed_mm), default=None)
        if pin_mm is None:
            rows.append([gear.name, needed_mm, None, None, None, False])
            continue
        left_mm = inputs.cylinder.stroke_mm - (pin_mm - depth_mm - needed_mm)
        rows.append([gear.name, needed_mm, pin_mm, pin_mm - depth_mm, left_mm, left_mm > 0])
    columns = [
        Column("name", "Landing gear"),
        Column("daylight_mm", "Daylight needed, mm"),
        Column("pin_mm", "Table to pin, H, mm"),
        Column("clear_mm", "Daylight, H − d, mm"),
        Column("stroke_left_mm", "Stroke left, mm"),
        Column("fits", "Result", 0.7),
    ]
    sheet.table("gears", columns, rows)
    sheet.note(
        "The daylight needed is the extended gear plus {allowance_mm:.0f} mm. The cylinder takes "
        "up any more than that; the stroke left must cover the gear's own.",
        allowance_mm=work.allowance_mm,
    )
    sheet.require("daylight", "Every gear has a pin height", all(row[-1] for row in rows))
    clear_mm = frame.column_centres_mm - frame.column_depth_mm
    sheet.check("clear_width", "Clear width, L − dc", clear_mm, "≥", work.width_mm, "mm")


def _cost(sheet: Sheet, steel: Steel, trial: Trial, leg_mm: float) -> None:
    frame, weld = trial.inputs.frame, trial.inputs.weld
    sheet.section("Cost")
    column = (frame.column_thickness_mm, frame.column_depth_mm, frame.column_length_mm)
    beam = (frame.beam_thickness_mm, trial.depth_mm, frame.column_centres_mm + column[1])
    sheet.line(
        "mass_kg",
        "Mass of the plates",
        "m = 2·z·ρ·(tc·dc·Lc + t·d·(L + dc))",
        (frame.count, frame.density_kg_m3, *(mm / 1000 for mm in (*column, *beam))),
        trial.mass_kg,
        template="2 × {} × {} × ({} × {} × {} + {} × {} × {})",
    )
    material = sheet.line(
        "material_cost",
        "Cost of the plates",
        "Cm = m·p",
        (trial.mass_kg, steel.price_per_kg),
        trial.mass_kg * steel.price_per_kg,
    )
    filler_kg = sheet.line(
        "filler_mass_kg",
        "Mass of filler",
        "mf = 1.2·(h²/2)·ρ·Lw",
        (leg_mm / 1000, frame.density_kg_m3, weld.total_length_m),
        1.2 * (leg_mm / 1000) ** 2 / 2 * frame.density_kg_m3 * weld.total_length_m,
    )
    rolls = math.ceil(filler_kg / weld.roll_kg)
    filler = sheet.line(
        "filler_cost",
        "Filler, in whole rolls of {roll_kg:.1f} kg",
        "Cf = nr·pr",
        (rolls, weld.roll_price),
        rolls * weld.roll_price,
        roll_kg=weld.roll_kg,
    )
    parts = (material, trial.inputs.cost.bought_parts, filler)
    sheet.line("total_cost", "Total, with the bought parts", "C = Cm + Cb + Cf", parts, sum(parts))
    sheet.chose("total_cost", "Total, with the bought parts")


def _rating(sheet: Sheet, inputs: Inputs, reserves: list[float]) -> None:
    """A reserve is how many times its load a part can carry, with its safety factor kept."""
    sheet.section("Rated force")
    if sheet.passed:
        # The work's weight is scaled up with the force, which is on the safe side.
        force_kn = inputs.cylinder.force_kn
        rated_kn = sheet.line(
            "rated_force_kn",
            "The force that uses up the least reserve",
            "Fr = F·min(r1, r2, r3, r4)",
            (force_kn, *reserves),
            math.floor(10 * force_kn * min(reserves)) / 10,
        )
        sheet.chose("rated_force_kn", "Rated force")
        sheet.note("For the monitor, put this line in the press's [[press]] table.")
        sheet.settings(f"rated_force_kn = {rated_kn}\n")
    else:
        sheet.caution("A check is not met, so the frame has no rating.")
