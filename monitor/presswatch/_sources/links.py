"""Chooses the protocol for each source, and shares the lines between presses."""

import functools
from collections.abc import Callable, Coroutine, Iterable

from presswatch._model.settings.press import Press
from presswatch._model.settings.source import Source
from presswatch._sources.modbus.connection import ModbusConnection, endpoint
from presswatch._sources.modbus.poller import ModbusPoller
from presswatch._sources.modbus.registers import Words
from presswatch._sources.sink import Sink, Writer
from presswatch._util.errors import InputError

Follower = Callable[[Sink], Coroutine[None, None, None]]
"""Delivers samples until it is cancelled."""


class Links:
    def __init__(self) -> None:
        self._connections: dict[tuple[object, ...], ModbusConnection] = {}

    def open(
        self, press: Press, on_words: Callable[[Words], None] | None = None
    ) -> tuple[Follower, Writer]:
        """It connects later, but raises InputError now for what would fail then."""
        source = press.source
        if source is None:
            raise InputError(f"press[{press.id}].source: missing; add a [press.source] table")
        if source.is_opc_ua:
            # It takes a second to import, and most plants do without it.
            from presswatch._sources.opcua import OpcUaSource

            try:
                server = OpcUaSource(source)
            except InputError as error:
                raise InputError(f"press[{press.id}].source.{error}") from None
            return server.follow, server.write
        connection = self._connections.setdefault(_connection_key(source), ModbusConnection(source))
        return (
            lambda sink: ModbusPoller(source, connection, sink, on_words).follow(),
            functools.partial(connection.write, source),
        )

    def close(self, but: Iterable[Press] = ()) -> None:
        used = {_connection_key(press.source) for press in but if press.source}
        for key in self._connections.keys() - used:
            self._connections.pop(key).close()


def _connection_key(source: Source) -> tuple[object, ...]:
    return (
        source.url.partition(":")[0],
        endpoint(source),
        source.baud,
        source.parity,
        source.stop_bits,
    )
