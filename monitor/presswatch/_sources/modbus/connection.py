"""One Modbus connection or serial line, shared by every press behind it."""

import asyncio
from urllib.parse import urlsplit

from presswatch._model.settings.signal import Area
from presswatch._model.settings.source import SERIAL, Source
from presswatch._sources.link import LinkError
from presswatch._sources.modbus.clients import RtuClient, TcpClient
from presswatch._util import clock as host_clock
from presswatch._util.translation import Phrase

_READS = {"coil": 1, "discrete": 2, "holding": 3, "input": 4}
_WRITE_COIL, _WRITE_REGISTER = 5, 6
_FAILED = 0x80
_EXCEPTIONS = {
    1: "it does not offer this kind of request",
    2: "there is no such address",
    10: "the gateway has no path to the unit",
    11: "the unit does not answer the gateway",
}
_PATIENT_EVERY_S = 60.0


class IllegalAddressError(LinkError):
    """Modbus exception 2."""


def endpoint(source: Source) -> str:
    if source.url.startswith(SERIAL):
        return source.url.removeprefix(SERIAL)
    parts = urlsplit(source.url)
    return f"{parts.hostname}:{parts.port or 502}"


class ModbusConnection:
    """A socket or serial line. Hold `turn` while using it, so that one request is in flight."""

    def __init__(self, source: Source) -> None:
        self._source, self._name = source, endpoint(source)
        self._client: TcpClient | RtuClient | None = None
        self._silent_since_s: dict[int, float] = {}
        self._last_trip_s = self._last_reply_s = -_PATIENT_EVERY_S
        self.turn = asyncio.Lock()

    async def open(self) -> None:
        if self._client and self._client.connected:
            return
        self.close()
        kind = TcpClient if self._source.url.startswith("modbus-tcp:") else RtuClient
        self._client = kind(self._source)
        try:
            async with asyncio.timeout(max(1.0, self._source.reply_ms / 1000)):
                if await self._client.connect():
                    return
        except (TimeoutError, OSError, ValueError):
            pass
        raise LinkError(Phrase("cannot connect to {where}", where=self._name))

    def close(self) -> None:
        if self._client:
            self._client.close()
            self._client = None

    async def read(self, source: Source, area: Area, address: int, count: int) -> bytes:
        """Packed bits, or registers with their high byte first."""
        size = -(-count // 8) if area in ("coil", "discrete") else 2 * count
        reply = await self._ask(source, area, _READS[area], address, count)
        if len(reply) != 2 + size or reply[1] != size:
            self.close()
            what = self._place(source, area, _READS[area], address, count)
            raise LinkError(Phrase("a reply of the wrong length from {where}", where=what))
        return reply[2:]

    async def write(self, source: Source, area: Area, address: int, value: int) -> None:
        if area == "coil":
            await self._ask(source, area, _WRITE_COIL, address, 0xFF00 * (value & 1))
        else:
            await self._ask(source, area, _WRITE_REGISTER, address, value)

    async def _ask(
        self, source: Source, area: Area, function: int, address: int, value: int
    ) -> bytes:
        asked_s, unit = host_clock.monotonic_s(), source.unit
        try:
            if self._client is None:
                raise ConnectionError
            patience_s = self._patience_s(source, asked_s)
            reply = await self._client.ask(unit, function, address, value, patience_s)
            if reply[0] & ~_FAILED != function or len(reply) < 2:
                raise ConnectionError
        except asyncio.CancelledError:
            self.close()
            raise
        except OSError:
            # A late reply would be taken for the answer to the next request. Closing a socket
            # loses it; a serial line is flushed as it opens, after the poller's pause.
            self.close()
            self._silent_since_s.setdefault(unit, asked_s)
            what = self._place(source, area, function, address, value)
            raise LinkError(Phrase("no reply from {where}", where=what)) from None
        if reply[0] & _FAILED:
            code, what = reply[1], self._place(source, area, function, address, value)
            error = IllegalAddressError if code == 2 else LinkError
            where = f"{what}: {_EXCEPTIONS.get(code, 'refused')}"
            raise error(Phrase("Modbus exception {code} from {where}", code=code, where=where))
        self._silent_since_s.pop(unit, None)
        self._last_reply_s = host_clock.monotonic_s()
        self._last_trip_s = self._last_reply_s - asked_s
        return reply

    def _place(self, source: Source, area: Area, function: int, address: int, count: int) -> str:
        first = f"{self._name}, unit {source.unit}, {area} {address}"
        return first if function >= _WRITE_COIL else f"{first} to {address + count - 1}"

    def _patience_s(self, source: Source, now_s: float) -> float:
        """A silent unit gets little time while others answer, or it would cost them their stops."""
        since_s = self._silent_since_s.get(source.unit)
        if since_s is None or self._last_reply_s < since_s:
            return source.reply_ms / 1000
        if now_s - since_s > _PATIENT_EVERY_S:
            del self._silent_since_s[source.unit]
            return source.reply_ms / 1000
        return min(source.reply_ms / 1000, 0.02 + 2 * self._last_trip_s)
