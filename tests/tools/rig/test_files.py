"""A wrong scenario is refused before anything runs, by its file, step and key."""

import socket

import pytest

from presswatch._tools.rig.plan import Options, Planner
from presswatch._util.errors import InputError
from tests.support.presses import press_table
from tests.support.processes import write_config
from tests.tools.rig.files import SHIPPED, write

SOUND = {"at_ms": 0, "do": "press_buttons"}
OUTSIDE = {"plc": {"outside": True}}


def refusal(path, **options):
    with pytest.raises(InputError) as caught:
        Planner(Options(**options)).plan(path)
    return str(caught.value)


@pytest.mark.parametrize(
    ("step", "message"),
    [
        ({"fault": "waer"}, ".fault: unknown fault; did you mean wear?"),
        ({"fault": "wear", "ammount": 1}, ".ammount: unknown key; did you mean amount?"),
        ({"fault": "wear", "amount": 30}, ".amount: the amount should be from 0 to 1"),
        ({"fault": "loss", "amount": 2}, ".amount: the amount should be from 0 to 1"),
        ({"fault": "stuck_valve", "amount": 1}, ".amount: this fault takes no amount"),
        ({"fault": "stuck_key"}, ".fault: a clutch-brake press cannot have this one"),
        ({"repair": "oil"}, ".repair: no step above leaves this fault in place"),
        ({"do": "press_button"}, ".do: unknown action; did you mean press_buttons?"),
        ({"do": "press_left", "fault": "oil"}, ": has both do and fault"),
        ({}, ": needs one of the keys do, fault"),
        ({"change": {"brake": {"delay": 1}}}, ".change.brake.delay: unknown key; did you mean"),
        ({"change": {"plc": {"scan_ms": 2}}}, ".change: id, kind, port"),
        ({"change": {"remote": {"url": "modbus-tcp://127.0.0.1:9"}}}, ".change.remote."),
        ({"reach": {"at_deg": 400, "distance_mm": 1}}, ".reach.at_deg: should be less than 360"),
        ({"at_ms": 1000, "fault": "oil"}, ".at_ms: should be before the end"),
        ({"at_ms": "1 s", "fault": "oil"}, ".at_ms: should be a number"),
    ],
)
def test_a_wrong_step(tmp_path, step, message):
    path = write(tmp_path, duration_ms=1000, step=[SOUND, {"at_ms": 5} | step])
    assert refusal(path).startswith(f"{path}: step[2]{message}")


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"expect": [{"no_alarm": "low_ari"}]}, "expect[1].no_alarm: unknown alarm; did you"),
        ({"expect": [{"alarm": "low_air", "by_ms": 2000}]}, "expect[1].by_ms: should not be"),
        ({"allow": ["*"]}, "expect: missing; with every alarm allowed, nothing is checked"),
        ({"expect": [{"hand": "safe"}]}, "expect[1].hand: no step has a reach"),
        ({"expect": [{"alarm": "storage_failed"}]}, "real_time: storage_failed needs"),
        ({"step": [SOUND | {"at_ms": 9}, SOUND]}, "step[2].at_ms: is before the step above"),
        ({"duration_ms": 1e9}, "duration_ms: should be less than or equal to 3600000"),
        ({"machine": {"brake": {"wear": 2}}}, "machine.brake.wear: should be less than"),
        ({"machine": {"kind": "steam"}}, "machine.kind: should be"),
        ({"machine": OUTSIDE}, "machine.plc.outside: this scenario needs a controller"),
        ({"monitor": {"guard": {"distance": 1}}}, "monitor.guard.distance: unknown key"),
        ({"monitor": {"source": {"url": "modbus-tcp://127.0.0.1:9"}}}, "monitor.source.url: the"),
        ({"monitor": {"permit": {"bit": {"coil": 1}}}}, "monitor.permit: the rig wires"),
    ],
)
def test_a_wrong_table(tmp_path, tables, message):
    path = write(tmp_path, **{"duration_ms": 1000} | tables)
    assert refusal(path).startswith(f"{path}: {message}")


def test_only_the_scenario_can_name_a_plc_to_write_to(tmp_path):
    remote = {"url": "modbus-tcp://127.0.0.1:9", "inputs": 0, "outputs": 10}
    machine = write(tmp_path, "machine", press=[OUTSIDE | {"remote": remote}])
    assert "only if the scenario itself names it" in refusal(SHIPPED / "x.toml", machine=machine)


def test_a_plant_s_own_plc_is_left_alone(presswatch_hil, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as plc:
        source = {"url": f"modbus-tcp://127.0.0.1:{plc.getsockname()[1]}"}
        permit = {"bit": {"coil": 8}, "heartbeat": {"holding": 30}}
        config = write_config(tmp_path, [press_table(source=source, permit=permit)])
        path = write(tmp_path, duration_ms=300, allow=["*"], expect=[{"no_alarm": "low_air"}])
        presswatch_hil(path, config=config, real_time=True, max_lag_ms=30_000)
        plc.setblocking(False)
        with pytest.raises(BlockingIOError):
            plc.accept()


@pytest.mark.parametrize(
    ("scenario", "options"),
    [
        ("key-clutch-repeat", {"config": SHIPPED.parent / "plant.toml"}),
        ("monitor-disk-failure", {"monitor": "http://127.0.0.1:9"}),
        ("low-air", {"monitor": "http://127.0.0.1:9"}),
    ],
)
def test_what_cannot_apply_is_skipped_and_not_passed(presswatch_hil, scenario, options):
    report = presswatch_hil(SHIPPED / f"{scenario}.toml", check=False, **options)
    assert (report.outcome, report.passed) == ("skipped", False)
