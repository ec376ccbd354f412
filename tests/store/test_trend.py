import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from presswatch._model.events import Covered
from presswatch._model.settings.storage import Storage
from presswatch._store.database import open_database
from presswatch._store.read import Reader
from presswatch._store.trend import read_trend
from presswatch._store.write import save
from tests.support.stored import store_stops

_rng = np.random.default_rng(1)
TIMES_S = 1.7e9 + np.round(_rng.pareto(0.8, 3000).clip(0, 1e5) + 1).cumsum()
TIMES_MS = np.where(_rng.random(3000) < 0.003, 300, 150) + _rng.random(3000).round(2)


@pytest.fixture(scope="module", params=["sqlite", "postgresql"])
def engine(request, tmp_path_factory):
    url = f"sqlite:///{tmp_path_factory.mktemp('trend')}/t.db"
    if request.param == "postgresql":
        url = request.getfixturevalue("postgres").new_database()
    engine = open_database(Storage(url=url))
    store_stops(engine, TIMES_S, TIMES_MS)
    yield engine
    engine.dispose()


@settings(max_examples=30)
@given(st.integers(0, 2999), st.integers(1, 3000))
def test_no_period_hides_its_worst_stop(engine, first, count):
    from_s, to_s = TIMES_S[first], TIMES_S[first:][:count][-1] + 0.5
    inside_ms = TIMES_MS[first:][:count]
    exact = read_trend(engine, "p1", from_s, to_s, exact=True)
    assert len(exact) <= 203
    assert max(point.time_ms for point in exact) == inside_ms.max()
    assert sum(point.stops for point in exact) == len(inside_ms)
    assert sum(point.unsafe for point in exact) == (inside_ms > 285).sum()
    for point in exact:
        assert ((point.from_s <= TIMES_S) & (point.to_s > TIMES_S)).sum() == point.stops
    quick = read_trend(engine, "p1", from_s, to_s)
    assert max(point.time_ms for point in quick) >= inside_ms.max()
    assert sum(point.unsafe for point in quick) >= (inside_ms > 285).sum()


def test_time_that_is_not_covered_is_a_gap(engine):
    save(engine, [Covered("p1", 10, 20), Covered("p1", 10, 30), Covered("p1", 50, 60)], [])
    assert Reader(engine).gaps("p1", 0, 100) == [(0, 10), (30, 50), (60, 100)]
    assert Reader(engine).gaps("p1", 12, 28) == []
