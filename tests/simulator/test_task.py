"""The faults of the PLC's timing, as a client sees them in the registers."""

import numpy as np
import pytest

from _presswatch_sim import HydraulicPress, HydraulicSettings, PressSettings, SimulatedPress
from _presswatch_sim.hydraulic.plc import RamPlc
from _presswatch_sim.injector import Injector
from _presswatch_sim.plc import Plc


@pytest.fixture(params=["crank", "hydraulic"])
def rig(request):
    """A PLC, and a function that lets time pass and returns its clock and its count of samples."""
    now_ms = [1.0]
    if request.param == "crank":
        plc = Plc(SimulatedPress(PressSettings()), lambda: now_ms[0])
    else:
        settings = HydraulicSettings().changed(operator={"trip_every": 1, "dwell_ms": 300})
        plc = RamPlc(HydraulicPress(settings), lambda: now_ms[0])

    def wait(duration_ms):
        now_ms[0] += duration_ms
        return np.array([plc.words(2, 2), plc.words(104, 2)]) @ [65536, 1]

    return plc, wait


@pytest.mark.parametrize(
    ("fault", "amount", "clock_ms", "samples", "flagged"),
    [
        ("slow_clock", 0.04, 1923, 1923, False),
        ("slow_clock", -0.04, 2083, 2083, False),
        ("missed_cycles", 0.1, 1800, 1800, False),
        ("flagged_missed_cycles", 0.1, 2000, 1800, True),
    ],
)
def test_the_clock_and_the_buffer_lose_time(rig, fault, amount, clock_ms, samples, flagged):
    plc, wait = rig
    injector, before = Injector(plc), wait(10)
    injector.inject(fault, amount)
    after = wait(2000)
    assert after - before == pytest.approx([clock_ms, samples], abs=2 if "slow" in fault else 45)
    assert any(mark & 0x80 for mark in plc.buffer()[6::2]) == flagged
    injector.repair(fault)
    after = wait(10)
    assert list(wait(100) - after) == [100, 100]


def test_a_late_brake_input_changes_only_when_it_is_refreshed(rig):
    plc, wait = rig
    start_ms = wait(0)[0]
    Injector(plc).inject("late_brake_input", 100)
    seen = np.array([(wait(10)[0] - start_ms, plc.words(1, 1)[0] & 1) for _ in range(400)])
    edges_ms = seen[1:, 0][np.diff(seen[:, 1]) != 0]
    assert len(edges_ms) > 1
    assert not (edges_ms % 100).any()
