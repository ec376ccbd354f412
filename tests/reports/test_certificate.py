"""The certificate, the test's record and the running monitor agree with the judgement."""

import json
import signal

import pytest

from presswatch._model.commands import CancelStopTest, StartStopTest
from tests.reports.plant import PRESS, Plant, pdf_text
from tests.reports.test_pdf import certificate
from tests.support.evidence import reset_all, slow_stop
from tests.support.presses import merged
from tests.support.processes import Service, cli, free_port, wait_for


@pytest.fixture
def plant(tmp_path):
    plant = Plant(
        tmp_path, merged(PRESS, {"source": {"url": f"modbus-tcp://127.0.0.1:{free_port()}"}})
    )
    yield plant
    plant.engine.dispose()


def test_a_certificate_lists_earlier_attempts_and_the_stop_that_still_counts(plant):
    plant.ask(StartStopTest())
    slow = slow_stop(plant)
    plant.ask(CancelStopTest(reason="Try again"))
    reset_all(plant)
    text = certificate(plant, plant.stop_test())
    assert f"An earlier stop of {slow.stop_time_ms:.2f} ms governs" in text
    plant.maintain()
    text = certificate(plant, plant.stop_test())
    attempts = text.partition("Earlier attempts")[2]
    assert f"CANCELLED {slow.stop_time_ms:.2f} ms" in attempts
    assert ("FAILED" in attempts, "SUPERSEDED" in text, "governs" in text) == (True, False, False)
    assert "Earlier attempts" not in certificate(plant, plant.stop_test())


def test_an_edited_file_shows_on_the_page_and_the_certificate_before_any_reload(plant, start):
    test, folder = plant.stop_test(), plant.path.parent
    table = merged(PRESS, {"source": {"url": plant.press.source.url}})
    service = start(Service(folder, [table]))

    def reasons():
        return {reason["code"]: reason["message"] for reason in service.status()["reasons"]}

    def superseded():
        return service.items("presses/p1/stop-tests")[0]["superseded"]

    assert not superseded()
    original = service.config.read_text()
    service.config.write_text(original.replace("distance_mm = 500", "distance_mm = 300"))
    wait_for(lambda: "file_differs" in reasons())
    assert "guard.1.distance_mm" in reasons()["file_differs"]
    assert (superseded(), service.status()["margin_mm"] < 0) == (True, True)
    served = service.request("GET", f"/api/v1/stop-tests/{test.id}/certificate.pdf").content
    assert cli("report", "certificate", service.config, "--out", folder / "c.pdf").returncode == 0
    for text in map(pdf_text, (served, (folder / "c.pdf").read_bytes())):
        assert ("PASSED, SINCE SUPERSEDED" in text, "300 mm" in text) == (True, True)
    shown = cli("stop-test", "show", service.config, "p1", "--json")
    assert (shown.returncode, json.loads(shown.stdout)["superseded"]) == (1, True)

    service.process.send_signal(signal.SIGHUP)
    wait_for(lambda: "distance_short" in service.status()["alarms"])
    wait_for(lambda: "file_differs" not in reasons())
    service.config.write_text("[[press")
    wait_for(lambda: "file_unusable" in reasons())


def test_a_test_is_superseded_when_the_press_turns_unsafe(plant):
    test = plant.stop_test()
    slow_stop(plant)
    plant.store()
    assert plant.status().standing.test_superseded
    assert "PASSED, SINCE SUPERSEDED" in certificate(plant, test)
