"""Reads all the nodes of a press in one request, on absolute deadlines."""

import asyncio
from collections.abc import Callable

from asyncua import ua

from presswatch._model.settings.source import Source
from presswatch._sources.buffer import BufferFormatError, BufferReader
from presswatch._sources.opcua.session import Session, SessionError
from presswatch._sources.opcua.stream import Stream
from presswatch._sources.opcua.values import GIVE_UP_S, BadValueError, number, words
from presswatch._sources.sink import Sink
from presswatch._sources.timeline import Timeline
from presswatch._util import clock as host_clock

_Values = dict[str, ua.DataValue]


async def poll_stamped(source: Source, session: Session, sink: Sink) -> None:
    """Timed by the source's stamps. Ends only with SessionError or StampsError."""
    stream = Stream(source, sink, {"position": source.poll_ms, "brake": source.poll_ms})

    def take(values: _Values, asked_s: float, answered_s: float) -> None:
        trip_ms = (answered_s - asked_s) * 1000
        stream.take(list(values.items()), asked_s * 1000, answered_s, answered_s, trip_ms)

    await _repeat(source, session, take)


async def poll(source: Source, session: Session, sink: Sink) -> None:
    """Timed as a Modbus poll is. Ends only with SessionError."""
    signals, timeline = source.signals.named(), Timeline(source, sink)
    buffer = BufferReader(source, sink) if source.buffer else None
    good_s = host_clock.monotonic_s()

    def take(values: _Values, asked_s: float, answered_s: float) -> None:
        nonlocal good_s
        try:
            reading = {name: number(name, signal, values[name]) for name, signal in signals.items()}
            if buffer:
                buffer.whole(words(values["buffer"]), answered_s, answered_s - asked_s, reading)
            else:
                # A server reads the nodes of one request in turn, while the PLC runs on.
                timeline.add(reading, asked_s, answered_s, torn=True)
            good_s = answered_s
        except (BadValueError, BufferFormatError) as error:
            if answered_s - good_s > GIVE_UP_S:
                raise SessionError(str(error)) from None
            (buffer.gatherer if buffer else sink).interrupt()
            sink.problem(str(error))

    try:
        await _repeat(source, session, take)
    finally:
        if buffer:
            buffer.gatherer.flush()


async def _repeat(
    source: Source, session: Session, take: Callable[[_Values, float, float], None]
) -> None:
    period_s, due_s = source.poll_ms / 1000, host_clock.monotonic_s()
    while True:
        asked_s = host_clock.monotonic_s()
        values = await session.read()
        take(values, asked_s, host_clock.monotonic_s())
        now_s = host_clock.monotonic_s()
        due_s += period_s * max(1, (now_s - due_s) // period_s + 1)
        await asyncio.sleep(due_s - now_s)
