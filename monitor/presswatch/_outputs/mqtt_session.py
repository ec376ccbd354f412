"""Publishes on one connection, and finds out what became of each message.

An acknowledgement is only a promise: under MQTT 3.1.1 a broker may acknowledge what its ACL drops
(3.3.5). So the session subscribes to each topic that it uses, and looks for the message's echo.
"""

import asyncio
import math
import secrets
from collections import Counter
from collections.abc import Coroutine, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

import aiomqtt

from presswatch._model.settings.monitor import Mqtt
from presswatch._outputs import mqtt_advice
from presswatch._outputs.delivery import Health
from presswatch._outputs.mqtt_broker import Broker, Terms
from presswatch._outputs.mqtt_client import Client
from presswatch._outputs.topics import STOPS
from presswatch._store.outbox import Message
from presswatch._util import clock

_T = TypeVar("_T")

ECHO_S = 2.0
TAKEN, PROMISED = Health("proven"), Health("unproven")
"""A message's outcomes, besides a failure."""
_WINDOW = 50
_ASK_AGAIN_S = 10.0
_HEADER_BYTES = 10
"""The most that a PUBLISH packet adds to its topic and body."""


@dataclass
class Experience:
    """What earlier connections have shown of the broker."""

    readable: bool = False
    """Something has been read from it, so a missing echo is a loss."""
    unreadable: set[str] = field(default_factory=set)
    """Topics to which it refused a subscription."""
    dropped_subscribing: int = 0
    """Some brokers end the connection in place of refusing a request."""
    dropped_publishing: bool = False
    drops: Counter[str] = field(default_factory=Counter)
    barred: dict[str, tuple[int, float]] = field(default_factory=dict)
    """For a topic that ends connections: from what size on, and until when, it is not tried."""


class Session:
    def __init__(self, client: Client, terms: Terms, prefix: str, known: Experience) -> None:
        self._client, self._terms, self._prefix, self._known = client, terms, prefix, known
        self._gives_reasons = terms.version_5 and terms.qos > 0
        self._listens = known.dropped_subscribing < 2
        # One at a time after a drop, to find the message that caused it.
        self._singly = known.dropped_publishing
        self._widest = min(_WINDOW, client.granted.get("ReceiveMaximum", _WINDOW))
        self._size = 1 if self._singly else self._widest
        self._window = asyncio.Semaphore(self._size)
        self._asked_s: dict[str, float] = {}
        self._subscribing = 0
        self._unanswered: list[tuple[str, int]] = []
        self._echoes: dict[tuple[str, bytes], asyncio.Future[None]] = {}
        self._silent_since_s = math.inf
        self._echoed = False
        client.on_message = self._hear

    @property
    def verifies(self) -> bool:
        """Whether no message is left with a promise alone."""
        return self._echoed and not self._known.unreadable

    def health(self) -> Health | None:
        """Apart from messages that failed. None while it is too early to say."""
        if not (self._echoed or self._silent):
            return None
        proven = self.verifies and not self._silent
        return mqtt_advice.working(
            self._prefix, proven=proven, qos=self._terms.qos, retain=self._terms.retain
        )

    async def send(self, messages: Sequence[Message]) -> list[Health]:
        """The outcome of each. Raises `MqttError` if the connection ends."""
        # Each caller queues for one window at most, so a long list holds up no other caller.
        turn = asyncio.Semaphore(self._size)
        topics = {f"{self._prefix}/{message.topic}" for message in messages}
        # All first, so that no message waits for a subscription while a later one passes it.
        await _all([self._subscribe(topic, turn) for topic in topics if self._must_ask(topic)])
        return await _all([self._send(message, turn) for message in messages])

    def blame(self) -> bool:
        """Learns from the connection's end. True if a request of ours may have caused it."""
        known = self._known
        known.dropped_publishing = bool(self._unanswered)
        if self._subscribing and not self._unanswered:
            known.dropped_subscribing += 1
        if self._unanswered and self._singly:
            topic, size = self._unanswered[0]
            known.drops[topic] += 1
            if known.drops[topic] > 1:
                known.barred[topic] = size, clock.monotonic_s() + _ASK_AGAIN_S
        return bool(self._subscribing or self._unanswered)

    def widen(self) -> None:
        """Ends sending one at a time, since the connection has lasted."""
        if self._singly:
            self._singly, self._size = False, self._widest
            for _ in range(self._size - 1):
                self._window.release()
        self._known.dropped_subscribing = 0

    @property
    def _silent(self) -> bool:
        return clock.monotonic_s() - self._silent_since_s >= ECHO_S

    async def _send(self, message: Message, turn: asyncio.Semaphore) -> Health:
        topic, body = f"{self._prefix}/{message.topic}", message.body.encode()
        if failure := self._hopeless(topic, len(body)):
            return failure
        echo = self._echoes.setdefault((topic, body), asyncio.Future())
        try:
            async with turn, self._window:
                refusal = await self._publish(topic, body, retain=message.channel != STOPS)
            if refusal:
                return mqtt_advice.refused(topic, refusal, self._prefix)
            if not echo.done():
                self._silent_since_s = min(self._silent_since_s, clock.monotonic_s())
            return TAKEN if self._gives_reasons else await self._echo_of(topic, echo)
        finally:
            if self._echoes.get((topic, body)) is echo:
                del self._echoes[topic, body]

    def _hopeless(self, topic: str, size: int) -> Health | None:
        limit = self._client.granted.get("MaximumPacketSize")
        if limit and _HEADER_BYTES + len(topic.encode()) + size > limit:
            return mqtt_advice.too_large(topic, limit)
        least, until_s = self._known.barred.get(topic, (0, 0.0))
        # The next status or stop is a few bytes longer or shorter.
        if clock.monotonic_s() < until_s and size >= 0.95 * least:
            return mqtt_advice.disconnects(topic, self._prefix)
        return None

    def _must_ask(self, topic: str) -> bool:
        since_s = clock.monotonic_s() - self._asked_s.get(topic, -math.inf)
        again = topic in self._known.unreadable and since_s > _ASK_AGAIN_S
        return self._listens and (again or topic not in self._asked_s)

    async def _subscribe(self, topic: str, turn: asyncio.Semaphore) -> None:
        async with turn, self._window:
            self._asked_s[topic] = clock.monotonic_s()
            self._subscribing += 1
            granted = await self._client.ask_to_subscribe(topic)
            self._subscribing -= 1
        (self._known.unreadable.discard if granted else self._known.unreadable.add)(topic)

    async def _publish(self, topic: str, body: bytes, *, retain: bool) -> str:
        self._unanswered.append((topic, len(body)))
        refusal = await self._client.ask_to_publish(
            topic, body, self._terms.qos, retain=retain and self._terms.retain
        )
        self._unanswered.remove((topic, len(body)))
        self._known.drops.pop(topic, None)
        return refusal

    async def _echo_of(self, topic: str, echo: asyncio.Future[None]) -> Health:
        if not self._listens or topic in self._known.unreadable:
            return PROMISED
        if not echo.done() and (self._known.readable or not self._silent):
            await asyncio.wait([echo], timeout=ECHO_S)
        if echo.done():
            return TAKEN
        return mqtt_advice.dropped(topic, self._prefix) if self._known.readable else PROMISED

    def _hear(self, topic: str, body: bytes, retained: bool) -> None:
        self._known.readable = True
        if retained:
            return
        self._echoed, self._silent_since_s = True, math.inf
        if echo := self._echoes.pop((topic, body), None):
            echo.set_result(None)


async def _all(requests: list[Coroutine[None, None, _T]]) -> list[_T]:
    """Like `gather`, but none is left running after an error."""
    answers = []
    for answer in await asyncio.gather(*requests, return_exceptions=True):
        if isinstance(answer, BaseException):
            raise answer
        answers.append(answer)
    return answers


async def try_broker(settings: Mqtt, monitor: str) -> Health:
    """Tries the round trip, for `check --live`. Raises `InputError` for unusable settings.

    It has a client identifier and a topic of its own, no will, and retains nothing, so a running
    monitor and its subscribers are not disturbed.
    """
    broker, token = Broker(settings), secrets.token_hex(6)
    try:
        client, terms = await broker.connect(f"presscheck{token}", will=None)
    except aiomqtt.MqttError as error:
        return broker.failure(error)
    message = Message(STOPS, f"monitor/{monitor}/check", f'{{"check": "{token}"}}')
    try:
        session = Session(client, terms, settings.prefix, Experience())
        (outcome,) = await session.send([message])
        while outcome.state != "failing" and not session.health():
            await asyncio.sleep(0.02)
        await client.close()
    except aiomqtt.MqttError:
        return mqtt_advice.disconnects(f"{settings.prefix}/{message.topic}", settings.prefix)
    finally:
        client.abort()
    return outcome if outcome.state == "failing" else session.health() or outcome
