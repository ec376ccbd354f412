"""Decodes a server's own structures, by the definitions that it gives (OPC 10000-6, 5.2.6).

The library would generate classes and register them for the whole process by namespace index,
so one server's structure would be read by another's layout.
"""

import math
from dataclasses import dataclass

from asyncua import ua
from asyncua.client.client import Client
from asyncua.common.utils import Buffer
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.ua_binary import unpack_uatype

_STRUCTURE, _LAST_BUILT_IN, _ENUMERATION = 22, 25, 29
_HAS_SUBTYPE = 45
_DEEPEST = 16


@dataclass(frozen=True, slots=True)
class Structure:
    kind: ua.StructureType
    fields: list[tuple[ua.StructureField, "Layout"]]


Layout = ua.VariantType | Structure


async def read_layout(
    client: Client, data_type: ua.NodeId, known: dict[ua.NodeId, Layout], depth: int = 0
) -> Layout:
    """How a value of this type is encoded. `known` saves asking twice."""
    if data_type not in known:
        known[data_type] = await _read_layout(client, data_type, known, depth)
    return known[data_type]


async def _read_layout(
    client: Client, data_type: ua.NodeId, known: dict[ua.NodeId, Layout], depth: int
) -> Layout:
    number = data_type.Identifier
    if data_type.NamespaceIndex == 0 and isinstance(number, int) and number <= _ENUMERATION:
        if number <= _LAST_BUILT_IN:
            return ua.VariantType(number)
        return ua.VariantType.Int32 if number == _ENUMERATION else ua.VariantType.Variant
    if depth > _DEEPEST:
        raise ValueError("it is nested too deeply")
    node = client.get_node(data_type)
    answer = await node.read_attribute(AttributeIds.DataTypeDefinition, raise_on_bad_status=False)
    definition = answer.Value.Value if answer.Value else None
    if isinstance(definition, ua.StructureDefinition):
        if definition.StructureType > ua.StructureType.Union:
            raise ValueError("its members have no fixed types")
        fields = [
            (field, await read_layout(client, field.DataType, known, depth + 1))
            for field in definition.Fields
        ]
        return Structure(definition.StructureType, fields)
    parents = await node.get_referenced_nodes(_HAS_SUBTYPE, ua.BrowseDirection.Inverse)
    if not parents or parents[0].nodeid == ua.NodeId.from_string(f"i={_STRUCTURE}"):
        raise ValueError("the server gives no definition of it")
    return await read_layout(client, parents[0].nodeid, known, depth + 1)


def decoded(content: object, layout: Layout) -> object:
    """With a dict for each structure. One that does not fit the layout is left as it is."""
    if isinstance(content, list):
        return [decoded(element, layout) for element in content]
    if not (isinstance(content, ua.ExtensionObject) and content.Body):
        return content
    data = Buffer(content.Body)
    try:
        members = _value(layout, data)
    except Exception:
        # The library raises many kinds.
        return content
    # Bytes left over mean that the PLC's program has changed since the layout was read.
    return content if len(data) else members


def _value(layout: Layout, data: Buffer) -> object:
    if not isinstance(layout, Structure):
        return unpack_uatype(layout, data)
    fields = layout.fields
    if layout.kind == ua.StructureType.Union:
        chosen = unpack_uatype(ua.VariantType.UInt32, data)
        fields = [fields[chosen - 1]] if chosen else []
    elif layout.kind == ua.StructureType.StructureWithOptionalFields:
        mask = unpack_uatype(ua.VariantType.UInt32, data)
        optional = [field.Name for field, _ in fields if field.IsOptional]
        absent = {name for bit, name in enumerate(optional) if not mask >> bit & 1}
        fields = [(field, its) for field, its in fields if field.Name not in absent]
    return {field.Name: _member(field.ValueRank, its, data) for field, its in fields}


def _member(rank: int, layout: Layout, data: Buffer) -> object:
    if rank < 1:
        return _value(layout, data)
    count = unpack_uatype(ua.VariantType.Int32, data)
    sizes = [unpack_uatype(ua.VariantType.Int32, data) for _ in range(count)] if rank > 1 else []
    count = math.prod(sizes) if sizes else count
    if count > len(data):
        raise ValueError("the array is longer than its structure")
    elements: list[object] = [_value(layout, data) for _ in range(count)]
    for size in reversed(sizes[1:]):
        elements = [elements[start : start + size] for start in range(0, len(elements), size or 1)]
    return elements
