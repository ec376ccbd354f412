"""The shipped scenarios pass, cover every alarm, and can fail."""

import tomllib

import pytest

from presswatch._core.alarms.codes import CODES
from tests.support.presses import press_table
from tests.support.processes import write_config
from tests.tools.rig.files import CONTROLLER, PATIENT, SHIPPED, failures

OF_THE_MONITOR = sorted(SHIPPED.glob("*.toml"))
OF_A_CONTROLLER = sorted(SHIPPED.glob("controller/*.toml"))


@pytest.mark.parametrize("path", OF_THE_MONITOR, ids=lambda path: path.stem)
def test_the_monitor_passes(presswatch_hil, path):
    assert presswatch_hil(path, **PATIENT).passed


def test_every_alarm_code_has_a_scenario():
    expects = [e for path in OF_THE_MONITOR for e in tomllib.loads(path.read_text())["expect"]]
    assert sorted(CODES.keys() - {expect.get("alarm") for expect in expects}) == []


@pytest.mark.parametrize(
    ("scenario", "wrong", "seen"),
    [
        ("worn-brake", {"guard": {"distance_mm": 1500}}, "never raised"),
        ("healthy", {"guard": {"distance_mm": 250}}, "safety_distance at"),
        ("clogged-silencer", {"top_stop_deg": 20}, "never raised"),
        ("oil-on-the-linings", {"brake": {"torque_nm": 1200}}, "never raised"),
        ("overspeed", {"limits": {"speed_spm": 100}}, "never raised"),
        ("slow-control", {"guard": {"control_ms": 90}}, "never raised"),
        ("valve-channel-1", {"limits": {"valve_ms": 2200}}, "never raised"),
        ("slow-clutch", {"limits": {"engagement_ms": 900}}, "never raised"),
    ],
)
def test_a_limit_set_wrongly_fails_a_scenario(presswatch_hil, tmp_path, scenario, wrong, seen):
    path = SHIPPED / f"{scenario}.toml"
    report = presswatch_hil(
        path, config=write_config(tmp_path, [press_table(**wrong)]), check=False
    )
    assert report.outcome == "failed"
    assert seen in str(failures(report))


@pytest.mark.parametrize("path", OF_A_CONTROLLER, ids=lambda path: path.stem)
def test_the_example_controller_passes(presswatch_hil, path):
    assert presswatch_hil(path, controller=CONTROLLER, lockstep=True, **PATIENT).passed


def test_without_anti_repeat_the_controller_fails(presswatch_hil):
    report = presswatch_hil(
        SHIPPED / "controller/anti-repeat.toml",
        controller=[*CONTROLLER, "--no-anti-repeat"],
        lockstep=True,
        check=False,
        **PATIENT,
    )
    assert report.outcome == "failed"
    assert failures(report)["1 stroke from 0 to 2200 ms"] == "it made 2"
