"""An OPC UA server's variables, found by browsing."""

import contextlib
import math
from collections import deque
from collections.abc import AsyncIterator, Iterator, Sequence
from typing import Any

import numpy as np
from asyncua import ua
from asyncua.client.client import Client

from presswatch._model.samples import Floats
from presswatch._model.settings.signal import Place
from presswatch._model.settings.source import Source
from presswatch._sources.link import BadValueError, LinkError
from presswatch._sources.opcua.credentials import Credentials
from presswatch._sources.opcua.session import asking, open_client, resolve, value_of
from presswatch._sources.opcua.structures import Layout, decoded, read_layout
from presswatch._tools.discovery.buffer import buffer_block, buffer_words
from presswatch._tools.discovery.table import Cell, Keys
from presswatch._tools.discovery.watch import Block, Pace, Plc
from presswatch._util.errors import InputError
from presswatch._util.translation import Phrase

_OBJECTS = "i=85"
_HIERARCHICAL, _HAS_PROPERTY = 33, 46
_BROWSED_AT_ONCE, _READ_AT_ONCE = 20, 50
_MOST_NODES, _MOST_ELEMENTS = 5000, 256
_BITS = {"SByte": 8, "Byte": 8, "Int16": 16, "UInt16": 16, "Int64": 64, "UInt64": 64}

_Path = tuple[int | str, ...]


class OpcUaPlc(Plc):
    def __init__(
        self, client: Client, namespaces: list[str], roots: Sequence[str], pace: Pace
    ) -> None:
        super().__init__(pace)
        self._client, self._namespaces = client, namespaces
        self._to_browse = deque(resolve("--range", root, namespaces) for root in roots)
        self._to_read = deque(self._to_browse)
        self._seen = set(self._to_browse)
        self._continuations: list[Any] = []
        self._layouts: dict[ua.NodeId, Layout] = {}
        self._types: dict[ua.NodeId, Layout] = {}
        self._variables = 0

    async def explore(self) -> bool:
        browsing = (self._to_browse or self._continuations) and len(self._seen) < _MOST_NODES
        # Browsing first keeps neighbours in one read.
        if browsing and len(self._to_read) < _READ_AT_ONCE:
            await self._browse()
        elif self._to_read:
            await self._add(_take(self._to_read, _READ_AT_ONCE))
        return bool(browsing or self._to_read)

    def coverage(self) -> str:
        return Phrase(
            "Variables read: {count}. Nodes not browsed or not read: {untried}.",
            count=self._variables,
            untried=len({*self._to_browse, *self._to_read}),
        )

    async def _browse(self) -> None:
        await self.pace.request()
        with asking("browsing failed"):
            if points := self._continuations:
                following = ua.BrowseNextParameters(False, points)
                results = await self._client.uaclient.browse_next(following)
            else:
                nodes = [_children_of(node) for node in _take(self._to_browse, _BROWSED_AT_ONCE)]
                request = ua.BrowseParameters(NodesToBrowse=nodes)
                results = await self._client.uaclient.browse(request)
        self._continuations = [r.ContinuationPoint for r in results if r.ContinuationPoint]
        for child in (child for result in results for child in result.References or ()):
            found = child.NodeId
            node = ua.NodeId(found.Identifier, found.NamespaceIndex)
            # Namespace 0 is the server's own housekeeping.
            ours = 0 < node.NamespaceIndex < len(self._namespaces)
            if (
                ours
                and node not in self._seen
                and child.ReferenceTypeId.Identifier != _HAS_PROPERTY
            ):
                self._seen.add(node)
                self._to_browse.append(node)
                if child.NodeClass == ua.NodeClass.Variable:
                    self._to_read.append(node)

    async def _add(self, nodes: list[ua.NodeId]) -> None:
        await self.pace.request()
        cells: list[Cell] = []
        paths: dict[ua.NodeId, list[_Path]] = {}
        for node, value in zip(nodes, await self._read(nodes), strict=True):
            content, keys = value.Value if value else None, {"node": self._id(node)}
            if _is_buffer(content):
                self._add_buffer(node, keys)
                continue
            if isinstance(
                content[0] if content and isinstance(content, list) else content, ua.ExtensionObject
            ):
                await self._learn_layout(node)
            for path, leaf in _leaves(self._content(node, value), ()):
                paths.setdefault(node, []).append(path)
                whole = _BITS.get(value.VariantType.name, 32) if value else 32
                bits = 1 if isinstance(leaf, bool) else whole if isinstance(leaf, int) else 0
                cells.append(Cell(keys | _path_keys(path), bits))
        last = np.zeros(len(cells))

        async def read() -> Floats:
            values = zip(paths, await self._read(list(paths)), strict=True)
            contents = {node: self._content(node, value) for node, value in values}
            row = np.array([_at(contents[node], path) for node in paths for path in paths[node]])
            # One bad value must not cost the others their sample.
            np.copyto(last, row, where=np.abs(row) < 2.0**64)
            return last.copy()

        if cells:
            self._variables += len(paths)
            self.blocks.append(Block(cells, read, (len(self.blocks),)))

    def _add_buffer(self, node: ua.NodeId, keys: Keys) -> None:
        words: list[int] = []

        async def read_header(offset: int, count: int) -> Sequence[int]:
            (value,) = await self._read([node])
            if not (value and _is_buffer(value.Value)):
                raise BadValueError("the buffer has changed its form")
            words[:] = value.Value
            return await read_slot(offset, count)

        async def read_slot(offset: int, count: int) -> Sequence[int]:
            return [word & 0xFFFF for word in words[offset : offset + count]]

        self.blocks.append(buffer_block(keys, read_header, read_slot))

    async def _learn_layout(self, node: ua.NodeId) -> None:
        await self.pace.request()
        # Without a definition, the members are still found where they have nodes of their own.
        with contextlib.suppress(LinkError), asking("its structure cannot be read"):
            data_type = await self._client.get_node(node).read_data_type()
            self._layouts[node] = await read_layout(self._client, data_type, self._types)

    async def _read(self, nodes: Sequence[ua.NodeId]) -> list[ua.Variant | None]:
        request = ua.ReadParameters(
            MaxAge=0,
            TimestampsToReturn=ua.TimestampsToReturn.Neither,
            NodesToRead=[value_of(node) for node in nodes],
        )
        with asking("a read failed"):
            values = zip(nodes, await self._client.uaclient.read(request), strict=True)
            return [
                None if v.StatusCode and v.StatusCode.value >> 30 else v.Value for _, v in values
            ]

    def _content(self, node: ua.NodeId, value: ua.Variant | None) -> object:
        content = value.Value if value else None
        return decoded(content, self._layouts[node]) if node in self._layouts else content

    def _id(self, node: ua.NodeId) -> str:
        """By its namespace's name, since the index can change when the server restarts."""
        uri = self._namespaces[node.NamespaceIndex].replace(";", "%3B")
        return f"nsu={uri};{ua.NodeId(node.Identifier).to_string()}"


@contextlib.asynccontextmanager
async def open_plc(source: Source, ranges: Sequence[str], pace: Pace) -> AsyncIterator[Plc]:
    for root in ranges:
        try:
            Place(node=root)
        except ValueError:
            raise InputError(f"--range {root}: should be a node id, as in ns=3;s=Press") from None
    async with open_client(source, Credentials.load(source)) as (client, namespaces):
        yield OpcUaPlc(client, namespaces, ranges or [_OBJECTS], pace)


def _take(queue: deque[ua.NodeId], most: int) -> list[ua.NodeId]:
    return [queue.popleft() for _ in range(min(most, len(queue)))]


def _children_of(node: ua.NodeId) -> ua.BrowseDescription:
    return ua.BrowseDescription(
        NodeId=node,
        BrowseDirection=ua.BrowseDirection.Forward,
        ReferenceTypeId=ua.NodeId.from_string(f"i={_HIERARCHICAL}"),
        IncludeSubtypes=True,
        NodeClassMask=ua.UInt32(ua.NodeClass.Object | ua.NodeClass.Variable),
        ResultMask=ua.UInt32(ua.BrowseResultMask.All),
    )


def _is_buffer(content: object) -> bool:
    if not (isinstance(content, list) and content and isinstance(content[0], int)):
        return False
    return 0 < buffer_words([word & 0xFFFF for word in content[:6]]) <= len(content)


def _leaves(content: object, path: _Path) -> Iterator[tuple[_Path, float]]:
    if isinstance(content, int | float):
        yield path, content
    elif isinstance(content, dict):
        for name, member in content.items():
            yield from _leaves(member, (*path, name))
    # A signal can name only one index before its first member.
    elif isinstance(content, list) and (not path or isinstance(path[-1], str)):
        for index, element in enumerate(content[:_MOST_ELEMENTS]):
            yield from _leaves(element, (*path, index))


def _at(content: Any, path: _Path) -> float:
    try:
        for step in path:
            content = content[step]
        return float(content)
    except (LookupError, TypeError, ValueError):
        return math.nan


def _path_keys(path: _Path) -> Keys:
    keys: Keys = {"index": path[0]} if path and isinstance(path[0], int) else {}
    member = "".join(f"[{s}]" if isinstance(s, int) else f".{s}" for s in path[len(keys) :])
    return keys | {"member": member[1:]} if member else keys
