"""The demo's simulated past, as the monitor and its reports read it."""

import time
from types import SimpleNamespace

import pytest

from presswatch._app.service.state import restore
from presswatch._model.settings.monitor import load_config
from presswatch._reports.plant.rows import plant_rows
from presswatch._store.database import open_database
from presswatch._store.read import Reader
from presswatch._tools.demo.history import seed_plant
from presswatch._tools.demo.plant import monitor_toml, simulated_plant
from presswatch._tools.demo.stories import stories_of

STORIES = stories_of(7)


def start_demo(folder, first_port):
    ids = [press.id for press in simulated_plant(STORIES).press]
    rig = SimpleNamespace(ports={key: port for port, key in enumerate(ids, first_port)})
    (folder / "demo.toml").write_text(monitor_toml(rig, STORIES, 8080, 1883))
    config = load_config(folder / "demo.toml")
    engine = open_database(config.storage)
    seed_plant(engine, config, STORIES)
    return config, engine


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """At its second start, when the simulator has other ports."""
    folder = tmp_path_factory.mktemp("demo")
    start_demo(folder, 5000)[1].dispose()
    config, engine = start_demo(folder, 6000)
    yield config, engine
    engine.dispose()


def test_the_plant_has_sound_wearing_nearly_due_and_overdue_presses(demo):
    config, engine = demo
    statuses = [restore(engine, press).status("demo", time.time()) for press in config.press]
    rows = {
        row.id: row
        for row in plant_rows(config.display.translator(), engine, statuses, time.time())
    }
    assert len(rows) == 7
    assert {key: row.test_due for key, row in rows.items() if row.test_due} == {"p7": "overdue"}
    assert [key for key, row in rows.items() if row.test_due_soon] == ["p5"]
    assert {key for key, row in rows.items() if row.days_to_limit} == {"wearing", "p6"}
    assert all(row.margin_mm > 0 for key, row in rows.items() if key != "p7")
    assert rows["p5"].last_maintenance


@pytest.mark.parametrize(("press", "hours"), [("healthy", 0), ("hydraulic", 0), ("p7", 3)])
def test_the_last_30_days_were_monitored_but_for_an_outage(demo, press, hours):
    to_s = time.time() - 3600
    gaps = Reader(demo[1]).gaps(press, to_s - 30 * 86_400, to_s)
    assert sum(end_s - start_s for start_s, end_s in gaps) == pytest.approx(hours * 3600, abs=1)
