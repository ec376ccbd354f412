import dataclasses

import openpyxl
import pytest

from presswatch._tools.design.clutch_brake.catalogue import MAX_UNITS, read_catalogue
from presswatch._util.errors import InputError
from tests.tools.design.studies import CATALOGUE

_, HEADER, *ROWS = CATALOGUE.read_text().splitlines()


def read(folder, *lines, encoding="utf-8"):
    (folder / "units.csv").write_text("\n".join(lines), encoding=encoding)
    return read_catalogue(folder / "units.csv", None)


@pytest.mark.parametrize("encoding", ["cp1252", "utf-16", "utf-8-sig"])
def test_as_a_brazilian_spreadsheet_saves_it(tmp_path, encoding):
    header = (
        "Modelo;Torque da embreagem (N·m);Torque do freio (N·m);Inércia (kg·m²);t11 (ms);"
        "t12 (ms);Rotação máxima (rpm);Capacidade térmica (W);Preço"
    )
    rows = [row.replace(",", ";").replace(".", ",") + ";a consultar" for row in reversed(ROWS)]
    units = read(tmp_path, "Catálogo;;", "", header, *rows, ";;;", "Fim", encoding=encoding)
    assert units == read_catalogue(CATALOGUE, None)


def test_a_workbook_in_inch_units(tmp_path):
    book = openpyxl.Workbook()
    head = ["Size", "Clutch torque (lb·in)", "Brake torque (lb·ft)", "Inertia (lb·ft²)"]
    book.active.append([*head, "Delay (s)", "Rise (ms)", "Max speed (rpm)", "Heat (kJ/h)"])
    book.active.append([14, 10_000, 1000, 100, 0.03, 40, 900, 3600])
    book.save(tmp_path / "units.xlsx")
    (unit,) = read_catalogue(tmp_path / "units.xlsx", None)
    model, *figures = dataclasses.astuple(unit)
    assert model == "14"
    assert figures == pytest.approx([1129.85, 1355.82, 4.21401, 30, 40, 900, 1000], rel=1e-5)


@pytest.mark.parametrize(
    "head",
    [
        [HEADER, ",-,-,-,ms,ms,-,W"],
        [
            "Model,Clutch torque,Brake torque,Inertia,Delay,Rise,Max speed,Heat,Price",
            ",N·m,N·m,kg·m²,ms,ms,rpm,W,R$",
        ],
    ],
)
def test_a_row_of_units_and_a_row_of_sums_are_no_parts(tmp_path, head):
    units = read(tmp_path, *head, *ROWS, "Total,31000,19380,7.18,170,210,5800,8050")
    assert units == read_catalogue(CATALOGUE, None)


def test_a_line_break_inside_a_name(tmp_path):
    figures = ",4000,2500,1,30,40,900,99"
    units = read(tmp_path, HEADER, '"B', f'wet"{figures}', f'C 14"{figures}')
    assert [unit.model for unit in units] == ["B wet", 'C 14"']


def test_three_decimals_are_read_where_the_file_shows_its_decimal_point(tmp_path):
    assert (
        read(tmp_path, HEADER, ROWS[0], "B,4000,2500,1.234,30,40,900,99")[1].inertia_kgm2 == 1.234
    )


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ([HEADER, ROWS[0], 'B,"4,000",2500,1,30,40,900,99'], "line 3: .*write 4000 or 4,0000"),
        ([HEADER, 'B,4.000,2500,"0,5",30,40,900,99'], "line 2: .*thousands or a decimal"),
        ([HEADER, "B,4.000,2500,1,30,40,900,99"], "line 2: .*thousands or a decimal"),
        ([HEADER, "B,4,000,2500,1,30,40,900,99"], "line 2: more cells than headings"),
        ([HEADER, "B,4000,2500,,30,40,900,99"], 'line 2: "inertia_kgm2" is "": fill it in'),
        ([HEADER, "B,4000,-1,1,30,40,900,99"], "line 2: .*should be from"),
        ([HEADER, "B,4000 Nm,2500,1,30,40,900,99"], "line 2: .*without a unit"),
        ([HEADER, ROWS[0], ROWS[0]], "line 3: .*listed twice"),
        (
            [HEADER.replace("brake_torque_nm", "brake torque"), *ROWS],
            "no column for brake_torque_nm",
        ),
        ([HEADER + ",t11 (s)", *ROWS], "two columns give delay_ms"),
        ([HEADER, ",lb·in,-,-,s,ms,-,W", *ROWS], "no column for clutch_torque_nm, delay_ms"),
        ([HEADER, ROWS[0], f'"{ROWS[1]}', ROWS[2]], "line 3: a quotation mark is never closed"),
        ([HEADER], "no unit is listed"),
        ([HEADER, *ROWS * MAX_UNITS], "limit of 1000"),
    ],
)
def test_doubt_is_refused_with_its_line(tmp_path, lines, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, *lines)
