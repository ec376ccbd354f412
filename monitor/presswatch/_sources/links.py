"""Chooses the protocol for each source, and shares connections between presses."""

import pkgutil
from collections.abc import Iterable

from presswatch._model.settings.press import Press
from presswatch._sources.link import PlcLink, SharedConnections
from presswatch._util.errors import InputError

# By name, since a protocol's library can take a second to import and most plants use only one.
_LINKS = {
    "modbus-tcp": "modbus.link:ModbusLink",
    "modbus-rtu": "modbus.link:ModbusLink",
    "modbus-rtu-tcp": "modbus.link:ModbusLink",
    "opc.tcp": "opcua.link:OpcUaLink",
    "s7": "s7.link:S7Link",
    "enip": "enip.link:EnipLink",
}


class Links:
    """Makes the links of one monitor, and owns the connections that they share."""

    def __init__(self) -> None:
        self._shared: SharedConnections = {}

    def open(self, press: Press) -> PlcLink:
        """The press's link. It connects later, but raises InputError now for what would fail."""
        if press.source is None:
            raise InputError(f"press[{press.id}].source: missing; add a [press.source] table")
        name = _LINKS[press.source.url.partition(":")[0]]
        link_type: type[PlcLink] = pkgutil.resolve_name(f"{__package__}.{name}")
        try:
            return link_type(press.source, self._shared)
        except InputError as error:
            raise InputError(f"press[{press.id}].source.{error}") from None

    def close(self, but: Iterable[PlcLink] = ()) -> None:
        for key in self._shared.keys() - {link.shared_key for link in but}:
            self._shared.pop(key).close()
