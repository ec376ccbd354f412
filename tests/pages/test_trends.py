"""Working with a press's trend and its list of stops, by mouse, keyboard and touch."""

import re
import time

import httpx2
import numpy as np
import pytest
from playwright.sync_api import expect

from presswatch._model.records import unix_s
from tests.reports.plant import DISPLAY, NOTE, PRESS, Plant
from tests.support import presses
from tests.support.browser import open_page
from tests.support.processes import Service, free_port
from tests.support.stored import store_stops

BAD = 700


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    """Maintenance and a stop test ten days ago, then 2,000 stops of which one is unsafe."""
    folder = tmp_path_factory.mktemp("trends")
    press = presses.merged(PRESS, {"source": {"url": f"modbus-tcp://127.0.0.1:{free_port()}"}})
    plant = Plant(folder, press)
    plant.maintain()
    plant.idle_s += 86_400
    plant.stop_test()
    plant.set_up(presses.press(), plant.now_s)
    times_ms = np.where(np.arange(2000) == BAD, 301, 150)
    store_stops(plant.engine, time.time() - 300.0 * np.arange(2000, 0, -1), times_ms)
    plant.engine.dispose()
    with Service(folder, [press], display=DISPLAY).start() as service:
        yield service


def middle(page, selector):
    expect(page.locator(f".pointing .chart {selector}")).to_have_count(1)
    return page.evaluate(
        """selector => {
            document.querySelector(".pointing").scrollIntoView({ block: "center" });
            const box = document.querySelector(selector).getBoundingClientRect();
            return [box.x + box.width / 2, box.y + box.height / 2];
        }""",
        f".pointing .chart {selector}",
    )


def test_by_mouse_and_keyboard(start, browser, service):
    page = start(open_page(browser))
    page.goto(f"{service.url}/#/press/p1")
    readout = page.locator(".readout")
    page.mouse.move(*middle(page, ".sign.maintenance"))
    expect(readout).to_contain_text(f"Brake: {NOTE}")
    page.mouse.move(*middle(page, ".sign.test"))
    expect(readout).to_contain_text("Stop test")
    x, y = middle(page, ".sign.danger")
    page.mouse.move(x + 5, y)
    expect(readout).to_contain_text(re.compile(r"301.0\sms.*The longest of \d+ stops.*Unsafe × 1"))

    page.mouse.move(x - 20, y)
    page.mouse.down()
    page.mouse.move(x + 20, y)
    page.mouse.up()
    expect(page.locator(".pointing .chart .sign.test")).to_have_count(0)
    page.keyboard.press("Home")
    page.keyboard.press("PageDown")
    expect(readout).to_have_text(re.compile(r"301.0\sms299.0\sms – 303.0\smsUnsafe$"))
    zoomed = page.url
    page.mouse.click(*middle(page, ".sign.danger"))
    expect(page).to_have_url(re.compile(f"#/stop/s{BAD}$"))
    page.go_back()
    expect(page).to_have_url(zoomed)
    middle(page, ".sign.danger")
    page.locator(".pointing").press("Escape")
    middle(page, ".sign.test")
    for key in ("Home", "ArrowRight", "ArrowRight", "Enter"):
        page.keyboard.press(key)
    expect(page.locator("figcaption").first).to_contain_text("Stop test at 90°, ")
    page.locator(".pointing").first.press("ArrowRight")
    expect(readout.first).to_have_text(re.compile(r"5\smsThis stop: \d+.\dStop test: \d+.\d"))
    assert page.problems == []


def test_by_touch_to_the_list(start, browser, service):
    page = start(open_page(browser, 360, has_touch=True))
    page.goto(f"{service.url}/#/press/p1")
    middle(page, ".sign.test")
    page.touchscreen.tap(*middle(page, ".sign.danger"))
    page.locator(".readout a", has_text="Unsafe").tap()
    stops = page.locator("tbody a")
    expect(page.get_by_text("Stops 1 to 1,")).to_be_visible()
    expect(stops).to_have_attribute("href", f"#/stop/s{BAD}")

    # The fields are in the plant's time zone, which is not the browser's.
    page.get_by_label("Verdict").select_option("")
    (bad,) = service.items("presses/p1/stops?verdict=unsafe")
    at = time.gmtime(unix_s(bad["at"]) - 3 * 3600)
    page.get_by_label("From", exact=True).fill("")
    page.get_by_label("To", exact=True).fill(time.strftime("%Y-%m-%dT%H:%M", at))
    expect(stops.first).to_have_attribute("href", f"#/stop/s{BAD - 1}")
    page.get_by_role("button", name="Older").tap()
    expect(page.get_by_text("Stops 51 to 100,")).to_be_visible()
    page.reload()
    expect(stops.first).to_have_attribute("href", f"#/stop/s{BAD - 51}")
    page.get_by_label("Trigger").select_option("emergency")
    expect(page.get_by_text("No stop matches.")).to_be_visible()
    assert page.problems == []


def test_the_calculator_shows_and_sends_only_what_its_rule_uses(start, browser, service):
    page = start(open_page(browser))
    page.goto(f"{service.url}/#/calculator")
    expect(page.get_by_label("Supplement Z")).to_be_hidden()
    page.get_by_label("Height of the hazard").fill("1400")
    page.get_by_label("Standard").select_option("osha")
    expect(page.locator("main input:visible")).to_have_count(3)
    page.get_by_label("Whole response time").fill("228")
    page.keyboard.press("Enter")
    expect(page.locator(".margin b")).to_have_text("365\u00a0mm")


@pytest.mark.parametrize(
    "query", ["stops?verdict=fine", "stops?from_s=nan", "stops?to_s=1e99", "trend?from_s=inf"]
)
def test_a_wrong_filter_is_refused(service, query):
    reply = httpx2.get(f"{service.url}/api/v1/presses/p1/{query}", trust_env=False)
    assert reply.status_code in (400, 422)
    assert query.split("?")[1].split("=")[0] in reply.text
