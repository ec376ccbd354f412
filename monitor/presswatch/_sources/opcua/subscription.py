"""Follows a subscription, and judges whether its messages are whole and its server alive."""

import asyncio
from collections import Counter

from asyncua import ua

from presswatch._model.settings.source import Source
from presswatch._sources.link import GIVE_UP_S, LinkError
from presswatch._sources.opcua.merge import TIMED
from presswatch._sources.opcua.session import SERVER_TIME, Grant, Session, UnsuitableError
from presswatch._sources.opcua.stamps import SendTimes
from presswatch._sources.opcua.stream import SLOW_MS, Items, Stream, unix_ms
from presswatch._sources.opcua.values import overflowed
from presswatch._sources.sink import Sink
from presswatch._util import clock as host_clock
from presswatch._util.translation import Phrase

_TICK_OVERDUE_S = 1.9
"""Servers refresh their time about once a second."""
_SMALLEST_TELLING_QUEUE = 8
_SHORTEST_SCAN_MS = 1.0
_LONGEST_PUBLISHING_MS = 200.0
_MESSAGES_BEFORE_LOST = 4
_SILENT = Phrase("the subscription is silent")


class GrantError(UnsuitableError):
    """What the server has granted would lose changes, or make a live link look lost."""


def check_grants(source: Source, grants: dict[str, Grant]) -> None:
    for name in sorted(TIMED & grants.keys()):
        grant = grants[name]
        if grant.publishing_ms > _LONGEST_PUBLISHING_MS:
            raise GrantError(f"the server publishes only every {grant.publishing_ms:g} ms")
        if grant.keep_alive_ms > source.lost_ms / _MESSAGES_BEFORE_LOST:
            raise GrantError(f"a subscription may be silent for {grant.keep_alive_ms:g} ms")
        # A queue of one has no overflow flag, and a short one is full too often to tell by.
        needed = grant.publishing_ms / max(grant.sampling_ms, _SHORTEST_SCAN_MS)
        if grant.queue_size < max(needed, _SMALLEST_TELLING_QUEUE):
            raise GrantError(
                f"the server keeps only {grant.queue_size} of the changes of {name} "
                f"in each {grant.publishing_ms:g} ms"
            )


class Subscription:
    def __init__(self, source: Source, session: Session, sink: Sink) -> None:
        self._source, self._session, self._sink = source, session, sink
        self._lost_s = source.lost_ms / 1000
        self._grants: dict[str, Grant] = {}
        self._send_times = SendTimes()
        self._data_s = 0.0
        self._server_times = self._overflows = 0
        self._sequence: int | None = None

    async def follow(self) -> None:
        """Ends only with LinkError or UnsuitableError."""
        # The library's own iterator drops changes, and it swallows what a handler raises.
        inbox: asyncio.Queue[tuple[ua.PublishResult, float]] = asyncio.Queue()
        self._grants = await self._session.subscribe(
            lambda result: inbox.put_nowait((result, host_clock.monotonic_s()))
        )
        check_grants(self._source, self._grants)
        granted_ms = {name: grant.sampling_ms for name, grant in self._grants.items()}
        slowest_ms = max(granted_ms["position"], granted_ms["brake"])
        if self._source.mode == "auto" and slowest_ms > max(SLOW_MS, self._source.poll_ms):
            raise UnsuitableError(
                f"a subscription samples only every {slowest_ms:g} ms, "
                "which is too slow to verify a stop closely"
            )
        stream = Stream(self._source, self._sink, granted_ms)
        self._data_s = host_clock.monotonic_s()
        while True:
            try:
                async with asyncio.timeout(0.1):
                    result, arrived_s = await inbox.get()
            except TimeoutError:
                if not self._session.is_open:
                    raise LinkError("the server closed the connection") from None
                self._sink.problem(_SILENT)
            else:
                self._take(result.NotificationMessage, stream, arrived_s)
            if inbox.empty() and host_clock.monotonic_s() - self._data_s > max(
                GIVE_UP_S, self._lost_s
            ):
                if self._server_times < 2 and not stream.pulses:
                    raise UnsuitableError("the subscription gives no sign of life")
                raise LinkError(_SILENT)

    def _take(self, message: ua.NotificationMessage, stream: Stream, arrived_s: float) -> None:
        sent_ms = self._send_times(unix_ms(message.PublishTime) or 0, arrived_s * 1000)
        if SERVER_TIME not in self._grants:
            # Then its keep-alive messages are all that a server offers.
            self._data_s = arrived_s
        items = self._unpack(message, stream, arrived_s)
        if arrived_s - self._data_s > _TICK_OVERDUE_S / 2:
            self._sink.problem(Phrase("the subscription no longer shows the server's time"))
        link_s = min(arrived_s, self._data_s + max(0.0, _TICK_OVERDUE_S - self._lost_s))
        stream.take(items, sent_ms, arrived_s, link_s)

    def _unpack(self, message: ua.NotificationMessage, stream: Stream, arrived_s: float) -> Items:
        # A keep-alive carries the number of the next message.
        expected, self._sequence = self._sequence, message.SequenceNumber
        if expected is not None and message.SequenceNumber > expected:
            # A lost change would never be sent again, so the values themselves are in doubt.
            raise LinkError("a message of the subscription was lost")
        self._sequence += bool(message.NotificationData)
        names = dict(enumerate(self._session.watched))
        items = []
        for data in message.NotificationData or []:
            if isinstance(data, ua.StatusChangeNotification):
                raise LinkError(f"the server ended the subscription: {data.Status.name}")
            if isinstance(data, ua.DataChangeNotification):
                self._data_s = arrived_s
                known = [item for item in data.MonitoredItems or [] if item.ClientHandle in names]
                items += [(names[item.ClientHandle], item.Value) for item in known]
        counts = Counter(name for name, _ in items)
        self._server_times += counts[SERVER_TIME]
        # Not every server flags an overflow, so a full queue counts as one.
        if any(overflowed(value) for name, value in items if name in TIMED) or any(
            self._grants[name].queue_size <= counts[name] for name in TIMED & counts.keys()
        ):
            self._overflows += 1
            self._sink.note(
                "overflow",
                f"The server's queue of {self._grants['position'].queue_size} changes has "
                f"overflowed, and samples were lost (times: {self._overflows}).",
            )
            stream.lose(UnsuitableError("the server's queue keeps overflowing"), arrived_s)
        return [
            (name, self._session.decoded(name, value))
            for name, value in items
            if name != SERVER_TIME
        ]
