"""From an empty folder to a certificate, with one command and no edit by hand."""

import pytest
from playwright.sync_api import expect

from presswatch._model.settings.monitor import load_config
from tests.pages.test_dashboard import assert_accessible
from tests.support.browser import open_page
from tests.support.first_path import FirstRun, Operator, go_first_path
from tests.support.layout import layout_faults


def test_from_an_empty_folder_to_a_certificate(browser, start, tmp_path):
    operator, monitor, page = start(Operator()), start(FirstRun(tmp_path)), open_page(browser)

    def check(step):
        assert_accessible(page)
        assert layout_faults(page) == [], step
        page.set_viewport_size({"width": 1400, "height": 900})

    certificate, top_reading = go_first_path(page, monitor, operator, "pt-BR", check, quick=True)
    assert certificate.startswith(b"%PDF")
    path = monitor.folder / "plant.toml"
    (press,) = load_config(path).press
    assert press.encoder.top_count == pytest.approx(top_reading, abs=5)
    assert (press.encoder.counts_per_rev, press.permit.requires_stop_test) == (4096, True)

    # A change warns first, and touches one value of the file.
    before = path.read_text()
    page.goto(f"{monitor.link[1]}?lang=en#/setup")
    expect(page.locator("td .state")).to_have_text("OK", use_inner_text=True)
    check("list")
    page.get_by_role("link", name="Change").click()
    for _ in range(4):
        step = page.locator("h2").inner_text()
        page.get_by_role("button", name="Next").click()
        expect(page.locator("h2")).not_to_have_text(step)
    page.get_by_label("Installed distance").fill("520,5")
    page.get_by_role("button", name="Review").click()
    expect(page.locator(".notice")).to_contain_text("voids the stop test's certificate")
    page.get_by_label("Reason").fill("Moved back")
    page.get_by_label("I have read").check()
    page.get_by_role("button", name="Save").click()
    expect(page.locator(".notice")).to_contain_text("Saved")
    assert path.read_text() == before.replace("distance_mm = 500", "distance_mm = 520.5")

    page.get_by_role("navigation").get_by_role("link", name="Set-up").click()
    page.get_by_role("button", name="Remove").click()
    page.get_by_label("Reason").fill("Sold")
    page.get_by_role("dialog").get_by_role("button", name="Remove").click()
    expect(page.locator("main")).to_contain_text("No press has been set up yet")
    assert page.problems == []
    assert (monitor.stop(), "Traceback" in monitor.log) == (0, False)
