"""What top stops imply of the stop at 90° on a press whose slide is far from balanced."""

import pytest

from _presswatch_sim.machine import trial_stop
from tests.core.supervision.test_stop_test import stop_test
from tests.support.bench import Bench
from tests.support.presses import press


@pytest.mark.parametrize(
    ("brake", "worn_nm"),
    [
        ({"torque_nm": 1500}, 1300),
        ({"torque_nm": 2200, "rise_ms": 140, "rise_shape": "smoothstep"}, 1580),
    ],
    ids=["a quick rise", "a slow rise"],
)
def test_one_top_stop_after_the_test_is_enough_to_show_later_wear(brake, worn_nm):
    machine = {"brake": brake, "slide": {"die_kg": 3000}, "plc": {"cam_deg": 290}}
    bench = Bench(machine | {"operator": {"dwell_ms": 400}}, press(brake=None))
    assert stop_test(bench).state == "passed"
    while bench.stops(1, step_ms=100)[-1].trigger != "top":
        pass
    assert (bench.status().state, bench.status().permit) == ("ok", True)

    bench.machine.change(brake={"torque_nm": worn_nm})
    true_ms = trial_stop(bench.machine.settings, 90)[0]
    assert true_ms > 1.03 * 285.5
    assert {stop.verdict for stop in bench.stops(3)} == {"ok"}
    status = bench.status()
    assert (status.state, status.permit) == ("not_verified", False)
    assert status.standing.stop_time_ms == pytest.approx(true_ms, rel=0.03)
