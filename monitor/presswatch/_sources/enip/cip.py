"""The encoding of CIP requests and replies, and of Logix data. It does no I/O."""

import struct
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

from presswatch._model.settings.addresses import LogixTag
from presswatch._sources.controller import PlcRefusedError, expect
from presswatch._util.translation import Phrase

GET_ATTRIBUTE_LIST, MULTIPLE, GET_ATTRIBUTE = 0x03, 0x0A, 0x0E
READ, WRITE, MODIFY, READ_FRAGMENT, LIST_INSTANCES = 0x4C, 0x4D, 0x4E, 0x52, 0x55
MORE = 0x06
"""The status of a reply that holds only a part."""
MOST_BYTES = 480
"""Of a request or a reply. An unconnected message holds 504, with its route."""

_UNCONNECTED_SEND, _REPLY = 0x52, 0x80
_NO_ROUTE, _NO_SUCH_PATH, _FORBIDDEN = (0x01, 0x02), (0x04, 0x05), 0x0F
_PAST_THE_END = 0x2105


class DataType(NamedTuple):
    name: str
    code: int
    format: str
    """As for `struct`."""

    @property
    def size(self) -> int:
        return struct.calcsize(self.format)

    @property
    def is_real(self) -> bool:
        return self.format in "fd"


BOOL = DataType("BOOL", 0xC1, "?")
BOOL_ARRAY = DataType("BOOL[32]", 0xD3, "I")
"""A controller keeps an array of BOOL as 32-bit words, and indexes those."""
TYPES = {
    kind.code: kind
    for kind in (
        BOOL,
        BOOL_ARRAY,
        DataType("SINT", 0xC2, "b"),
        DataType("INT", 0xC3, "h"),
        DataType("DINT", 0xC4, "i"),
        DataType("LINT", 0xC5, "q"),
        DataType("USINT", 0xC6, "B"),
        DataType("UINT", 0xC7, "H"),
        DataType("UDINT", 0xC8, "I"),
        DataType("ULINT", 0xC9, "Q"),
        DataType("REAL", 0xCA, "f"),
        DataType("LREAL", 0xCB, "d"),
    )
}


class Value(NamedTuple):
    type: DataType
    number: float


class Reply(NamedTuple):
    status: int
    detail: int
    """The first word of its extended status, or 0."""
    data: bytes

    @classmethod
    def parse(cls, service: int, message: bytes) -> "Reply":
        answered, status, words = struct.unpack_from("BxBB", message)
        # A module on the way answers for a controller that it cannot reach.
        expect(answered == service | _REPLY or (status and answered == _UNCONNECTED_SEND | _REPLY))
        detail = struct.unpack_from("<H", message, 4)[0] if words else 0
        return cls(status, detail, message[4 + 2 * words :])

    def refusal(self, what: object) -> PlcRefusedError:
        code = f"{self.status:#04x}" + (f"/{self.detail:#06x}" if self.detail else "")
        if self.status in _NO_ROUTE:
            return PlcRefusedError(
                Phrase("no controller answers (CIP error {code}); check the slot", code=code)
            )
        if self.status in _NO_SUCH_PATH or self.detail == _PAST_THE_END:
            return no_such_tag(what)
        if self.status == _FORBIDDEN:
            return PlcRefusedError(Phrase("the External Access of {tag} forbids this", tag=what))
        return PlcRefusedError(
            Phrase("{where} refuses with CIP error {code}", where=what, code=code)
        )

    def typed(self, tag: LogixTag) -> tuple[DataType, bytes]:
        """The type and the bytes that a read of a tag brought."""
        if self.status not in (0, MORE):
            raise self.refusal(tag)
        # The high byte of a BOOL's type may say which bit of its host it is.
        kind = TYPES.get(self.data[0])
        if kind is None:
            raise PlcRefusedError(Phrase("{tag} is not a number; name one of its members", tag=tag))
        return kind, self.data[2:]


def no_such_tag(tag: object) -> PlcRefusedError:
    return PlcRefusedError(
        Phrase("the PLC has no tag {tag}; check its name, scope and External Access", tag=tag)
    )


def tag_path(tag: LogixTag) -> bytes:
    return b"".join(
        _logical(0x28, step) if isinstance(step, int) else _symbol(step) for step in tag.steps
    )


def object_path(class_id: int, instance: int, attribute: int | None = None) -> bytes:
    last = b"" if attribute is None else _logical(0x30, attribute)
    return _logical(0x20, class_id) + _logical(0x24, instance) + last


def request(service: int, path: bytes, data: bytes = b"") -> bytes:
    return bytes([service, len(path) // 2]) + path + data


def routed(message: bytes, slot: int) -> bytes:
    """The request, in an Unconnected Send across the backplane."""
    timeout_and_size = struct.pack("<BBH", 10, 5, len(message))
    route = bytes([1, 0, 1, slot])
    data = timeout_and_size + message + bytes(len(message) % 2) + route
    return request(_UNCONNECTED_SEND, object_path(6, 1), data)


def bundled(requests: Sequence[bytes]) -> bytes:
    """Several requests as one Multiple Service Packet."""
    count = len(requests)
    offsets = accumulate(map(len, requests[:-1]), initial=2 + 2 * count)
    data = struct.pack(f"<{count + 1}H", count, *offsets) + b"".join(requests)
    return request(MULTIPLE, object_path(2, 1), data)


def unbundled(data: bytes, count: int) -> list[bytes]:
    stated, *offsets = struct.unpack_from(f"<{count + 1}H", data)
    expect(stated == count)
    return [data[start:end] for start, end in pairwise([*offsets, len(data)])]


def _symbol(name: str) -> bytes:
    return bytes([0x91, len(name)]) + name.encode() + bytes(len(name) % 2)


def _logical(segment: int, value: int) -> bytes:
    if value < 2**8:
        return bytes([segment, value])
    if value < 2**16:
        return struct.pack("<BxH", segment | 1, value)
    return struct.pack("<BxI", segment | 2, value)
