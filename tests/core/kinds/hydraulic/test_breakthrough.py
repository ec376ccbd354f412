"""A ram that jumps as the punch breaks through, and one that a setter holds at its top."""

import numpy as np
import pytest

from presswatch._core.detector import Detector
from presswatch._model.detections import Fault
from presswatch._model.samples import Samples
from tests.support.rams import ram


def codes(time_ms, position_mm, brake=False, mode=0.0):
    watched = ram(scale={"top_count": 0}, limits={"slow_from_mm": 240})
    columns = {
        "time_ms": time_ms,
        "position": np.floor(position_mm / watched.scale.mm_per_count),
        "brake": np.full(len(time_ms), brake),
        "mode": np.full(len(time_ms), mode),
    }
    found = Detector(watched).feed(Samples(columns, "trace"))
    return {fault.code for fault in found if isinstance(fault, Fault) and fault.active}


@pytest.mark.parametrize("period_ms", [1, 10, 50])
@pytest.mark.parametrize("jump_mm", [0, 1, 4])
@pytest.mark.parametrize(("speed_mm_s", "raised"), [(9.5, set()), (13, {"slow_speed"})])
def test_a_breakthrough_is_no_speed(speed_mm_s, raised, jump_mm, period_ms):
    time_ms = np.arange(0.0, 1500, period_ms)
    since_ms = np.maximum(time_ms - 707, 0)
    sprung = 1 - np.exp(-since_ms / 15) * np.cos(since_ms / 5)
    assert codes(time_ms, 245 + speed_mm_s * time_ms / 1000 + jump_mm * sprung) == raised


def test_a_ram_that_slows_3_mm_too_late_is_no_breakthrough():
    time_ms = np.arange(0.0, 1500)
    assert codes(time_ms, np.interp(time_ms, [0, 715, 1500], [100, 243, 249])) == {"slow_speed"}


@pytest.mark.parametrize(("from_mm", "raised"), [(8, set()), (0, {"no_motion"})])
def test_a_setter_may_hold_the_ram_at_its_top_if_the_scale_has_moved(from_mm, raised):
    time_ms = np.arange(0.0, 4000)
    position_mm = np.interp(time_ms, [0, 1000], [from_mm, 0])
    assert codes(time_ms, position_mm, abs(time_ms - 1500) < 400, mode=2.0) == raised
