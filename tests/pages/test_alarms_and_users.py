"""Incidents, the banner, users, the audit log, login and downloads, against one service."""

import re
import sqlite3
from contextlib import closing

import pytest
from playwright.sync_api import expect
from typer.testing import CliRunner

from presswatch._cli import alarm as alarm_command
from presswatch._core.alarms.book import AlarmBook
from presswatch._model.settings.monitor import load_config
from presswatch._store.accounts import Accounts, User
from presswatch._store.database import open_database
from presswatch._store.write import save
from tests.pages.test_dashboard import MARKUP, PASSWORD, assert_accessible
from tests.support.browser import open_page
from tests.support.presses import press_table
from tests.support.processes import Service, free_port, wait_for

FIGURES = {"time_ms": 300, "limit_ms": 200, "angle_deg": 20, "limit_deg": 15}
FIGURES |= {"air_bar": 3, "limit_bar": 4}
BRAKE = ("safety_distance", "top_overrun", "stop_time", "stop_angle")


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """Three unplugged presses, each with a worn brake and low air, and no account."""
    source = {"url": f"modbus-tcp://127.0.0.1:{free_port()}", "poll_ms": 50}
    presses = [
        press_table(id=f"p{n}", name=MARKUP if n == 1 else None, source=source | {"unit": n})
        for n in (1, 2, 3)
    ]
    service = Service(tmp_path_factory.mktemp("alarms"), presses, http={"public_view": True})
    service.storage = load_config(service.config).storage
    service.engine = open_database(service.storage)
    for press in presses:
        book = AlarmBook(press["id"])
        for second, code in enumerate((*BRAKE, "low_air")):
            save(service.engine, book.raise_(code, 1.7e9 + second, FIGURES), [])
    with service.start():
        wait_for(lambda: all("signal_lost" in p["alarms"] for p in service.items("presses")))
        yield service
    service.engine.dispose()


@pytest.fixture
def accounts(site):
    """Ana is the only user, and an engineer."""
    accounts = Accounts(site.engine)
    accounts.add(User(name="Ana", role="engineer"), PASSWORD, "test")
    yield accounts
    for user in accounts.users():
        accounts.remove(user.name, "test")


@pytest.fixture
def page(browser):
    page = open_page(browser, 1366)
    yield page
    page.close()


@pytest.fixture
def ask(site, accounts):
    """Makes a request as Ana."""
    headers = {"Authorization": f"Bearer {accounts.create_token('Ana', 'tests', 'test')}"}
    return lambda path, **body: site.request(
        "POST" if body else "GET", f"/api/v1/{path}", headers=headers, json=body or None
    )


def log_in(page, site, address):
    """By way of the login page, which must lead back."""
    page.goto(f"{site.url}/{address}")
    page.get_by_role("link", name="Log in", exact=True).click()
    page.get_by_label("Name").fill("Ana")
    page.get_by_label("Password").fill(PASSWORD)
    page.keyboard.press("Enter")
    expect(page.get_by_role("button", name="Log out Ana")).to_be_visible()
    assert page.url.endswith(address)


def unacknowledged(site, press):
    return {a["code"] for a in site.items(f"alarms?press={press}") if not a["acknowledged"]}


def assert_sound(page):
    assert_accessible(page)
    page.set_viewport_size({"width": 360, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert page.locator("img").count() == 0


@pytest.mark.usefixtures("accounts")
def test_an_incident_is_acknowledged_with_one_reason(site, page):
    log_in(page, site, "#/alarms")
    expect(page.locator("#alarm-banner")).to_contain_text("Presses not monitored: 3")
    incident = page.locator("[data-incident='p1/stopping']")
    expect(incident.locator("[data-alarm]:visible")).to_have_count(2)
    incident.locator("summary").click()
    expect(incident.locator("[data-alarm='p1/stop_angle']")).to_be_visible()
    before = unacknowledged(site, "p1")
    incident.get_by_role("button", name="Acknowledge the incident").click()
    expect(page.locator("dialog h2")).to_contain_text(MARKUP)
    page.locator("dialog").get_by_label("Reason").fill(MARKUP)
    page.locator("dialog button.main").click()
    expect(incident).not_to_contain_text("Not acknowledged")
    expect(incident.locator("[data-alarm='p1/stop_angle']")).to_be_visible()
    assert unacknowledged(site, "p1") == before - set(BRAKE)
    assert {"low_air", "signal_lost"} <= unacknowledged(site, "p1")
    assert_sound(page)

    page.goto(f"{site.url}/#/press/p1")
    page.get_by_role("button", name="Acknowledge all of this press").click()
    page.locator("dialog").get_by_label("Reason").fill("seen")
    page.locator("dialog button.main").click()
    expect(page.locator("dialog")).to_have_count(0)
    assert unacknowledged(site, "p1") == set()
    assert "safety_distance" in site.status("p1")["alarms"]
    assert page.problems == []


def test_the_command_acknowledges_an_incident_or_all_that_was_seen(site):
    def run(*arguments):
        return CliRunner().invoke(alarm_command.app, list(map(str, arguments)))

    assert "Incident stopping, on p2:" in run("list", site.config).output
    acknowledge = ("acknowledge", site.config, "p2", "--by", "Ana", "--reason", "seen")
    assert "give one of" in str(run(*acknowledge).exception)
    early = run(*acknowledge, "--all", "--as-of", "2023-11-14T22:13:20.000Z")
    assert early.output == "p2: safety_distance acknowledged by Ana\n"
    assert len(run(*acknowledge, "--incident", "stopping").output.splitlines()) == len(BRAKE) - 1
    assert "low_air acknowledged" in run(*acknowledge, "--all").output
    assert unacknowledged(site, "p2") == set()


def test_the_banner_gives_no_count_that_may_be_old(site, page):
    page.goto(f"{site.url}/#/calculator")
    banner = page.locator("#alarm-banner")
    expect(banner).to_contain_text(f"Active alarms: {len(site.items('alarms?active=true'))}")
    page.route("**/alarms/summary*", lambda route: route.abort())
    expect(banner).to_have_text("Active alarms: unknown")


def test_the_last_engineer_stays_and_a_demoted_user_is_logged_out(ask, accounts):
    assert ask("users/remove", name="Ana").status_code == 409
    assert "only engineer" in ask("users/role", name="Ana", role="viewer").json()["detail"]
    assert ask("users", name="a/b", role="engineer", password="short").status_code == 409
    ask("users", name="a/b", role="engineer", password=PASSWORD).raise_for_status()
    session = accounts.log_in("a/b", PASSWORD)
    ask("users/role", name="a/b", role="engineer").raise_for_status()
    assert accounts.owner(session).role == "engineer"
    ask("users/role", name="a/b", role="operator").raise_for_status()
    assert accounts.owner(session) is None
    entry = ask("audit?by=an&action=user_changed&limit=1").json()["items"][0]
    assert (entry["by"], entry["details"]["role"]) == ("Ana", "operator")
    assert ask("audit?by=%25").json()["items"] == ask("audit?to=2020-01-01").json()["items"] == []
    assert ask("audit?from=2021-01-01&to=2020-01-01").status_code == 400


def test_the_page_of_users(site, accounts, page):
    log_in(page, site, "#/users")
    page.get_by_role("button", name="Add a user").click()
    page.get_by_label("Name").fill(MARKUP)
    for label in ("Password", "Repeat the password"):
        page.get_by_label(label, exact=True).fill(PASSWORD)
    page.keyboard.press("Enter")
    row = page.locator("[data-user]", has_text=MARKUP)
    row.get_by_role("button", name="New token").click()
    page.get_by_label("What it is for").fill(MARKUP)
    page.keyboard.press("Enter")
    token = page.locator("dialog code").inner_text()
    assert accounts.owner(token) == User(name=MARKUP, role="operator")
    page.get_by_role("button", name="Close").click()
    expect(row).to_contain_text(f"Token: {MARKUP}")
    assert_sound(page)
    for action in ("Revoke", "Remove"):
        row.get_by_role("button", name=action).click()
        page.get_by_role("button", name="Confirm").click()
        expect(row.get_by_role("button", name=action)).to_have_count(0)
        assert accounts.owner(token) is None
    assert page.problems == []

    accounts.change("Ana", "test", "viewer", None)
    page.get_by_role("button", name="Change role").click()
    page.get_by_role("button", name="Confirm").click()
    expect(page.locator("main")).to_contain_text("Log in as an engineer")


def test_the_page_of_the_audit_log(site, accounts, page):
    for number in range(51):
        accounts.create_token("Ana", f"label {number}", MARKUP)
    log_in(page, site, "#/audit")
    expect(page.locator("main")).to_contain_text("The chain was intact")
    page.get_by_label("By", exact=True).fill(MARKUP)
    page.wait_for_function("() => document.querySelector('tbody tr')")
    with page.expect_response(re.compile("action=token_created")):
        page.get_by_label("What").select_option("token_created")
    page.get_by_role("button", name="Older").click()
    expect(page.locator("tbody tr")).to_have_text([re.compile(f"{re.escape(MARKUP)}.*label 0$")])
    assert_sound(page)
    page.get_by_label("A head that was kept").fill("0" * 64)
    page.keyboard.press("Enter")
    expect(page.locator("main")).to_contain_text("That head is not in the log")

    with closing(sqlite3.connect(site.storage.local_path, timeout=90)) as database, database:
        for (name,) in database.execute(
            "SELECT name FROM sqlite_master WHERE type = 'trigger'"
        ).fetchall():
            database.execute(f"DROP TRIGGER {name}")
        database.execute("UPDATE audit SET body = 'x' WHERE seq = (SELECT max(seq) FROM audit)")
    page.reload()
    expect(page.locator("main")).to_contain_text(re.compile(r"Entry \d+ was changed"))
    expect(page.locator("tbody tr").first).to_contain_text("unreadable")


def test_the_browser_s_language_counts_until_a_person_chooses(site, browser):
    with closing(open_page(browser, locale="pt-PT")) as page:
        page.goto(f"{site.url}/#/login")
        expect(page.locator("main")).to_contain_text("Ainda não há nenhuma conta")
        expect(page.locator("main code")).to_contain_text("presswatch user add")
        page.locator("[data-key=language]").select_option("en")
        page.reload()
        expect(page.locator("h1")).to_have_text("Log in")


def test_a_download_shows_that_it_is_under_way_and_why_it_failed(site, page):
    page.goto(f"{site.url}/#/press/p3")
    held, link = [], page.locator("a[download][href*='stops.csv']").first
    page.route("**/stops.csv*", lambda route: held.append(route))
    link.click()
    expect(page.locator("#downloads progress")).to_be_visible()
    wait_for(lambda: page.title() and held)
    with page.expect_download() as download:
        held.pop().continue_()
    assert re.fullmatch(r".*p3.*\.csv", download.value.suggested_filename)
    expect(page.locator("#downloads")).to_be_empty()

    page.unroute("**/stops.csv*")
    page.route("**/stops.csv*", lambda route: route.fulfill(status=503, json={"detail": MARKUP}))
    link.click()
    expect(page.locator("#downloads [role=alert]")).to_have_text(f"Not downloaded: {MARKUP}")
