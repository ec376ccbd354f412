"""The dashboard in a real browser, against the running service."""

import re
import signal

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from tests.support.browser import new_page
from tests.support.presses import press_table
from tests.support.processes import Service, Simulator, free_port

PASSWORD = "a long enough phrase"
ACCOUNT = {"first_account": {"name": "Tester", "password": PASSWORD}}
MARKUP = '=<img src=x onerror="alert(1)"> Nº 2 & "ação"'


def plant(start, folder, *machines, **tables):
    simulator = start(Simulator(folder, *({"plc": {"buffer_samples": 4096}} | m for m in machines)))
    buffer = {"holding": 100, "flags": ["guard_clear"]}
    source = {"url": simulator.url, "signals": None, "buffer": buffer, "poll_ms": 50}
    source |= {"reply_ms": 3000, "lost_ms": 4000}
    presses = [
        press_table(
            id=f"p{unit}", name=MARKUP if unit == 2 else None, source=source | {"unit": unit}
        )
        for unit in range(1, len(machines) + 1)
    ]
    return simulator, start(Service(folder, presses, http=ACCOUNT, **tables))


def log_in(page, service, name="Name", password="Password"):
    page.goto(service.url)
    page.get_by_label(name).fill("Tester")
    page.get_by_label(password).fill(PASSWORD)
    page.keyboard.press("Enter")
    expect(page.locator(".tile").first).to_be_visible()


def assert_accessible(page):
    # Loading axe, and fetching all that passed, would take longer than its checks.
    if not page.evaluate("'axe' in window"):
        page.evaluate(Axe().axe_script)
    violations = page.evaluate(
        """async () => (await axe.run({ resultTypes: ["violations"] }))
            .violations.map(({ id, nodes }) => [id, nodes[0].html])"""
    )
    assert violations == []


def test_a_shift(start, tmp_path):
    quick = {
        "trip_every": 1,
        "trip_from_deg": 85,
        "trip_to_deg": 95,
        "dwell_ms": 300,
        "hand_ms": 100,
    }
    failing = {"id": "p2", "brake": {"wear_per_stop": 0.035}, "operator": quick}
    _, service = plant(start, tmp_path, {"operator": quick}, failing)
    page = start(new_page())
    log_in(page, service)
    page.locator("[data-press=p1] a").click()
    page.get_by_role("link", name="Stop test").click()
    page.get_by_role("button", name="Start the test").click()
    expect(page.locator("progress")).to_be_visible()
    assert_accessible(page)
    expect(page.locator(".mark", has_text="Passed")).to_be_visible()
    with page.expect_download() as download:
        page.get_by_role("link", name="Download the certificate").click()
    assert download.value.path().read_bytes().startswith(b"%PDF")

    page.get_by_role("link", name="Plant").click()
    expect(page.locator("[data-press=p1] .state")).to_have_text("OK", use_inner_text=True)
    expect(page.locator("[data-press=p1] .why")).to_be_empty()
    worst = page.locator(".tile").first
    expect(worst.locator(".state")).to_have_text("Unsafe", use_inner_text=True)
    expect(worst.locator("h2")).to_have_text(MARKUP)

    # By keyboard, and the focus must outlast the page's updates.
    page.get_by_role("link", name="Alarms").press("Enter")
    page.locator("[data-alarm='p2/safety_distance'] button").first.focus()
    for _ in range(3):
        page.wait_for_event("response", lambda response: "/alarms?" in response.url)
    page.keyboard.press("Enter")
    page.keyboard.type(MARKUP)
    assert_accessible(page)
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    expect(page.locator("tr", has_text="Acknowledged").locator("td").last).to_have_text(MARKUP)

    page.get_by_role("link", name="Plant").click()
    expect(page.locator("[data-press=p1] .state")).to_have_text("OK", use_inner_text=True)
    assert page.problems == []
    assert all(url.startswith(service.url) for url in page.asked)
    assert page.locator("img").count() == 0

    # A service that hangs is harder to notice than one that closes its port.
    service.process.send_signal(signal.SIGSTOP)
    try:
        expect(page.locator("[data-press=p1] .state")).to_have_text("Stale", use_inner_text=True)
    finally:
        service.process.send_signal(signal.SIGCONT)
    expect(page.locator("#stale")).to_be_empty()
    service.stop()
    expect(page.locator("#stale")).to_contain_text("Nothing on this page is current")
    assert not re.search(r"\bOK\b", page.locator("main").inner_text())
    assert_accessible(page)


def test_every_page_is_accessible_and_fits_in_portuguese(start, tmp_path):
    display = {"language": "pt-BR", "time_zone": "America/Sao_Paulo"}
    simulator, service = plant(start, tmp_path, {"brake": {"wear": 0.3}}, display=display)
    page = start(new_page(390))
    log_in(page, service, "Nome", "Senha")
    page.goto(f"{service.url}/#/press/p1")
    page.get_by_role("button", name="Registrar manutenção").click()
    for label in ("Serviço realizado", "Peças", "Condições de segurança", "Conclusão"):
        page.get_by_label(label).fill(MARKUP)
    page.get_by_role("button", name="Salvar").click()
    expect(page.locator("td", has_text=MARKUP)).to_have_count(4)
    stop = page.locator("tr", has_text="Alerta").locator("a").first.get_attribute("href")
    for address, text in {
        "#/press/p1": r"O tempo de parada foi de 19\d ms",
        stop: r"2000 mm/s × 0,2\d+ s",
        "#/alarms": "Disparado",
        "#/test/p1": "Iniciar o ensaio",
        "#/calculator": "Calcular",
        "#/kiosk/p1": "Última parada",
        "#/login": "Senha",
        "#/": "Não verificada",
    }.items():
        page.goto(f"{service.url}/{address}")
        expect(page.locator("main")).to_contain_text(re.compile(text))
        for width in (1920, 390):
            page.set_viewport_size({"width": width, "height": 900})
            assert_accessible(page)
            assert page.evaluate("document.documentElement.scrollWidth") <= width, address
    simulator.stop()
    expect(page.locator(".tile .state")).to_have_text("Não monitorada", use_inner_text=True)
    assert page.problems == []


def test_a_press_with_no_stops_and_the_calculator_in_inches(start, tmp_path):
    unplugged = press_table(source={"url": f"modbus-tcp://127.0.0.1:{free_port()}"})
    service, page = start(Service(tmp_path, [unplugged])), start(new_page())
    page.goto(f"{service.url}/?unit=in#/press/p1")
    for text in ("No stop has been recorded yet", "Required: not verified", "Installed 19.68"):
        expect(page.locator("main")).to_contain_text(text)
    page.goto(f"{service.url}/?unit=in#/calculator")
    page.get_by_label("Standard").select_option("osha")
    page.get_by_label("Whole response time").fill("228")
    page.keyboard.press("Enter")
    expect(page.locator(".margin b")).to_have_text("14.38\u00a0in")
    assert page.problems == []
