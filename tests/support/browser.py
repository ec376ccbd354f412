"""The system's Chromium, headless."""

import contextlib
import shutil

from playwright.sync_api import expect, sync_playwright

from tests.support.processes import program

# These limits only end a test that hangs.
PATIENCE_MS = 90_000
expect.set_options(timeout=PATIENCE_MS)


@contextlib.contextmanager
def new_browser():
    # The shell has no windows to draw, and takes far less CPU.
    chromium = shutil.which("chromium-headless-shell") or program("chromium")
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=quiet)
        try:
            yield browser
        finally:
            browser.close()


def open_page(browser, width=1400, height=900, **options):
    """Its `problems` are console errors, and `asked` is every address that it requested."""
    page = browser.new_page(viewport={"width": width, "height": height}, **options)
    page.set_default_timeout(PATIENCE_MS)
    page.problems, page.asked = [], []
    page.on(
        "console", lambda message: message.type == "error" and page.problems.append(message.text)
    )
    page.on("pageerror", lambda error: page.problems.append(str(error)))
    page.on("request", lambda request: page.asked.append(request.url))
    return page


@contextlib.contextmanager
def new_page(width=1400, height=900):
    with new_browser() as browser:
        yield open_page(browser, width, height)
