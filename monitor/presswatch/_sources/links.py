"""Chooses the protocol for each source, and shares the lines between presses."""

import functools
from collections.abc import Callable, Coroutine, Iterable

from presswatch._model.settings.press import Press
from presswatch._model.settings.source import Source
from presswatch._sources.modbus.connection import Line, endpoint
from presswatch._sources.modbus.poller import ModbusPoller
from presswatch._sources.modbus.registers import Words
from presswatch._sources.sink import Sink, Writer
from presswatch._util.errors import InputError

Follower = Callable[[Sink], Coroutine[None, None, None]]
"""Delivers samples until it is cancelled."""


class Links:
    def __init__(self) -> None:
        self._lines: dict[tuple[object, ...], Line] = {}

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
        line = self._lines.setdefault(_line_key(source), Line(source))
        return (
            lambda sink: ModbusPoller(source, line, sink, on_words).follow(),
            functools.partial(line.write, source),
        )

    def close(self, but: Iterable[Press] = ()) -> None:
        used = {_line_key(press.source) for press in but if press.source}
        for key in self._lines.keys() - used:
            self._lines.pop(key).close()


def _line_key(source: Source) -> tuple[object, ...]:
    return (
        source.url.partition(":")[0],
        endpoint(source),
        source.baud,
        source.parity,
        source.stop_bits,
    )
