"""A hydraulic press through the commands, the links, the page and the reports."""

import json
import re
import subprocess
import tomllib

import pytest
import tomli_w
from playwright.sync_api import expect

from presswatch._core.judge.verdict import settings_of
from presswatch._core.judge.working import press_from
from presswatch._model.settings.monitor import load_config
from presswatch._util.errors import InputError
from tests.support.browser import new_page
from tests.support.presses import merged, press_table
from tests.support.processes import (
    Service,
    Simulator,
    cli,
    free_port,
    program,
    wait_for,
    write_config,
)
from tests.support.rams import EXAMPLE, POLLED, ram

TABLE = tomllib.loads(EXAMPLE.read_text())["press"][0]
# A stop in each second or so.
MACHINE = {
    "id": "h1",
    "kind": "hydraulic",
    "plc": {"buffer_samples": 4096},
    "work": {"contact_mm": 50, "force_kn": 1},
    "operator": {
        **{"trip_every": 1, "trip_from_mm": 20, "trip_to_mm": 25},
        **{"dwell_ms": 200, "hand_ms": 400},
    },
}
OF_A_CRANK = re.compile(r"°|crank|brake|encoder|strokes/min|freio|virabrequim", re.IGNORECASE)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (merged(TABLE, {"scale": None}), "scale: missing"),
        (merged(TABLE, {"speed_mm_s": None}), "speed_mm_s: missing"),
        (merged(TABLE, {"strokes_per_minute": 60}), "strokes_per_minute: does not apply"),
        (merged(TABLE, {"limits": {"overrun_deg": 5}}), "limits.overrun_deg: does not apply"),
        (merged(TABLE, {"scale": {"mm_per_cont": 1}}), "did you mean mm_per_count"),
        (merged(TABLE, {"stroke_mm": 700}), "holds only 655 mm"),
        (merged(TABLE, {"limits": {"slow_from_mm": 500}}), "slow_from_mm: should be less"),
        (merged(TABLE, {"source": {"signals": {"mode": None}}}), "needs the signal mode"),
        (press_table(rated_force_kn=300), "rated_force_kn: does not apply"),
        (press_table(encoder=None), r"\]\.encoder: missing"),
    ],
)
def test_a_wrong_setting_is_named(tmp_path, table, words):
    with pytest.raises(InputError, match=words):
        load_config(write_config(tmp_path, [table]))


def test_stored_settings_give_the_press_back():
    press = ram(source=None)
    assert press_from(settings_of(press)).model_dump() == press.model_dump()
    assert "deg" not in json.dumps(settings_of(press))


def test_check():
    result = cli("check", EXAMPLE, "--json")
    (press,) = json.loads(result.stdout)["presses"]
    assert result.returncode == 0
    assert (press["permitted_time_ms"], press["calculated_time_ms"]) == (400 / 2 - 12 - 15, None)


def test_probe_record_and_analyze(start, tmp_path):
    simulator = start(Simulator(tmp_path, MACHINE))
    table = merged(TABLE, {"source": {"url": simulator.url}})
    backwards = write_config(tmp_path, [merged(table, {"scale": {"direction": "down"}})])
    probed = cli("probe", backwards, "--seconds", 1.5)
    assert (probed.returncode, 'Set direction = "up"' in probed.stdout) == (1, True)

    config, trace = write_config(tmp_path, [table]), tmp_path / "trace.csv"
    assert cli("record", config, trace, "--seconds", 3).returncode == 0
    result = cli("analyze", trace, "--config", config, "--plot", tmp_path)
    assert re.search(r"mm/s.*\n(.*\n)*.* guard .* (199|200)\.\d .* ok\n", result.stdout), (
        result.stdout
    )
    assert not OF_A_CRANK.search(result.stdout + next(tmp_path.glob("*.svg")).read_text())
    assert result.returncode == 0

    config.write_text(tomli_w.dumps({"press": [merged(table, {"rated_force_kn": 0.5})]}))
    overloaded = cli("analyze", trace, "--config", config)
    assert (overloaded.returncode, "overload: The force" in overloaded.stdout) == (1, True)


def test_each_link_a_stop_test_the_page_and_the_reports(start, tmp_path):
    opc_port = free_port()
    simulator = start(Simulator(tmp_path, MACHINE, flags=("--opcua-port", opc_port)))
    nodes = {
        name: {"node": f"nsu=urn:presswatch:simulator;s=h1.{node}"}
        for name, node in (("position", "Position"), ("brake", "Brake"), ("force_kn", "ForceKn"))
    }
    base = merged(TABLE, {"limits": None, "source": {"url": simulator.url, "lost_ms": 20_000}})
    presses = [
        base,
        merged(base, {"id": "polled", "source": POLLED}),
        base
        | {"id": "opc", "source": {"url": f"opc.tcp://127.0.0.1:{opc_port}", "signals": nodes}},
    ]
    service = start(Service(tmp_path, presses))
    wait_for(lambda: service.stops("h1"))
    guided = cli("stop-test", "start", service.config, "h1", "--by", "T")
    assert re.search(r"as it closes(.|\n)*PASSED(.|\n)*overtravel_mm = 1[45]", guided.stdout)
    (test,) = service.items("presses/h1/stop-tests")

    for press in ("h1", "polled", "opc"):
        # Polls on a busy host can miss some stops, which are then not measured.
        stop = wait_for(lambda p=press: [s for s in service.stops(p) if s["stop_time_ms"]])[0]
        truths_ms = [truth["stop_time_ms"] for truth in simulator.truths()]
        assert stop["stop_time_low_ms"] <= max(truths_ms)
        assert stop["stop_time_high_ms"] >= min(truths_ms)
        assert stop["overtravel_mm"] == pytest.approx(13.3, abs=2)
    measured = next(stop for stop in service.stops("h1") if stop["verdict"] == "ok")

    for path in (f"stop-tests/{test['id']}/certificate.pdf", "presses/h1/report.pdf?lang=pt-BR"):
        pdf = service.request("GET", f"/api/v1/{path}").content
        text = subprocess.check_output([program("pdftotext"), "-", "-"], input=pdf).decode()
        assert re.search(r"343[.,]0 kN", text)
        assert not OF_A_CRANK.search(text)
    export = service.request("GET", "/api/v1/presses/h1/stops.csv").text
    assert "Overtravel, mm" in export
    assert not OF_A_CRANK.search(export)

    with new_page() as page:
        for route, words in (
            ("press/h1", re.compile(r"Last stop: 13.\d\smm from")),
            (f"stop/{measured['id']}", "Travel from the command, mm"),
            ("test/h1", "Proposed limits"),
        ):
            page.goto(f"{service.url}/#/{route}")
            expect(page.get_by_text(words).first).to_be_visible()
            assert not OF_A_CRANK.search(page.inner_text("body"))
        assert page.problems == []
