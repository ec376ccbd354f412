"""Every page and dialog, at three widths, in both languages, with long names that hold markup."""

import json
import re

import pytest
from playwright.sync_api import expect

from presswatch._util.translation import catalogue
from tests.pages.test_dashboard import ACCOUNT, PASSWORD, assert_accessible
from tests.reports.plant import DISPLAY, Plant
from tests.support.browser import open_page
from tests.support.layout import layout_faults
from tests.support.presses import ROOT, press_table
from tests.support.processes import Service, free_port, wait_for
from tests.support.rams import ram_table

NAME = "=<img src=x> Prensa excêntrica 160 t PRENSA_EXCENTRICA_ESTAMPARIA_LINHA_NORTE_07"
WORK = f"{NAME}: troca das lonas do freio e regulagem das molas, conforme o manual do fabricante"

# The address, what shows that the page is drawn, and the buttons that open its dialogs.
PAGES = [
    ("", ".tile .margin b", ()),
    ("?view=table&group=location", "tr.group", ()),
    ("press/p1", ".pointing .sign.maintenance", ("Record maintenance", "Test mode")),
    ("press/p2", "svg.chart", ()),
    ("stops/p1", "tbody a", ()),
    ("stop/{stop}", ".chart .baseline", ()),
    ("test/p1", "tbody a", ("Fill in the certificate",)),
    ("alarms", "tbody td", ("Acknowledge",)),
    ("calculator", "[name=height_mm]:disabled", ()),
    ("certify", "form", ()),
    ("kiosk/p1", ".panel .margin", ()),
    ("setup", "tbody td", ("Remove",)),
    ("setup/p1", ".setup form", ()),
    ("users", ".accounts li", ("Add a user",)),
    ("audit", ".entries td", ()),
    ("faults", ".fault-group", ()),
    ("welcome/token", "form", ()),
    ("login", "form", ()),
]


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    """One press has lived, and is unsafe. The other is hydraulic, and was never reached."""
    folder = tmp_path_factory.mktemp("layout")
    names = {"name": NAME, "location": NAME[:60]}
    unplugged = [{"url": f"modbus-tcp://127.0.0.1:{free_port()}"} for _ in range(2)]
    press = press_table(source=unplugged[0], guard={"name": NAME[:60]}, **names)
    plant = Plant(folder, press)
    plant.maintain(WORK)
    plant.stop_test()
    for wear in (0.1, 0.35, 0.68):
        plant.idle_s += 86_400
        plant.machine.change(brake={"wear": wear})
        plant.stops(3)
    plant.store()
    plant.engine.dispose()
    presses = [press, ram_table(id="p2", source=unplugged[1], **names)]
    http = ACCOUNT | {"public_view": True}
    with Service(folder, presses, http=http, display=DISPLAY).start() as service:
        wait_for(lambda: "signal_lost" in service.status()["alarms"])
        yield service


@pytest.fixture(scope="module")
def press_page(browser, service):
    with open_page(browser) as page:
        page.goto(f"{service.url}/?lang=pt-BR#/press/p1")
        for drawn in (".pointing .chart", "td .mark"):
            expect(page.locator(drawn).first).to_be_visible()
        page.evaluate("document.adoptedStyleSheets = [window.spoiling = new CSSStyleSheet()]")
        yield page


def logged_in(browser, service):
    page = open_page(browser)
    page.goto(f"{service.url}/#/login")
    page.get_by_label("Name").fill("Tester")
    page.get_by_label("Password").fill(PASSWORD)
    page.keyboard.press("Enter")
    expect(page.get_by_role("button", name="Log out")).to_be_visible()
    return page


def test_no_page_is_left_out():
    script = (ROOT / "dashboards/_presswatch_pages/static/app.js").read_text()
    views = re.search(r'VIEWS = \{ "": plant, (.*) \}', script)[1].split(", ")
    assert set(views) <= {address.split("/")[0] for address, *_ in PAGES}


@pytest.mark.parametrize("language", ["en", "pt-BR"])
def test_every_page_fits(start, browser, service, language):
    page, faults = start(logged_in(browser, service)), []
    # Only the demo has faults to offer.
    offered = {"items": [{"id": "p1", "faults": {"wear": True, "flagged_missed_cycles": False}}]}
    page.route("**/simulator/faults?*", lambda route: route.fulfill(body=json.dumps(offered)))

    def check(what):
        faults.extend(f"{what} at {fault}" for fault in layout_faults(page))
        assert page.locator("img").count() == 0
        if language == "pt-BR":
            assert_accessible(page)

    for address, drawn, buttons in PAGES:
        there = address.format(stop=service.stops()[0]["id"])
        page.evaluate("document.querySelector('main').replaceChildren()")
        page.goto(f"{service.url}/?lang={language}#/{there}")
        expect(page.locator(f"main {drawn}").first).to_be_attached()
        check(f"#/{address}")
        for label in buttons:
            page.get_by_role("button", name=catalogue(language).get(label, label)).last.click()
            expect(page.get_by_role("dialog")).to_be_visible()
            check(label)
            page.keyboard.press("Escape")
    # A large plant has smaller tiles.
    statuses = service.items(f"presses?lang={language}")
    many = {"items": [status | {"id": f"p{n}"} for n, status in enumerate(statuses * 7)]}
    page.route("**/presses?*", lambda route: route.fulfill(body=json.dumps(many)))
    page.goto(f"{service.url}/?lang={language}#/")
    page.reload()
    expect(page.locator(".dense .tile")).to_have_count(14)
    check("a large plant")
    assert not faults, "\n".join(faults)
    assert page.problems == []


@pytest.mark.parametrize(
    ("style", "fault"),
    [
        # The last stops once shared their row with the trend, which cut "431 mm" to "431 m".
        (
            ".two.roomy { grid-template-columns: 5fr minmax(0, 4fr) } .scroll { container: none }",
            r'cut off: "\d+\smm" by div.scroll',
        ),
        (".margin .label { max-width: 9em; overflow: hidden; white-space: nowrap }", 'off: "pela'),
        (".chart .halo { font-size: 99px }", "cut off: .* by svg.chart"),
        (".chart .middle { font-size: 99px }", "overlaps: "),
        (".button { width: 2em; white-space: nowrap }", "spills: .* from a.button"),
        ("h1 { width: 2000px }", "scrolls sideways: the page"),
        ("select { max-width: 4em }", "cut off: option"),
    ],
)
def test_faults_are_found(press_page, style, fault):
    press_page.evaluate("style => spoiling.replaceSync(style)", style)
    assert re.search(fault, "\n".join(layout_faults(press_page, [1366])))
