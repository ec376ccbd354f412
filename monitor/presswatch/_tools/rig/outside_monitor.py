"""A monitor that is already running, heard over HTTP or MQTT. The rig only listens to it."""

import asyncio
import contextlib
import http.client
import json
import os
import ssl
from collections.abc import AsyncIterator
from typing import Any
from urllib.parse import quote, unquote, urlsplit

import aiomqtt

from presswatch._model.records import StopRecord
from presswatch._tools.rig.monitor_under_test import (
    InvalidRunError,
    Judgement,
    Listener,
    MonitorUnderTest,
)
from presswatch._util.tasks import end_tasks

TOKEN_VARIABLE = "PRESSWATCH_TOKEN"
_POLL_S = 0.05
_RETRY_S = 0.5
_REPLY_S = 5.0
_NEWEST_STOPS = 10
_MOST_BYTES = 20_000_000
# Whatever a monitor that is down, or is some other program, can bring about.
_TROUBLES = (OSError, http.client.HTTPException, aiomqtt.MqttError)
_NONSENSE = (ValueError, KeyError, TypeError, AttributeError, RecursionError)


class OutsideMonitor(MonitorUnderTest):
    def __init__(self, url: str, press_id: str, listener: Listener, *, stops: bool) -> None:
        """`stops`: its stop records are wanted too."""
        super().__init__(listener)
        self._wants_stops, self._stop_ids = stops, set[str]()
        self._judgement = Judgement()
        self._url, self._press_id = urlsplit(url), press_id
        # Without the login, since it goes into reports.
        self._name = f"{self._url.scheme}://{self._url.netloc.rpartition('@')[2]}"
        self._waiting: str | None = f"nothing was heard of press {press_id}"
        self._lost: str | None = None
        self._raised_at: dict[str, object] = {}

    @contextlib.asynccontextmanager
    async def running(self) -> AsyncIterator[MonitorUnderTest]:
        task = asyncio.create_task(self._follow())
        try:
            yield self
        finally:
            await end_tasks([task])

    def not_ready(self) -> str | None:
        self._lost = None
        if not self._waiting and "signal_lost" in self.active:
            return f"the monitor at {self._name} has no signal from the press"
        return self._waiting and f"the monitor at {self._name} is not ready: {self._waiting}"

    def check(self) -> None:
        if self._lost:
            raise InvalidRunError(f"the monitor at {self._name} was lost: {self._lost}")

    def judgement(self) -> Judgement:
        return self._judgement

    async def _follow(self) -> None:
        while True:
            try:
                await (self._poll if self._url.scheme.startswith("http") else self._subscribe)()
            except _TROUBLES as error:
                self._lost = self._waiting = str(error) or type(error).__name__
            except _NONSENSE:
                self._lost = self._waiting = "its answer is not as docs/interfaces.md gives it"
            await asyncio.sleep(_RETRY_S)

    async def _poll(self) -> None:
        while True:
            alarms, statuses = await asyncio.to_thread(
                lambda: (self._items("alarms"), self._items("presses"))
            )
            for alarm in alarms:
                if alarm["press"] == self._press_id:
                    self._take_alarm(alarm)
            mine = [status for status in statuses if status["id"] == self._press_id]
            if not mine:
                raise OSError(f"it has no press {self._press_id}; name yours with --press")
            if self._wants_stops:
                route = f"presses/{quote(self._press_id, safe='')}/stops?limit={_NEWEST_STOPS}"
                for stop in reversed(await asyncio.to_thread(self._items, route)):
                    self._take_stop(stop)
            self._take_status(mine[0])
            await asyncio.sleep(_POLL_S)

    def _items(self, route: str) -> list[Any]:
        """With no proxy and no redirect, so that the token goes nowhere else."""
        url, token = self._url, os.environ.get(TOKEN_VARIABLE)
        kind = http.client.HTTPSConnection if url.scheme == "https" else http.client.HTTPConnection
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        with contextlib.closing(kind(str(url.hostname), url.port, timeout=_REPLY_S)) as connection:
            connection.request("GET", f"{url.path.rstrip('/')}/api/v1/{route}", headers=headers)
            reply = connection.getresponse()
            body = reply.read(_MOST_BYTES)
        if reply.status != 200:
            mend = f"; put a viewer's token in {TOKEN_VARIABLE}" * (reply.status == 401)
            raise OSError(f"it answers {reply.status}{mend}")
        return list(json.loads(body)["items"])

    async def _subscribe(self) -> None:
        url, secure = self._url, self._url.scheme == "mqtts"
        prefix = url.path.strip("/") or "presswatch"
        press, presence = f"{prefix}/press/{self._press_id}", None
        async with aiomqtt.Client(
            str(url.hostname),
            url.port or (8883 if secure else 1883),
            username=url.username and unquote(url.username),
            password=url.password and unquote(url.password),
            tls_context=ssl.create_default_context() if secure else None,
            timeout=_REPLY_S,
        ) as client:
            for topic in (f"{press}/alarm/+", f"{prefix}/monitor/+", f"{press}/status"):
                await client.subscribe(topic, qos=1)
            if self._wants_stops:
                await client.subscribe(f"{press}/stop", qos=1)
            async for message in client.messages:
                topic, body = message.topic.value, json.loads(message.payload or "null")
                if body is None:
                    continue
                if topic.startswith(f"{press}/alarm/"):
                    self._take_alarm(body)
                elif topic == f"{press}/stop":
                    self._take_stop(body)
                # A retained status may be that of a monitor which has died.
                elif topic == f"{press}/status" and not message.retain:
                    presence = f"{prefix}/monitor/{body.get('monitor')}"
                    self._take_status(body)
                elif topic == presence and not body["online"]:
                    self._lost = self._waiting = "it has gone offline"

    def _take_alarm(self, alarm: dict[str, Any]) -> None:
        code, raised_at = str(alarm["code"]), alarm.get("raised_at")
        if self._raised_at.get(code) != raised_at:
            # It may have come and gone between two polls.
            self._raised_at[code] = raised_at
            self.hear(code, True)
        self.hear(code, bool(alarm["active"]))

    def _take_stop(self, stop: dict[str, Any]) -> None:
        if stop["id"] not in self._stop_ids:
            self._stop_ids.add(stop["id"])
            self.listener.on_stop(StopRecord.model_validate(stop))

    def _take_status(self, status: dict[str, Any]) -> None:
        reasons = status.get("reasons")
        codes = None if reasons is None else tuple(reason["code"] for reason in reasons)
        self._judgement = Judgement(status.get("state"), status.get("permit"), codes)
        link = status.get("link") or {}
        up = link.get("state", "up") == "up"
        self._waiting = None if up else f"it has no signal from the press: {link.get('problem')}"
