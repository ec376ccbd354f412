"""Connects to one PLC, watches it, and analyses what it read."""

import importlib
from collections.abc import Sequence

from pydantic import ValidationError

from presswatch._model.settings.source import Source
from presswatch._sources.link import LinkError
from presswatch._tools.discovery.analysis import add_buffer, analyse
from presswatch._tools.discovery.report import Report
from presswatch._tools.discovery.table import Keys
from presswatch._tools.discovery.watch import Pace, Plc, Watch
from presswatch._util.errors import InputError
from presswatch._util.translation import Phrase

# Each protocol's module, and a place of its form: a source is not valid without its signals.
_PROTOCOLS: dict[str, tuple[str, Keys]] = {"opc.tcp": ("opcua", {"node": "i=2258"})}
_MODBUS = "modbus", {"holding": 0}


def source_of(connection: Keys) -> Source:
    """Raises InputError, which names the option."""
    _, place = _protocol(connection["url"])
    try:
        return Source.model_validate(connection | {"signals": {"position": place, "brake": place}})
    except ValidationError as error:
        problem = error.errors()[0]
        names = ("URL" if key == "url" else f"--{key}" for key in problem["loc"][:1])
        option = "".join(f"{name}: ".replace("_", "-") for name in names)
        raise InputError(option + problem["msg"].removeprefix("Value error, ")) from None


async def discover(source: Source, ranges: Sequence[str], seconds: float, rate_hz: float) -> Report:
    module = importlib.import_module(f"{__package__}.{_protocol(source.url)[0]}")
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
    changed = sorted((block for block in plc.blocks if block.changed), key=lambda b: b.rank)
    report = analyse([block.series() for block in changed if not block.is_buffer])
    for block in changed:
        if block.is_buffer:
            report = add_buffer(report, block.series())
    report.note("plc", plc.coverage())
    if lost:
        report.doubt(Phrase("The link failed before the time was up: {cause}.", cause=lost))
    return report


def _protocol(url: str) -> tuple[str, Keys]:
    return _PROTOCOLS.get(url.partition(":")[0], _MODBUS)


def _unreadable(cause: str) -> str:
    return Phrase("Nothing could be read: {cause}.", cause=cause)
