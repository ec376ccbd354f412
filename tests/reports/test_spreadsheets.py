import codecs
import csv
import io
import time
from datetime import UTC, date, datetime, timedelta

import openpyxl
import pytest

from presswatch._model.events import Stop
from presswatch._reports import history, xlsx
from presswatch._reports.request import PeriodRequest
from presswatch._store.write import save
from tests.reports.plant import GUARD


def exported(plant, kind, language="en", unit="mm", days=(None, None)):
    tr, out = plant.config.display.translator(language, unit), io.BytesIO()
    PeriodRequest.of(tr, kind, plant.press, days, time.time()).write(out, plant.engine)
    return out.getvalue()


def stops_of(plant):
    return [event.record for event in plant.events if isinstance(event, Stop)]


def in_sao_paulo(stop):
    return datetime.fromisoformat(stop.at).replace(tzinfo=None) - timedelta(hours=3)


@pytest.mark.parametrize(
    ("language", "delimiter", "point", "dates", "heading"),
    [
        ("en", ",", ".", "%Y-%m-%d %H:%M:%S", "Stop time, ms"),
        ("pt-BR", ";", ",", "%d/%m/%Y %H:%M:%S", "Tempo de parada, ms"),
    ],
)
def test_csv_follows_the_language(lived, language, delimiter, point, dates, heading):
    data, stops = exported(lived, "csv", language), stops_of(lived)
    assert data.startswith(codecs.BOM_UTF8)
    rows = list(csv.DictReader(io.StringIO(data.decode("utf-8-sig")), delimiter=delimiter))
    assert [row[heading] for row in rows] == [
        str(s.stop_time_ms).replace(".", point) for s in stops
    ]
    cells = [cell for row in rows for cell in row.values()]
    assert cells[0] == in_sao_paulo(stops[0]).strftime(dates)
    assert f"'{GUARD}" in cells
    # A negative margin is a number, not a formula to defuse.
    assert str(min(stop.margin_mm for stop in stops)).replace(".", point) in cells


def test_xlsx_has_numbers_dates_and_no_formula(lived):
    sheet = openpyxl.load_workbook(io.BytesIO(exported(lived, "xlsx", "pt-BR", "in")))["Paradas"]
    columns = {column[0].value: column[1:] for column in sheet.columns}
    stops = stops_of(lived)
    assert [c.value for c in columns["Tempo de parada, ms"]] == [s.stop_time_ms for s in stops]
    assert [c.value for c in columns["Escorregamento, °"]] == [s.overrun_deg for s in stops]
    assert abs(sheet["A2"].value - in_sao_paulo(stops[0])) <= timedelta(milliseconds=1)
    assert {(c.value, c.data_type) for c in columns["Proteção"]} == {(GUARD, "s")}
    for cell, stop in zip(columns["Margem, in"], stops, strict=True):
        assert -1e-9 <= stop.margin_mm - 25.4 * cell.value < 0.254


@pytest.mark.parametrize(("count", "sheets"), [(0, [0]), (3, [3]), (4, [3, 1]), (6, [3, 3])])
def test_rows_past_the_limit_go_on_to_further_sheets(monkeypatch, count, sheets):
    monkeypatch.setattr(xlsx, "MAX_ROWS", 4)
    out = io.BytesIO()
    xlsx.write_xlsx(out, "S", [("n", 5), ("t", 5)], ([n, "a\x00"] for n in range(count)), "yyyy")
    book = openpyxl.load_workbook(out)
    assert [sheet.max_row - 1 for sheet in book] == sheets
    assert [row[0] for sheet in book for row in list(sheet.values)[1:]] == list(range(count))


def test_text_stays_text():
    texts = ["=1+1", "{=A1}", "http://localhost/", "007", "<r>a & b</r>", "<r><t>a</t></r>", " a "]
    out = io.BytesIO()
    xlsx.write_xlsx(out, "S", [("t", 5)], ([text] for text in texts), "yyyy")
    cells = openpyxl.load_workbook(out).active["A"][1:]
    assert [cell.value for cell in cells] == texts
    assert {(c.data_type, c.number_format, c.hyperlink) for c in cells} == {("s", "@", None)}


def test_days_are_local_and_inclusive_and_batches_lose_nothing(plant, lived, monkeypatch):
    monkeypatch.setattr(history, "_BATCH", 2)
    stop = next(event for event in lived.events if isinstance(event, Stop))
    midnight = datetime(2024, 3, 10, 3, tzinfo=UTC)
    offsets_s = [-1, 0, 5, 5, 5, 5, 86_399, 86_400]
    moments = [(midnight + timedelta(seconds=s)).isoformat() for s in offsets_s]
    records = [
        stop.record.model_copy(update={"id": str(n), "at": at}) for n, at in enumerate(moments)
    ]
    save(plant.engine, [Stop(record, stop.curve) for record in records], [])
    text = exported(plant, "csv", days=(date(2024, 3, 10), date(2024, 3, 10))).decode("utf-8-sig")
    assert [row["Stop id"] for row in csv.DictReader(io.StringIO(text))] == list("123456")
