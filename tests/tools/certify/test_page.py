"""Both of the consultant's journeys in a real browser, and what the server refuses."""

import http.client
import json
import re

import httpx2
import pytest
from playwright.sync_api import expect

from presswatch._model.settings.outputs import Display
from presswatch._reports.request import FormRequest
from presswatch._tools.certify.answers import answer
from presswatch._util.errors import InputError
from tests.pages.test_dashboard import assert_accessible
from tests.reports.plant import PRESS, Plant, pdf_text
from tests.support.browser import new_page
from tests.support.presses import merged
from tests.support.processes import PRESSWATCH, Process, Service, free_port, wait_for
from tests.tools.certify.files import READINGS, STOPS, certify, png


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    log = tmp_path_factory.mktemp("page") / "log"
    with Process([*PRESSWATCH, "certify", "--page"], log).start() as server:
        wait_for(lambda: "http://" in server.log)
        yield re.search(r"http://\S+", server.log)[0]
        assert "Traceback" not in server.log


@pytest.fixture(scope="module")
def page():
    with new_page() as page:
        yield page


def fill(page, **values):
    for name, value in values.items():
        page.locator(f'[name$="{name}"]').first.fill(str(value))


def describe_the_press(page):
    page.locator("[name=id]").fill("PR-07")
    page.locator("[name=standard]").select_option("nr12")
    fill(page, strokes_per_minute=60, distance_mm=500, resolution_mm=14)
    fill(page, response_ms=12, control_ms=15)


def downloaded(page, button):
    with page.expect_download() as download:
        page.get_by_role("button", name=button).click()
    return pdf_text(download.value.path().read_bytes())


def test_from_a_recording_whose_columns_have_other_names(address, page):
    rows = [line.split(",") for line in STOPS.read_text().splitlines()[1:]]
    text = "time_ms,CH1,CH2\n" + "".join(f"{t},{at},{1 - int(brake)}\n" for t, at, brake in rows)
    page.goto(f"{address}?lang=en")
    file = {"name": "<b>visit.csv", "mimeType": "text/csv", "buffer": text.encode()}
    page.locator("[name=file]").set_input_files(file)
    expect(page.locator("svg.outline")).to_have_count(3)
    for column, role in (("CH1", "Position"), ("CH2", "Valve: on while running")):
        with page.expect_response("**/columns?*"):
            page.locator(f'[name="role {column}"]').select_option(label=role)
    expect(page.get_by_text("Check that each column")).to_be_visible()
    describe_the_press(page)
    fill(page, counts_per_rev=4096, company="Aço & Cia", calibrated_on="2025-01-31")
    photo = {"name": "Front curtain.png", "mimeType": "image/png", "buffer": png()}
    page.locator("[name=photo]").set_input_files(photo)

    text = downloaded(page, "Download the certificate")
    statistic = f"Statistic {certify(STOPS)['result']['statistic_ms']:.2f} ms"
    wanted = ["PASSED", statistic, "Aço & Cia", "2025-01-31", "Front curtain", "visit.csv"]
    assert [part for part in wanted if part not in text] == []
    expect(page.get_by_role("cell", name="Counted")).to_have_count(10)
    fill(page, distance_mm=300)
    expect(page.get_by_role("heading", name="Result")).to_have_count(0)
    assert page.problems == []


def test_from_typed_readings_in_portuguese(address, page):
    page.goto(f"{address}?lang=pt-BR")
    page.locator("[name=source]").select_option("readings")
    page.locator("[name=timed_from]").select_option("beam")
    describe_the_press(page)
    typed = "\n".join(map(str, READINGS)).replace(".", ",")
    fill(page, readings=typed, uncertainty_ms="1,5", cnpj="12.ABC.345/01DE-36")
    page.get_by_role("button", name="Avaliar as paradas").click()
    expect(page.get_by_role("alert")).to_contain_text("dígitos verificadores")
    expect(page.locator("[name=cnpj]")).to_be_focused()
    fill(page, cnpj="12abc34501de35")
    text = downloaded(page, "Baixar o certificado")
    wanted = ["APROVADO, COM LEITURAS DECLARADAS", "155,80 ms", "± 1,50 ms", "12.ABC.345/01DE-35"]
    wanted += ["exigida: 315 mm"]
    assert [part for part in wanted if part not in text] == []


def test_a_monitor_fills_in_a_live_certificate_and_offers_its_presses(page, start, tmp_path):
    unplugged = merged(PRESS, {"source": {"url": f"modbus-tcp://127.0.0.1:{free_port()}"}})
    plant = Plant(tmp_path, unplugged)
    plant.stop_test()
    plant.engine.dispose()
    service = start(Service(tmp_path, [unplugged]))
    page.goto(f"{service.url}/?lang=en#/test/p1")
    page.get_by_role("button", name="Fill in the certificate").click()
    fill(page, company="Aço & Cia", art="ART-77")
    logo = {"name": "logo.png", "mimeType": "image/png", "buffer": png()}
    page.locator("[name=logo]").set_input_files(logo)
    text = downloaded(page, "Download the certificate")
    assert [part for part in ("PASSED", "Aço & Cia", "ART-77", "curves") if part not in text] == []

    page.get_by_role("link", name="Certificate", exact=True).click()
    page.locator("[name=file]").set_input_files(STOPS)
    page.locator("[name=press]").select_option("p1")
    page.get_by_role("button", name="Judge the stops").click()
    expect(page.locator(".mark", has_text="Passed")).to_be_visible()
    assert_accessible(page)


def test_an_upload_past_the_limit_is_refused_before_it_is_sent(address):
    connection = http.client.HTTPConnection(address.split("/")[2])
    connection.request("POST", "/api/v1/certify/test", headers={"Content-Length": "100000001"})
    with connection.getresponse() as reply:
        assert (reply.status, b"limit of 100000000 bytes" in reply.read()) == (413, True)
    connection.close()


@pytest.mark.parametrize(
    ("job", "form", "message"),
    [
        ("test", {"press": json.dumps({"source": {}})}, "leave out source"),
        ("columns", {}, r"^\(2\).form: a PDF"),
    ],
)
def test_a_form_may_not_name_a_source_and_errors_name_files_as_they_were_sent(
    tmp_path, monkeypatch, job, form, message
):
    sent = httpx2.Request("POST", "/", data=form, files={"file": ("../form", b"%PDF")})
    (body := tmp_path / "form").write_bytes(sent.read())
    monkeypatch.chdir(tmp_path)
    request = FormRequest(Display().translator(), job, body, sent.headers["Content-Type"], 0)
    with pytest.raises(InputError, match=message):
        answer(request, None)
