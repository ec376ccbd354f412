"""What the first release stored, judged by this one.

Its press passed a test at 210 ms with top stops of 183 ms, which then wore to 208 ms.
"""

import gzip
from pathlib import Path

import pytest

from _presswatch_sim.machine import trial_stop
from presswatch._app.service.state import restore
from presswatch._core.judge.verdict import Judge
from presswatch._model.events import SavedState
from presswatch._store.database import open_sqlite
from presswatch._store.write import save
from tests.support.bench import Bench
from tests.support.evidence import UNBALANCED, judged
from tests.support.presses import press
from tests.support.rams import ram


@pytest.fixture
def engine(tmp_path):
    stored = Path(__file__).with_name("passed-under-first-release.db.gz").read_bytes()
    (tmp_path / "old.db").write_bytes(gzip.decompress(stored))
    engine = open_sqlite(tmp_path / "old.db")
    yield engine
    engine.dispose()


def upgraded(engine, wear=0.16, **changes):
    bench = Bench(UNBALANCED | {"plc": {"cam_deg": 300}})
    bench.machine.change(brake={"wear": wear})
    bench.watch, bench.idle_s = restore(engine, press(brake=None, **changes)), 3600
    bench.watch.link_up(bench.now_s)
    bench.stops(4)
    save(engine, [event for event in bench.events if isinstance(event, SavedState)], [])
    return bench


def test_old_settings_keep_their_identity():
    permit = {"bit": {"coil": 8}, "heartbeat": {"holding": 30}}
    ids = [Judge(one).settings_id for one in (press(), ram(), press(permit=permit))]
    assert ids == ["12d4dce919f4b7ad", "25af08b58d88df94", "de487170de5c6532"]


def test_a_test_that_passed_still_holds(engine):
    bench = upgraded(engine, permit={"requires_stop_test": True})
    assert judged(bench) == ("ok", True, [])
    standing = bench.status().standing
    true_ms, _ = trial_stop(bench.machine.settings.changed(brake={"torque_nm": 0.84 * 1800}), 90)
    assert (standing.test_superseded, standing.stop_time_ms) == (
        False,
        pytest.approx(true_ms, rel=0.02),
    )


def test_it_holds_for_the_settings_that_it_was_made_with(engine):
    assert upgraded(engine, serial="2").status().standing.test_due == "setup_changed"
    assert judged(upgraded(engine)) == ("ok", True, [])
    moved = upgraded(engine, source={"url": "modbus-tcp://127.0.0.1:5021"})
    assert moved.status().standing.test_due == "setup_changed"


def test_later_wear_is_judged_against_it(engine):
    assert judged(upgraded(engine, wear=0.33))[:2] == ("not_verified", False)
