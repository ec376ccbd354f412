"""Presses that share a PLC, where one's permit must not be written over another's places."""

from collections.abc import Iterable
from itertools import product
from urllib.parse import urlsplit

from presswatch._model.settings.press import Press
from presswatch._model.settings.source import SERIAL, Source
from presswatch._util.errors import RefusedError

_DEFAULT_PORTS = {"opc.tcp": 4840, "s7": 102, "enip": 44818}
_MODBUS_PORT = 502


def require_own_permit(press: Press, others: Iterable[Press]) -> None:
    """Or a healthy press would permit an unsafe one, as both inherit a bit from `[defaults]`."""
    for other in others:
        if other.id == press.id or not same_plc(press.source, other.source):
            continue
        for writer, user in ((press, other), (other, press)):
            assert user.source
            written = writer.permit.places.values() if writer.permit else ()
            used = user.source.places | (user.permit.places if user.permit else {})
            if any(one.overlaps(another) for one, another in product(written, used.values())):
                raise RefusedError(
                    "The permit of {writer} would be written over an address of {press} in the "
                    "same PLC. Give each press its own permit addresses in the file.",
                    writer=writer.id,
                    press=user.id,
                )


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
