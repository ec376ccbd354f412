"""The way from an empty folder to a certificate, as an engineer goes it in a browser."""

import asyncio
import contextlib
import re
import threading

from playwright.sync_api import expect

from _presswatch_sim.serve import serve
from _presswatch_sim.settings import PlantSettings
from presswatch._util.translation import catalogue
from tests.support.processes import PRESSWATCH, Process, free_port, wait_for

TOP_COUNT = 1000
QUICK_SEARCH_S = 7
STROKES_PER_MINUTE = 90
_MACHINE = {
    "port": 0,
    "strokes_per_minute": STROKES_PER_MINUTE,
    "brake": {"torque_nm": 5000},
    "clutch": {"torque_nm": 9000},
    "encoder": {"top_count": TOP_COUNT},
    "plc": {"buffer_samples": 8192},
    "operator": {"dwell_ms": 350, "hand_ms": 100, "trip_every": 2},
}


class Operator(contextlib.AbstractContextManager):
    """A simulated press in a thread of its own, and the person who works it when asked."""

    def __init__(self):
        self._rig = None
        self._thread = threading.Thread(target=lambda: asyncio.run(self._serve()))
        self._thread.start()
        wait_for(lambda: self._rig)
        self.address = f"127.0.0.1:{self._rig.ports['p1']}"

    async def _serve(self):
        self._loop, self._ended = asyncio.get_running_loop(), asyncio.Event()
        async with serve(PlantSettings.model_validate({"press": [_MACHINE]})) as self._rig:
            await self._ended.wait()

    def _at_press(self, act):
        async def acting():
            return act(self._rig.presses["p1"])

        return asyncio.run_coroutine_threadsafe(acting(), self._loop).result()

    def _change(self, **operator):
        self._at_press(lambda press: press.change(operator=operator))

    def leave_at_the_top(self):
        """Gives the encoder's true reading there, which is a few degrees past the top."""
        self._change(trip_every=0)
        strokes = self._at_press(lambda press: press.truth().strokes)
        wait_for(lambda: self._at_press(lambda press: press.truth().strokes) > strokes + 1)
        self.pause()
        wait_for(lambda: self._at_press(lambda press: press.truth().at_rest))
        angle_deg = self._at_press(lambda press: press.truth().angle_deg)
        return (TOP_COUNT + angle_deg / 360 * 4096) % 4096

    def pause(self):
        self._change(automatic=False)

    def make_whole_strokes(self):
        self._change(automatic=True, trip_every=0)

    def trip_at_90(self):
        """Every stroke, so that none ends at the top any more."""
        self._change(automatic=True, trip_every=1, trip_from_deg=88, trip_to_deg=94)

    def __exit__(self, *_):
        self._loop.call_soon_threadsafe(self._ended.set)
        self._thread.join()


class FirstRun(Process):
    """The one command, in an empty folder. The port is only so that tests can run side by side."""

    def __init__(self, folder):
        self.folder = folder / "empty"
        self.folder.mkdir()
        command = [*PRESSWATCH, "run", "plant.toml", "--port", free_port()]
        super().__init__(command, folder / "console.log", cwd=self.folder)

    def ready(self):
        self.link = re.search(r"(http://\S+)#/welcome/\S+\n", self.log)
        return self.link


def go_first_path(page, monitor, operator, language, seen, *, quick=False):
    """Calls `seen` with each step's name. Gives the certificate, and the top's true reading.

    A `quick` search is short, and has few addresses. Nothing after it depends on the machine's
    load: the press is read through a buffer of eight seconds, whatever the search found.
    """

    def t(text):
        return catalogue(language).get(text, text)

    def fill(**values):
        for name, value in values.items():
            page.locator(f"[name='{name}']").fill(str(value))

    def click(text, role="button"):
        page.get_by_role(role, name=t(text), exact=True).click()

    def shows(text):
        expect(page.locator("main")).to_contain_text(t(text))

    page.goto(monitor.link[0].strip().replace("#", f"?lang={language}#"))
    fill(name="Tester", password="a long enough phrase", repeated="a long enough phrase")
    seen("welcome")
    click("Make the account")

    fill(id="p1", strokes_per_minute=STROKES_PER_MINUTE)
    seen("press")
    click("Next")

    fill(address=operator.address)
    seen("connection")
    fill(address="127.0.0.1:70000")
    click("Next")
    shows("has a wrong host or port; a port is from 1 to 65535")
    expect(page.locator("[name=address]")).to_be_focused()
    fill(address=operator.address)
    click("Next")

    if quick:
        page.get_by_text(t("Time and range of the search (optional)")).click()
        fill(seconds=QUICK_SEARCH_S, ranges="holding:0-7, holding:100-199")
    click("Find the signals")
    seen("search")
    expect(page.locator(".notice")).to_be_visible()
    counts, buffer = (
        page.locator(f"[name='{key}']")
        for key in ("encoder.counts_per_rev", "source.buffer.holding")
    )
    # A search that was starved of samples is right to be unsure, and then fills in nothing.
    sure = page.locator(".notice.calm").count()
    expect(counts).to_have_value("4096" if sure else "")
    if not buffer.input_value():
        buffer.evaluate("input => { input.closest('details').open = true; }")
        buffer.fill("100")
        counts.fill("4096")
    seen("signals")
    click("Next")

    page.get_by_label(t("The drawing follows the press")).check()
    top_reading = operator.leave_at_the_top()
    reading = page.locator("dl > div", has_text=t("Reading at rest")).locator("dd")
    expect(reading).to_have_text(re.compile(f"^({'|'.join(_near(top_reading))})$"))
    click("Set the top here")
    expect(page.locator("[name='encoder.top_count']")).not_to_be_empty()
    operator.make_whole_strokes()
    at_top = page.locator("dl > div", has_text=t("A stroke has ended at the top")).locator("dd")
    expect(at_top).to_have_text(t("Yes"))
    seen("dial")
    operator.pause()
    click("Next")

    page.locator("[name=standard]").select_option("nr12")
    fill(distance_mm=500, resolution_mm=14, response_ms=12, control_ms=15)
    expect(page.locator(".margin b")).to_have_text(re.compile(r"285[.,]5\sms"))
    seen("guard")
    click("Next")

    fill(reason=t("New press"))
    seen("review")
    click("Save")
    shows("Saved. The monitor is running with these settings.")
    seen("saved")

    click("Go to the stop test", "link")
    click("Start the test")
    operator.trip_at_90()
    expect(page.locator(".mark", has_text=t("Passed")).first).to_be_visible()
    seen("test")
    with page.expect_download() as download:
        click("Download the certificate", "link")
    return download.value.path().read_bytes(), top_reading


def _near(reading):
    return [str((round(reading) + step) % 4096) for step in range(-4, 5)]
