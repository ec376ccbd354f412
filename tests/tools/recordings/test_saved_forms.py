"""A trace gives the same result however it was saved, or a message that says what to mend."""

import gzip
import zipfile
from datetime import datetime, timedelta

import openpyxl
import pytest

from presswatch._sources.tables import cells, text
from presswatch._sources.tables.table import open_table
from presswatch._util.errors import InputError
from tests.support.traces import only_stop
from tests.tools.recordings.files import (
    HEADER,
    PRESS,
    STROKE,
    figures,
    lines,
    only,
    read,
    samples,
    write,
)

CLEAN = only_stop(PRESS, STROKE.columns())
PORTUGUESE = ("FALSO", "VERDADEIRO")


def commas(rows):
    return [row.replace(".", ",") for row in rows]


FORMS = {
    "clean": [HEADER, *lines()],
    "semicolons": ["time_s;position;brake", *commas(lines("{s:.3f};{p};{b}"))],
    "tabs": ["Time (ms)\tPOSITION\tBrake", *lines("{t}\t{p}.0\t{b}")],
    "spaces": ["# time_ms position brake", *commas(lines("{t} {p} {b}"))],
    "titles": ["Ensaio de frenagem; prensa nº 1", "1,2", "", HEADER, "", *lines(), "", ",,"],
    "units": ["time,position,brake", "s,counts,", *lines("{s},{p},{b}")],
    "words": [HEADER, *lines(words=("False", "TRUE"))],
    "portuguese": [
        "sep=;",
        "Tempo [ms];Posição;Freio;",
        *lines("{t:g};{p};{b};", words=PORTUGUESE),
    ],
    "quoted": ['"time_s","position","brake"', *commas(lines('"{s}";"{p}";"{b}"'))],
    "reordered": ["brake, note, position, time_ms", *lines('{b}, "a, b", {p}, {t}')],
    "blank_rows": [HEADER, *(row for line in lines() for row in (line, ""))],
    "repeats": [HEADER, *lines()[:750], HEADER, *lines()[749:], "Total,5,5"],
    "empty_flag": [HEADER + ",guard_clear", *lines("{t},{p},{b},")],
}
FORMS["quoted"][1:] = [row.replace(";", ",") for row in FORMS["quoted"][1:]]


@pytest.fixture(params=[text.CHUNK_BYTES, 1001], autouse=True)
def _chunks(request, monkeypatch):
    monkeypatch.setattr(text, "CHUNK_BYTES", request.param)


@pytest.mark.parametrize("form", FORMS)
def test_the_form_does_not_change_the_record(tmp_path, form):
    assert only(write(tmp_path, FORMS[form])) == CLEAN


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("end", ["\r\n", "\r"])
def test_encodings_line_ends_and_gzip(tmp_path, encoding, end):
    path = write(tmp_path, FORMS["portuguese"], encoding, end)
    assert only(path) == CLEAN
    path.write_bytes(gzip.compress(path.read_bytes()))
    assert only(path) == CLEAN


def changed(line, row):
    rows = [HEADER, *lines()]
    rows[line - 1] = row
    return rows


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (changed(900, "5,1,1"), "line 900: time runs backwards"),
        (["", *changed(900, "5,1,1")[:899], "", "5,1,1"], "line 902: time runs backwards"),
        (changed(900, "897,1,1"), "line 900: time stands still"),
        (changed(900, "898,12x,1"), 'line 900: "position" is "12x"'),
        (changed(900, "898,inf,1"), "line 900: .* finite"),
        (changed(900, "1e300,1,1"), "line 900: time_ms is past"),
        (changed(900, "898,1,24"), "line 900: .* 0 or 1"),
        (changed(900, "paused"), 'line 900: "time_ms" is "paused"'),
        (changed(900, "898,1.234,1"), "line 900: .* not a whole count"),
        (changed(900, "9" * 100_001), "line 900: longer than the limit"),
        ([HEADER, *commas(lines("{t:.1f},{p},{b}", words="00"))], "line 2: "),
        (changed(900, "898,1,1,1"), "line 900: more cells"),
        (changed(1, "time,position,brake"), 'line 1: "time" states no unit'),
        (changed(1, "time_ms,Crank,Valve"), '--column position=NAME.*"Crank", "Valve"'),
        (["time_ms,position,brake,Brake", *lines("{t},{p},{b},0")], "column of brake"),
        ([HEADER], "no samples follow"),
        ([], "empty"),
    ],
)
def test_wrong_input_is_named(tmp_path, rows, message):
    with pytest.raises(InputError, match=f"trace.csv: .*{message}"):
        read(write(tmp_path, rows, end="\r\n"))


def test_named_columns_and_an_inverted_brake(tmp_path):
    path = write(tmp_path, ["Clock,Crank,Run valve", *lines("{s},{p},{b}", words="10")])
    columns = {"time_s": "clock", "position": "Crank", "brake": "Run valve"}
    assert only(path, columns=columns, inverted=frozenset({"brake"})) == CLEAN
    assert "--invert brake" in read(path, columns=columns)[1]


@pytest.mark.parametrize("filler", [None, "{},,1", "{},NaN,1"])
def test_missing_samples_stay_missing(tmp_path, filler):
    rows = lines()
    rows[760:840] = [filler.format(t) for t in range(760, 840)] if filler else []
    assert only(write(tmp_path, [HEADER, *rows])).doubt == "samples_missing"


def test_damaged_gzip_and_bombs_are_refused(tmp_path):
    path = write(tmp_path, FORMS["clean"])
    trace = path.read_bytes()
    for raw, message in [
        (gzip.compress(trace)[:-99], "cut short"),
        (gzip.compress(trace + b"\n" * 9_000_000), "100 times"),
    ]:
        path.write_bytes(raw)
        with pytest.raises(InputError, match=message):
            read(path)


def workbook(tmp_path, sheets):
    book = openpyxl.Workbook()
    book.active.append(["Brake test"])
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in [["Press 1"], [], *rows]:
            sheet.append([None, *row])
    book.save(tmp_path / "trace.xlsx")
    return tmp_path / "trace.xlsx"


def test_workbooks(tmp_path):
    plain = [HEADER.split(","), *([t, p, bool(b)] for t, p, b in samples())]
    assert only(workbook(tmp_path, {"Data": plain})) == CLEAN
    start = datetime.fromisoformat("2025-03-01T23:59:59.250")
    dated = [
        ["Time", "position", "brake"],
        *([start + timedelta(milliseconds=t), p, b] for t, p, b in samples()),
    ]
    path = workbook(tmp_path, {"Data": [*plain, [1, 1, 1]], "Dated": dated})
    assert figures(only(path, sheet="dated")) == figures(CLEAN)
    with pytest.raises(InputError, match=r'--sheet.*"Data", "Dated"'):
        read(path)
    with pytest.raises(InputError, match=f"line {len(plain) + 3}: time runs backwards"):
        read(path, sheet="Data")


@pytest.mark.parametrize(
    ("sheet", "message"),
    [
        (" " * 9_000_000, "100 times"),
        (f"<row><c><v>{'1' * 200_000}</v></c></row>", "longer than the limit"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><a/>', "document type"),
        ('<row r="999999999999"/>', "past the last"),
    ],
    ids=["bomb", "cell", "entity", "row"],
)
def test_hostile_workbooks_are_refused(tmp_path, sheet, message):
    path = tmp_path / "bad.xlsx"
    with (
        zipfile.ZipFile(workbook(tmp_path, {})) as good,
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as bad,
    ):
        for name in good.namelist():
            bad.writestr(name, sheet if name.endswith("sheet1.xml") else good.read(name))
    with pytest.raises(InputError, match=message):
        read(path)


def test_a_small_table_of_text_and_numbers(tmp_path):
    rows = ["Catálogo", "", "Model;Torque", '"A; big";1.234,5', "B;2,5"]
    table = open_table(write(tmp_path, rows, "cp1252"))
    header = table.find_header(lambda name: cells.plain(name) in ("model", "torque"))
    found = [(r.line, r.cell(0), cells.number(r.cell(1))) for r in table.rows(header.line + 1)]
    assert found == [(4, "A; big", 1234.5), (5, "B", 2.5)]
