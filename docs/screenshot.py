"""Remakes the pictures of the README and the operators' path: python -m docs.screenshot [ADDRESS]

It starts `presswatch demo --presses 30`, unless it is given the address of one.
"""

import contextlib
import io
import re
import sys
import tempfile
from pathlib import Path

import httpx2
from PIL import Image
from playwright.sync_api import expect

from tests.support.browser import new_browser, open_page
from tests.support.processes import PRESSWATCH, Process, wait_for

DOCS = Path(__file__).parent
WIDTH = 1366
SOUND = 20
"""With fewer presses ok than this, the demo is still starting, or the computer is too busy."""
# Each one's address, its height, and what it waits for.
PICTURES = {
    "tiles": ("#/", 800, ".tile"),
    "due": ("#/?view=table&show=due&sort=test", 900, "[data-column=monitored] .also"),
    "next": ("#/?view=table&sort=limit&group=forecast", 800, "[data-column=monitored] .also"),
    "press": ("#/press/failing", 660, ".reasons"),
}
README = ("#/press/wearing", 1240, ".dial")


@contextlib.contextmanager
def new_demo():
    command = [*PRESSWATCH, "demo", "--presses", 30, "--port", 0]
    with (
        tempfile.TemporaryDirectory() as folder,
        Process(command, Path(folder) / "log").start() as demo,
    ):
        yield wait_for(lambda: re.search(r"http://\S+", demo.log))[0]


def has_settled(address):
    reply = httpx2.get(f"{address}api/v1/plant", timeout=90, trust_env=False)
    states = {row["id"]: row["state"] for row in reply.json()["items"]}
    sound = list(states.values()).count("ok")
    return (states["failing"], states["wearing"]) == ("unsafe", "warning") and sound >= SOUND


def take(page, path, route, height, awaited):
    page.set_viewport_size({"width": WIDTH, "height": height})
    page.evaluate("(route) => { location.hash = route; }", route)
    page.wait_for_selector(awaited)
    # For the charts and the banner, which come after the statuses.
    page.wait_for_timeout(2000)
    expect(page.locator("#stale")).to_be_empty()
    shot = Image.open(io.BytesIO(page.screenshot())).convert("RGB")
    shot.quantize(64, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE).save(path, optimize=True)


def take_pictures(address):
    with new_browser() as browser:
        page = open_page(browser)
        for language, suffix in (("pt-BR", "-pt-BR"), ("en", "")):
            page.goto(f"{address}?lang={language}")
            for name, picture in PICTURES.items():
                wait_for(lambda: has_settled(address))
                take(page, DOCS / "pictures" / f"plant-{name}{suffix}.png", *picture)
        take(page, DOCS / "dashboard.png", *README)


if __name__ == "__main__":
    with contextlib.nullcontext(sys.argv[1]) if sys.argv[1:] else new_demo() as running:
        take_pictures(running)
