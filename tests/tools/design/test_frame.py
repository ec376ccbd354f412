import dataclasses
import math
import random
import tomllib

import pytest

from presswatch._tools.design.frame.plane import solve_frame
from presswatch._tools.design.frame.solid import solve_beam
from presswatch._tools.design.output import as_json
from presswatch._tools.design.study import run_study
from presswatch._util.errors import InputError
from tests.tools.design.studies import EXAMPLES, failed, picked, solved, written

TABLE = tomllib.loads((EXAMPLES / "hydraulic-frame.toml").read_text(encoding="utf-8"))
MILD, MEDIUM, ALLOY = TABLE["steel"]


@pytest.fixture(scope="module")
def example():
    return run_study(EXAMPLES / "hydraulic-frame.toml")


def changed(folder, **changes):
    return as_json(*run_study(written(folder, "hydraulic-frame", **changes)))


def column(result, table, key):
    return [row[key] for row in result["tables"][table]]


def near(wanted):
    return pytest.approx(wanted, rel=0.005)


def test_the_example_gives_the_published_figures(example):
    result, sheet = as_json(*example), example[1]
    rows = {row["pin_mm"]: row for row in result["tables"]["trial_stresses"]}
    for pin_mm, wanted in ((2700, [67.03, 224.02, 232.85]), (1630, [89.61, 218.12, 233.12])):
        assert [rows[pin_mm][f"{part}_mpa"] for part in ("column", "table", "head")] == near(wanted)
    assert column(result, "steels", "trial_factor") == near([1.50, 2.27, 3.70])
    assert column(result, "steels", "depth_mm") == [279.4, 228.6, 177.8]
    assert column(result, "steels", "stress_mpa") == near([174.42, 259.14, 426.40])
    assert column(result, "steels", "material_cost") == near([4535.75, 5535.70, 11_863])
    assert column(result, "steels", "treatment") == [
        "No preheat",
        *["Preheat and stress relief"] * 2,
    ]
    assert column(result, "gears", "daylight_mm") == [1600, 1600, 1600, 1700, 1800, 2400]
    assert column(result, "concepts", "score") == [-13, 11, 17]
    wanted = {"head_load_n": 171_670, "table_load_n": 173_300, "rope_least_mm": 3.05}
    wanted |= {"rope_diameter_mm": 3.175, "rope_factor": 5.66, "rope_share_n": 1324.35}
    wanted |= {"rope_factor_by_weight": 5.66, "drum_least_mm": 50.8, "winch_rating_n": 5336.6}
    wanted |= {"shaft_least_mm": 19.75, "shaft_diameter_mm": 20.64, "bolt_preload_n": 195_993}
    wanted |= {"bolt_torque_nm": 995.64, "bolt_load_n": 85_830, "weld_force_n": 86_650}
    wanted |= {"weld_tension_leg_mm": 1.93, "weld_leg_mm": 8, "filler_mass_kg": 3.01}
    wanted |= {"filler_cost": 90, "total_cost": 4837.95}
    assert picked(sheet, wanted) == near(wanted)
    assert (sheet.values["steel"], sheet.values["concept"]) == ("AISI 1020", "C")
    assert (sheet.passed, result["cautions"]) == (True, [])


def test_the_studys_own_rope_fails_under_the_heads_weight(tmp_path):
    ropes = [{"diameter_mm": 3.175, "breaking_n": 5886}]
    result = changed(tmp_path, hoist={"ropes": ropes})
    assert result["checks"]["rope_found"]["value"] == near(4.44)
    assert (result["passed"], result["monitor_toml"]) == (False, None)
    # Its tension governs only under a lighter head.
    lighter = changed(tmp_path, hoist={"ropes": ropes, "head_weight_n": 1500})
    assert [lighter["values"][key] for key in ("rope_least_mm", "rope_factor")] == near([2.6, 6.1])
    assert lighter["passed"]


def by_least_work(force, weight, span, height, beam, post):
    """The stresses in column, table and head, and the joint's moment. A plate is (t, d)."""
    (beam_a, beam_w, beam_i), (post_a, post_w, post_i) = (
        (t * d, t * d**2 / 6, t * d**3 / 12) for t, d in (beam, post)
    )
    give = 2 * height**3 / (3 * post_i) + height**2 * span / beam_i + 2 * span / beam_a
    thrust = (force + weight) * span**2 * height / (8 * beam_i) / give
    stresses = [
        (force / 2 / post_a + thrust * height / post_w, thrust / post_a),
        (
            thrust / beam_a + ((force + weight) * span / 4 - thrust * height) / beam_w,
            (force + weight) / 2 / beam_a,
        ),
        (thrust / beam_a + force * span / 4 / beam_w, force / 2 / beam_a),
    ]
    return [math.hypot(s, math.sqrt(3) * 1.5 * t) for s, t in stresses], thrust * height


@pytest.mark.parametrize("seed", range(6))
def test_other_inputs_against_hand_formulas(tmp_path, seed):
    draw, count = random.Random(seed).uniform, 2 + seed % 3
    force, weight, span, strength = draw(2e5, 5e5), draw(0, 2e4), draw(1300, 1700), draw(280, 500)
    thick, post, pins = draw(30, 40), (draw(25, 40), draw(130, 160)), [draw(900, 1500), 3000]
    depths, shear, price = list(range(100, 500, 20)), draw(90, 150), draw(5, 9)
    bending, torque, head, proof = draw(20, 120), draw(0, 60), draw(1000, 5000), draw(400, 800)
    frame = {"count": count, "column_centres_mm": span, "pin_heights_mm": pins}
    frame |= {"column_thickness_mm": post[0], "column_depth_mm": post[1]}
    result = changed(
        tmp_path,
        cylinder={"force_kn": force / 1000},
        work={"weight_n": weight},
        frame=frame | {"beam_thickness_mm": thick, "beam_depths_mm": depths},
        steel=[MILD | {"yield_mpa": strength, "price_per_kg": price}],
        weld={"allowed_shear_mpa": shear, "length_mm": None, "total_length_m": 60},
        bolts={"count": 3 + seed, "proof_mpa": proof},
        hoist={"head_weight_n": head, "rope_tension_n": None},
        shaft={"bending_nm": bending, "torque_nm": torque},
    )

    def hand(depth):
        return [by_least_work(force / count, weight, span, h, (thick, depth), post) for h in pins]

    depth = min(d for d in depths if all(max(s) <= strength / 2 for s, _ in hand(d)))
    for row, (stresses, moment) in zip(result["tables"]["stresses"], hand(depth), strict=True):
        assert list(row.values())[1:5] == pytest.approx([*stresses, moment / 1000])
    # The weld group as points along its two lines, each with a throat of 0.707 per mm of leg.
    ups = [depth * ((n + 0.5) / 1000 - 0.5) for n in range(1000)]
    twist = hand(depth)[0][1] / sum(
        2 * 0.707 * depth / 1000 * (post[1] ** 2 / 4 + y**2) for y in ups
    )
    direct = (force / count + weight) / 2 / (2 * 0.707 * depth)
    volume = 2 * count * (post[0] * post[1] * 3500 + thick * depth * (span + post[1]))
    ropes = ((2.4, 3300), (3.175, 7500), (4.8, 13_000))
    rope = min(d for d, n in ropes if n >= 2.5 * head and d >= 0.265 * (head / 20) ** 0.5)
    wanted = {
        "beam_depth_mm": depth,
        "weld_torsion_leg_mm": math.hypot(direct + twist * post[1] / 2, twist * depth / 2) / shear,
        "total_cost": volume * 7.85e-6 * price + 212.2 + 2 * 90,
        "bolt_torque_nm": 0.18 * proof * 427 * 0.0254,
        "bolt_load_n": force / (3 + seed),
        "drum_least_mm": 16 * rope,
    }
    values = result["values"]
    assert {key: values[key] for key in wanted} == pytest.approx(wanted, rel=1e-5)
    # Tresca: the greatest shear in the least shaft is a quarter of the yield.
    modulus = math.pi * values["shaft_least_mm"] ** 3 / 32 / 1000
    assert math.hypot(bending / modulus / 2, torque / (2 * modulus)) == pytest.approx(350 / 4)
    assert values["solid_difference_percent"] < 1


def test_the_solid_agrees_with_elasticity_and_with_a_finer_mesh(example):
    frame, solution = example[0].frame, solve_frame(example[0], 279.4, 1630)
    table = dataclasses.replace(solution.table, axial_n=2e5, end_moment_nmm=2e7)
    solid, modulus = solve_beam(frame, table), 25.4 * 279.4**2 / 6
    for x_mm in (400, 500):
        wanted = 2e5 / (25.4 * 279.4) + (table.shear_n * (660.4 - x_mm) - 2e7) / modulus
        assert solid.free_edge_at(x_mm) == pytest.approx(wanted, abs=0.6)
    # Seewald (Timoshenko and Goodier): opposite a point load, 0.133·P/c less than beam theory.
    point = solve_beam(frame.model_copy(update={"load_width_mm": 10}), solution.head)
    wanted = 171_675 * (1320.8 / 4 / modulus - 0.133 / (139.7 * 25.4))
    assert point.free_edge_at(0) == pytest.approx(wanted, rel=0.01)
    finer = solve_beam(frame, solution.head, fineness=2)
    assert example[1].values["solid_peak_mpa"] == pytest.approx(finer.peak_mpa, rel=0.01)


@pytest.mark.parametrize(
    ("changes", "key"),
    [
        ({"steel": [MEDIUM], "frame": {"beam_depths_mm": [254]}}, "safety_factor"),
        ({"steel": [ALLOY], "frame": {"beam_depths_mm": [254]}, "bolts": {"count": 2}}, "bolts"),
    ],
)
def test_the_rated_force_just_uses_up_the_weakest_part(tmp_path, changes, key):
    rated_kn = tomllib.loads(changed(tmp_path, **changes)["monitor_toml"])["rated_force_kn"]
    at_rating = changed(tmp_path, **changes, cylinder={"force_kn": rated_kn})
    assert at_rating["passed"]
    assert at_rating["checks"][key]["value"] == near(at_rating["checks"][key]["limit"])


def test_the_cheapest_frame_wins_and_a_weak_steel_gets_no_depth(tmp_path):
    steels = [MILD | {"yield_mpa": 210}, MEDIUM, ALLOY | {"price_per_kg": 9.5}]
    result = changed(tmp_path, steel=steels)
    assert column(result, "steels", "depth_mm") == [None, 228.6, 177.8]
    assert result["values"]["steel"] == "AISI 4340"


def test_a_thin_plate_is_sized_by_sideways_buckling(tmp_path):
    frame = {"beam_thickness_mm": 19, "beam_depths_mm": [250, 300, 350]}
    values = changed(tmp_path, frame=frame, steel=[ALLOY])["values"]
    sideways, twist = 350 * 19**3 / 12, 0.322 * 350 * 19**3
    moment_nmm = math.pi / 1320.8 * 205e3 * math.sqrt(sideways * twist / 2.6)
    assert values["beam_depth_mm"] == 350
    assert values["tipping_factor"] == near(moment_nmm / (171_675 * 1320.8 / 4))


@pytest.mark.parametrize(
    ("changes", "keys"),
    [
        ({"cylinder": {"force_kn": 2000}}, {"section_found"}),
        ({"frame": {"column_depth_mm": 5}}, {"section_found"}),
        ({"frame": {"load_width_mm": 20}}, {"solid_stress"}),
        ({"frame": {"pin_heights_mm": [1900, 2679]}}, {"daylight"}),
        ({"frame": {"pin_heights_mm": [2700]}}, {"daylight"}),
        (
            {"work": {"width_mm": 1200}, "weld": {"allowed_shear_mpa": 12}, "bolts": {"count": 1}},
            {"clear_width", "weld_fits", "bolts"},
        ),
        (
            {
                "hoist": {"rope_tension_n": 2700, "winch_rating_kg": 269},
                "shaft": {"torque_nm": 300},
            },
            {"rope_found", "winch", "shaft_found"},
        ),
        (
            {"hoist": {"rope_coefficient": 0.5, "winch_self_locking": False}},
            {"rope_found", "winch_locks"},
        ),
    ],
)
def test_a_failed_check_leaves_no_rating_and_picks_no_part(tmp_path, changes, keys):
    study, sheet = run_study(written(tmp_path, "hydraulic-frame", **changes))
    assert failed(sheet) == keys
    assert as_json(study, sheet)["monitor_toml"] is None
    parts = {"section": "beam_depth_mm", "rope": "rope_diameter_mm", "shaft": "shaft_diameter_mm"}
    assert not any(f"{part}_found" in keys and key in sheet.values for part, key in parts.items())


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"steel": [{k: v for k, v in MILD.items() if k != "yield_mpa"}]}, "yield_mpa: missing"),
        ({"steel": [MILD, MILD]}, "steel.name"),
        ({"frame": {"column_depth_mm": 1400}}, "frame: column_depth_mm"),
        ({"frame": {"pin_heights_mm": [3600]}}, "frame: pin_heights_mm"),
        ({"frame": {"pin_heights_mm": [300]}}, "frame: beam_depths_mm .* meets the table"),
        ({"frame": {"trial_depth_mm": 700}}, "frame: trial_depth_mm"),
        ({"frame": {"load_width_mm": 1400}}, "frame: load_width_mm"),
        ({"frame": {"safety_factor": 1.5}}, "frame.safety_factor"),
        ({"bolts": {"stress_area_mm2": 600}}, "bolts: stress_area_mm2"),
        ({"concepts": {"weights": [1, 2]}}, r"concepts: options\[1].marks"),
    ],
)
def test_bad_input_names_its_key(tmp_path, changes, words):
    with pytest.raises(InputError, match=words):
        solved(tmp_path, "hydraulic-frame", **changes)
