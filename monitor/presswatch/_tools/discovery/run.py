"""Connects to one PLC, watches it, and analyses what it read."""

import importlib
from collections.abc import Sequence

from pydantic import ValidationError

from presswatch._model.settings.protocols import (
    ETHERNET_IP,
    MODBUS,
    OPC_UA,
    S7,
    Protocol,
    protocol_of,
)
from presswatch._model.settings.source import Source
from presswatch._sources.link import LinkError
from presswatch._tools.discovery.analysis import analyse
from presswatch._tools.discovery.report import Report
from presswatch._tools.discovery.table import Keys
from presswatch._tools.discovery.watch import Pace, Plc, Watch
from presswatch._util.errors import InputError
from presswatch._util.translation import Phrase

# Each protocol's module, and a place of its form: a source is not valid without its signals.
_PROTOCOLS: dict[Protocol, tuple[str, Keys]] = {
    MODBUS: ("modbus", {"holding": 0}),
    OPC_UA: ("opcua", {"node": "i=2258"}),
    S7: ("s7", {"address": "MW0"}),
    ETHERNET_IP: ("enip", {"tag": "Any"}),
}


def source_of(connection: Keys) -> Source:
    """Raises InputError, which names the option."""
    _, place = _PROTOCOLS[protocol_of(connection["url"])]
    try:
        return Source.model_validate(connection | {"signals": {"position": place, "brake": place}})
    except ValidationError as error:
        problem = error.errors()[0]
        names = ("URL" if key == "url" else f"--{key}" for key in problem["loc"][:1])
        option = "".join(f"{name}: ".replace("_", "-") for name in names)
        raise InputError(option + problem["msg"].removeprefix("Value error, ")) from None


async def discover(source: Source, ranges: Sequence[str], seconds: float, rate_hz: float) -> Report:
    module = importlib.import_module(f"{__package__}.{_PROTOCOLS[source.protocol][0]}")
    try:
        async with module.open_plc(source, ranges, Pace(rate_hz)) as plc:
            return await examine(plc, seconds)
    except LinkError as error:
        return Report(doubts=[_unreadable(str(error))])


async def examine(plc: Plc, seconds: float) -> Report:
    lost = None
    try:
        await Watch(plc).run(seconds)
    except LinkError as error:
        lost = str(error)
    if not any(block.rows for block in plc.blocks):
        return Report(doubts=[_unreadable(lost or plc.problem or plc.coverage())])
    buffer = next((block.series() for block in plc.changed() if block.is_buffer), None)
    report = analyse([block.series() for block in plc.changed() if not block.is_buffer], buffer)
    report.note("plc", plc.coverage())
    if lost:
        report.doubt(Phrase("The link failed before the time was up: {cause}.", cause=lost))
    return report


def _unreadable(cause: str) -> str:
    return Phrase("Nothing could be read: {cause}.", cause=cause)
