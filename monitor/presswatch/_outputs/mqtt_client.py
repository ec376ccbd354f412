"""aiomqtt's client, with what it leaves out: reason codes, the broker's limits and echoes.

This is the only module that reaches into aiomqtt and paho.
"""

import asyncio
import contextlib
from collections.abc import Callable
from typing import Any

import aiomqtt
from paho.mqtt.reasoncodes import ReasonCode

TIMEOUT_S = 5.0


class UnansweredError(aiomqtt.MqttError):
    """The broker closed the connection, or kept silent, in place of an answer."""


class Client(aiomqtt.Client):
    """One connection, used once. Each request ends with its answer or with the connection."""

    def __init__(self, host: str, port: int, **options: Any) -> None:
        # The caller keeps to the broker's window, so paho needs no queue of its own.
        super().__init__(host, port, timeout=TIMEOUT_S, max_inflight_messages=0, **options)
        self.granted: dict[str, int] = {}
        """The properties of an MQTT 5 CONNACK, by paho's names."""
        self.on_message: Callable[[str, bytes, bool], None] = lambda topic, body, retained: None
        self._answers: dict[int | None, asyncio.Future[ReasonCode | None]] = {}

    async def open(self) -> None:
        try:
            await self.__aenter__()
        except BaseException:
            self.abort()
            raise

    async def close(self) -> None:
        """Disconnects cleanly, which discards the will."""
        with contextlib.suppress(aiomqtt.MqttError):
            await self.__aexit__(None, None, None)

    def abort(self) -> None:
        """Closes the socket, so that the broker sends the will."""
        self._client._sock_close()
        if not self._disconnected.done():
            self._disconnected.set_result(None)
        self._disconnected.exception()

    async def until_dropped(self) -> None:
        await asyncio.wait([self._disconnected])
        raise self._dropped()

    async def ask_to_publish(self, topic: str, body: bytes, qos: int, *, retain: bool) -> str:
        """The broker's reason for refusing it; empty if it gave none."""
        mid: int | None = self._client.publish(topic, body, qos, retain).mid
        if not qos:
            # QoS 0 has no answer. One to a later request shows that the broker has read this far.
            mid = self._client.unsubscribe(f"{topic}/none")[1]
        reason = await self._answer(mid)
        return str(reason) if reason is not None and reason.is_failure else ""

    async def ask_to_subscribe(self, topic: str) -> bool:
        reason = await self._answer(self._client.subscribe(topic, qos=0)[1])
        return reason is not None and not reason.is_failure

    async def _answer(self, mid: int | None) -> ReasonCode | None:
        answer: asyncio.Future[ReasonCode | None] = asyncio.Future()
        self._answers[mid] = answer
        either: list[asyncio.Future[Any]] = [answer, self._disconnected]
        try:
            await asyncio.wait(either, timeout=TIMEOUT_S, return_when=asyncio.FIRST_COMPLETED)
        finally:
            self._answers.pop(mid, None)
        if not answer.done():
            raise self._dropped()
        return answer.result()

    def _dropped(self) -> UnansweredError:
        if not self._disconnected.done():
            return UnansweredError("Operation timed out")
        return UnansweredError(str(self._disconnected.exception() or "Disconnected"))

    def _answered(self, mid: int, reason: ReasonCode | None) -> None:
        if answer := self._answers.pop(mid, None):
            answer.set_result(reason)

    def _on_connect(self, *args: Any) -> None:
        self.granted = dict(vars(args[4])) if args[4] else {}
        # MQTT 5, 3.2.2.3.14. Before 2.2, paho ignores it.
        self._client._keepalive = self.granted.get("ServerKeepAlive", self._keepalive)
        super()._on_connect(*args)

    def _on_disconnect(self, *args: Any) -> None:
        if not self._connected.done():
            self._connected.set_exception(UnansweredError("Closed with no answer"))
        super()._on_disconnect(*args)

    def _on_publish(self, _client: Any, _data: Any, mid: int, reason: ReasonCode, *_: Any) -> None:
        self._answered(mid, reason)

    def _on_subscribe(self, _client: Any, _data: Any, mid: int, reasons: Any, *_: Any) -> None:
        self._answered(mid, reasons[0] if reasons else None)

    def _on_unsubscribe(self, _client: Any, _data: Any, mid: int, *_: Any) -> None:
        self._answered(mid, None)

    def _on_message(self, _client: Any, _data: Any, message: Any) -> None:
        self.on_message(message.topic, message.payload, bool(message.retain))

    def _on_socket_register_write(self, client: Any, _data: Any, sock: Any) -> None:
        def register() -> None:
            # aiomqtt's own would register a socket that has been closed meanwhile.
            if client.socket() is sock:
                self._loop.add_writer(sock.fileno(), client.loop_write)

        self._loop.call_soon_threadsafe(register)
