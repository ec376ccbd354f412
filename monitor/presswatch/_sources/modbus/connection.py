"""One Modbus connection or serial line, shared by every press behind it."""

import asyncio
import struct
from urllib.parse import urlsplit

from presswatch._model.settings.signal import Area
from presswatch._model.settings.source import SERIAL, Source
from presswatch._sources.link import LinkError
from presswatch._sources.modbus.clients import RtuClient, TcpClient, silence_s
from presswatch._sources.modbus.units import Units
from presswatch._util import clock as host_clock
from presswatch._util.translation import Phrase

_READS = {"coil": 1, "discrete": 2, "holding": 3, "input": 4}
_WRITES = {"coil": (5, 15), "holding": (6, 16)}
"""The function for one value, and that for several."""
_FAILED = 0x80
_EXCEPTIONS = {
    1: "it does not offer this kind of request",
    2: "there is no such address",
    3: "it does not take this many at once, or this value",
    4: "the device has failed",
    6: "the device is busy",
    10: "the gateway has no path to the unit",
    11: "the unit does not answer the gateway",
}
_REFUSALS, _UNIT_ABSENT = (1, 2, 3), (10, 11)


class RequestRefusedError(LinkError):
    """Modbus exception 1, 2 or 3. The device may take the same request in another form."""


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
        self._units = Units()
        self._unit_0_answers = False
        self._writes_multiple: set[tuple[int, Area]] = set()
        self.turn = asyncio.Lock()
        self.answered_s = 0.0

    async def open(self) -> None:
        if not (self._client and self._client.connected):
            await self._connect()
        if isinstance(self._client, RtuClient):
            # Here too, so that the wait does not count as doubt about a sample's time.
            await self._client.keep_silence()

    async def _connect(self) -> None:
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
        self._unit_0_answers = False

    async def read(self, source: Source, area: Area, address: int, count: int) -> bytes:
        """Packed bits, or registers with their high byte first."""
        size = -(-count // 8) if area in ("coil", "discrete") else 2 * count
        reply = await self._ask(source, area, _READS[area], address, count)
        if len(reply) != 2 + size or reply[1] != size:
            self.close()
            what = self._place(source, area, _READS[area], address, count)
            raise LinkError(Phrase("a reply of the wrong length from {where}", where=what))
        self._unit_0_answers |= source.unit == 0
        return reply[2:]

    async def write(self, source: Source, area: Area, address: int, value: int) -> None:
        if source.unit == 0 and not self._unit_0_answers:
            # A gateway would broadcast the write. It would not answer this, as a device does.
            await self.read(source, area, address, 1)
        single, multiple = _WRITES[area]
        value = 0xFF00 * (value & 1) if area == "coil" else value
        key = source.unit, area
        if not source.write_multiple and key not in self._writes_multiple:
            try:
                await self._write(source, area, single, address, value)
            except RequestRefusedError:
                if source.write_multiple is False:
                    raise
            else:
                return
        self._writes_multiple.discard(key)
        await self._write(source, area, multiple, address, value)
        self._writes_multiple.add(key)

    async def _write(
        self, source: Source, area: Area, function: int, address: int, value: int
    ) -> None:
        reply = await self._ask(source, area, function, address, value)
        # Only the address: some devices echo a coil's value in a form of their own.
        if len(reply) != 5 or reply[1:3] != struct.pack(">H", address):
            self.close()
            what = self._place(source, area, function, address, value)
            raise LinkError(Phrase("no reply from {where}", where=what))

    async def _ask(
        self, source: Source, area: Area, function: int, address: int, value: int
    ) -> bytes:
        asked_s, unit, reply_s = host_clock.monotonic_s(), source.unit, source.reply_ms / 1000
        if cause := self._units.why_resting(unit, asked_s):
            raise LinkError(cause)
        try:
            if self._client is None:
                raise ConnectionError
            if isinstance(self._client, RtuClient):
                self._client.silence_s = silence_s(source)
            patience_s = self._units.patience_s(unit, reply_s, asked_s)
            client = self._client
            reply = await client.ask(unit, function, address, value, patience_s)
            if reply[0] & ~_FAILED != function or len(reply) < 2:
                raise ConnectionError
        except asyncio.CancelledError:
            self.close()
            raise
        except OSError as error:
            # A late reply would be taken for the answer to the next request. Closing a Modbus TCP
            # socket loses it. A serial line delivers it to whoever listens, through a gateway too,
            # so the unit is left alone until it has had time to come: just less than a poller's
            # pause on a serial port.
            self.close()
            what = self._place(source, area, function, address, value)
            rest_s = 0.9 * reply_s if source.is_rtu and isinstance(error, TimeoutError) else 0.0
            raise self._absent(unit, Phrase("no reply from {where}", where=what), rest_s) from None
        if reply[0] & _FAILED:
            code, what = reply[1], self._place(source, area, function, address, value)
            where = f"{what}: {_EXCEPTIONS.get(code, 'refused')}"
            cause = Phrase("Modbus exception {code} from {where}", code=code, where=where)
            if code in _UNIT_ABSENT:
                raise self._absent(unit, cause)
            raise (RequestRefusedError if code in _REFUSALS else LinkError)(cause)
        self.answered_s = client.answered_s
        self._units.answered(unit, asked_s, self.answered_s)
        return reply

    def _absent(self, unit: int, cause: str, rest_s: float = 0.0) -> LinkError:
        self._units.failed(unit, cause, host_clock.monotonic_s(), rest_s)
        self._unit_0_answers &= unit != 0
        return LinkError(cause)

    def _place(self, source: Source, area: Area, function: int, address: int, count: int) -> str:
        first = f"{self._name}, unit {source.unit}, {area} {address}"
        return f"{first} to {address + count - 1}" if function in _READS.values() else first
