"""The pages show the monitor's judgement, and none of their own."""

import json
import re

import pytest
from playwright.sync_api import expect

from tests.pages.test_dashboard import assert_accessible
from tests.reports.plant import DISPLAY, PRESS, Plant
from tests.support.browser import open_page
from tests.support.presses import merged
from tests.support.processes import Service, free_port, wait_for


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    """Its press passed two stop tests, then turned unsafe, and is now switched off."""
    folder = tmp_path_factory.mktemp("judgement")
    press = merged(PRESS, {"source": {"url": f"modbus-tcp://127.0.0.1:{free_port()}"}})
    plant = Plant(folder, press)
    assert [plant.stop_test().state for _ in range(2)] == ["passed"] * 2
    plant.machine.change(brake={"wear": 0.68})
    plant.stops(3)
    plant.store()
    plant.engine.dispose()
    with Service(folder, [press], display=DISPLAY).start() as service:
        wait_for(lambda: "signal_lost" in service.status()["alarms"])
        yield service


def answer(page, path, items):
    """Makes the page hear these in place of the monitor's."""
    body = json.dumps({"items": items})
    page.route(re.compile(rf"/api/v1/{path}\?"), lambda route: route.fulfill(body=body))


@pytest.mark.parametrize(
    ("language", "withheld", "superseded"),
    [("en", "Permit withheld", "Superseded"), ("pt-BR", "Liberação bloqueada", "Sem validade")],
)
def test_an_unsafe_press_shows_its_reasons_and_no_passed_test(
    start, browser, service, language, withheld, superseded
):
    (status,) = service.items(f"presses?lang={language}")
    reasons = status["reasons"]
    assert (status["state"], len(reasons) > 1) == ("unsafe", True)
    page = start(open_page(browser, 390))
    for route in ("", "kiosk/p1"):
        page.goto(f"{service.url}/?lang={language}#/{route}")
        expect(page.locator(".panel .why" if route else ".why")).to_have_text(reasons[0]["message"])
    for route, place in (("press/p1", ".summary"), ("test/p1", ".even")):
        page.goto(f"{service.url}/?lang={language}#/{route}")
        expect(page.locator(f"{place} [data-reason]")).to_contain_text(
            [reason["message"] for reason in reasons]
        )
        for reason in reasons:
            expect(page.locator(".reasons")).to_contain_text(reason["action"])
        expect(page.locator(".tag")).to_have_count(sum(r["blocks_permit"] for r in reasons))
        if route == "press/p1":
            expect(page.locator(".permit")).to_have_text(withheld)
    expect(page.locator(".line .mark")).to_have_text(superseded)
    expect(page.locator("tr", has_text="PDF").locator(".mark")).to_have_text(superseded)
    assert_accessible(page)
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    assert page.problems == []


def test_an_action_is_said_once_and_a_given_permit_goes_with_the_monitor(start, browser, service):
    status = service.status()
    status["standing"] |= {"test_superseded": False, "test_valid_until": "2031-03-04T12:00:00Z"}
    reasons = [
        {"code": code, "message": code, "action": action, "blocks_permit": code == "a"}
        for code, action in (("a", "Mend it."), ("b", "Mend it."), ("c", "Test it."))
    ]
    page = start(open_page(browser))
    answer(page, "presses", [status | {"reasons": reasons, "permit": True}])
    page.goto(f"{service.url}/#/press/p1")
    expect(page.locator(".action")).to_have_text(["What to doMend it.", "What to doTest it."])
    expect(page.locator("[data-reason]")).to_have_text(["a Excused by test mode", "b", "c"])
    expect(page.locator(".summary")).to_contain_text("The stop test runs out on 03/04/2031")
    expect(page.get_by_text("Permit given")).to_be_visible()
    page.route("**/api/v1/presses?*", lambda route: route.abort())
    expect(page.get_by_text("Permit given")).to_be_hidden()


def test_a_test_says_what_disturbed_it(start, browser, service):
    test = service.items("presses/p1/stop-tests")[0]
    test |= {"superseded": False, "result": None, "breaks": 2, "earlier_stop_ms": 347}
    page = start(open_page(browser))
    answer(page, "presses/p1/stop-tests", [test | {"state": "cancelled", "voided_by": "reversal"}])
    page.goto(f"{service.url}/#/test/p1")
    for text in ("voided the test: Reversal.", "samples: 2.", "347.0 ms from before the test"):
        expect(page.locator("main")).to_contain_text(text)

    test["stations"][0]["stops"].pop()
    running = test | {"state": "running", "passed_over": "near_break"}
    answer(page, "presses/p1/stop-tests", [running])
    expect(page.locator("main")).to_contain_text("the samples broke off next to it")
    assert page.problems == []
