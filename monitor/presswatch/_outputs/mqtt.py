"""Keeps a connection to the broker, and sends the outbox, presence and status over it."""

import asyncio
import contextlib
import hashlib
import json
import logging
import operator
import socket
import ssl
from collections import deque
from collections.abc import Callable, Iterable
from urllib.parse import unquote, urlsplit

import aiomqtt
from sqlalchemy.exc import SQLAlchemyError

from presswatch._core.press_watch import STATUS_VALID_S
from presswatch._model.records import Alarm, PressStatus
from presswatch._model.settings.monitor import Mqtt
from presswatch._outputs.delivery import Delivery
from presswatch._outputs.topics import ALARMS, STOPS, message_for
from presswatch._store.outbox import Message, Outbox
from presswatch._util import clock
from presswatch._util.errors import InputError
from presswatch._util.tasks import end_tasks

log = logging.getLogger(__name__)

_BATCH = 50
_TIMEOUT_S = 5.0
_TIDY_S = _RETRY_S = 1.0
_LONGEST_PAUSE_S = 2.0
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
        self._url = urlsplit(settings.url)
        self._prefix, self._monitor = settings.prefix, monitor
        self._username = settings.username or unquote(self._url.username or "") or None
        self._password = unquote(self._url.password or "") or None
        if settings.password:
            self._password = settings.password.reveal("mqtt.password")
        self._tls = _tls_context(settings) if self._url.scheme == "mqtts" else None
        self._outbox, self._statuses, self._alarms = outbox, statuses, alarms
        self._wake, self._alarmed = asyncio.Event(), asyncio.Event()
        self._alarm_turn = asyncio.Lock()
        self._unstored: deque[Message] = deque(maxlen=1000)
        self._last_sent: dict[str, tuple[PressStatus, float]] = {}
        self._overtaken: dict[str, str] = {}
        """The last body sent, of each topic on which an alarm has gone past the outbox."""
        self._sent_to = {ALARMS: 0, STOPS: 0}
        self._sent_seqs: list[int] = []
        self._retries: dict[str, asyncio.TimerHandle] = {}
        self._tidied_s = 0.0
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
        pause_s, complaint = 0.1, ""
        while not self._closing:
            try:
                async with self._client() as client:
                    log.info("connected to the broker at %s", self._url.hostname)
                    self.connected, pause_s, complaint = True, 0.1, ""
                    await self._serve(client)
            except aiomqtt.MqttError as error:
                if str(error) != complaint:
                    log.warning("no broker at %s: %s; still trying", self._url.hostname, error)
                complaint = str(error)
            self.connected = False
            if not self._closing:
                await asyncio.sleep(pause_s)
            pause_s = min(2 * pause_s, _LONGEST_PAUSE_S)

    def _client(self) -> aiomqtt.Client:
        presence = self._presence(online=False)
        topic = f"{self._prefix}/{presence.topic}"
        client = aiomqtt.Client(
            str(self._url.hostname),
            self._url.port or (8883 if self._tls else 1883),
            # Stable, so that the broker ends a stale session, and sends its will, before this one.
            identifier=f"presswatch{hashlib.sha256(topic.encode()).hexdigest()[:12]}",
            username=self._username,
            password=self._password,
            tls_context=self._tls,
            will=aiomqtt.Will(topic, presence.body, qos=1, retain=True),
            keepalive=5,
            timeout=_TIMEOUT_S,
            max_inflight_messages=_BATCH,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        )
        client.pending_calls_threshold = 10**6
        return client

    async def _serve(self, client: aiomqtt.Client) -> None:
        await self._send(client, [self._presence(online=True)])
        await self._send_alarms(client)
        # A broker that restarted may have lost everything retained.
        await self._send(client, [message_for(alarm) for alarm in self._alarms()])
        jobs = (self._follow_alarms, self._send_the_rest, _until_dropped)
        tasks = [asyncio.create_task(job(client)) for job in jobs]
        try:
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        finally:
            await end_tasks(tasks)
            await asyncio.gather(*tasks, return_exceptions=True)
        done.pop().result()

    async def _follow_alarms(self, client: aiomqtt.Client) -> None:
        """Apart from the rest, so that an alarm waits for none of it."""
        while True:
            await self._alarmed.wait()
            await self._send_alarms(client)

    async def _send_alarms(self, client: aiomqtt.Client) -> None:
        async with self._alarm_turn:
            self._alarmed.clear()
            unstored = [self._unstored.popleft() for _ in range(len(self._unstored))]
            self._overtaken |= dict.fromkeys((message.topic for message in unstored), "")
            await self._send(client, unstored)
            while await self._drain(client, ALARMS):
                pass
            if self._overtaken:
                # An older change from the outbox must not stay retained over a newer one.
                present, last = map(message_for, self._alarms()), self._overtaken
                await self._send(
                    client, [m for m in present if last.get(m.topic, m.body) != m.body]
                )

    async def _send_the_rest(self, client: aiomqtt.Client) -> None:
        self._last_sent.clear()
        more = True
        while True:
            self._wake.clear()
            closing = self._closing
            if closing:
                await self._send_alarms(client)
            if more or closing or self._more_stops:
                self._more_stops = False
                more = await self._drain(client, STOPS)
            await self._send(client, self._due_statuses())
            if closing or clock.monotonic_s() - self._tidied_s > _TIDY_S:
                await self._tidy()
            if closing and not more:
                # A clean disconnection discards the will.
                await self._send(client, [self._presence(online=False)])
                return
            if not more:
                with contextlib.suppress(TimeoutError):
                    async with asyncio.timeout(1):
                        await self._wake.wait()

    async def _drain(self, client: aiomqtt.Client, channel: str) -> bool:
        """Sends one batch. True if more may be waiting."""
        try:
            waiting = await asyncio.to_thread(
                self._outbox.waiting, channel, _BATCH, self._sent_to[channel]
            )
        except SQLAlchemyError:
            if retry := self._retries.get(channel):
                retry.cancel()
            loop = asyncio.get_running_loop()
            self._retries[channel] = loop.call_later(_RETRY_S, self.wake, channel)
            return False
        await self._send(client, list(waiting.values()))
        self._sent_to[channel] = max(waiting, default=self._sent_to[channel])
        self._sent_seqs += waiting
        return len(waiting) == _BATCH

    async def _tidy(self) -> None:
        """Deletes what was sent. A crash before then only repeats it, under the same ids."""
        self._tidied_s = clock.monotonic_s()
        # On a full disk a row cannot be deleted, so it waits here.
        with contextlib.suppress(SQLAlchemyError):
            while seqs := self._sent_seqs[:500]:
                await asyncio.to_thread(self._outbox.sent, seqs)
                del self._sent_seqs[: len(seqs)]

    async def _send(self, client: aiomqtt.Client, messages: list[Message]) -> None:
        """Returns when the broker has acknowledged them all."""
        sends = [
            client.publish(f"{self._prefix}/{m.topic}", m.body, qos=1, retain=m.channel != STOPS)
            for m in messages
        ]
        for outcome in await asyncio.gather(*sends, return_exceptions=True):
            if outcome is not None:
                raise outcome
        self._overtaken |= {m.topic: m.body for m in messages if m.topic in self._overtaken}

    def _due_statuses(self) -> list[Message]:
        due, now_s = [], clock.monotonic_s()
        for status in self._statuses():
            last, last_s = self._last_sent.get(status.id, (None, 0.0))
            if now_s - last_s > STATUS_VALID_S / 3 or not (status is last or _same(status, last)):
                self._last_sent[status.id] = (status, now_s)
                due.append(Message("status", f"press/{status.id}/status", status.model_dump_json()))
            else:
                self._last_sent[status.id] = (status, last_s)
        return due

    def _presence(self, *, online: bool) -> Message:
        return Message("presence", f"monitor/{self._monitor}", json.dumps({"online": online}))


def _same(status: PressStatus, last: PressStatus | None) -> bool:
    return last is not None and _urgent_part(status) == _urgent_part(last)


async def _until_dropped(client: aiomqtt.Client) -> None:
    # Nothing is subscribed, but this is how the library reports a lost connection.
    async for _ in client.messages:
        pass


def _tls_context(settings: Mqtt) -> ssl.SSLContext:
    key = "ca_file"
    try:
        context = ssl.create_default_context(cafile=settings.ca_file)
        key = "cert_file"
        if settings.cert_file:
            context.load_cert_chain(settings.cert_file, settings.key_file, password="")
    except OSError as error:
        raise InputError(f"mqtt.{key}: not usable as unencrypted PEM: {error}") from None
    return context
