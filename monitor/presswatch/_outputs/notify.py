"""Sends alarms to people through Apprise, from the outbox."""

import logging
import threading
from collections import deque
from collections.abc import Callable, Iterable

from sqlalchemy.exc import SQLAlchemyError

from presswatch._model.records import Alarm, unix_s
from presswatch._model.settings.outputs import Notify
from presswatch._outputs.delivery import Delivery
from presswatch._store.outbox import Message, Outbox
from presswatch._util import clock
from presswatch._util.errors import InputError

log = logging.getLogger(__name__)

_GATHER_S = 1.0
"""Alarms that come together, as when one switch fails, make one message."""
_LONGEST_PAUSE_S = 60.0
_BATCH = 100


def notices_for(targets: Iterable[Notify], alarm: Alarm) -> list[Message]:
    if alarm.shelved_until or alarm.change in ("acknowledged", "updated"):
        return []
    if alarm.change == "unshelved" and not alarm.active:
        return []
    return [
        Message(_channel(target), "", alarm.model_dump_json())
        for target in targets
        if alarm.severity in target.severities and (alarm.active or not target.escalate_after_min)
    ]


def _channel(target: Notify) -> str:
    return f"notify-{target.name}"


class Target:
    """One Apprise URL."""

    def __init__(self, settings: Notify) -> None:
        # It loads a hundred plugins, which a monitor with no targets can do without.
        import apprise

        self.settings = settings
        key = f"notify[{settings.name}].url"
        # With a timeout of its own it would send from a pool of threads that all targets share.
        asset = apprise.AppriseAsset(app_id="presswatch", async_mode=False, service_timeout=0)
        self._apprise = apprise.Apprise(asset=asset)
        if not self._apprise.add(settings.url.reveal(key)):
            raise InputError(f"{key}: not a URL that Apprise knows, such as mailto:// or json://")

    def send(self, title: str, body: str, *, urgent: bool = False) -> bool:
        kind = "failure" if urgent else "info"
        return bool(self._apprise.notify(body, title, notify_type=kind, body_format="text"))


class Notifier:
    """Sends to one target, from a thread and a queue of its own, so that it holds up no other."""

    def __init__(
        self, target: Target, monitor: str, outbox: Outbox, alarms: Callable[[], Iterable[Alarm]]
    ) -> None:
        self._target, self._monitor, self._outbox, self._alarms = target, monitor, outbox, alarms
        self.delivery = Delivery("notify", target.settings.name)
        self._stopping = threading.Event()
        self._sent_seqs: set[int] = set()
        self._unstored: deque[Alarm] = deque(maxlen=_BATCH)

    def start(self) -> None:
        # A daemon, since a target that hangs must not hold up the exit either.
        threading.Thread(
            target=self._run, name=_channel(self._target.settings), daemon=True
        ).start()

    def send_unstored(self, alarm: Alarm) -> None:
        """For when the store has failed. A target for escalation then hears at once."""
        if notices_for([self._target.settings], alarm):
            self._unstored.append(alarm)

    def stop(self) -> None:
        self._stopping.set()

    def _run(self) -> None:
        pause_s = _GATHER_S
        while not self._stopping.wait(pause_s):
            try:
                sent = self.deliver(clock.unix_s())
            except SQLAlchemyError:
                continue
            if not sent and pause_s == _GATHER_S:
                log.warning("cannot notify %s; still trying", self._target.settings.name)
            pause_s = _GATHER_S if sent else min(2 * pause_s, _LONGEST_PAUSE_S)

    def deliver(self, now_s: float) -> bool:
        """Sends what is due. False if the target failed."""
        settings = self._target.settings
        if unstored := list(self._unstored):
            if not self._send(unstored):
                return False
            for _ in unstored:
                self._unstored.popleft()
        waiting = self._outbox.waiting(_channel(settings), _BATCH)
        due = {seq: Alarm.model_validate_json(message.body) for seq, message in waiting.items()}
        if settings.escalate_after_min:
            until_s = now_s - 60 * settings.escalate_after_min
            due = {seq: alarm for seq, alarm in due.items() if unix_s(alarm.at) <= until_s}
        alarms = [a for seq, a in due.items() if seq not in self._sent_seqs and self._wanted(a)]
        if alarms and not self._send(alarms):
            return False
        # On a full disk a row cannot be deleted, and must not be sent again and again.
        self._sent_seqs = set(due)
        if due:
            self._outbox.sent(list(due))
        return True

    def _wanted(self, alarm: Alarm) -> bool:
        if not self._target.settings.escalate_after_min:
            return True
        return any(
            (now.press, now.code, now.raised_at) == (alarm.press, alarm.code, alarm.raised_at)
            and now.active
            and not (now.acknowledged or now.shelved_until)
            for now in self._alarms()
        )

    def _send(self, alarms: list[Alarm]) -> bool:
        # A stop's final figure is usually known by now.
        latest = {(now.press, now.code, now.raised_at): now.message for now in self._alarms()}
        alarms = [
            a.model_copy(update={"message": latest.get((a.press, a.code, a.raised_at), a.message)})
            for a in alarms
        ]
        heads = [
            f"{alarm.press} {alarm.code}: {alarm.severity if alarm.active else alarm.change}"
            for alarm in alarms
        ]
        escalated = "NOT ACKNOWLEDGED: " if self._target.settings.escalate_after_min else ""
        title = heads[0] if len(alarms) == 1 else f"{len(alarms)} alarm changes"
        body = "\n\n".join(
            f"{head} ({alarm.at})\n{alarm.message if alarm.active else ''}".strip()
            for head, alarm in zip(heads, alarms, strict=True)
        )
        urgent = any(alarm.active for alarm in alarms)
        return self._target.send(f"{escalated}{self._monitor}: {title}", body, urgent=urgent)
