"""Positions in Gray code and BCD."""

import numpy as np
import pytest

from presswatch._core.judge.verdict import settings_of
from presswatch._core.kinds import kind_of
from presswatch._core.supervision.setup import changed_keys, present_machine
from presswatch._model.settings.position_code import decoded, encoded
from presswatch._sources.opcua.pace import Pace
from tests.support.presses import press
from tests.support.rams import ram
from tests.support.shifts import Shift
from tests.support.traces import Stroke, only_stop

CODED = [("gray", 4096), ("gray", 360), ("bcd", 360), ("bcd", 3600)]


@pytest.mark.parametrize(
    ("code", "reading", "number"),
    [("gray", 0b1101, 9), ("gray", -32768, 65535), ("bcd", 0x359, 359), ("bcd", -0x7000, 9000)],
)
def test_known_readings(code, reading, number):
    assert decoded(np.array([float(reading)]), code).tolist() == [number]
    assert encoded(np.array([float(number)]), code).tolist() == [reading % 2**16]


@pytest.mark.parametrize(("code", "counts"), CODED)
def test_a_coded_stop_is_measured_and_drawn_as_a_plain_one(code, counts):
    plain = Stroke(counts_per_rev=counts).columns()
    coded = plain | {"position": encoded(plain["position"], code)}
    watched = press(encoder={"counts_per_rev": counts, "code": code})
    expected = only_stop(press(encoder={"counts_per_rev": counts}), plain)
    assert only_stop(watched, coded).stop_time_ms == expected.stop_time_ms
    dial = kind_of(watched).dial([0.0], coded["position"][-1:], coded)
    assert dial.angle_deg == [pytest.approx(126, abs=1)]


@pytest.mark.parametrize(("code", "counts"), CODED)
@pytest.mark.parametrize(("every", "noise"), [(1, 0), (1, 1), (10, 0)])
def test_the_code_is_suggested_only_where_it_is_wrong(code, counts, every, noise):
    plain = {n: v[::every] for n, v in Shift().strokes(2).columns(counts, noise).items()}
    coded = plain | {"position": encoded(plain["position"], code)}

    def mistakes(columns, **encoder):
        kind = kind_of(press(encoder={"counts_per_rev": counts, **encoder}))
        return " ".join(kind.mistakes(columns, []))

    assert f'Set code = "{code}"' in mistakes(coded)
    assert "Remove code" in mistakes(plain, code=code)
    assert not mistakes(plain) + mistakes(coded, code=code)


@pytest.mark.parametrize("code", ["gray", "bcd"])
def test_a_coded_scale(code):
    counts = np.arange(0.0, 9000, 20)
    columns = {"time_ms": counts / 20, "position": encoded(counts, code), "brake": counts < 0}
    assert (
        ram(scale={"code": code, "top_count": 0}).scale.to_counts(columns["position"]) == counts
    ).all()
    assert f'"{code}" under [press.scale]' in next(kind_of(ram()).mistakes(columns, []))


def test_one_count_of_gray_code_is_no_leap_over_opc_ua():
    pace = Pace(1, press(encoder={"code": "gray"}).source.position_code)
    assert not pace.is_leap(0b0100, 0b1100)
    assert pace.is_leap(0b1100, 0b1110 ^ 0b0100)


def test_a_stop_test_relies_on_the_code_and_old_settings_lack_it():
    coded = press(encoder={"code": "gray"})
    assert changed_keys(present_machine(press()), present_machine(coded)) == ["encoder.code"]
    assert "code" not in settings_of(press())["encoder"]
