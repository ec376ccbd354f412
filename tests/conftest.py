import contextlib
import gc
import os

import pytest
from hypothesis import settings

from tests.support.postgres import Postgres
from tests.support.processes import Mosquitto, Process

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """Tests that wait for real processes start first, so that quick ones fill in at the end."""
    slow = {"pages", "app", "outputs", "rig", "cli", "test_install.py"}
    items.sort(key=lambda item: not slow & set(item.path.parts[-2:]))


def pytest_collection_finish():
    """A full collection over every imported module would stall a test that polls a PLC."""
    gc.freeze()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("PRESSWATCH_NO_SKIPS"):
        report.outcome = "failed"
        report.longrepr = f"a skip is a failure here: {report.longrepr}"
    return report


@pytest.fixture
def start():
    """Starts a process or a client, and ends it after the test."""
    with contextlib.ExitStack() as stack:
        yield lambda part: stack.enter_context(part.start() if isinstance(part, Process) else part)


@pytest.fixture(scope="session")
def postgres():
    with Postgres().start() as server:
        yield server


@pytest.fixture(params=["sqlite", "postgresql"])
def storage(request, tmp_path):
    """The `[storage]` table of a new database of each kind."""
    if request.param == "sqlite":
        return {"url": f"sqlite:///{tmp_path}/presswatch.db"}
    return {"url": request.getfixturevalue("postgres").new_database()}


@pytest.fixture
def broker(start, tmp_path):
    return start(Mosquitto(tmp_path))
