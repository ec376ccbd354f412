"""Carries one Modbus request at a time, and returns the reply's function code and data."""

import asyncio
import struct
from typing import Any, cast
from urllib.parse import urlsplit

from pymodbus import FramerType
from pymodbus.client import AsyncModbusSerialClient, AsyncModbusTcpClient, ModbusBaseClient
from pymodbus.exceptions import ModbusException

from presswatch._model.settings.source import SERIAL, Source
from presswatch._util import clock as host_clock

_REQUEST = struct.Struct(">HHHBBHH")
_HEADER = struct.Struct(">HHHB")
_LONGEST_FRAME = 254
_METHODS = {
    1: "read_coils",
    2: "read_discrete_inputs",
    3: "read_holding_registers",
    4: "read_input_registers",
    5: "write_coil",
    6: "write_register",
    15: "write_coils",
    16: "write_registers",
}
_LEAST_SILENCE_S = 0.00175
_UNSTATED_GATEWAY_BAUD = 9600


def silence_s(source: Source) -> float:
    """The 3.5 characters that part two RTU frames (Modbus over serial line, 2.5.1.1)."""
    known = source.url.startswith(SERIAL) or "baud" in source.model_fields_set
    bits = max(11, 9 + (source.parity != "none") + source.stop_bits)
    return max(_LEAST_SILENCE_S, 3.5 * bits / (source.baud if known else _UNSTATED_GATEWAY_BAUD))


def _frame(number: int, unit: int, function: int, address: int, value: int) -> bytes:
    if function < 15:
        return _REQUEST.pack(number, 0, 6, unit, function, address, value)
    data = bytes([1, bool(value)]) if function == 15 else struct.pack(">BH", 2, value)
    return _REQUEST.pack(number, 0, 6 + len(data), unit, function, address, 1) + data


class TcpClient(asyncio.Protocol):
    """A Modbus TCP client, kept because a plant makes thousands of reads a second.

    Reading 44 registers on loopback with uvloop took 13 µs of CPU, and 31 µs with pymodbus 3.16.
    """

    def __init__(self, source: Source) -> None:
        self._url = urlsplit(source.url)
        self._loop = asyncio.get_running_loop()
        self._transport: asyncio.Transport | None = None
        self._reply: asyncio.Future[bytes] | None = None
        self._timer: asyncio.TimerHandle | None = None
        self._unread = b""
        self._number = self._unit = 0
        self._deadline_s = self._timer_s = self.answered_s = 0.0

    @property
    def connected(self) -> bool:
        return self._transport is not None

    async def connect(self) -> bool:
        await self._loop.create_connection(
            lambda: self, str(self._url.hostname), self._url.port or 502
        )
        return self.connected

    def close(self) -> None:
        if self._transport:
            self._transport.abort()
        self.connection_lost(None)

    def ask(
        self, unit: int, function: int, address: int, value: int, patience_s: float
    ) -> asyncio.Future[bytes]:
        """Raises OSError if no reply comes in time."""
        if self._transport is None:
            raise ConnectionError
        self._number, self._unit = self._number % 65_535 + 1, unit
        self._reply = self._loop.create_future()
        self._transport.write(_frame(self._number, unit, function, address, value))
        self._deadline_s = self._loop.time() + patience_s
        # One timer serves many requests.
        if self._timer is None or self._timer_s > self._deadline_s:
            self._set_timer()
        return self._reply

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)

    def connection_lost(self, exc: Exception | None) -> None:
        self._transport = None
        if self._timer:
            self._timer.cancel()
        if self._reply and not self._reply.done():
            self._reply.set_exception(ConnectionError())

    def data_received(self, data: bytes) -> None:
        data = self._unread + data
        while len(data) > _HEADER.size:
            number, protocol, length, unit = _HEADER.unpack_from(data)
            if protocol or not 2 <= length <= _LONGEST_FRAME:
                self.close()
                return
            if len(data) < 6 + length:
                break
            # Some gateways answer as transaction 0, or as unit 0 or 255, whatever was asked.
            ours = number in (self._number, 0) and unit in (self._unit, 0, 255)
            if ours and self._reply and not self._reply.done():
                self.answered_s = host_clock.monotonic_s()
                self._reply.set_result(data[_HEADER.size : 6 + length])
            data = data[6 + length :]
        self._unread = data

    def _set_timer(self) -> None:
        if self._timer:
            self._timer.cancel()
        self._timer_s = self._deadline_s
        self._timer = self._loop.call_at(self._timer_s, self._on_timer)

    def _on_timer(self) -> None:
        self._timer = None
        if self._reply is None or self._reply.done():
            return
        if self._deadline_s > self._timer_s:
            self._set_timer()
        else:
            self._reply.set_exception(TimeoutError())


class RtuClient:
    """Modbus RTU, on a serial line or over TCP."""

    def __init__(self, source: Source) -> None:
        self._waiting: asyncio.Timeout | None = None
        self.silence_s, self.answered_s = silence_s(source), 0.0
        # The library's own timeouts, retries and back-off would hide an outage for minutes.
        options: dict[str, Any] = {"timeout": 60, "retries": 0, "reconnect_delay": 0}
        self._client: ModbusBaseClient
        if source.url.startswith(SERIAL):
            port, parity = source.url.removeprefix(SERIAL), source.parity[0].upper()
            self._client = AsyncModbusSerialClient(
                port, baudrate=source.baud, parity=parity, stopbits=source.stop_bits, **options
            )
        else:
            url = urlsplit(source.url)
            options |= {"framer": FramerType.RTU, "trace_connect": self._on_connection}
            self._client = AsyncModbusTcpClient(str(url.hostname), port=url.port or 502, **options)

    @property
    def connected(self) -> bool:
        return self._client.connected

    async def connect(self) -> bool:
        connected = await self._client.connect()
        # A frame may have ended just before the line was opened.
        self.answered_s = host_clock.monotonic_s()
        return connected

    async def keep_silence(self) -> None:
        """Waits until a request may be sent, which the library does not."""
        # A timer can fire early by the loop's resolution.
        while (left_s := self.answered_s + self.silence_s - host_clock.monotonic_s()) > 0:
            await asyncio.sleep(max(left_s, 0.001))

    def close(self) -> None:
        self._client.close()

    async def ask(
        self, unit: int, function: int, address: int, value: int, patience_s: float
    ) -> bytes:
        """Raises OSError if no reply comes in time."""
        content = bool(value) if function in (5, 15) else value
        more: dict[str, Any] = {"count" if function < 5 else "value": content}
        if function >= 15:
            more = {"values": [content]}
        await self.keep_silence()
        try:
            async with asyncio.timeout(patience_s) as self._waiting:
                request = getattr(self._client, _METHODS[function])
                reply = await request(address, device_id=unit, **more)
        except ModbusException as error:
            raise ConnectionError from error
        finally:
            self._waiting, self.answered_s = None, host_clock.monotonic_s()
        return bytes([reply.function_code, *reply.x_encode()])

    def _on_connection(self, connected: bool) -> None:
        # The library would go on waiting for a reply that cannot come.
        if not connected and self._waiting and not self._waiting.expired():
            self._waiting.reschedule(0)
