"""What must not make the analysis sure and wrong, on a press of the plainest physics."""

import numpy as np
import pytest

from presswatch._tools.discovery.analysis import analyse
from presswatch._tools.discovery.table import Register, Series

STROKES = (1, 1, 0.3, 0.7, 1, 1, 0.4, 0.6, 1, 1)


def stroked(runs=STROKES, lead_ms=50, rest_ms=700):
    """The turns and the brake command, for each millisecond, at 60 strokes a minute."""
    speed, brake = [], []
    for run in runs:
        ramp, fast_ms = np.linspace(0, 1, 100), round(1000 * run) - 100
        speed += [np.zeros(rest_ms), ramp, np.ones(fast_ms), ramp[::-1]]
        brake += [np.ones(rest_ms - 40), np.zeros(140 + fast_ms - lead_ms), np.ones(lead_ms + 100)]
    speed, brake = np.concatenate([*speed, np.zeros(500)]), np.concatenate([*brake, np.ones(500)])
    return speed.cumsum() / 1000 + 1e-4, brake.astype(bool)


def analysed(*columns):
    length = min(map(len, columns))
    time_ms = np.arange(0.0, length, 7)
    values = np.floor(np.array([column[:length:7] for column in columns], float).T)
    cells = [Register({"holding": n}, 16) for n in range(len(columns))]
    return analyse([Series(cells, time_ms, time_ms, values)])


TURNS, BRAKE = stroked()
CAM = (TURNS - 0.45) % 1 < 0.2


@pytest.mark.parametrize(
    ("columns", "encoder"),
    [
        ([TURNS * 1024 % 4096], {"counts_per_rev": 1024, "wrap_counts": 4096}),
        ([TURNS * 32768 % 65536], {"counts_per_rev": 32768}),
        ([TURNS * 3072 % 1024, CAM], {"counts_per_rev": 3072}),
    ],
)
def test_a_wrap_that_is_not_a_stroke_is_a_doubt(columns, encoder):
    report = analysed(BRAKE, *columns)
    assert encoder.items() <= report.encoder.items()
    assert ["only estimated" in doubt for doubt in report.doubts] == [True]


def test_the_crank_is_preferred_to_a_finer_encoder_on_the_drive_shaft():
    report = analysed(TURNS * 4 * 4096 % 4096, BRAKE, TURNS * 360 % 360)
    assert (report.signals["position"], report.sure) == ({"holding": 2}, True)
    assert any("runs at 60 strokes/min" in text for _, text in report.evidence)


@pytest.mark.parametrize("wrap", [1000, 65536])
def test_what_comes_twice_in_a_turn_does_not_halve_it(wrap):
    height = 6000 * (1 - np.cos(2 * np.pi * TURNS))
    twice = [(TURNS - 0.15) % 0.5 < 0.2] * 2 if wrap == 1000 else []
    report = analysed(TURNS * 1000 % wrap, BRAKE, height, *twice)
    assert (report.encoder, report.sure) == ({"counts_per_rev": 1000}, True)


def test_a_flicker_at_rest_is_not_a_start():
    late_in_rest = np.roll(BRAKE, 450) & np.roll(BRAKE, -200) & BRAKE
    flicker = late_in_rest & (np.arange(len(BRAKE)) % 70 < 14)
    report = analysed((np.floor(TURNS * 360) + 3 * flicker) % 360, BRAKE)
    assert (report.signals["brake"], report.sure) == ({"holding": 1, "bit": 0}, True)


def test_a_low_byte_beside_a_flag_is_not_a_swapped_position():
    assert not analysed(TURNS * 1024 % 1024 + 0x8000 * BRAKE).sure


def test_another_press_is_a_doubt_even_if_its_brake_was_not_read():
    other, _ = stroked(rest_ms=1150)
    report = analysed(TURNS * 1024 % 1024, BRAKE, other * 2048 % 2048)
    assert ["Something else moves" in doubt for doubt in report.doubts] == [True]


def test_a_button_that_is_let_go_a_little_before_the_command_is_not_taken():
    button = BRAKE | np.roll(BRAKE, -20) | (np.roll(BRAKE, -55) & (TURNS % 1 > 0.7))
    report = analysed(TURNS * 1024 % 1024, button, BRAKE)
    assert report.signals["brake"] == {"holding": 2, "bit": 0}
    assert ["not in step" in doubt for doubt in report.doubts] == [True]


def test_a_slow_brake_is_preferred_to_its_feedback():
    turns, brake = stroked((1, 1, 0.6, 0.4) * 3, lead_ms=180)
    report = analysed(turns * 1024 % 1024, np.roll(brake, 30), brake)
    assert report.signals["brake"] == {"holding": 2, "bit": 0}


def test_a_very_early_bit_is_a_doubt_if_every_stop_was_at_the_top():
    turns, request = stroked([1] * 6, lead_ms=250)
    report = analysed(turns * 1024 % 1024, request)
    assert ["so long before" in doubt for doubt in report.doubts] == [True]
