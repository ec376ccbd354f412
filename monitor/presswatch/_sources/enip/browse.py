"""Lists the tags of a Logix controller that hold numbers, with the members of its structures."""

import struct
from collections.abc import AsyncIterator
from typing import NamedTuple

from presswatch._model.settings.addresses import LogixTag
from presswatch._sources.controller import PlcRefusedError, expect
from presswatch._sources.enip import cip
from presswatch._sources.enip.connection import EnipConnection
from presswatch._util.translation import Phrase

_SYMBOLS, _TEMPLATES = 0x6B, 0x6C
_NAME_TYPE_AND_DIMENSIONS = struct.pack("<4H", 3, 1, 2, 8)
_SIZE_AND_MEMBER_COUNT = struct.pack("<3H", 2, 4, 2)
_IS_STRUCTURE, _IS_SYSTEM, _TEMPLATE_ID = 0x8000, 0x1000, 0x0FFF
_HIDDEN = ("__", "ZZZZZZZZZZ")
_DEEPEST = 4
_MOST_SYMBOLS = 100_000
_MOST_STRUCTURES = 16
"""Of one array."""


class TagInfo(NamedTuple):
    tag: LogixTag
    type: cip.DataType
    length: int
    """The elements of an array, or 0. A BOOL array counts its 32-bit words."""


class _Symbol(NamedTuple):
    name: str
    type: int
    length: int


async def list_tags(connection: EnipConnection, most: int = 5000) -> list[TagInfo]:
    """The controller's and its programs' tags, except arrays of several dimensions.

    Raises PlcRefusedError if the controller gives no list.
    """
    found: list[TagInfo] = []
    browser = _Browser(connection)
    symbols = await browser.symbols(None)
    scopes: dict[tuple[str, ...], list[_Symbol]] = {(): symbols}
    for name in (symbol.name for symbol in symbols if symbol.name.startswith("Program:")):
        scopes[name,] = await browser.symbols(name)
    for scope, symbols in scopes.items():
        for symbol in symbols:
            if symbol.type & _IS_SYSTEM:
                continue
            async for info in browser.numbers_in(scope, symbol, _DEEPEST):
                found.append(info)
                if len(found) == most:
                    return found
    return found


class _Browser:
    def __init__(self, connection: EnipConnection) -> None:
        self._connection = connection
        self._templates: dict[int, list[_Symbol]] = {}

    async def symbols(self, program: str | None) -> list[_Symbol]:
        scope = cip.tag_path(LogixTag((program,))) if program else b""
        found: list[_Symbol] = []
        instance = 0
        while len(found) < _MOST_SYMBOLS:
            path = scope + cip.object_path(_SYMBOLS, instance)
            request = cip.request(cip.LIST_INSTANCES, path, _NAME_TYPE_AND_DIMENSIONS)
            status, _, data = await self._connection.ask(request)
            if status not in (0, cip.MORE):
                if program or found:
                    break
                raise PlcRefusedError(Phrase("the PLC does not list its tags"))
            with self._connection.asking():
                expect(data or not status)
                while data:
                    number, size = struct.unpack_from("<IH", data)
                    name, kind, length, second = struct.unpack_from(f"<{size}sHII4x", data, 6)
                    expect(instance <= number < 2**32 - 1)
                    instance, data = number + 1, data[20 + size :]
                    if not second and name.isascii() and size < 256:
                        found.append(_Symbol(name.decode(), kind, length))
            if not status:
                break
        return found

    async def numbers_in(
        self, parent: tuple[str | int, ...], symbol: _Symbol, depth: int
    ) -> AsyncIterator[TagInfo]:
        steps = (*parent, symbol.name)
        if symbol.name.startswith(_HIDDEN) or not _is_a_tag(steps):
            return
        if not symbol.type & _IS_STRUCTURE:
            if kind := cip.TYPES.get(symbol.type & 0xFF):
                yield TagInfo(LogixTag(steps), kind, symbol.length)
        elif depth:
            elements = [(*steps, index) for index in range(min(symbol.length, _MOST_STRUCTURES))]
            for element in elements or [steps]:
                for member in await self._members(symbol.type & _TEMPLATE_ID):
                    async for info in self.numbers_in(element, member, depth - 1):
                        yield info

    async def _members(self, template: int) -> list[_Symbol]:
        if template not in self._templates:
            self._templates[template] = await self._read_template(template)
        return self._templates[template]

    async def _read_template(self, template: int) -> list[_Symbol]:
        """Empty if the controller does not give it."""
        connection, path = self._connection, cip.object_path(_TEMPLATES, template)
        reply = await connection.ask(
            cip.request(cip.GET_ATTRIBUTE_LIST, path, _SIZE_AND_MEMBER_COUNT)
        )
        if reply.status:
            return []
        with connection.asking():
            words, count = struct.unpack_from("<6xI4xH", reply.data)
            # The stated size includes a header that is not sent.
            size, data = 4 * words - 21, b""
            while len(data) < size:
                wanted = struct.pack("<IH", len(data), size - len(data))
                reply = await connection.ask(cip.request(cip.READ, path, wanted))
                if reply.status not in (0, cip.MORE):
                    return []
                expect(reply.data)
                data += reply.data
                if not reply.status:
                    break
            layouts = struct.iter_unpack("<HH4x", data[: 8 * count])
            # The structure's own name comes first.
            names = data[8 * count :].decode("ascii", "replace").split("\0")[1:]
            return [
                # For a BOOL, the first field is its bit and not a length.
                _Symbol(name, kind, 0 if kind == cip.BOOL.code else length)
                for name, (length, kind) in zip(names, layouts, strict=False)
            ]


def _is_a_tag(steps: tuple[str | int, ...]) -> bool:
    try:
        return LogixTag.parse(str(LogixTag(steps))).steps == steps
    except ValueError:
        return False
