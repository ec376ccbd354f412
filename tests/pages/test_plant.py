"""The plant's page, with statuses that each test varies from a real one."""

import csv
import io
import json
import re
import zipfile
from datetime import datetime, timedelta

import pytest
from playwright.sync_api import expect

from tests.pages.test_dashboard import MARKUP, assert_accessible
from tests.support.browser import open_page
from tests.support.presses import merged, press_table
from tests.support.processes import Service, free_port

WORST_FIRST = ["gone", "untested", "overdue", "worn", "wearing", "stepped", "soon", "later"]


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    source = {"url": f"modbus-tcp://127.0.0.1:{free_port()}"}
    press = press_table(id="untested", name=MARKUP, source=source)
    with Service(tmp_path_factory.mktemp("plant"), [press]).start() as service:
        yield service


@pytest.fixture
def presses(service):
    """Thirty, of which those that are not in WORST_FIRST are sound."""
    real = service.status("untested")

    def press(key, margin_mm, state="ok", *, test_days=100, due=None, days=None, **more):
        until = None if due else datetime.fromisoformat(real["at"]) + timedelta(days=test_days)
        status = real | {"id": key, "name": key, "location": "Line 2", "state": state}
        status |= {"margin_mm": margin_mm, "margin_ms": margin_mm and margin_mm / 2, "alarms": []}
        status["reasons"] = real["reasons"] * (state != "ok")
        status["standing"] = real["standing"] | {
            "basis": "stop_test",
            "test_due": due,
            "test_valid_until": until and until.isoformat(),
            "test_due_soon": test_days < 14,
        }
        left = days and {"low": days / 2, "best": days, "high": None}
        status["outlook"] = real["outlook"] | {"history_ms": [150] * 9, "days_left": left}
        status["outlook"] |= {"strokes_left": left, "trend": "rising" if days else "no_trend"}
        return merged(status, {"link": {"state": "up"}}) | more

    stepped = real["outlook"] | {"history_ms": [150] * 9, "trend": "step", "step_ms": 20}
    return [
        *(press(f"sound {n}", 200 + n) for n in range(22)),
        press("later", 120, test_days=10.5),
        press("soon", 100, test_days=3.5, location="Line 10"),
        press("stepped", 80, outlook=stepped),
        press("wearing", 60, days=9.9),
        press("worn", 20, days=40),
        press("untested", None, "not_verified", due="never_tested", name=MARKUP, location=MARKUP),
        press("overdue", None, "not_verified", due="overdue", location=None),
        press("gone", -30, "unsafe"),
    ]


@pytest.fixture
def page(start, browser, service, presses):
    page = start(open_page(browser, 1366))
    page.route(
        re.compile(r"/api/v1/presses\?"),
        lambda route: route.fulfill(body=json.dumps({"items": presses})),
    )
    page.goto(service.url)
    yield page
    assert page.problems == []


def expect_first(page, ids, total=30):
    expect(page.locator("[data-press]")).to_have_count(total)
    for row, key in enumerate(ids):
        expect(page.locator("[data-press]").nth(row)).to_have_attribute("data-press", key)


def cell(page, key, column):
    return page.locator(f"[data-press='{key}'] [data-column={column}]")


def test_what_is_due_and_what_fails_next_take_one_click(page):
    expect_first(page, WORST_FIRST)
    expect(page.locator(".tile[data-press=soon]")).to_contain_text("Test due in 3 days")
    page.get_by_role("link", name="Due this week (3)").click()
    expect_first(page, ["untested", "overdue", "soon"], 3)
    expect(page.locator(".filtered")).to_contain_text("Unsafe presses not shown: 1")
    page.get_by_role("link", name="What fails next").click()
    expect_first(page, ["gone", "wearing", "worn", "untested", "overdue", "stepped", "soon"])
    expect(page.locator("tr.group")).to_contain_text(["(1)", "(2)", "can be made (3)", "(24)"])
    expect(cell(page, "wearing", "limit")).to_have_text("9as few as 4")
    expect(cell(page, "overdue", "limit")).to_have_text("unknown")


def test_a_blocked_or_silent_press_shows_no_standing_test_and_no_sound_figures(page, presses):
    broken, moved, blind, silent = presses[:4]
    for press in (broken, moved):
        press["standing"]["test_superseded"] = True
    fault = {"code": "valve_fault", "message": "", "action": "", "blocks_permit": True}
    broken |= {"state": "unsafe", "reasons": [fault]}
    blind |= {"state": "not_verified", "reasons": [fault | {"code": "no_motion"}]}
    silent["standing"]["test_valid_until"] = presses[23]["standing"]["test_valid_until"]
    silent |= {"state": "not_monitored", "link": {"state": "lost"}, "at": "2020-01-01T00:00:00Z"}
    tile = page.locator(".tile[data-press='sound 2']")
    expect(tile.get_by_text("last known")).to_be_visible()
    expect(tile).not_to_contain_text("No trend")
    page.get_by_role("link", name="Due this week (5)").click()
    expect_first(page, ["sound 0", "untested", "overdue", "sound 3", "soon"], 5)
    page.get_by_role("link", name="Table").click()
    expect(cell(page, "sound 0", "test")).to_have_text("Superseded")
    expect(cell(page, "sound 1", "test")).to_contain_text("Supersedednew test by")
    expect(cell(page, "sound 2", "limit")).to_have_text("unknown")
    doubted = page.locator("tr[data-press]", has_text="last known").locator("th")
    expect(doubted).to_have_text(["sound 0", "sound 3", "sound 2"])


def test_unknown_figures_sort_before_good_ones_and_a_bookmark_keeps_the_view(page):
    page.get_by_role("link", name="Table").click()
    page.get_by_role("button", name="Days to the limit").click()
    expect_first(page, ["gone", "untested", "overdue", "stepped", "wearing", "worn"])
    page.get_by_role("button", name="Margin").click()
    expect_first(page, WORST_FIRST)
    page.get_by_role("button", name="Margin").click()
    page.get_by_label("Group by").select_option("location")
    page.reload()
    expect(page.locator("tr.group")).to_contain_text([MARKUP, "Line 2", "Line 10", "No location"])
    expect_first(page, ["untested", "sound 21"])
    page.locator("[name=location]").select_option(MARKUP)
    page.reload()
    expect_first(page, ["untested"], 1)
    expect(cell(page, "untested", "name")).to_have_text(MARKUP)
    expect(cell(page, "untested", "maintenance")).to_have_text("none recorded")
    assert page.locator("img").count() == 0


def test_updates_keep_typing_focus_and_scroll_and_a_stale_table_is_not_ok(page, presses):
    page.get_by_role("link", name="Table").click()
    page.get_by_label("Find a press").press_sequentially("SOU")
    presses[21]["margin_mm"] = 1
    expect_first(page, ["sound 21"], 22)
    page.keyboard.type("nd")
    expect(page.get_by_label("Find a press")).to_have_value("SOUnd")
    link = page.get_by_role("link", name="sound 20")
    link.focus()
    scrolled = page.evaluate("scrollY")
    presses[20]["margin_mm"] = 218.5
    expect(cell(page, "sound 20", "margin")).to_have_text("218\u00a0mm")
    expect(link).to_be_focused()
    assert page.evaluate("scrollY") == scrolled > 0
    assert sum("/api/v1/plant?" in url for url in page.asked) == 1

    page.route(re.compile(r"/api/v1/presses\?"), lambda route: None)
    expect(page.locator("#stale")).to_contain_text("Nothing on this page is current")
    assert not re.search(r"\bOK\b", page.locator("main").inner_text())


def test_the_downloads(page):
    def fetched(label):
        with page.expect_download() as download:
            page.get_by_role("link", name=label).click()
        return download.value.path().read_bytes()

    assert f"'{MARKUP}" in list(csv.reader(io.StringIO(fetched("(CSV)").decode())))[1]
    assert zipfile.ZipFile(io.BytesIO(fetched("Inspector's file"))).namelist()


@pytest.mark.parametrize("language", ["en", "pt-BR"])
def test_the_table_is_accessible_and_fits(page, service, presses, language):
    del presses[:21]
    presses[0] |= {"name": "W" * 100, "location": "W" * 100}
    page.goto(f"{service.url}/?lang={language}#/?view=table&group=location")
    expect(page.locator("tr[data-press]")).to_have_count(9)
    spilt = """[document.documentElement, ...document.querySelectorAll("tbody :is(th, td)")]
        .filter((box) => box.scrollWidth > box.clientWidth + 1).map((box) => box.innerText)"""
    for width in (1920, 1366, 1000, 360):
        page.set_viewport_size({"width": width, "height": 900})
        assert page.evaluate(spilt) == [], width
        if width == {"en": 1366, "pt-BR": 360}[language]:
            assert_accessible(page)
