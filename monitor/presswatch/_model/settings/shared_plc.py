"""Which presses are behind one PLC, and which of them write the same permit bit."""

from collections import defaultdict
from collections.abc import Iterable
from urllib.parse import urlsplit

from presswatch._model.settings.press import Press
from presswatch._model.settings.source import SERIAL, Source

_DEFAULT_PORTS = {"opc.tcp": 4840, "s7": 102, "enip": 44818}
_MODBUS_PORT = 502


def permit_sharers(presses: Iterable[Press]) -> dict[str, list[str]]:
    """For each press that writes a permit bit, the others that write it too."""
    by_plc = defaultdict(list)
    for press in presses:
        if press.source and press.permit and press.permit.bit:
            by_plc[_reached_at(press.source)].append((press.id, press.source, press.permit.bit))
    return {
        key: [
            other
            for other, its_source, its_bit in writers
            if other != key and same_plc(source, its_source) and bit.overlaps(its_bit)
        ]
        for writers in by_plc.values()
        for key, source, bit in writers
    }


def same_plc(one: Source | None, other: Source | None) -> bool:
    """As far as the settings show: a name and its IP address count as two."""
    if one is None or other is None or _reached_at(one) != _reached_at(other):
        return False
    if one.url.startswith("s7:") and None in (one.slot, other.slot):
        # With no slot, the link takes whichever answers.
        return True
    return (one.slot or 0) == (other.slot or 0)


def _reached_at(source: Source) -> tuple[object, ...]:
    if source.url.startswith(SERIAL):
        return source.url, source.unit
    url = urlsplit(source.url)
    port = url.port or _DEFAULT_PORTS.get(url.scheme, _MODBUS_PORT)
    return url.scheme, url.hostname, port, url.path.strip("/"), source.unit, source.rack or 0
