"""Typed numbers, in each language of the page and several of the browser."""

import re
from urllib.parse import parse_qs, urlsplit

import pytest
from playwright.sync_api import expect

from tests.support.browser import open_page
from tests.support.presses import ROOT, press_table
from tests.support.processes import Service, free_port

LOGIN = {"name": "Tester", "password": "a long enough phrase"}
READ = {
    **{"350,5": 350.5, "350.5": 350.5, " 350 ": 350, "350,": 350, ",5": 0.5, "0": 0, "007": 7},
    **{"0,125": 0.125, "1234,567": 1234.567, "1,2340": 1.234, "1.23": 1.23, "100000": 100_000},
}
REFUSED = {
    "Write 1234, or 1,2340 if": ["1,234"],
    "two ways": ["1.234", "12,500", "350.500"],
    "only digits": ["1.234,5", "1,234.5", "1,234,567", "3 505", "1e3", "0x10", "5 mm", ",", "٣"],
    "from 0 to 100000": ["-1", "−1", "100000,1", "9" * 400],
}


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    unplugged = press_table(source={"url": f"modbus-tcp://127.0.0.1:{free_port()}"})
    http = {"first_account": LOGIN, "public_view": True}
    with Service(tmp_path_factory.mktemp("numbers"), [unplugged], http=http).start() as service:
        yield service


def type_into(page, name, text):
    page.locator(f"[name={name}]").clear()
    page.keyboard.type(text)


@pytest.mark.parametrize(
    ("locale", "language"), [("en-US", "en"), ("en-US", "pt-BR"), ("pt-BR", "pt-BR"), ("de", "en")]
)
def test_a_distance_that_is_too_short_fails_with_either_sign(
    start, browser, service, locale, language
):
    page = start(open_page(browser, locale=locale))
    page.goto(f"{service.url}/?lang={language}#/calculator")
    type_into(page, "time_ms", "212")
    type_into(page, "resolution_mm", "14,0")
    for text in ("350,5", "350.5"):
        type_into(page, "distance_mm", text)
        expect(page.locator(".margin")).to_have_count(0)
        page.keyboard.press("Enter")
        expect(page.locator(".margin b").first).to_have_text("424\u00a0mm")
        expect(page.locator("main .mark.danger")).to_be_visible()
        asked = [parse_qs(urlsplit(url).query) for url in page.asked if "/distance?" in url]
        assert asked[-1]["distance_mm"] == ["350.5"]

    type_into(page, "distance_mm", "1,234")
    page.keyboard.press("Enter")
    expect(page.locator(".problem")).to_contain_text(re.compile("mm: 1,234 .* 1234, o. 1,2340"))
    expect(page.locator("[aria-invalid=true]")).to_be_focused()
    expect(page.locator("main .mark")).to_have_count(0)
    assert page.problems == []


def test_what_is_read_and_what_is_refused(start, browser, service):
    page = start(open_page(browser))
    page.goto(service.url)
    script = """async (texts) => {
      const { readNumber } = await import("./static/numbers.js");
      return texts.map((text) => readNumber(text, { max: 100000 }));
    }"""
    assert page.evaluate(script, list(READ)) == [{"value": value} for value in READ.values()]
    for words, texts in REFUSED.items():
        for text, answer in zip(texts, page.evaluate(script, texts), strict=True):
            assert words in answer.get("problem", ""), text


def test_minutes_are_whole(start, browser, service):
    page = start(open_page(browser))
    assert page.request.post(f"{service.url}/api/v1/login", data=LOGIN).ok
    page.goto(f"{service.url}/#/press/p1")
    page.get_by_role("button", name="Test mode").click()
    page.get_by_role("textbox", name="Reason").fill("setting up")
    type_into(page, "minutes", "1,5")
    page.keyboard.press("Enter")
    expect(page.locator("dialog .problem")).to_have_text(
        "Minutes: Write a whole number from 1 to 60."
    )
    type_into(page, "minutes", "2,0")
    with page.expect_response("**/test-mode?*") as reply:
        page.keyboard.press("Enter")
    assert (reply.value.ok, reply.value.request.post_data_json["minutes"]) == (True, "2")


def test_no_page_uses_the_browsers_own_number_field():
    scripts = list((ROOT / "dashboards" / "_presswatch_pages").rglob("*.js"))
    assert scripts
    assert [path.name for path in scripts if 'type: "number"' in path.read_text()] == []
