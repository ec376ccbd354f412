import contextlib

import pytest

from presswatch._model.settings.press import Press
from presswatch._sources.links import Links
from tests.support.controllers import Rockwell, Siemens
from tests.support.presses import press_table

TAGS = {"Crank": "INT", "Brake": "BOOL", "Flags": "DINT", "Air": "REAL", "Clock": "DINT"}
TAGS |= {"Bits": "BOOL[64]", "Small": "SINT", "Ring": "INT[2100]", "Wide": "DINT[518]"}
TAGS |= {"Program:Main.Brake": "BOOL", "Text": "SSTRING", "Permit": "BOOL", "Beat": "INT"}


@pytest.fixture(scope="session")
def siemens():
    with Siemens({"DB10": 600, "DB20": 4200, "DB300": 7, "I": 16, "Q": 16, "M": 64}) as server:
        yield server


@pytest.fixture(scope="session")
def rockwell():
    with Rockwell(TAGS) as server:
        yield server


@pytest.fixture
async def open_link():
    """Makes the link of a press with this URL and these signals."""

    def opened(url, buffer=None, reply_ms=10_000, poll_ms=10, **signals):
        table = {"url": url, "reply_ms": reply_ms, "poll_ms": poll_ms, "buffer": buffer}
        return links.open(
            Press.model_validate(press_table() | {"source": table | {"signals": signals}})
        )

    with contextlib.closing(Links()) as links:
        yield opened
