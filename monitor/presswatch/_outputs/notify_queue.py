"""Decides what one target is sent next, and what follows a failure. It has no I/O and no clock.

Critical alarms have a lane of their own, in which a new alarm waits for no back-off and no other
message. A message that the service refuses is halved until the alarm at fault is alone, and that
one is set aside. So is a message that only some recipients took. All else waits, in order, for as
long as the target is down.
"""

import logging
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from presswatch._model.records import Alarm
from presswatch._outputs.notify_target import Outcome, Receipts
from presswatch._util.translation import Phrase

log = logging.getLogger(__name__)

FAILING_S = 5.0
"""An alarm that has failed, and is still not delivered this long after its first try."""
SILENT_S = 15.0
"""A first try that has had no answer for this long."""
GIVE_UP_S = 3600.0
"""For what was set aside, and only if the target is known to take other messages."""
ANSWER_S = 60.0
_GAP_S = 1.0
"""Chat services take about one message a second."""
_RATE_LIMITED_PAUSE_S = 2.0
_LONGEST_ASIDE_PAUSE_S = 60.0
_MOST_ALARMS = 128


@dataclass(eq=False, slots=True)
class _Entry:
    alarm: Alarm
    added_s: float
    first_tried_s: float = math.inf
    failed_s: float | None = None

    @property
    def subject(self) -> tuple[str, str]:
        return self.alarm.press, self.alarm.code


@dataclass(eq=False, slots=True)
class _Lane:
    gather_s: float
    """Alarms that come together, as when one switch fails, make one message."""
    patience_s: float
    """How long a message that has no answer yet holds up the next."""
    longest_pause_s: float
    waiting: list[_Entry] = field(default_factory=list)
    aside: list["Notice"] = field(default_factory=list)
    most_alarms: int = _MOST_ALARMS
    failures: int = 0
    due_s: float = -math.inf
    aside_pause_s: float = _GAP_S
    aside_due_s: float = -math.inf


@dataclass(eq=False, slots=True)
class Notice:
    """One message. Its words stay the same from one try to the next."""

    title: str
    body: str
    entries: list[_Entry]
    lane: _Lane
    receipts: Receipts = field(default_factory=dict)
    started_s: float = 0.0
    is_aside: bool = False

    @property
    def urgent(self) -> bool:
        return any(entry.alarm.active for entry in self.entries)


class NoticeQueue:
    """The alarms that one target has yet to be told."""

    def __init__(
        self,
        words: Callable[[Sequence[Alarm]], tuple[str, str]],
        fits: Callable[[str, str], bool],
        on_done: Callable[[Alarm], None],
    ) -> None:
        self._words, self._fits, self._on_done = words, fits, on_done
        self._critical, self._other = _Lane(0.5, 1.5, 10.0), _Lane(1.0, ANSWER_S, 30.0)
        self._lanes = (self._critical, self._other)
        self._sending: list[Notice] = []
        self._started_s = self._sent_s = -math.inf
        self._failure = Outcome(sent=False)
        self._given_up: Phrase | None = None

    @property
    def has_sent(self) -> bool:
        return self._sent_s > -math.inf

    def add(self, alarm: Alarm, now_s: float) -> None:
        lane = self._critical if alarm.severity == "critical" else self._other
        lane.waiting.append(_Entry(alarm, now_s))

    def drop(self, unwanted: Callable[[Alarm], bool]) -> None:
        for lane in self._lanes:
            for entry in [entry for entry in lane.waiting if unwanted(entry.alarm)]:
                lane.waiting.remove(entry)
                self._on_done(entry.alarm)

    def problem(self, now_s: float) -> Phrase | None:
        """Why the target counts as stuck. After a loss, only a message that arrives ends that."""
        notices = [*self._sending, *self._critical.aside, *self._other.aside]
        entries = [*self._critical.waiting, *self._other.waiting]
        entries += [entry for notice in notices for entry in notice.entries]
        for entry in entries:
            if now_s - entry.first_tried_s >= (SILENT_S if entry.failed_s is None else FAILING_S):
                return self._failure.cause
        return self._given_up

    def next(self, now_s: float, *, critical_only: bool = False) -> Notice | None:
        """A message to send now. Its outcome goes to `settle`."""
        for late in [n for n in self._sending if now_s - n.started_s >= ANSWER_S]:
            self.settle(late, Outcome(False, partly=any(late.receipts.values())), now_s)
        notice = self._next_in(self._critical, now_s)
        # What a rate limit allows is kept for the critical alarms.
        reserved = self._failure.rate_limited and (self._critical.waiting or self._critical.aside)
        if not (notice or critical_only or reserved) and now_s - self._started_s >= _GAP_S:
            notice = self._next_in(self._other, now_s)
        if notice:
            notice.started_s = self._started_s = now_s
            self._sending.append(notice)
            for entry in notice.entries:
                entry.first_tried_s = min(entry.first_tried_s, now_s)
        return notice

    def settle(self, notice: Notice, outcome: Outcome, now_s: float) -> None:
        if notice not in self._sending:
            return
        self._sending.remove(notice)
        lane = notice.lane
        if outcome.sent:
            self._sent_s, self._given_up = now_s, None
            lane.most_alarms = min(_MOST_ALARMS, lane.most_alarms + 1)
            if notice.is_aside:
                lane.aside_pause_s, lane.aside_due_s = _GAP_S, now_s + _GAP_S
            for each in self._lanes:
                each.failures, each.due_s = 0, -math.inf
            self._finish(notice)
            self._drop_outdated(notice)
            return
        self._failure = outcome
        # Not every service says that it refuses: it fails this message, and takes others.
        singled_out = not outcome.rate_limited and all(
            entry.failed_s is not None and entry.failed_s < self._sent_s for entry in notice.entries
        )
        refused = outcome.refused or singled_out
        if notice.is_aside or outcome.partly or (refused and len(notice.entries) == 1):
            self._set_aside(notice, outcome, singled_out, now_s)
            return
        for entry in notice.entries:
            entry.failed_s = entry.failed_s if singled_out else now_s
        lane.waiting = sorted([*notice.entries, *lane.waiting], key=lambda entry: entry.added_s)
        if refused:
            lane.most_alarms = len(notice.entries) // 2
            return
        lane.failures += 1
        hurried = outcome.rate_limited and lane is self._critical
        longest_s = _RATE_LIMITED_PAUSE_S if hurried else lane.longest_pause_s
        lane.due_s = now_s + min(2 ** min(lane.failures - 1, 10), longest_s)

    def _set_aside(self, notice: Notice, outcome: Outcome, singled_out: bool, now_s: float) -> None:
        lane, since_s = notice.lane, notice.entries[0].first_tried_s
        takes_others = singled_out or (outcome.refused and self._sent_s > since_s)
        if now_s - since_s >= GIVE_UP_S and (outcome.partly or takes_others):
            log.error("gave up a notification (%s): %s", outcome.cause, notice.title)
            self._given_up = outcome.cause
            self._finish(notice)
            return
        for entry in notice.entries:
            entry.failed_s = now_s
        # A new one is tried again first and soon, since its failure may have been a passing one.
        pause_s = 2 * lane.aside_pause_s if notice.is_aside else _GAP_S
        lane.aside_pause_s = min(pause_s, _LONGEST_ASIDE_PAUSE_S)
        lane.aside.insert(len(lane.aside) if notice.is_aside else 0, notice)
        notice.is_aside, lane.aside_due_s = True, now_s + lane.aside_pause_s

    def _drop_outdated(self, sent: Notice) -> None:
        """Drops a refused change whose end has been told, or it would be the last word.

        Not a critical one: that must be heard, and it outlasts its cause until a reset.
        """
        ended_s = {entry.subject: entry.added_s for entry in sent.entries if not entry.alarm.active}
        for notice in list(self._other.aside):
            if all(
                entry.added_s < ended_s.get(entry.subject, -math.inf) for entry in notice.entries
            ):
                self._other.aside.remove(notice)
                self._finish(notice)

    def _finish(self, notice: Notice) -> None:
        for entry in notice.entries:
            self._on_done(entry.alarm)
        if not notice.lane.waiting:
            notice.lane.most_alarms = _MOST_ALARMS

    def _next_in(self, lane: _Lane, now_s: float) -> Notice | None:
        if any(n.lane is lane and now_s - n.started_s < lane.patience_s for n in self._sending):
            return None
        new = [entry for entry in lane.waiting if entry.failed_s is None]
        due = now_s >= lane.due_s
        if new and now_s - new[0].added_s >= lane.gather_s and (due or lane is self._critical):
            # With the earlier changes of the same alarms, so that none is told out of order.
            subjects = {entry.subject for entry in new}
            return self._pack(lane, [entry for entry in lane.waiting if entry.subject in subjects])
        if due and (failed := [entry for entry in lane.waiting if entry.failed_s is not None]):
            if lane.failures % 2 or not lane.failures or self._failure.rate_limited:
                return self._pack(lane, failed)
            # Every other try is of one alarm, in turn, in case the fault lies in the message.
            firsts = list({entry.subject: entry for entry in reversed(failed)}.values())
            return self._pack(lane, [firsts[-(lane.failures // 2) % len(firsts)]])
        if due and lane.aside and now_s >= lane.aside_due_s:
            lane.aside_due_s = now_s + lane.aside_pause_s
            return lane.aside.pop(0)
        return None

    def _pack(self, lane: _Lane, entries: list[_Entry]) -> Notice:
        """As many of the first of these as fit in one message."""
        alarms = [entry.alarm for entry in entries[: lane.most_alarms]]
        count = 1
        while count < len(alarms) and self._fits(*self._words(alarms[: count + 1])):
            count += 1
        taken = set(entries[:count])
        lane.waiting = [entry for entry in lane.waiting if entry not in taken]
        return Notice(*self._words(alarms[:count]), entries[:count], lane)
