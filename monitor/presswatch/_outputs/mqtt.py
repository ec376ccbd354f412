"""Keeps a connection to the broker, and sends the outbox, presence and status over it."""

import asyncio
import contextlib
import functools
import hashlib
import json
import logging
import operator
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from fnmatch import fnmatchcase

import aiomqtt
from sqlalchemy.exc import SQLAlchemyError

from presswatch._core.press_watch import STATUS_VALID_S
from presswatch._model.records import Alarm, PressStatus
from presswatch._model.settings.monitor import Mqtt
from presswatch._outputs import mqtt_advice
from presswatch._outputs.delivery import Delivery, Health
from presswatch._outputs.mqtt_broker import Broker
from presswatch._outputs.mqtt_client import Client
from presswatch._outputs.mqtt_queue import Queue
from presswatch._outputs.mqtt_session import Experience, Session
from presswatch._outputs.topics import ALARMS, STOPS, message_for
from presswatch._store.outbox import Message, Outbox
from presswatch._util import clock
from presswatch._util.tasks import end_tasks

log = logging.getLogger(__name__)

_TIDY_S = 1.0
_RETRY_S = 2.0
_LONGEST_PAUSE_S = 2.0
_OVERTAKE_S = 0.25
"""How long a critical alarm waits for its turn."""
_REFUSAL_PATIENCE_S = 3.0
_LASTING_S = 3 * _LONGEST_PAUSE_S
"""A rival of the same name would have ended a connection before it was this old."""
_EVICTIONS = 3
_CLASH_PATIENCE_S = _LASTING_S + 2 * _LONGEST_PAUSE_S
"""Quick restarts of the broker look like a rival, until a connection has lasted."""
# These move with every stroke, whose stop has a message of its own. They wait for the next renewal.
_PASSING = {"at", "valid_until", "strokes", "stops", "last_stop", "outlook"}
_urgent_part = operator.attrgetter(*PressStatus.model_fields.keys() - _PASSING)


class Publisher:
    def __init__(
        self,
        settings: Mqtt,
        monitor: str,
        outbox: Outbox,
        statuses: Callable[[], Iterable[PressStatus]],
        alarms: Callable[[], Iterable[Alarm]],
    ) -> None:
        self._broker, self._monitor, self._known = Broker(settings), monitor, Experience()
        self._statuses, self._alarms = statuses, alarms
        self._alarm_queue, self._stop_queue = Queue(outbox, ALARMS), Queue(outbox, STOPS)
        self._wake, self._alarmed = asyncio.Event(), asyncio.Event()
        self._alarm_turn, self._sending_alarms = asyncio.Lock(), asyncio.Event()
        self._unstored: deque[Message] = deque(maxlen=1000)
        self._last_sent: dict[str, tuple[PressStatus, float]] = {}
        self._last_alarms: dict[str, str] = {}
        """The body last tried on each alarm's topic, on this connection."""
        self._unsure: set[str] = set()
        """Topics on which the broker may not retain the alarm's present state."""
        self._overtaken: set[str] = set()
        """Topics on which an alarm has gone past the store, so older changes may still come."""
        self._failures: dict[str, Health] = {}
        self._mended: set[str] = set()
        """Topics among the failures whose latest message got through."""
        self._due_s: dict[str, float] = {}
        self._connected_s, self._evictions = 0.0, 0
        self._closing = self._more_stops = False
        self.connected = False
        self.delivery = Delivery("mqtt")

    def wake(self, *news: str) -> None:
        """`news`: the channels of the outbox that have more."""
        self._more_stops |= STOPS in news
        self._wake.set()
        if ALARMS in news:
            self._alarmed.set()

    def send_unstored(self, alarm: Alarm) -> None:
        """For when the store has failed: an alarm must not wait for a disk."""
        self._unstored.append(message_for(alarm))
        self._alarmed.set()

    def close(self) -> None:
        """Makes `run` send what is left, say goodbye and return."""
        self._closing = True
        self.wake()

    async def run(self) -> None:
        pause_s = 0.1
        while not self._closing:
            try:
                await self._connect_and_serve()
            except aiomqtt.MqttError as error:
                # A broker that is down is no rival.
                self._evictions *= self.connected
                clash = self._evictions >= _EVICTIONS
                if clash:
                    self.delivery.report(mqtt_advice.name_clash(self._monitor), _CLASH_PATIENCE_S)
                elif not (self.connected and self._failures):
                    self.delivery.report(self._broker.failure(error))
                # Rivals take turns, so that the alarms of both get through.
                pause_s = _LONGEST_PAUSE_S if clash else 0.1 if self.connected else pause_s
            self.connected = False
            if not self._closing:
                await asyncio.sleep(pause_s)
            pause_s = min(2 * pause_s, _LONGEST_PAUSE_S)

    async def _connect_and_serve(self) -> None:
        will = self._presence(online=False)
        topic = f"{self._broker.prefix}/{will.topic}"
        # Stable, so that the broker ends a stale session, and sends its will, before this one.
        identifier = f"presswatch{hashlib.sha256(topic.encode()).hexdigest()[:12]}"
        client, terms = await self._broker.connect(identifier, (topic, will.body))
        log.info("connected to the broker at %s", self._broker.host)
        self.connected, self._connected_s = True, clock.monotonic_s()
        session = Session(client, terms, self._broker.prefix, self._known)
        try:
            await self._serve(client, session)
            await client.close()
        except aiomqtt.MqttError:
            self._evictions += not session.blame()
            raise
        finally:
            client.abort()

    async def _serve(self, client: Client, session: Session) -> None:
        # A broker that restarted may have lost everything retained.
        self._last_sent.clear()
        self._last_alarms.clear()
        self._doubt_all_alarms()
        self.wake(ALARMS, STOPS)
        jobs = (self._follow_alarms, self._overtake, self._send_the_rest)
        tasks = [asyncio.create_task(job(session)) for job in jobs]
        tasks.append(asyncio.create_task(client.until_dropped()))
        try:
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        finally:
            await end_tasks(tasks)
            await asyncio.gather(*tasks, return_exceptions=True)
        done.pop().result()

    async def _follow_alarms(self, session: Session) -> None:
        """Apart from the rest, so that an alarm waits for none of it."""
        while True:
            await self._alarmed.wait()
            await self._send_alarms(session)

    async def _overtake(self, session: Session) -> None:
        """Sends critical alarms past a backlog of other alarms."""
        while True:
            await self._sending_alarms.wait()
            await asyncio.sleep(_OVERTAKE_S)
            if self._sending_alarms.is_set():
                critical = (a for a in self._alarms() if a.active and a.severity == "critical")
                late = self._not_last(map(message_for, critical))
                self._unsure |= {message.topic for message in late}
                await self._send(session, late)

    async def _send_alarms(self, session: Session) -> None:
        send, queue = functools.partial(self._send, session), self._alarm_queue
        async with self._alarm_turn:
            self._alarmed.clear()
            self._sending_alarms.set()
            unstored = list(self._unstored)
            self._overtaken |= {message.topic for message in unstored}
            await send(unstored)
            for message in unstored:
                if self._unstored and self._unstored[0] is message:
                    self._unstored.popleft()
            try:
                if self._is_due("held alarms", _RETRY_S):
                    self._unsure |= queue.held.keys() | self._failures.keys()
                    for topic in self._failures.keys() - queue.held.keys():
                        self._last_alarms.pop(topic, None)
                    await queue.retry(send, list(queue.held))
                while await queue.advance(send):
                    pass
            except SQLAlchemyError:
                asyncio.get_running_loop().call_later(_TIDY_S, self.wake, ALARMS)
            # An older change from the outbox must not stay retained over a newer one.
            unsure, self._unsure = self._unsure | self._overtaken, set()
            if unsure:
                present = map(message_for, self._alarms())
                await send(self._not_last(m for m in present if m.topic in unsure))
            self._sending_alarms.clear()

    async def _send_the_rest(self, session: Session) -> None:
        send, presence = functools.partial(self._send, session), self._presence(online=True)
        await send([presence])
        while True:
            self._wake.clear()
            closing = self._closing
            if closing:
                await self._send_alarms(session)
            more = await self._send_stops(session)
            await send(self._due_statuses())
            if self._failures and self._is_due("failures", _RETRY_S):
                self._alarmed.set()
                await send([presence] * (presence.topic in self._failures))
            if closing or self._is_due("tidy", _TIDY_S):
                await self._tidy(session)
            self._report(session)
            if closing and not more:
                # A clean disconnection discards the will.
                await send([self._presence(online=False)])
                return
            if not more:
                with contextlib.suppress(TimeoutError):
                    async with asyncio.timeout(1):
                        await self._wake.wait()

    async def _send_stops(self, session: Session) -> bool:
        """Sends one batch. True if more may be waiting."""
        send, queue = functools.partial(self._send, session), self._stop_queue
        try:
            if queue.held and self._is_due("held stops", _RETRY_S):
                await queue.retry(send, list(queue.held))
            if self._more_stops or self._closing:
                self._more_stops = False
                more = await queue.advance(send, in_order=True)
                self._more_stops |= more
                return more
        except SQLAlchemyError:
            self._more_stops = True
        return False

    async def _tidy(self, session: Session) -> None:
        # On a full disk a row cannot be deleted, so it waits.
        with contextlib.suppress(SQLAlchemyError):
            if await self._alarm_queue.tidy(verifies=session.verifies):
                self._doubt_all_alarms()
                self.wake(ALARMS)
            if await self._stop_queue.tidy(verifies=session.verifies):
                self.wake(STOPS)

    async def _send(self, session: Session, messages: Sequence[Message]) -> list[Health]:
        self._last_alarms |= {m.topic: m.body for m in messages if m.channel == ALARMS}
        outcomes = await session.send(messages)
        for message, outcome in zip(messages, outcomes, strict=True):
            if outcome.state == "failing":
                self._failures[message.topic] = outcome
                self._mended.discard(message.topic)
            elif message.topic in self._failures:
                self._mended.add(message.topic)
        if any(outcome.state == "failing" for outcome in outcomes):
            self._report(session)
        return outcomes

    def _report(self, session: Session) -> None:
        if clock.monotonic_s() - self._connected_s > _LASTING_S:
            self._evictions = 0
            session.widen()
        # A topic's failure stands for as long as a message of it is held.
        for topic in self._mended - self._alarm_queue.held.keys() - self._stop_queue.held.keys():
            self._mended.remove(topic)
            self._failures.pop(topic, None)
        if self._evictions >= _EVICTIONS:
            self.delivery.report(mqtt_advice.name_clash(self._monitor), _CLASH_PATIENCE_S)
        elif health := next(iter(self._failures.values()), None) or session.health():
            self.delivery.report(health, _REFUSAL_PATIENCE_S)

    def _doubt_all_alarms(self) -> None:
        self._unsure |= {message_for(alarm).topic for alarm in self._alarms()}

    def _not_last(self, alarms: Iterable[Message]) -> list[Message]:
        return [m for m in alarms if self._last_alarms.get(m.topic) != m.body]

    def _is_due(self, job: str, period_s: float) -> bool:
        if due := clock.monotonic_s() >= self._due_s.get(job, 0):
            self._due_s[job] = clock.monotonic_s() + period_s
        return due

    def _due_statuses(self) -> list[Message]:
        due, now_s, before = [], clock.monotonic_s(), self._last_sent
        self._last_sent = {}
        for status in self._statuses():
            topic = f"press/{status.id}/status"
            last, last_s = before.get(topic, (None, 0.0))
            if now_s - last_s > STATUS_VALID_S / 3 or not (status is last or _same(status, last)):
                last_s = now_s
                due.append(Message("status", topic, status.model_dump_json()))
            self._last_sent[topic] = (status, last_s)
        # A press that was removed has no status left to fail.
        unsent = self._failures.keys() - self._last_sent.keys()
        self._mended |= {topic for topic in unsent if fnmatchcase(topic, "press/*/status")}
        return due

    def _presence(self, *, online: bool) -> Message:
        return Message("presence", f"monitor/{self._monitor}", json.dumps({"online": online}))


def _same(status: PressStatus, last: PressStatus | None) -> bool:
    return last is not None and _urgent_part(status) == _urgent_part(last)
