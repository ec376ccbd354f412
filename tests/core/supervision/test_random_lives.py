"""In a random life, no press is `ok` or has its permit without evidence, and a sound one has both.

`python -m benchmarks.evidence` plays many more of them.
"""

from collections import Counter

import pytest

from presswatch._core.supervision import conditions
from tests.support.lives.life import Life
from tests.support.lives.oracle import TABLE, ViolationError

LIVES = {"clutch-brake": 6, "key-clutch": 5, "hydraulic": 3}
OF_EVERY_KIND = {"critical", "margin_lost", "no_link", "dead", "jumping", "out_of_service"}
OF_A_STOP_TEST = {"distance_short", "never_tested", "test_overdue", "other_settings", "brake_work"}
MUST_MEET = {
    "clutch-brake": TABLE.keys() - {"out_of_range"},
    "key-clutch": OF_EVERY_KIND | {"low_air"},
    "hydraulic": OF_EVERY_KIND | OF_A_STOP_TEST | {"out_of_range"},
}


def _live(kind):
    counts = Counter()
    for seed in range(LIVES[kind]):
        life = Life(kind, seed)
        life.run()
        counts += life.counts
    return counts


@pytest.mark.parametrize("kind", LIVES)
def test_the_judgement_holds_through_random_lives(kind):
    counts = _live(kind)
    assert sorted(MUST_MEET[kind] - counts.keys()) == []
    assert counts["must be ok"] > 0.05 * counts["steps"]
    assert counts["excused by test mode"]
    assert counts["recoveries"] >= LIVES[kind]


@pytest.mark.parametrize("row", ["critical_alarm", "no_link", "out_of_service", "signal_fault"])
def test_a_life_shows_a_missing_row(monkeypatch, row):
    monkeypatch.setattr(conditions, "TABLE", [c for c in conditions.TABLE if c.name != row])
    with pytest.raises(ViolationError):
        _live("key-clutch")


@pytest.mark.parametrize(
    "seed",
    [110200016, 110100024, 180100245],
    ids=["faster under a signal fault", "overrun under top_moved", "a cam at the test point"],
)
def test_lives_that_join_rare_faults(seed):
    life = Life("clutch-brake", seed)
    life.run(215)
    assert life.counts["steps"] == 215
