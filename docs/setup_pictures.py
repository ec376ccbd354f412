"""Remakes the pictures of the controls engineer's path, in both languages.

    python -m docs.setup_pictures [FOLDER]

Given a folder, it puts a picture of every step there instead.
"""

import io
import logging
import sys
import tempfile
import time
from pathlib import Path

from PIL import Image

from tests.support.browser import new_page
from tests.support.first_path import FirstRun, Operator, go_first_path

IN_MANUAL = ("connection", "signals", "dial", "guard", "test")


def take_pictures(language, folder, wanted=None):
    def seen(step):
        if wanted is None or step in wanted:
            # Or the bar of alarms, which stays in view, would lie across the picture.
            page.evaluate("scrollTo(0, 0)")
            # For the needle, which runs behind the press.
            page.wait_for_timeout(800)
            shot = Image.open(io.BytesIO(page.screenshot(full_page=True))).convert("RGB")
            name = step if language == "en" else f"{step}-{language}"
            palette = shot.quantize(64, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE)
            palette.save(folder / f"setup-{name}.png", optimize=True)

    began_s = time.monotonic()
    with (
        tempfile.TemporaryDirectory() as scratch,
        Operator() as operator,
        FirstRun(Path(scratch)).start() as monitor,
        new_page(1400, 400) as page,
    ):
        go_first_path(page, monitor, operator, language, seen, quick=bool(wanted))
    print(f"{language}: from the command to the certificate in {time.monotonic() - began_s:.0f} s")


if __name__ == "__main__":
    # The simulator's server complains of each client that leaves.
    logging.getLogger("pymodbus").setLevel(logging.CRITICAL)
    for language in ("en", "pt-BR"):
        if sys.argv[1:]:
            take_pictures(language, Path(sys.argv[1]))
        else:
            take_pictures(language, Path(__file__).parent / "pictures", IN_MANUAL)
