"""The plant's report and the inspector's file."""

import csv
import io
import zipfile
from datetime import datetime

import openpyxl
import pytest
from typer.testing import CliRunner

from presswatch._app.status_request import present_statuses
from presswatch._cli.report import app
from presswatch._core.alarms.book import AlarmBook
from presswatch._reports.plant.messages import weekly_summary
from presswatch._reports.plant.request import PlantRequest
from presswatch._reports.plant.rows import plant_rows
from presswatch._store import schema
from presswatch._store.audit import verify_audit
from presswatch._util.errors import InputError
from tests.reports.plant import DISPLAY, NAME, NOTE, PRESS, Plant, pdf_text
from tests.support.chat import Chat
from tests.support.presses import merged, press
from tests.support.processes import Service, free_port, wait_for

PLACE = '=HYPERLINK("x") <i>{bay}</i>'
LOCATED = PRESS | {"location": PLACE}


@pytest.fixture(scope="module")
def tested(tmp_path_factory):
    plant = Plant(tmp_path_factory.mktemp("tested"), LOCATED)
    plant.maintain()
    plant.stop_test()
    yield plant
    plant.engine.dispose()


def made(plant, kind, language="en", days=0, unit=None, others=()):
    now_s, out = plant.now_s + days * 86_400, io.BytesIO()
    statuses = [plant.watch.status("line", now_s), *others]
    tr = plant.config.display.translator(language, unit)
    PlantRequest(tr, kind, "line", statuses, now_s).write(out, plant.engine)
    return out.getvalue()


def unzipped(data):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def csv_rows(data, delimiter=","):
    return list(csv.DictReader(io.StringIO(data.decode("utf-8-sig")), delimiter=delimiter))


def test_the_three_files_agree_and_keep_text_as_text(tested):
    margin_mm = tested.watch.status("line", tested.now_s).margin_mm
    (row,) = csv_rows(made(tested, "csv"))
    assert (row["Name"], row["Location"], row["State"]) == (NAME, f"'{PLACE}", "OK")
    assert (float(row["Margin, mm"]), row["Stop test"]) == (margin_mm, "Valid")
    assert row["Note on the margin"] == ""
    headings, cells = openpyxl.load_workbook(io.BytesIO(made(tested, "xlsx"))).active.rows
    cell = {heading.value: cell for heading, cell in zip(headings, cells, strict=True)}
    assert (cell["Location"].value, cell["Location"].data_type) == (PLACE, "s")
    assert cell["Margin, mm"].value == margin_mm
    assert cell["Last maintenance"].value == datetime.fromisoformat(row["Last maintenance"])
    text = pdf_text(made(tested, "pdf"))
    wanted = ["<b>São", "<i>{bay}</i>", f"{margin_mm:.0f}", row["Stop test valid until"][:10]]
    assert [word for word in [*wanted, "Every press in service is OK"] if word not in text] == []


@pytest.mark.parametrize("blocked", [True, False])
def test_a_superseded_test_has_no_date_and_is_due_only_on_a_blocked_press(tested, blocked):
    watch = tested.watch.successor(press(**merged(LOCATED, {"guard": {"distance_mm": 600}})))
    if blocked:
        watch = tested.watch.successor(tested.press)
        (fault,) = AlarmBook("p1").raise_("valve_fault", 0, {"channel": 1, "time_ms": 200})
        watch.adopt(fault, tested.now_s)
    status = watch.status("line", tested.now_s).model_copy(update={"id": "p2", "name": "p2"})
    row = csv_rows(made(tested, "csv", others=[status]))[0]
    assert (row["Press"], row["Stop test"], row["Stop test valid until"]) == (
        "p2",
        "Superseded",
        "",
    )
    assert row["Note on the margin"] == "last known"
    tr = tested.config.display.translator()
    _, text = weekly_summary(tr, "line", plant_rows(tr, tested.engine, [status], tested.now_s))
    assert ("due now: 1" in text, "due:\n- p2: Superseded" in text) == (blocked, blocked)


def test_a_margin_in_inches_is_rounded_down(tested):
    (in_mm,), (in_inches,) = (csv_rows(made(tested, "csv", unit=unit)) for unit in ("mm", "in"))
    assert 0 <= float(in_mm["Margin, mm"]) / 25.4 - float(in_inches["Margin, in"]) < 0.01


def test_a_test_that_is_nearly_due_is_marked_in_portuguese_too(tested):
    (row,) = csv_rows(made(tested, "csv", "pt-BR", days=177), ";")
    assert (row["Estado"], row["Ensaio de parada"]) == ("OK", "Vence em breve")
    assert "A vencer em breve: 1" in pdf_text(made(tested, "pdf", "pt-BR", days=177))


def test_the_inspectors_file(tested):
    status = tested.watch.status("line", tested.now_s)
    untested = status.standing.model_copy(update={"stop_test": None, "test_due": "never_tested"})
    other = status.model_copy(update={"id": "p2", "name": "a\n- b", "standing": untested})
    files = unzipped(made(tested, "zip", others=[other]))
    (certificate,) = (name for name in files if name.startswith("certificates/"))
    assert "_p1_" in certificate
    assert "PASSED" in pdf_text(files[certificate])
    heading, line = files["without-certificate.txt"].decode("utf-8-sig").splitlines()
    assert (heading[-7:], line) == ("1 of 2.", "- a - b (p2): No stop test has been made yet.")
    assert [row["Work done"] for row in csv_rows(files["maintenance-records.csv"])] == [f"'{NOTE}"]
    assert NOTE in pdf_text(files["maintenance-records.pdf"])
    assert verify_audit(tested.engine).head.encode() in files["audit-log-head.txt"]


def test_a_certificate_that_has_run_out_is_left_out_with_its_reason(tested):
    files = unzipped(made(tested, "zip", days=181))
    assert not any(name.startswith("certificates/") for name in files)
    assert b"A new stop test fell due" in files["without-certificate.txt"]


def test_a_broken_audit_log_gives_no_head(plant):
    plant.maintain()
    with plant.engine.begin() as connection:
        entry = connection.execute(schema.audit.select()).first()._asdict()
        connection.execute(schema.audit.insert(), entry | {"seq": None, "digest": "unchained"})
    text = unzipped(made(plant, "zip"))["audit-log-head.txt"].decode()
    assert "BROKEN at entry 3" in text
    assert "--expect" not in text


def test_without_a_running_monitor_no_press_is_ok_but_its_evidence_shows(tested, tmp_path):
    out = tmp_path / "plant.CSV"
    assert CliRunner().invoke(app, ["plant", str(tested.path), "--out", str(out)]).exit_code == 0
    (row,) = csv_rows(out.read_bytes())
    assert (row["State"], row["Stop test"]) == ("Not monitored", "Valid")
    assert "no running monitor" in row["First reason"]
    wrong = CliRunner().invoke(app, ["plant", str(tested.path), "--out", "plant.doc"])
    assert isinstance(wrong.exception, InputError)
    assert ".pdf, .xlsx, .csv, .zip" in str(wrong.exception)


def test_a_running_monitor_serves_the_plant_and_sends_its_summary(plant, start, tmp_path):
    plant.stop_test()
    source = {"url": f"modbus-tcp://127.0.0.1:{free_port()}", "lost_ms": 100}
    press = merged(LOCATED, {"source": source})
    with Chat() as chat:
        notify = [{"name": "boss", "url": chat.url, "severities": [], "weekly_summary": True}]
        service = start(Service(tmp_path, [press], display=DISPLAY, notify=notify))
        wait_for(lambda: chat.taken("weekly summary"))
    (row,) = service.items("plant")
    assert (row["location"], row["reason"]["code"]) == (PLACE, "signal_lost")
    (status,) = present_statuses(plant.config, plant.engine)
    assert "cannot connect" in status.reasons[0].message
    served = service.request("GET", "/api/v1/plant/inspection.zip", params={"lang": "pt-BR"})
    assert served.headers["content-type"] == "application/zip"
    assert "Não monitorada" in pdf_text(unzipped(served.content)["relatorio-da-fabrica.pdf"])
    routes = service.request("GET", "/openapi.json").json()["paths"]
    assert {f"/api/v1/plant/report.{kind}" for kind in ("pdf", "xlsx", "csv")} <= routes.keys()
