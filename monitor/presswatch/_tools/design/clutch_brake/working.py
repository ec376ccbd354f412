"""The clutch-brake's working, from the press's data to the monitor's settings."""

from functools import partial

from presswatch._core.judge.working import working
from presswatch._tools.design.clutch_brake import drive
from presswatch._tools.design.clutch_brake.catalogue import read_catalogue
from presswatch._tools.design.clutch_brake.inputs import Inputs
from presswatch._tools.design.clutch_brake.selection import Trial, try_unit
from presswatch._tools.design.clutch_brake.sketch import sketch
from presswatch._tools.design.sheet import CalculationStep, Column, Sheet
from presswatch._util.errors import InputError
from presswatch._util.translation import Phrase
from presswatch.standards import RuleError

_LACKS = {
    "clutch": Phrase("Weak clutch"),
    "brake": Phrase("Slow stop"),
    "heat": Phrase("Overheats"),
    "speed": Phrase("Overspeed"),
}


def calculate(inputs: Inputs) -> Sheet:
    sheet = Sheet(
        "Clutch-brake for a key-clutch press",
        "After Revista de Engenharia e Tecnologia 8(2), 2016, with the stop by DESCH's catalogue "
        "formula.",
    )
    units = read_catalogue(inputs.clutch.catalogue, inputs.clutch.sheet)
    _data(sheet, inputs)
    crank_nm, static_nm = drive.crank(sheet, inputs.press)
    drive.flywheel(sheet, inputs.flywheel, inputs.press, crank_nm)
    try:
        trials = [try_unit(inputs, unit, static_nm) for unit in units]
    except RuleError:
        raise InputError("press.inertia_kgm2: too large for any stop; check its unit") from None
    chosen = _choose(sheet, inputs, trials)
    if chosen:
        _unit(sheet, inputs, chosen, static_nm)
        _stop(sheet, inputs, chosen)
        _distance(sheet, inputs, chosen)
    if inputs.disc:
        least_nm = min(trial.clutch_needed_nm for trial in trials)
        drive.disc(sheet, inputs.disc, chosen.clutch_needed_nm if chosen else least_nm)
    if inputs.speed_change:
        drive.speed_change(sheet, inputs.speed_change)
    if inputs.reaction:
        drive.reaction(sheet, inputs.reaction, inputs.press)
    if chosen:
        sheet.section("Settings for the monitor")
        keys = "".join(
            f"{k} = {v!r}".removesuffix(".0") + "\n" for k, v in chosen.brake.model_dump().items()
        )
        sheet.settings(f"[press.brake]\n{keys}")
    return sheet


def _data(sheet: Sheet, inputs: Inputs) -> None:
    press, clutch, guard = inputs.press, inputs.clutch, inputs.guard
    sheet.section("Data")
    sheet.figure(
        partial(sketch, inputs), "The drive, the crank under load, and the guard. Not to scale."
    )
    sheet.given("press_force_kn", "Press force", "P", press.force_kn)
    sheet.given(
        "force_angle_deg", "Its angle before bottom dead centre", "α", press.force_angle_deg
    )
    sheet.given("crank_radius_mm", "Crank radius, half the stroke", "r", press.stroke_mm / 2)
    sheet.given("rod_length_mm", "Length of the rod", "L", press.rod_length_mm)
    sheet.given("speed_spm", "Strokes per minute", "n", press.strokes_per_minute)
    sheet.given("gear_ratio", "Turns of the clutch per stroke", "i", press.gear_ratio)
    sheet.given(
        "load_inertia_kgm2", "Inertia of the load, at the clutch shaft", "Jl", press.inertia_kgm2
    )
    sheet.given("stops_per_minute", "Stops per minute", "z", press.stops_per_minute)
    sheet.given("service_factor", "Service factor of the clutch", "fs", clutch.service_factor)
    sheet.given("engage_ms", "Time to reach full speed", "te", clutch.engage_ms)
    sheet.given("valve_ms", "Delay of the valve", "tv", clutch.valve_ms)
    sheet.given("guard_response_ms", "Response of the guard", "tg", guard.response_ms)
    sheet.given("control_ms", "Response of the control", "tc", guard.control_ms)
    if guard.resolution_mm:
        sheet.given("resolution_mm", "Resolution", "d", guard.resolution_mm)
    sheet.given("guard_distance_mm", "Distance available for the guard", "D", guard.distance_mm)


def _choose(sheet: Sheet, inputs: Inputs, trials: list[Trial]) -> Trial | None:
    sheet.section("Choice of the unit")
    sheet.choice("catalogue", "Catalogue", inputs.clutch.catalogue.name)
    sheet.given(
        "permitted_time_ms",
        "Longest stop that the guard's distance permits",
        "tp",
        inputs.guard.permitted_time_ms,
    )
    columns = [
        Column("model", "Model", 1.3),
        Column("clutch_torque_nm", "Clutch, N·m", 1.15),
        Column("clutch_needed_nm", "Needed, N·m"),
        Column("brake_torque_nm", "Brake, N·m", 0.8),
        Column("brake_needed_nm", "Needed, N·m"),
        Column("stop_time_ms", "Stop, ms", 0.85),
        Column("required_distance_mm", "Distance, mm"),
        Column("outcome", "Result", 1.8),
    ]
    rows = [
        (
            t.unit.model,
            t.unit.clutch_torque_nm,
            t.clutch_needed_nm,
            t.unit.brake_torque_nm,
            t.brake_needed_nm,
            t.stop.time_ms,
            t.distance_mm,
            _LACKS[t.lacks[0]] if t.lacks else Phrase("Enough"),
        )
        for t in trials
    ]
    sheet.table("units", columns, rows)
    chosen = next((trial for trial in trials if not trial.lacks), None)
    sheet.require("unit_found", "A unit of the catalogue is enough", chosen is not None)
    if chosen is None:
        sheet.caution(
            "No unit of the catalogue is enough, so none is chosen. The table gives each one's "
            "first shortfall."
        )
        if all(trial.brake_needed_nm is None for trial in trials):
            sheet.caution(
                "At this distance the delays alone use up the permitted time, whatever the "
                "torque. Move the guard back."
            )
    return chosen


def _unit(sheet: Sheet, inputs: Inputs, trial: Trial, static_nm: float) -> None:
    press, clutch, unit = inputs.press, inputs.clutch, trial.unit
    speed = press.shaft_rad_s
    sheet.section("The smallest unit that is enough")
    sheet.choice("model", "Model", unit.model)
    sheet.chose("model", "Clutch-brake, from {catalogue}", catalogue=clutch.catalogue.name)
    inertia = sheet.line(
        "inertia_kgm2",
        "Inertia of the load and the unit",
        "J = Jl + Ju",
        (press.inertia_kgm2, unit.inertia_kgm2),
        trial.brake.inertia_kgm2,
    )
    sheet.line(
        "accelerating_torque_nm",
        "Accelerating torque",
        "Ta = J·ω/te",
        (inertia, speed, clutch.engage_ms / 1000),
        trial.accelerating_nm,
    )
    sheet.line(
        "clutch_needed_nm",
        "Clutch torque needed",
        "Tn = fs·max(Ts, Ta)",
        (clutch.service_factor, static_nm, trial.accelerating_nm),
        trial.clutch_needed_nm,
    )
    sheet.line("heat_per_stop_j", "Heat per stop", "Q = J·ω²/2", (inertia, speed), trial.heat_j)
    sheet.line(
        "heat_w",
        "Mean heat in the brake",
        "q = Q·z/60",
        (trial.heat_j, press.stops_per_minute),
        trial.heat_w,
    )
    sheet.check(
        "clutch_torque",
        "The clutch's torque covers the need",
        unit.clutch_torque_nm,
        "≥",
        trial.clutch_needed_nm,
        "N·m",
    )
    sheet.check("heat", "The heat is within the unit's rating", trial.heat_w, "≤", unit.heat_w, "W")
    sheet.check(
        "speed",
        "The speed is within the unit's rating",
        press.shaft_rpm,
        "≤",
        unit.max_speed_rpm,
        "rpm",
    )
    sheet.limit(
        "Each start heats the clutch about as much again. The rating here is the brake's share "
        "alone."
    )


def _stop(sheet: Sheet, inputs: Inputs, trial: Trial) -> None:
    brake, stop, spm = trial.brake, trial.stop, inputs.press.strokes_per_minute
    momentum = (brake.catalogue.safety_factor, brake.inertia_kgm2, inputs.press.shaft_rad_s)
    sheet.section("Stop")
    delay_ms = sheet.line(
        "delay_ms",
        "Delay of the unit and the valve",
        "t11 = tu + tv",
        (brake.delay_ms, brake.valve_ms),
        brake.delay_ms + brake.valve_ms,
    )
    sheet.given("rise_ms", "Rise of the torque", "t12", brake.rise_ms)
    sheet.given("brake_torque_nm", "Torque of the brake", "Mk", brake.torque_nm)
    sheet.line(
        "slip_time_ms",
        "Slip time",
        "t3 = t12/2 + k·J·ω/Mk",
        (brake.rise_ms, *momentum, brake.torque_nm),
        stop.slip_ms,
        template="{} / 2 + 1000 × {} × {} × {} / {}",
    )
    sheet.line("stop_time_ms", "Stop time", "tt = t11 + t3", (delay_ms, stop.slip_ms), stop.time_ms)
    sheet.line(
        "stop_angle_deg",
        "Stop angle",
        "φ = 6·n·t11 + 3·n·t3",
        (spm, delay_ms / 1000, spm, stop.slip_ms / 1000),
        stop.angle_deg,
    )
    sheet.given(
        "warning_angle_deg", "Angle past which the monitor warns", "φw", stop.warning_angle_deg
    )
    sheet.chose("brake_torque_nm", "Torque of the brake")
    sheet.chose("stop_time_ms", "Stop time")
    if trial.brake_needed_nm is not None:
        times_s = (inputs.guard.permitted_time_ms / 1000, delay_ms / 1000, brake.rise_ms / 1000)
        sheet.line(
            "brake_needed_nm",
            "Brake torque that the distance needs",
            "Mn = k·J·ω/(tp − t11 − t12/2)",
            (*momentum, *times_s),
            trial.brake_needed_nm,
        )


def _distance(sheet: Sheet, inputs: Inputs, trial: Trial) -> None:
    guard = inputs.guard
    distance = working(guard, trial.stop.time_ms, "mm")
    sheet.section("Safety distance")
    times_ms = (trial.stop.time_ms, guard.response_ms, guard.control_ms)
    sheet.line(
        "response_time_ms", "Whole response time", "T = tt + tg + tc", times_ms, sum(times_ms)
    )
    for step in distance.steps:
        if step.key != "time":
            key = (
                "required_distance_mm" if step is distance.steps[-1] else f"{step.key}_{step.unit}"
            )
            sheet.add(
                CalculationStep(
                    key, step.label, step.formula, step.substituted, step.value, step.unit
                )
            )
    sheet.check(
        "guard_distance",
        "The guard is far enough",
        guard.distance_mm,
        "≥",
        distance.distance_mm,
        "mm",
    )
    sheet.chose("required_distance_mm", "Required distance")
    sheet.chose("guard_distance_mm", "Distance available for the guard")
    sheet.limit(
        "Rule: {clause}. This stop is calculated; only a stop test proves the distance.",
        clause=distance.clause,
    )
