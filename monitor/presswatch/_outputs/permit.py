"""Writes the permit and a heartbeat to a press's PLC. Nothing else in the monitor writes to one."""

import asyncio
import contextlib
from typing import Protocol

from presswatch._model.settings.outputs import Permit
from presswatch._sources.link import LinkError, PlcLink
from presswatch._util import clock
from presswatch._util.translation import Phrase

_PERIOD_S = 0.2
_RETRY_S = 1.0
_STALLED_S = 1.0


class Permitted(Protocol):
    """A press that is being watched live."""

    changed: asyncio.Event
    measured_s: float

    def permit(self) -> bool: ...
    def note(self, key: str, text: str | None) -> None: ...


async def write_permit(live: Permitted, places: Permit, link: PlcLink) -> None:
    """Runs until it is cancelled, and then drops the permit."""
    assert places.bit
    assert places.heartbeat
    beat = 0
    try:
        while True:
            live.changed.clear()
            try:
                await link.write(places.bit, int(live.permit()))
                # The PLC believes the bit only while this changes, so it follows the measuring.
                if clock.monotonic_s() - live.measured_s < _STALLED_S:
                    beat = beat % 32_767 + 1
                    await link.write(places.heartbeat, beat)
                live.note("permit", None)
            except LinkError as error:
                live.note("permit", Phrase("The permit cannot be written: {cause}.", cause=error))
                await asyncio.sleep(_RETRY_S)
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(_PERIOD_S):
                    await live.changed.wait()
    finally:
        with contextlib.suppress(LinkError):
            await link.write(places.bit, 0)
