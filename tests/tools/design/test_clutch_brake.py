import math
import random
import tomllib

import numpy as np
import pytest

from presswatch._tools.design.output import as_json
from presswatch._tools.design.study import run_study
from presswatch._util.errors import InputError
from tests.support.presses import press
from tests.tools.design.studies import CATALOGUE, EXAMPLES, failed, picked, solved, written

HEADER = CATALOGUE.read_text().splitlines()[1]


def test_the_example_gives_the_published_figures():
    _, sheet = run_study(EXAMPLES / "clutch-brake.toml")
    wanted = {"slip_time_ms": 145.66, "stop_time_ms": 175.66, "stop_angle_deg": 37.02}
    wanted |= {"reaction_time_s": 0.15, "reaction_angle_deg": 54, "reaction_travel_mm": 24.7}
    wanted |= {"speed_change_torque_lb_in": 16_575}
    assert picked(sheet, wanted) == pytest.approx(wanted, rel=0.005)
    assert (sheet.values["model"], sheet.values["required_distance_mm"]) == ("Example 40", 406)
    assert sheet.passed


@pytest.mark.parametrize("seed", range(12))
def test_other_inputs_against_first_principles(tmp_path, seed):
    draw = random.Random(seed).uniform
    force, alpha, r, rod = draw(50e3, 200e3), draw(10, 60), draw(0.03, 0.06), draw(0.15, 0.9)
    spm, ratio, load, valve = draw(30, 60), draw(4, 6), draw(2, 6), draw(0, 20)
    mass, rim, drop, ruler = draw(100, 500), draw(0.3, 0.7), draw(0.1, 0.3), draw(0.05, 0.3)
    pressure, inner, outer, mu = draw(2e5, 9e5), draw(0, 0.15), draw(0.16, 0.3), draw(0.1, 0.4)
    machine = {"force_kn": force / 1000, "force_angle_deg": alpha, "stroke_mm": 2000 * r}
    machine |= {"rod_length_mm": 1000 * rod, "strokes_per_minute": spm, "gear_ratio": ratio}
    disc = {"pressure_mpa": pressure / 1e6, "faces": seed + 1, "friction": mu}
    sheet = solved(
        tmp_path,
        "clutch-brake",
        press=machine | {"inertia_kgm2": load},
        clutch={"valve_ms": valve},
        flywheel={"mass_kg": mass, "radius_mm": 1000 * rim, "speed_drop_percent": 100 * drop},
        disc=disc | {"inner_radius_mm": 1000 * inner, "outer_radius_mm": 1000 * outer},
        reaction={"ruler_drop_mm": 1000 * ruler},
    )
    (row,) = [x for x in CATALOGUE.read_text().splitlines() if sheet.values["model"] + "," in x]
    _, torque, own, delay, rise, *_ = map(float, row.split(",")[1:])

    def ram(angle):
        return r * math.cos(angle) + math.sqrt(rod**2 - (r * math.sin(angle)) ** 2)

    # By virtual work, and by summing rings, rather than by the closed forms.
    crank = force * (ram(math.radians(alpha) - 1e-6) - ram(math.radians(alpha) + 1e-6)) / 2e-6
    radii = np.linspace(inner, outer, 2001)
    rings = pressure * math.tau * radii
    speed, inertia = math.tau * spm * ratio / 60, load + own
    stop_ms = valve + delay + rise / 2 + 1250 * inertia * speed / torque
    wanted = {
        "crank_torque_nm": crank,
        "static_torque_nm": crank / ratio,
        "forming_work_j": crank * alpha * math.pi / 180,
        "clamping_force_n": np.trapezoid(rings, radii),
        "disc_torque_nm": (seed + 1) * np.trapezoid(mu * rings * radii, radii),
        "flywheel_energy_j": mass * (speed * rim) ** 2 / 2 * drop * (2 - drop),
        "accelerating_torque_nm": inertia * speed * 5,
        "clutch_needed_nm": 1.5 * max(crank / ratio, inertia * speed * 5),
        "heat_w": inertia * speed**2 / 8,
        "stop_time_ms": stop_ms,
        "required_distance_mm": math.ceil(min(2 * (stop_ms + 27), 500)),
        "reaction_time_s": (ruler / 4.905) ** 0.5,
    }
    assert picked(sheet, wanted) == pytest.approx(wanted, rel=1e-5)


@pytest.mark.parametrize("distance_mm", [350, 499, 500, 800])
def test_the_torque_that_a_distance_needs_is_just_enough_for_the_monitor(tmp_path, distance_mm):
    guard = {"distance_mm": distance_mm, "resolution_mm": 20 if distance_mm > 500 else 14}
    study, sheet = run_study(written(tmp_path, "clutch-brake", guard=guard))
    brake = tomllib.loads(as_json(study, sheet)["monitor_toml"])["press"]["brake"]

    def needs_mm(share):
        torque_nm = share * sheet.values["brake_needed_nm"]
        watched = press(guard=guard, brake=brake | {"torque_nm": torque_nm})
        return watched.guard[0].required_distance_mm(watched.calculated_stop(60).time_ms)

    assert needs_mm(1.0001) <= distance_mm < needs_mm(0.999)


@pytest.mark.parametrize(
    ("changes", "model"),
    [
        ({"press": {"force_kn": 150}}, "Example 40"),
        ({"press": {"force_kn": 150, "inertia_kgm2": 4}}, "Example 20"),
        ({"press": {"force_kn": 420}}, "Example 80"),
        ({"press": {"stops_per_minute": 22}}, "Example 80"),
        ({"clutch": {"engage_ms": 80}}, "Example 80"),
        ({"guard": {"distance_mm": 406}}, "Example 40"),
        ({"guard": {"distance_mm": 405}}, "Example 80"),
    ],
)
def test_the_smallest_unit_that_is_enough(tmp_path, changes, model):
    assert solved(tmp_path, "clutch-brake", **changes).values["model"] == model


@pytest.mark.parametrize(
    ("changes", "outcome"),
    [
        ({"press": {"force_kn": 2500}}, "Weak clutch"),
        ({"guard": {"distance_mm": 300}}, "Slow stop"),
        ({"guard": {"distance_mm": 90}}, "Slow stop"),
        ({"press": {"stops_per_minute": 60}}, "Overheats"),
    ],
)
def test_the_largest_is_never_a_fallback(tmp_path, changes, outcome):
    result = as_json(*run_study(written(tmp_path, "clutch-brake", **changes)))
    assert result["tables"]["units"][-1]["outcome"] == outcome
    assert (result["passed"], result["monitor_toml"]) == (False, None)
    assert "model" not in result["values"]


def test_a_unit_is_not_run_past_its_speed(tmp_path):
    (tmp_path / "slow.csv").write_text(f"{HEADER}\nA,4000,2500,0.5,30,40,299,1300\n")
    assert failed(solved(tmp_path, "clutch-brake", clutch={"catalogue": "slow.csv"})) == {
        "unit_found"
    }


def test_a_light_flywheel_and_a_weak_disc_fail(tmp_path):
    sheet = solved(tmp_path, "clutch-brake", flywheel={"mass_kg": 100}, disc={"faces": 1})
    assert failed(sheet) == {"flywheel_energy", "disc_torque"}


@pytest.mark.parametrize(
    "guard",
    [
        {"standard": "ansi", "allowance_ms": 20},
        {"standard": "osha"},
        {"standard": "iso13855", "hazard_height_mm": 1400, "top_height_mm": 1100},
        {"kind": "two-hand", "resolution_mm": None},
    ],
)
def test_other_guards_get_the_monitors_distance(tmp_path, guard):
    guard = guard | {"distance_mm": 1600}
    sheet = solved(tmp_path, "clutch-brake", guard=guard)
    watched = press(guard=guard).guard[0]
    assert sheet.values["required_distance_mm"] == watched.required_distance_mm(175.6637)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"press": {"rod_length_mm": 60}}, "press: rod_length_mm must be longer"),
        ({"press": {"stops_per_minute": 61}}, "press: stops_per_minute"),
        ({"disc": {"inner_radius_mm": 200}}, "disc: inner_radius_mm must be less"),
        ({"clutch": {"catalogue": "none.csv"}}, "clutch.catalogue: there is no file"),
        ({"clutch": {"sheet": "A"}}, "leave clutch.sheet out"),
        ({"guard": {"resolution_mm": None}}, "guard: resolution_mm"),
        ({"kind": "clutch"}, 'kind: should be one of "clutch-brake"'),
        ({"kind": None}, "kind: should be one of"),
    ],
)
def test_bad_input_names_its_key(tmp_path, changes, words):
    with pytest.raises(InputError, match=words):
        solved(tmp_path, "clutch-brake", **changes)
