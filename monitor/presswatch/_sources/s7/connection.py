"""A client for the few S7 requests that are needed, over ISO-on-TCP (RFC 1006).

python-snap7 3.3 is not used, because its async client cannot tell a CPU in STOP (`get_cpu_state`
returns RUN whatever the reply), and it reads several values with one request each.
"""

import math
import struct
from collections.abc import Sequence
from typing import NamedTuple

from presswatch._model.settings.addresses import S7Address
from presswatch._sources.controller import Connection, PlcRefusedError, expect
from presswatch._sources.link import LinkError
from presswatch._util import clock as host_clock
from presswatch._util.translation import Phrase

_TPKT = struct.Struct(">BxH")
_HEADER = struct.Struct(">BBxxHHH")
_ITEM = struct.Struct(">BBH")
_COTP_DATA, _COTP_CONFIRM = b"\x02\xf0\x80", 0xD0
_S7, _JOB, _ACK, _ACK_DATA, _USER_DATA = 0x32, 1, 2, 3, 7
_READ, _WRITE, _SET_UP = 0x04, 0x05, 0xF0
_AREAS = {"I": 0x81, "Q": 0x82, "M": 0x83}
_DATA_BLOCK = 0x84
_BIT, _BYTES = 1, 2
_SIZED_IN_BITS = (4, 5)
"""The transport sizes of a reply whose length counts bits, and not bytes."""
_DONE, _NO_OBJECT, _OUT_OF_RANGE = 0xFF, 0x0A, 0x05
_LIST_BLOCKS, _READ_STATUS_LIST = (3, 2), (4, 1)
_MODE_LIST = b"\x04\x24\x00\x00"
_NOT_RUNNING = dict.fromkeys((1, 2, 3, 4), "STOP") | dict.fromkeys((5, 6, 7), "STARTUP")
_NOT_RUNNING |= {0xA: "HOLD", 0xD: "DEFECT"}

_USUAL_SLOTS = (1, 2)
"""Of an S7-1200 or 1500, and of an S7-300."""
_LEAST_PDU, _WANTED_PDU = 112, 960
_REPLY_BYTES, _REQUEST_BYTES, _REQUEST_ITEM_BYTES = 14, 12, 12
_MOST_ITEMS = 20
_MOST_PARTS = 200
_AREA_BYTES = 65536
_ASK_AGAIN_S = 5.0
"""After a CPU has not told its mode. It may only have been busy."""


class ByteRange(NamedTuple):
    area: str
    """I, Q, M, or a data block such as DB10."""
    start: int
    size: int

    def __str__(self) -> str:
        first = S7Address(self.area, self.start, 8)
        return f"{first}..{self.start + self.size - 1}" if self.size > 1 else str(first)


class S7Connection(Connection):
    """One connection to a Siemens CPU, as in `S7Connection("s7://host", rack=0, slot=2)`."""

    default_port, header_size = 102, _TPKT.size
    _pdu_size = 240
    _number = 0
    _untold_s = -math.inf

    @property
    def most_bytes(self) -> int:
        """In one request. It is known once the connection is open."""
        return (self._pdu_size - _REPLY_BYTES - _ITEM.size) // 4 * 4

    async def read_bytes(self, area: str, start: int, size: int) -> bytes:
        """Any number of bytes, in as many requests as they need."""
        end, most = start + size, self.most_bytes
        parts = [ByteRange(area, at, min(most, end - at)) for at in range(start, end, most)]
        return b"".join(await self.read_ranges(parts))

    async def read_ranges(self, ranges: Sequence[ByteRange]) -> list[bytes]:
        """Ranges of at most `most_bytes` each, in few requests."""
        most_items = min(_MOST_ITEMS, (self._pdu_size - _REQUEST_BYTES) // _REQUEST_ITEM_BYTES)
        batches: list[list[ByteRange]] = []
        room = 0
        for item in ranges:
            needed = _ITEM.size + item.size + item.size % 2
            if needed > room or len(batches[-1]) == most_items:
                batches.append([])
                room = self._pdu_size - _REPLY_BYTES
            batches[-1].append(item)
            room -= needed
        return [data for batch in batches for data in await self._read(batch)]

    async def write(self, address: S7Address, value: int) -> None:
        """Its lowest bits. Writing one bit leaves the rest of its byte alone."""
        is_bit = address.bits == 1
        first_bit = 8 * address.byte + address.bit
        item = _item(address.area, first_bit, _BIT if is_bit else _BYTES, address.size)
        content = (value % 2**address.bits).to_bytes(address.size)
        with self.asking():
            data = _ITEM.pack(0, 3 if is_bit else 4, address.bits) + content
            answer, data = await self._ask(_JOB, bytes([_WRITE, 1]) + item, data)
            expect(answer == bytes([_WRITE, 1]))
            if data[0] != _DONE:
                raise _refusal(data[0], address.area, str(address))

    async def stopped(self) -> str | None:
        if host_clock.monotonic_s() - self._untold_s < _ASK_AGAIN_S:
            return None
        with self.asking():
            try:
                status = await self._ask_system(_READ_STATUS_LIST, _MODE_LIST)
            except PlcRefusedError:
                status = b""
            if len(status) < 12 or status[:2] != _MODE_LIST[:2]:
                self._untold_s = host_clock.monotonic_s()
                return None
        mode = _NOT_RUNNING.get(status[11] & 0xF)
        return mode and Phrase("the PLC is in {mode}, so its values are frozen", mode=mode)

    async def data_blocks(self) -> list[int]:
        """Their numbers. An S7-1200 or 1500 raises PlcRefusedError: try `size_of` on each there."""
        with self.asking():
            data = await self._ask_system(_LIST_BLOCKS, b"0A")
            return sorted(number for (number,) in struct.iter_unpack(">Hxx", data))

    async def size_of(self, area: str) -> int:
        """How many bytes of an area can be read: 0 if it is missing or optimised.

        It takes one request for a missing area, and 17 for any other.
        """
        least, most = 0, _AREA_BYTES
        while least < most:
            size = (least + most + 1) // 2 if least else 1
            try:
                await self._read([ByteRange(area, size - 1, 1)])
                least = size
            except _AddressError:
                most = size - 1
        return least

    async def _start(self) -> None:
        rack, slots = self.rack or 0, _USUAL_SLOTS if self.slot is None else (self.slot,)
        for slot in slots:
            await self._dial()
            try:
                await self._greet(rack, slot)
            except LinkError as error:
                cause = error
            else:
                return
        raise LinkError(
            Phrase(
                "{cause}; check that a CPU with a free connection is in rack {rack}, slot {slot}",
                cause=cause,
                rack=rack,
                slot="/".join(map(str, slots)),
            )
        )

    async def _greet(self, rack: int, slot: int) -> None:
        # A connection request for 1024-byte units, from a programming device to the CPU's place.
        request = bytes.fromhex("11e0 0000 0001 00 c0010a c1020100 c20201")
        with self.asking():
            reply = await self._exchange(_framed(request + bytes([32 * rack + slot])))
            if reply[5] != _COTP_CONFIRM:
                raise ConnectionRefusedError
            answer, _ = await self._ask(_JOB, struct.pack(">BxHHH", _SET_UP, 1, 1, _WANTED_PDU))
            function, size = struct.unpack(">B5xH", answer)
            expect(function == _SET_UP and size >= _LEAST_PDU)
        self._pdu_size, self._untold_s = min(size, _WANTED_PDU), -math.inf

    def _body_size(self, header: bytes) -> int:
        version, size = _TPKT.unpack(header)
        expect(version == 3 and _TPKT.size < size <= 2 * _WANTED_PDU)
        return int(size - _TPKT.size)

    async def _read(self, ranges: Sequence[ByteRange]) -> list[bytes]:
        start = bytes([_READ, len(ranges)])
        items = b"".join(_item(area, 8 * first, _BYTES, size) for area, first, size in ranges)
        found, at = [], 0
        with self.asking():
            answer, data = await self._ask(_JOB, start + items)
            expect(answer == start)
            for wanted in ranges:
                if data[at] != _DONE:
                    raise _refusal(data[at], wanted.area, str(wanted))
                _, transport, length = _ITEM.unpack_from(data, at)
                size = length // 8 if transport in _SIZED_IN_BITS else length
                found.append(data[at + _ITEM.size :][:size])
                expect(size == wanted.size == len(found[-1]))
                at += _ITEM.size + size + size % 2
        return found

    async def _ask_system(self, function: tuple[int, int], question: bytes) -> bytes:
        """One of the CPU's system functions, whose answer may come in parts."""
        group, subfunction = function
        parameters = bytes([0, 1, 0x12, 4, 0x11, 0x40 | group, subfunction, 0])
        data, whole = _ITEM.pack(_DONE, 9, len(question)) + question, b""
        for _ in range(_MOST_PARTS):
            answer, data = await self._ask(_USER_DATA, parameters, data)
            sequence, more, error = struct.unpack_from(">7xBxBH", answer)
            if error or data[0] != _DONE:
                raise PlcRefusedError(
                    Phrase("{where} refuses with S7 error {code}", where=self.name, code=hex(error))
                )
            whole += data[_ITEM.size :]
            if not more:
                break
            parameters = bytes([0, 1, 0x12, 8, 0x12, 0x40 | group, subfunction, sequence]) + bytes(
                4
            )
            data = _ITEM.pack(_NO_OBJECT, 0, 0)
        return whole

    async def _ask(self, kind: int, parameters: bytes, data: bytes = b"") -> tuple[bytes, bytes]:
        """Returns the reply's parameters and its data."""
        self._number = self._number % 65_535 + 1
        header = _HEADER.pack(_S7, kind, self._number, len(parameters), len(data))
        frame = await self._exchange(_framed(_COTP_DATA + header + parameters + data))
        expect(frame[4:7] == _COTP_DATA)
        protocol, kind, number, parameter_size, data_size = _HEADER.unpack_from(frame, 7)
        expect(protocol == _S7 and number == self._number)
        body = frame[7 + _HEADER.size :]
        if kind in (_ACK, _ACK_DATA):
            error, body = int.from_bytes(body[:2]), body[2:]
            if error:
                cause = Phrase(
                    "{where} refuses with S7 error {code}", where=self.name, code=hex(error)
                )
                raise PlcRefusedError(_with_advice(cause))
        expect(len(body) == parameter_size + data_size)
        return body[:parameter_size], body[parameter_size:]


class _AddressError(PlcRefusedError):
    """The CPU takes reads, but not of this address."""


def _framed(unit: bytes) -> bytes:
    return _TPKT.pack(3, _TPKT.size + len(unit)) + unit


def _item(area: str, first_bit: int, transport: int, count: int) -> bytes:
    code, block = (_AREAS[area], 0) if area in _AREAS else (_DATA_BLOCK, int(area[2:]))
    return struct.pack(">4BHHI", 0x12, 10, 0x10, transport, count, block, code << 24 | first_bit)


def _refusal(code: int, area: str, place: str) -> PlcRefusedError:
    if code == _NO_OBJECT:
        cause = Phrase("the PLC has no {place}", place=area)
    elif code == _OUT_OF_RANGE:
        cause = Phrase("the PLC has no {place}", place=place)
    else:
        cause = Phrase("{where} refuses with S7 error {code}", where=place, code=hex(code))
    return _AddressError(_with_advice(cause))


def _with_advice(cause: str) -> str:
    return Phrase(
        "{cause}; an S7-1200 or 1500 needs PUT/GET permitted, and a block that is not optimised",
        cause=cause,
    )
