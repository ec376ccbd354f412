"""Turns what a server sends into numbers, or says why it cannot be used."""

import dataclasses
import struct

from asyncua import ua

from presswatch._model.settings.signal import Signal
from presswatch._sources.link import BadValueError

_OVERFLOW = 0x480
_LARGEST = {"position": 1e12}


def overflowed(value: ua.DataValue) -> bool:
    return value.StatusCode is not None and value.StatusCode.value & _OVERFLOW == _OVERFLOW


def number(name: str, signal: Signal, value: ua.DataValue) -> float:
    content = _content(name, value)
    for step in signal.path:
        content = _part(name, content, step)
    if isinstance(content, list):
        raise BadValueError(f"{name} is an array; choose an element, as with index = 0")
    if isinstance(content, dict | ua.ExtensionObject) or dataclasses.is_dataclass(content):
        raise BadValueError(f'{name} is a structure; choose a member, as with member = "Angle"')
    if not isinstance(content, int | float) or not abs(content) < _LARGEST.get(name, 2e19):
        raise BadValueError(f"{name} is not a number; check its node")
    return signal.meaning(content)


def buffer_bytes(value: ua.DataValue) -> bytes:
    content = _content("buffer", value)
    if not (isinstance(content, list) and content and isinstance(content[0], int)):
        raise BadValueError("buffer is not an array of UInt16; check its node")
    # Some PLCs show a WORD as signed.
    return struct.pack(f">{len(content)}H", *(word & 0xFFFF for word in content))


def _part(name: str, whole: object, step: int | str) -> object:
    if isinstance(step, int):
        if not isinstance(whole, list | bytes):
            raise BadValueError(f"{name} has no element {step}, since it is not an array")
        if step >= len(whole):
            raise BadValueError(f"{name} has no element {step}; it has {len(whole)}, from 0")
        return whole[step]
    if isinstance(whole, ua.ExtensionObject):
        raise BadValueError(f"{name} does not fit the server's definition of its structure")
    if dataclasses.is_dataclass(whole):
        # The library decodes the standard's own structures.
        whole = {field.name: getattr(whole, field.name) for field in dataclasses.fields(whole)}
    if not isinstance(whole, dict):
        raise BadValueError(f"{name} has no member {step}, since it is not a structure")
    if step not in whole:
        raise BadValueError(f"{name} has no member {step}, only {', '.join(whole)[:500]}")
    return whole[step]


def _content(name: str, value: ua.DataValue) -> object:
    # Uncertain is no evidence either.
    if value.StatusCode is not None and value.StatusCode.value >> 30:
        status = ua.StatusCode(ua.UInt32(value.StatusCode.value & 0xFFFF0000))
        raise BadValueError(f"the server reports {name} as {status.name}")
    return value.Value.Value if value.Value else None
