"""The order and the retries of one target's messages, in simulated time."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from presswatch._outputs.notify_queue import GIVE_UP_S, NoticeQueue
from presswatch._outputs.notify_target import Outcome
from tests.support.chat import alarm

SENT, DOWN = Outcome(sent=True), Outcome(sent=False)
CRITICAL = alarm("last", "safety_distance")


class Run:
    """`answer` is given the ids of a message's alarms."""

    def __init__(self, answer):
        self.answer, self.now_s, self.tries, self.told, self.done = answer, 0.0, 0, {}, []
        self.queue = NoticeQueue(
            lambda alarms: ("", " ".join(a.id for a in alarms)),
            lambda _, body: body.count(" ") < 20,
            lambda done: self.done.append(done.id),
        )

    def add(self, *alarms):
        for each in alarms:
            self.queue.add(each, self.now_s)

    def wait(self, duration_s, step_s=0.25):
        for _ in range(int(duration_s / step_s)):
            self.now_s += step_s
            while notice := self.queue.next(self.now_s):
                ids, self.tries = notice.body.split(), self.tries + 1
                if (outcome := self.answer(ids)) is None:
                    continue
                if outcome.sent:
                    assert not self.told.keys() & ids
                    self.told |= dict.fromkeys(ids, self.now_s)
                self.queue.settle(notice, outcome, self.now_s)

    @property
    def problem(self):
        return self.queue.problem(self.now_s)


@settings(max_examples=40)
@given(
    bad=st.sets(st.integers(0, 39), max_size=3),
    code=st.sampled_from(["signal_lost", "top_overrun"]),
    status=st.sampled_from([400, 500, None]),
    most=st.integers(1, 20),
    after_s=st.integers(0, 60),
)
def test_what_is_refused_holds_up_nothing_else(bad, code, status, most, after_s):
    alarms = [alarm(f"p{n}", code) for n in range(40)]
    refused = {alarms[n].id for n in bad}
    run = Run(lambda ids: Outcome(False, status) if refused & {*ids} or len(ids) > most else SENT)
    run.add(*alarms)
    run.wait(1 + after_s)
    run.add(CRITICAL)
    run.wait(1)
    assert CRITICAL.id in run.told
    run.wait(600, 1)
    assert run.told.keys() == {a.id for a in (*alarms, CRITICAL)} - refused
    assert bool(run.problem) == bool(bad)


@pytest.mark.parametrize("failure", [DOWN, Outcome(False, 401), Outcome(False, 503)])
def test_a_long_outage_loses_nothing_and_keeps_the_order_of_an_alarm(failure):
    run, changes = Run(lambda _: failure), [alarm("p1"), alarm("p1", change="cleared"), CRITICAL]
    for change in changes:
        run.add(change)
        run.wait(GIVE_UP_S, 2)
    assert run.problem
    assert run.tries < 3 * GIVE_UP_S / 10
    run.answer = lambda _: SENT
    run.wait(15)
    assert [key for key in run.told if key != CRITICAL.id] == [a.id for a in changes[:2]]
    assert CRITICAL.id in run.told
    assert not run.problem


def test_a_critical_alarm_gets_the_first_message_that_a_rate_limit_allows():
    run = Run(
        lambda _: Outcome(False, 429) if run.now_s < max([-9, *run.told.values()]) + 9 else SENT
    )
    run.add(*(alarm(f"p{n}") for n in range(200)))
    run.wait(12)
    before = len(run.told)
    run.add(CRITICAL)
    run.wait(600)
    assert list(run.told).index(CRITICAL.id) == before
    assert len(run.told) == 201


@pytest.mark.parametrize("failure", [Outcome(False, 400), Outcome(False, 403, partly=True)])
def test_a_message_is_given_up_in_the_end_and_that_shows_until_another_arrives(failure):
    run = Run(lambda ids: failure if CRITICAL.id in ids else SENT)
    run.add(CRITICAL, alarm("p1"))
    run.wait(GIVE_UP_S + 120, 1)
    assert CRITICAL.id in run.done
    assert run.tries < 70
    assert run.problem
    run.add(alarm("p2"))
    run.wait(2)
    assert not run.problem


def test_one_failure_is_no_problem_but_a_try_that_never_ends_is():
    run = Run(lambda _: DOWN if run.tries == 1 else SENT)
    run.add(CRITICAL)
    for _ in range(40):
        run.wait(0.25)
        assert not run.problem
    run.answer = lambda _: None
    run.add(alarm("p1"))
    run.wait(20)
    assert run.problem
    run.answer = lambda _: SENT
    run.wait(60)
    assert len(run.told) == 2


def test_a_refused_alarm_is_not_told_after_its_end():
    raised, cleared = alarm("p1"), alarm("p1", change="cleared")
    run = Run(lambda ids: Outcome(False, 413) if raised.id in ids else SENT)
    run.add(raised)
    run.wait(10)
    run.add(cleared)
    run.wait(10)
    run.answer = lambda _: SENT
    run.wait(120)
    assert (list(run.told), set(run.done)) == ([cleared.id], {raised.id, cleared.id})
