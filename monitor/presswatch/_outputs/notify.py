"""Sends alarms to people through Apprise, from the outbox."""

import contextlib
import itertools
import logging
import queue
import threading
from collections import deque
from collections.abc import Callable, Iterable, Sequence

from pydantic import ValidationError
from sqlalchemy.exc import SQLAlchemyError

from presswatch._model.records import Alarm, unix_s
from presswatch._model.settings.outputs import Notify
from presswatch._outputs.delivery import Delivery, Health
from presswatch._outputs.notify_queue import Notice, NoticeQueue
from presswatch._outputs.notify_target import Outcome, Target
from presswatch._store.outbox import Message, Outbox
from presswatch._util import clock
from presswatch._util.translation import Phrase

log = logging.getLogger(__name__)

_PERIOD_S = 0.25
_MOST_HELD = 2000
"""Of each channel, in memory. The rest wait in the outbox."""
_MOST_THREADS = 16
"""For tries that never end. Half of them are kept for critical alarms."""
_PATIENCE_S = 10.0
_ALIKE_S = 5.0
_PROVEN = Health("proven")
_MEND = Phrase("Check its URL, its recipients and the network, then run presswatch notify-test.")


def notices_for(targets: Iterable[Notify], alarm: Alarm) -> list[Message]:
    if alarm.shelved_until or alarm.change in ("acknowledged", "updated"):
        return []
    if alarm.change == "unshelved" and not alarm.active:
        return []
    return [
        Message(_channel(target, alarm.severity == "critical"), "", alarm.model_dump_json())
        for target in targets
        if alarm.severity in target.severities and (alarm.active or not target.escalate_after_min)
    ]


def adopt_orphans(outbox: Outbox, targets: Sequence[Notify]) -> None:
    """Gives these targets what waited for one that has since been renamed or removed."""

    def route(message: Message) -> list[Message]:
        try:
            return notices_for(targets, Alarm.model_validate_json(message.body))
        except ValidationError:
            return []

    kept = {_channel(target, critical) for target in targets for critical in (True, False)}
    # A database that fails is the recorder's to report.
    with contextlib.suppress(SQLAlchemyError):
        if targets and (count := outbox.reroute("notify-", kept, route)):
            log.warning("%d notifications of a former target go to the present ones", count)


def _channel(target: Notify, critical: bool) -> str:
    return f"notify-{target.name}{':critical' * critical}"


class Notifier:
    """Sends to one target, from threads and a queue of its own, so that it holds up no other."""

    def __init__(
        self, target: Target, monitor: str, outbox: Outbox, alarms: Callable[[], Iterable[Alarm]]
    ) -> None:
        self._target, self._monitor, self._outbox, self._alarms = target, monitor, outbox, alarms
        self._settings = target.settings
        self.name = target.settings.name
        self.delivery = Delivery("notify", self.name)
        self._untried = self.delivery.health
        self._stopping = threading.Event()
        # Apart, so that a disk that hangs holds up no alarm. Daemons, so as not to hold up an exit.
        self._threads = [
            threading.Thread(target=self._repeat, args=[job], name=self.name, daemon=True)
            for job in (self._tend_outbox, self._tend_queue)
        ]
        self._arrived: deque[tuple[Alarm, bool]] = deque()
        """Each with whether it is stored."""
        self._outcomes: queue.SimpleQueue[tuple[Notice, Outcome]] = queue.SimpleQueue()
        self._done_ids: deque[str] = deque()
        # The outbox's thread has these: for each channel, the last row read and the rows held.
        self._read = {_channel(self._settings, critical): 0 for critical in (True, False)}
        self._held: dict[str, dict[int, str]] = {channel: {} for channel in self._read}
        self._finished: set[str] = set()
        # The queue's thread has these.
        self._queue = NoticeQueue(self._words, target.fits, self._done)
        self._open_ids: set[str] = set()
        # An alarm that was sent unstored may yet be stored.
        self._recent_ids: dict[str, None] = {}
        self._early: list[Alarm] = []
        self._last_failure: tuple[str, str, float] | None = None
        self._senders: list[threading.Thread] = []
        self._present: dict[tuple[str, str, str], Alarm] | None = None

    def start(self) -> None:
        for thread in self._threads:
            thread.start()

    def send_unstored(self, alarm: Alarm) -> None:
        """For when the store has failed. A target for escalation then hears at once."""
        most = _MOST_HELD * (4 if alarm.severity == "critical" else 3)
        if notices_for([self._settings], alarm) and len(self._open_ids) < most:
            self._arrived.append((alarm, False))

    def stop(self) -> None:
        self._stopping.set()
        # Or it could open the database again after that has been closed.
        if (outbox_thread := self._threads[0]).is_alive():
            outbox_thread.join(1)

    def _repeat(self, job: Callable[[], None]) -> None:
        while not self._stopping.wait(_PERIOD_S):
            try:
                job()
            except Exception as error:
                log.exception("notifying %s failed", self.name)
                self.delivery.failing(type(error).__name__, _MEND)

    def _tend_outbox(self) -> None:
        while self._done_ids:
            self._finished.add(self._done_ids.popleft())
        self._finished &= {key for held in self._held.values() for key in held.values()}
        # A database that fails is the recorder's to report.
        with contextlib.suppress(SQLAlchemyError):
            for channel, held in self._held.items():
                rows = self._outbox.waiting(channel, _MOST_HELD - len(held), self._read[channel])
                for seq, message in rows.items():
                    self._read[channel], held[seq] = seq, self._take(message)
            for held in self._held.values():
                if seqs := [seq for seq, key in held.items() if not key or key in self._finished]:
                    self._outbox.sent(seqs)
                    for seq in seqs:
                        del held[seq]

    def _take(self, message: Message) -> str:
        """Returns the id of its alarm, or nothing if it cannot be read."""
        try:
            alarm = Alarm.model_validate_json(message.body)
        except ValidationError:
            log.error("a stored notification cannot be read: %.300r", message.body)
            return ""
        self._arrived.append((alarm, True))
        return alarm.id

    def _done(self, alarm: Alarm) -> None:
        self._open_ids.discard(alarm.id)
        self._done_ids.append(alarm.id)
        self._recent_ids[alarm.id] = None
        if len(self._recent_ids) > 4 * _MOST_HELD:
            del self._recent_ids[next(iter(self._recent_ids))]

    def _tend_queue(self) -> None:
        now_s, self._present = clock.monotonic_s(), None
        while not self._outcomes.empty():
            self._queue.settle(*self._outcomes.get(), now_s)
        self._admit(now_s)
        self._senders = [thread for thread in self._senders if thread.is_alive()]
        while len(self._senders) < _MOST_THREADS and (
            notice := self._queue.next(now_s, critical_only=len(self._senders) >= _MOST_THREADS / 2)
        ):
            self._senders.append(threading.Thread(target=self._send, args=[notice], daemon=True))
            self._senders[-1].start()
        if problem := self._queue.problem(now_s):
            self.delivery.failing(problem, _MEND, patience_s=_PATIENCE_S)
        elif self._queue.has_sent or self.delivery.health.state == "failing":
            # What failed may instead have been dropped, as an escalation that was acknowledged.
            self.delivery.report(_PROVEN if self._queue.has_sent else self._untried)

    def _admit(self, now_s: float) -> None:
        wait_s = 60 * (self._settings.escalate_after_min or 0)
        while self._arrived:
            alarm, stored = self._arrived.popleft()
            if alarm.id in self._open_ids:
                continue
            self._open_ids.add(alarm.id)
            if alarm.id in self._recent_ids or (not wait_s and self._told_already(alarm)):
                self._done(alarm)
            elif wait_s and stored:
                self._early.append(alarm)
            else:
                self._queue.add(alarm, now_s)
        if wait_s:
            until_s, early, self._early = clock.unix_s() - wait_s, self._early, []
            for alarm in early:
                if unix_s(alarm.at) <= until_s:
                    self._queue.add(alarm, now_s)
                else:
                    self._early.append(alarm)
            self._queue.drop(self._attended)

    def _told_already(self, alarm: Alarm) -> bool:
        """A failed delivery is raised on every press, which would swamp a struggling target."""
        if alarm.code != "delivery_failed":
            return False
        key = (alarm.change, alarm.message, unix_s(alarm.at))
        last = self._last_failure
        if last and last[:2] == key[:2] and abs(key[2] - last[2]) < _ALIKE_S:
            return True
        self._last_failure = key
        return False

    def _send(self, notice: Notice) -> None:
        outcome = Outcome(sent=False)
        try:
            outcome = self._target.send(
                notice.title, notice.body, urgent=notice.urgent, receipts=notice.receipts
            )
        except Exception as error:
            # Not its words, which may hold the URL.
            log.error("notifying %s failed with %s", self.name, type(error).__name__)
        self._outcomes.put((notice, outcome))

    def _now(self, alarm: Alarm) -> Alarm | None:
        """The present state of the alarm that this is a change of."""
        if self._present is None:
            self._present = {(a.press, a.code, a.raised_at): a for a in self._alarms()}
        return self._present.get((alarm.press, alarm.code, alarm.raised_at))

    def _attended(self, alarm: Alarm) -> bool:
        now = self._now(alarm)
        return not now or not now.active or now.acknowledged or bool(now.shelved_until)

    def _words(self, alarms: Sequence[Alarm]) -> tuple[str, str]:
        """A title and a body. Neighbours with the same message share it."""
        heads = [f"{a.press} {a.code}: {a.severity if a.active else a.change}" for a in alarms]
        # A stop's final figure is usually known by now.
        messages = [(self._now(a) or a).message if a.active else "" for a in alarms]
        lines = zip(messages, heads, alarms, strict=True)
        body = "\n\n".join(
            "\n".join([*(f"{head} ({alarm.at})" for _, head, alarm in alike), message]).strip()
            for message, alike in itertools.groupby(lines, key=lambda line: line[0])
        )
        escalated = "NOT ACKNOWLEDGED: " if self._settings.escalate_after_min else ""
        title = heads[0] if len(alarms) == 1 else f"{len(alarms)} alarm changes"
        return f"{escalated}{self._monitor}: {title}", body
