"""The weekly summary and the reminder of a stop test, on a clock that the test sets."""

from datetime import datetime
from types import SimpleNamespace
from zoneinfo import ZoneInfo

import pytest
import sqlalchemy as sa
from pydantic import ValidationError

from presswatch._app.service.reminders import Reminders
from presswatch._model.settings.outputs import Notify
from presswatch._reports.plant.messages import weekly_summary
from presswatch._reports.plant.rows import plant_rows
from presswatch._store.database import writing
from tests.reports.plant import DISPLAY, NAME, Plant
from tests.support.chat import Chat

DAY_S = 86_400
SUMMARY = {"severities": [], "weekly_summary": "Monday 7:00"}


def local_s(text):
    return datetime.fromisoformat(text).replace(tzinfo=ZoneInfo(DISPLAY["time_zone"])).timestamp()


@pytest.fixture(scope="module")
def tested(tmp_path_factory):
    plant = Plant(tmp_path_factory.mktemp("tested"))
    plant.stop_test()
    yield plant
    plant.engine.dispose()


@pytest.fixture
def chat():
    with Chat() as chat:
        yield chat


@pytest.fixture
def send(tested, chat):
    """One round of a monitor that has just been restarted. Returns how many messages arrived."""
    with writing(tested.engine) as connection:
        connection.execute(sa.text("DELETE FROM memos WHERE press = ''"))

    def send(now_s, change=lambda status: status, **keys):
        def statuses():
            return [change(tested.watch.status("line", now_s))]

        monitor = SimpleNamespace(statuses=statuses, stores=SimpleNamespace(local=tested.engine))
        plant = SimpleNamespace(
            monitor=monitor, statuses=statuses, engine=tested.engine, config=tested.config
        )
        before = len(chat.taken())
        Reminders(Notify(name="boss", url=chat.url, **keys), plant).send_due(now_s)
        return len(chat.taken()) - before

    return send


def test_the_summary_goes_once_a_week_through_restarts_missed_hours_and_wrong_clocks(send):
    steps = [
        ("2031-03-05 10:00", 1),  # a Wednesday, and the first start
        ("2031-03-10 06:59", 0),
        ("2031-03-10 07:00", 1),
        ("2031-03-10 06:30", 0),  # the clock is set back
        ("2031-03-10 07:01", 0),
        ("2031-04-02 15:00", 1),  # three were missed
        ("2031-04-06 23:59", 0),
        ("2040-01-04 00:00", 1),  # a wrong date must not silence the years before it
        ("2031-04-07 07:00", 1),
    ]
    assert [(at, send(local_s(at), **SUMMARY)) for at, _ in steps] == steps


def test_a_summary_that_did_not_arrive_is_sent_later(send, chat):
    chat.answer = lambda to, text: 500
    assert send(local_s("2031-03-10 07:00"), **SUMMARY) == 0
    chat.answer = lambda to, text: 200
    assert [send(local_s("2031-03-10 09:00"), **SUMMARY) for _ in range(2)] == [1, 0]


def test_the_summary_waits_for_a_monitor_that_is_starting(send, tested):
    def connecting(status):
        link = status.link.model_copy(update={"state": "connecting"})
        return status.model_copy(update={"link": link})

    assert [send(tested.now_s, connecting, **SUMMARY), send(tested.now_s, **SUMMARY)] == [0, 1]


def test_each_test_that_is_nearly_due_is_announced_once(send, chat, tested):
    def retested(status):
        standing = status.standing.model_copy(update={"stop_test": "another"})
        return status.model_copy(update={"standing": standing})

    assert [send(tested.now_s + days * DAY_S) for days in (172, 174, 175, 179)] == [0, 1, 0, 0]
    assert f"- {NAME} (p1): 20" in chat.taken("stop tests due soon")[0].text
    assert send(tested.now_s + 179 * DAY_S, retested) == 1


@pytest.mark.parametrize(
    ("keys", "count"),
    [
        ({"severities": ["critical"]}, 0),
        ({"escalate_after_min": 5}, 0),
        ({"test_reminders": False}, 0),
        ({"severities": [], "test_reminders": True}, 1),
    ],
)
def test_who_is_reminded(send, tested, keys, count):
    assert send(tested.now_s + 175 * DAY_S, **keys) == count


def test_a_large_plants_summary_counts_all_and_lists_the_worst(tested):
    now_s, tr = tested.now_s + 181 * DAY_S, tested.config.display.translator()
    status = tested.watch.status("line", now_s)
    statuses = [status.model_copy(update={"id": f"p{n}", "name": f"p{n}"}) for n in range(200)]
    statuses[-1] = statuses[-1].model_copy(update={"state": "unsafe"})
    _, text = weekly_summary(tr, "line", plant_rows(tr, tested.engine, statuses, now_s))
    assert text.startswith("Presses: 200. Unsafe: 1. Not verified: 199.\nStop tests due now: 200.")
    assert "attention:\n- p199: Unsafe." in text
    assert text.count("and 190 more") == 2


@pytest.mark.parametrize(
    "keys", [{"weekly_summary": "monday"}, {"weekly_summary": "friday 24:00"}, {"severities": []}]
)
def test_a_wrong_setting_names_its_key(keys):
    with pytest.raises(ValidationError, match=next(iter(keys))):
        Notify(name="boss", url="json://127.0.0.1", **keys)
