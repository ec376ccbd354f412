import itertools
import random
from typing import get_args

import numpy as np
import pytest
import sqlalchemy as sa

from presswatch._model.detections import Curve
from presswatch._model.events import Stop
from presswatch._model.records import rfc3339, unix_s
from presswatch._model.records.stop import Trigger, Verdict
from presswatch._model.settings.storage import Storage
from presswatch._store.database import open_database
from presswatch._store.stop_list import StopFilter, find_stops
from presswatch._store.write import save
from tests.support.presses import press
from tests.support.traces import Stroke, only_stop

START_S = 1.7e9


@pytest.fixture(scope="module")
def stops():
    """Out of order, several at one moment, and with a guard that is named like a trigger."""
    model, rng = only_stop(press(), Stroke().columns()), random.Random(1)
    changes = [
        {"id": f"s{n}", "press": rng.choice(["p1", "p1", "p2"]), "guard": '"trigger":"top"'}
        | {"at": rfc3339(START_S + rng.randrange(40))}
        | {"verdict": rng.choice(get_args(Verdict)), "trigger": rng.choice(get_args(Trigger))}
        for n in range(150)
    ]
    return [model.model_copy(update=change) for change in changes]


def stored(url, stops):
    engine = open_database(Storage(url=url))
    save(engine, [Stop(stop, Curve(np.zeros(2), np.zeros(2))) for stop in stops], [])
    return engine


def test_the_pages_hold_each_matching_stop_once(storage, stops):
    engine = stored(storage["url"], stops)
    for verdict, trigger, (from_s, to_s) in itertools.product(
        (None, "unsafe"), (None, *get_args(Trigger)), ((None, None), (START_S + 9, START_S + 30))
    ):
        wanted = StopFilter(verdict=verdict, trigger=trigger, from_s=from_s, to_s=to_s)
        pages = [find_stops(engine, "p1", wanted, 7)]
        while pages[-1].next:
            pages.append(find_stops(engine, "p1", wanted, 7, int(pages[-1].next)))
        matching = [
            stop.id
            for stop in sorted(stops, key=lambda stop: stop.at)
            if stop.press == "p1" and verdict in (None, stop.verdict)
            if trigger in (None, stop.trigger) and (from_s or 0) <= unix_s(stop.at) < (to_s or 2e9)
        ]
        assert [stop.id for page in pages for stop in page.items] == matching[::-1]
    assert find_stops(engine, "p1", StopFilter(), 7, 10**17).items == []
    engine.dispose()


def test_no_filter_reads_through_the_stops(tmp_path, stops):
    engine, asked = stored(f"sqlite:///{tmp_path}/t.db", stops), []
    sa.event.listen(engine, "before_cursor_execute", lambda *call: asked.append(call[2:4]))
    find_stops(engine, "p1", StopFilter(from_s=START_S, to_s=2e9), 7, 100)
    ranges = [(query, values) for query, values in asked if "LIKE" in query]
    assert len(ranges) == len(get_args(Verdict)) * len(get_args(Trigger))
    with engine.connect() as connection:
        for query, values in ranges:
            (step,) = connection.exec_driver_sql(f"EXPLAIN QUERY PLAN {query}", values)
            assert "(press=? AND verdict=? AND at_s>? AND at_s<?)" in step.detail
    engine.dispose()
