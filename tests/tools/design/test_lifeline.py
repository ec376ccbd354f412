import math
import random

import pytest

from presswatch._tools.design.output import as_json
from presswatch._tools.design.study import run_study
from presswatch._util.errors import InputError
from tests.tools.design.studies import EXAMPLES, failed, picked, solved, written

NO_ABSORBER = {"absorber": "none", "absorber_length_m": None, "absorber_extension_m": None}
A = {"inertial-wire": 0.7, "inertial-synthetic": 0.9, "friction": 0.7, "lever": 1, "none": 1}
B = {"full-body": 0.8, "waist-belt": 0.9, "other": 1}
S = {"tearing-stitches": 0.6, "tearing-fabric": 0.7, "metal-stitches": 0.6}


def test_the_example_gives_the_worked_case_and_passes_with_a_stronger_cable():
    _, sheet = run_study(EXAMPLES / "lifeline.toml")
    wanted = {"arrest_force_n": 2833.5, "sag_mm": 425.3, "cable_tension_n": 10_093}
    wanted |= {"horizontal_reaction_n": 9993, "brace_force_n": 14_132, "cable_diameter_mm": 14.5}
    wanted |= {"allowed_stress_mpa": 70, "tube_wall_mm": 3.91}
    assert picked(sheet, wanted) == pytest.approx(wanted, rel=0.001)
    assert (sheet.passed, sheet.cautions) == (True, [])
    assert sheet.checks["cable_factor"].value == pytest.approx(sheet.values["cable_factor_at_6_kn"])


def test_the_studys_own_cable_fails_if_the_absorber_passes_6_kn(tmp_path):
    cables = [{"diameter_mm": 9.5, "breaking_tf": 6.1}]
    result = as_json(*run_study(written(tmp_path, "lifeline", line={"cables": cables})))
    (row,) = result["tables"]["cables"]
    assert (row["factor"], row["governing_factor"]) == pytest.approx((5.93, 2.8), rel=0.001)
    assert result["checks"]["cable_found"]["value"] == row["governing_factor"]
    assert (result["passed"], row["enough"]) == (False, False)
    assert "cable_diameter_mm" not in result["chosen"]


@pytest.mark.parametrize("seed", range(15))
def test_other_inputs_against_the_triangle_of_forces(tmp_path, seed):
    draw = random.Random(seed).uniform
    arrester, harness, absorber = list(A)[seed % 5], list(B)[seed % 3], list(S)[seed // 5]
    mass, drop, lanyard, k = draw(60, 120), draw(0.5, 2.6), draw(1.4, 2), draw(2e4, 4e4)
    body, span, slope = draw(1, 2), draw(3, 12), math.radians(draw(15, 30))
    fall = {"mass_kg": mass, "free_fall_m": drop, "lanyard_m": lanyard, "rope_modulus_n": k}
    fall |= {"body_factor": body, "arrester": arrester, "harness": harness, "absorber": absorber}
    line = {"span_m": span, "cable_length_m": span / math.cos(slope), "cables": None}
    sheet = solved(tmp_path, "lifeline", fall=fall, line=line)
    c = 1 if harness == "waist-belt" or drop > 2 else body
    reduction = A[arrester] * B[harness] * S[absorber] / c
    force = 9.8 * mass + reduction * (20.25 * k * mass * drop / lanyard) ** 0.5
    tension, sag = force / 2 / math.sin(slope), span / 2 * math.tan(slope)
    brace = tension * math.cos(slope) / math.cos(math.pi / 4)
    growth = max(1, 6000 / force)
    cables = [(3.2, 0.61), (4.8, 1.37), (6.4, 2.73), (8, 4.3), (9.5, 6.1), (11.5, 8.3)]
    wanted = {
        "arrest_force_n": force,
        "sag_mm": 1000 * sag,
        "cable_tension_n": tension,
        "brace_force_n": brace,
        "post_force_n": tension * (math.cos(slope) - math.sin(slope)),
        "cable_diameter_mm": min(d for d, tf in cables if tf >= 5 * growth * tension / 9806.65),
        "tube_stress_mpa": growth * brace / (math.pi * 3.91 * (60.3 - 3.91)),
        "stopping_distance_m": drop + 1.1 + sag,
        "stopping_limit_m": 2 * lanyard + 2.35,
        "clearance_needed_m": sag + lanyard + 3.9,
    }
    assert picked(sheet, wanted) == pytest.approx(wanted)


@pytest.mark.parametrize(
    ("height_m", "wall_mm"), [(0.5, 3.91), (1.2, 3.91), (1.5, 5.54), (1.8, 8.74)]
)
def test_buckling_decides_the_wall_of_a_tall_support(tmp_path, height_m, wall_mm):
    sheet = solved(tmp_path, "lifeline", support={"post_height_m": height_m})
    area = math.pi * wall_mm * (60.3 - wall_mm)
    second_moment = math.pi / 64 * (60.3**4 - (60.3 - 2 * wall_mm) ** 4)
    euler, squash = math.pi**2 * 205e3 * second_moment / (2e6 * height_m**2), 350 * area
    load = euler if euler < squash / 2 else squash - squash**2 / (4 * euler)
    wanted = {"tube_wall_mm": wall_mm, "buckling_load_n": load}
    assert picked(sheet, wanted) == pytest.approx(wanted)


def test_a_slack_line_loads_the_post_more_than_the_brace(tmp_path):
    values = solved(tmp_path, "lifeline", line={"span_m": 1, "cable_length_m": 4}).values
    assert values["tube_force_n"] == -values["post_force_n"] > values["brace_force_n"]


@pytest.mark.parametrize(
    ("changes", "keys"),
    [
        ({"fall": NO_ABSORBER}, {"absorber"}),
        ({"fall": NO_ABSORBER | {"lanyard_m": 0.9, "free_fall_m": 0.9}}, set()),
        ({"fall": NO_ABSORBER | {"lanyard_m": 0.9, "free_fall_m": 0.91}}, {"absorber"}),
        ({"fall": NO_ABSORBER | {"lanyard_m": 0.91, "free_fall_m": 0.5}}, {"absorber"}),
        ({"fall": {"rope_modulus_n": 3e5}, "line": {"cable_length_m": 6.2}}, {"arrest_force"}),
        (
            {
                "fall": {
                    "lanyard_m": 0.5,
                    "free_fall_m": 2.1,
                    "absorber_extension_m": 0.3,
                    "rope_modulus_n": 1e4,
                }
            },
            {"free_fall"},
        ),
        ({"line": {"cables": None}}, {"cable_found"}),
        ({"support": {"post_height_m": 2.2}}, {"tube_found"}),
        ({"fall": {"absorber_extension_m": 2.6}}, {"stopping_distance", "clearance"}),
        ({"clearance": {"line_height_m": 5.42}}, {"clearance"}),
        ({"line": {"cable_length_m": 6.02}}, {"cable_found"}),
        ({"line": {"cables": [{"diameter_mm": 8, "breaking_tf": 5.1}]}}, {"cable_found"}),
        ({"support": {"post_height_m": 3.5}}, {"tube_found"}),
        ({"support": {"yield_mpa": 40}}, {"tube_found"}),
    ],
)
def test_each_check_can_fail(tmp_path, changes, keys):
    sheet = solved(tmp_path, "lifeline", **changes)
    assert (failed(sheet), sheet.passed) == (keys, not keys)
    assert ("cable_diameter_mm" in sheet.values) != ("cable_found" in keys)
    assert ("tube_wall_mm" in sheet.values) != ("tube_found" in keys)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"line": {"cable_length_m": 6}}, "line: cable_length_m must be longer than span_m"),
        ({"support": {"tube_walls_mm": [31]}}, "support: tube_walls_mm"),
        ({"support": {"tube_diameter_mm": 73}}, "support: tube_walls_mm is missing"),
        ({"support": {"yield_mpa": None}}, "support.yield_mpa: missing"),
        ({"fall": {"absorber": "none"}}, "fall: absorber_length_m"),
        ({"fall": {"lanyard_m": 1e-300}}, "too large or too small"),
        *(
            ({"fall": {key: None}}, f"fall.*{key}")
            for key in ("arrester", "harness", "body_factor", *NO_ABSORBER)
        ),
    ],
)
def test_bad_input_names_its_key(tmp_path, changes, words):
    with pytest.raises(InputError, match=words):
        solved(tmp_path, "lifeline", **changes)
