"""A client for the few CIP services that are needed, as unconnected EtherNet/IP messages.

The libraries for Logix block their thread, so each PLC would need one, and pylogix 1.1 spins for
ever when the peer closes in the middle of a reply.
"""

import struct
from collections.abc import Sequence

from presswatch._model.settings.addresses import LogixTag
from presswatch._sources.controller import Connection, PlcRefusedError, expect
from presswatch._sources.enip import cip
from presswatch._sources.enip.cip import DataType, Reply, Value
from presswatch._util.translation import Phrase

_HEADER = struct.Struct("<HHIIQ4x")
_ITEMS = struct.Struct("<6xHHHHH")
_REGISTER_SESSION, _SEND = 0x65, 0x6F
_UNCONNECTED_DATA = 0xB2
_LONGEST_BODY = 4096
_SOME_FAILED = 0x1E
_BUNDLE_BYTES, _LONGEST_VALUE_REPLY = 8, 16
_STATUS_WORD = cip.request(cip.GET_ATTRIBUTE, cip.object_path(1, 1, 5))
_MAJOR_FAULTS = 0x0C00
_FAULTED, _PROGRAM_MODE = 5, 7
"""Values of bits 4 to 7 of the status word."""


class EnipConnection(Connection):
    """One connection to a Logix controller, as in `EnipConnection("enip://host", slot=0)`."""

    default_port, header_size = 44818, _HEADER.size
    _session = _number = 0

    async def stopped(self) -> str | None:
        reply = await self.ask(_STATUS_WORD)
        if reply.status:
            return None
        with self.asking():
            (status,) = struct.unpack_from("<H", reply.data)
        if status & _MAJOR_FAULTS or status >> 4 & 0xF == _FAULTED:
            return Phrase("the PLC has a major fault, so its values are frozen")
        if status >> 4 & 0xF == _PROGRAM_MODE:
            return Phrase("the PLC is in program mode, so its values are frozen")
        return None

    async def read_values(self, tags: Sequence[LogixTag]) -> list[Value | PlcRefusedError]:
        """One element of each, as the controller keeps it, in few requests. See `locate`."""
        batches: list[list[bytes]] = []
        room = 0
        for tag in tags:
            request = cip.request(cip.READ, cip.tag_path(tag), b"\x01\x00")
            needed = max(2 + len(request), _LONGEST_VALUE_REPLY)
            if needed > room:
                batches.append([])
                room = cip.MOST_BYTES - _BUNDLE_BYTES
            batches[-1].append(request)
            room -= needed
        replies = [reply for batch in batches for reply in await self._ask_all(batch)]
        with self.asking():
            return [_value(tag, reply) for tag, reply in zip(tags, replies, strict=True)]

    async def read_value(self, tag: LogixTag) -> Value:
        (value,) = await self.read_values([tag])
        if isinstance(value, PlcRefusedError):
            raise value
        return value

    async def read_array(self, first: LogixTag, count: int) -> tuple[DataType, bytes]:
        """Elements of an array, low byte first, in as many fragments as they need."""
        path, whole, kinds = cip.tag_path(first), b"", set()
        request = cip.request(cip.READ, path, struct.pack("<H", count))
        while True:
            reply = await self.ask(request)
            with self.asking():
                kind, data = reply.typed(first)
                whole += data
                kinds.add(kind)
                left = count * kind.size - len(whole)
                expect(len(kinds) == 1 and (left > 0 if reply.status else left == 0))
                expect(data or request[0] == cip.READ)
            if not left:
                return kind, whole
            request = cip.request(cip.READ_FRAGMENT, path, struct.pack("<HI", count, len(whole)))

    async def locate(self, tag: LogixTag) -> LogixTag:
        """Where the controller keeps it. An element of a BOOL array is a bit of a 32-bit word."""
        if tag.index is None or tag.bit is not None:
            return tag
        (first,) = await self.read_values([tag.element(0)])
        if isinstance(first, PlcRefusedError) or first.type != cip.BOOL_ARRAY:
            return tag
        return LogixTag(tag.element(tag.index // 32).steps, tag.index % 32)

    async def write(self, tag: LogixTag, value: int) -> None:
        """Its lowest bits, in the type that it has now. Writing a bit leaves the others alone."""
        kept = await self.locate(tag)
        kind, path = (await self.read_value(kept)).type, cip.tag_path(kept)
        if kept.bit is None and kind == cip.BOOL_ARRAY:
            raise PlcRefusedError(Phrase("{tag} is an array of BOOL; name one element", tag=tag))
        if kept.bit is None:
            request = cip.request(cip.WRITE, path, struct.pack("<HH", kind.code, 1))
            request += _encoded(kind, value)
        else:
            check_bit(tag, kind, kept.bit)
            bit = 1 << kept.bit
            to_set, to_keep = (bit, -1) if value & 1 else (0, ~bit)
            masks = _encoded(kind, to_set) + _encoded(kind, to_keep)
            request = cip.request(cip.MODIFY, path, struct.pack("<H", kind.size) + masks)
        if (reply := await self.ask(request)).status:
            raise reply.refusal(tag)

    async def ask(self, request: bytes) -> Reply:
        """Sends one CIP request to the controller."""
        message = cip.routed(request, self.slot or 0)
        items = _ITEMS.pack(2, 0, 0, _UNCONNECTED_DATA, len(message))
        with self.asking():
            _, body = await self._send(_SEND, items + message)
            expect(
                _ITEMS.unpack_from(body) == (2, 0, 0, _UNCONNECTED_DATA, len(body) - _ITEMS.size)
            )
            return Reply.parse(request[0], body[_ITEMS.size :])

    async def _ask_all(self, requests: Sequence[bytes]) -> list[Reply]:
        if len(requests) == 1:
            return [await self.ask(requests[0])]
        reply = await self.ask(cip.bundled(requests))
        if reply.status not in (0, _SOME_FAILED):
            raise reply.refusal(self.name)
        with self.asking():
            parts = cip.unbundled(reply.data, len(requests))
            return [Reply.parse(cip.READ, part) for part in parts]

    async def _start(self) -> None:
        await self._dial()
        self._session = 0
        with self.asking():
            self._session, _ = await self._send(_REGISTER_SESSION, b"\x01\x00\x00\x00")

    def _body_size(self, header: bytes) -> int:
        command, size, *_ = _HEADER.unpack(header)
        expect(command in (_REGISTER_SESSION, _SEND) and size <= _LONGEST_BODY)
        return int(size)

    async def _send(self, command: int, body: bytes) -> tuple[int, bytes]:
        """Returns the reply's session and its body."""
        self._number += 1
        header = _HEADER.pack(command, len(body), self._session, 0, self._number)
        frame = await self._exchange(header + body)
        answered, _, session, status, number = _HEADER.unpack_from(frame)
        if status:
            self.close()
            raise PlcRefusedError(
                Phrase(
                    "{where} refuses with EtherNet/IP error {code}; check the slot and the tags",
                    where=self.name,
                    code=hex(status),
                )
            )
        expect((answered, number) == (command, self._number))
        return session, frame[_HEADER.size :]


def check_bit(tag: object, kind: DataType, bit: int) -> None:
    if kind.is_real or kind == cip.BOOL or bit >= 8 * kind.size:
        raise PlcRefusedError(
            Phrase("{tag} is of type {type}, with no bit {bit}", tag=tag, type=kind.name, bit=bit)
        )


def _value(tag: LogixTag, reply: Reply) -> Value | PlcRefusedError:
    try:
        kind, data = reply.typed(tag)
    except PlcRefusedError as error:
        return error
    return Value(kind, struct.unpack(f"<{kind.format}", data)[0])


def _encoded(kind: DataType, value: int) -> bytes:
    if kind.is_real:
        return struct.pack(f"<{kind.format}", value)
    bits = 1 if kind == cip.BOOL else 8 * kind.size
    return (value % (1 << bits)).to_bytes(kind.size, "little")
