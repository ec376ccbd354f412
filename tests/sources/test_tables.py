"""Recordings, the gear test and the clutch catalogue read the same numbers the same way."""

import numpy as np
import openpyxl
import pytest

from presswatch._sources.tables import text
from presswatch._tools.design.clutch_brake.catalogue import read_catalogue
from presswatch._tools.gear_test.recording import read_recording
from presswatch._tools.recordings.recording import Options, Recording
from presswatch._util.errors import InputError
from tests.tools.gear_test.struts import plan
from tests.tools.recordings.files import PRESS

CATALOGUE = "clutch_torque_nm brake_torque_nm inertia_kgm2 delay_ms rise_ms max_speed_rpm"
HEADER = ["model", "time_ms", "position_mm", "brake", *CATALOGUE.split()]


def recording(path, decimal=None):
    options = Options({"position": "position_mm", "jitter_ms": "x"}, decimal=decimal)
    return np.concatenate(
        [s.columns["jitter_ms"] for s in Recording(path, PRESS, options).samples()]
    )


def gear(path, decimal=None):
    settings = {"columns": {"force": "x"}, "force_unit": "kN"}
    settings |= {"decimal": decimal} if decimal else {}
    return read_recording(path, plan(recording=settings)).force_kn


def catalogue(path):
    return [unit.heat_w for unit in read_catalogue(path, None)]


READERS = pytest.mark.parametrize("read", [recording, gear, catalogue])


def rows(values):
    """One table that all three can read, with the values under test in its last two columns."""
    body = ([f"U{n}", n, 1, 0, n, 1, 1, 1, 1, 1, v, v] for n, v in enumerate(values, 1))
    return [[*HEADER, "heat_w", "x"], *body]


def saved(folder, delimiter, values):
    cells = [f'"{value}"' if delimiter in value else value for value in values]
    (folder / "t.csv").write_text(
        "\n".join(delimiter.join(map(str, row)) for row in rows(cells)), encoding="utf-8"
    )
    return folder / "t.csv"


@pytest.fixture(params=[text.CHUNK_BYTES, 40], autouse=True)
def _chunks(request, monkeypatch):
    monkeypatch.setattr(text, "CHUNK_BYTES", request.param)


@READERS
@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize(
    ("values", "expected"),
    [
        (["1,234", "0,5"], [1.234, 0.5]),
        (["0,5", "7", "1,234"], [0.5, 7, 1.234]),
        (["1.234", "7", "0.125"], [1.234, 7, 0.125]),
        (["1.234,5", "1,234"], [1234.5, 1.234]),
        (["1,234.5", "1,234,567"], [1234.5, 1_234_567]),
        (["1 234", "1e3", "'12", "+3"], [1234, 1000, 12, 3]),
    ],
)
def test_numbers_with_one_reading(tmp_path, read, delimiter, values, expected):
    assert list(read(saved(tmp_path, delimiter, values))) == pytest.approx(expected)


@READERS
@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize(
    "values",
    [
        ["900", "1,234"],
        ["900", "1.234"],
        ["0.5", "1,234"],
        ["0,5", "1.234"],
        ["0,5", "0,5", "0,5", "0,5", "1.234"],
        ["0.5", "0,5", "1.234"],
    ],
)
def test_numbers_with_two_readings(tmp_path, read, delimiter, values):
    odd = values[-1]
    message = f'line {len(values) + 1}: in "{odd}" .* write 1234 or {odd}0'
    with pytest.raises(InputError, match=message):
        read(saved(tmp_path, delimiter, values))


@READERS
@pytest.mark.parametrize(("delimiter", "usual", "other"), [",.,", "\t.,", ";,."])
def test_a_column_printed_to_three_decimals(tmp_path, read, delimiter, usual, other):
    fixed = [f"250{usual}125"] * 30
    assert list(read(saved(tmp_path, delimiter, fixed))) == [250.125] * 30
    for values in (["900", *fixed], [f"250{other}125"] * 30):
        with pytest.raises(InputError, match="thousands or a decimal"):
            read(saved(tmp_path, delimiter, values))


@pytest.mark.parametrize("read", [recording, gear])
def test_the_users_word_settles_the_mark(tmp_path, read):
    path = saved(tmp_path, ";", ["900", "1.234"])
    assert list(read(path, ",")) == [900, 1234]
    assert list(read(path, ".")) == [900, 1.234]
    with pytest.raises(InputError, match=r'line 3: "x" is "0.5": should have ","'):
        read(saved(tmp_path, ";", ["900", "0.5"]), ",")


@READERS
def test_a_workbooks_number_has_one_reading(tmp_path, read):
    book = openpyxl.Workbook()
    for row in rows([900, 1.234]):
        book.active.append(row)
    book.save(tmp_path / "t.xlsx")
    assert list(read(tmp_path / "t.xlsx")) == [900, 1.234]


@READERS
def test_a_bad_last_row_is_no_footer(tmp_path, read):
    with pytest.raises(InputError, match=r'line 4: .* is "OVER"'):
        read(saved(tmp_path, ",", ["1", "2", "OVER"]))
