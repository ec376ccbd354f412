"""One press's link to a Rockwell Logix controller."""

import math
import struct

from presswatch._model.settings.addresses import LogixTag
from presswatch._model.settings.signal import Place
from presswatch._model.settings.source import CLOCKS, FLAGS, Source
from presswatch._sources.controller import ControllerLink, PlcRefusedError
from presswatch._sources.enip import cip
from presswatch._sources.enip.cip import DataType, Value
from presswatch._sources.enip.connection import EnipConnection, check_bit
from presswatch._sources.link import BadValueError, SharedConnections
from presswatch._util.translation import Phrase

_MOST_DATA_BYTES = 464
"""As many as one reply surely holds."""
_MAY_BE_BITS = (*FLAGS, "heartbeat", "mode")


class EnipLink(ControllerLink[EnipConnection]):
    """Decodes each value by the type that comes with it, since a download can change that."""

    most_words = _MOST_DATA_BYTES // 2

    def __init__(self, source: Source, shared: SharedConnections) -> None:
        super().__init__(source, shared, EnipConnection)
        self._tags = {name: _tag(signal) for name, signal in self._signals.items()}
        self._kept: dict[str, LogixTag] = {}
        """Where the controller keeps each signal."""
        self._to_read: list[LogixTag] = []
        self._first_types: dict[str, DataType] = {}
        self._ring = _tag(source.buffer) if source.buffer else None

    async def connect(self) -> None:
        await super().connect()
        if not self._kept:
            self._kept = {n: await self._connection.locate(tag) for n, tag in self._tags.items()}
            self._to_read = list(dict.fromkeys(LogixTag(tag.steps) for tag in self._kept.values()))
            # The program runs on while the controller gathers the tags of one request.
            self.torn = len(self._to_read) > 1

    async def read_buffer(self, offset: int, count: int) -> bytes:
        assert self._ring
        first = self._ring.element((self._ring.index or 0) + offset)
        kind, data = await self._connection.read_array(first, count)
        if kind.is_real or kind == cip.BOOL_ARRAY or kind.size not in (2, 4):
            raise _wrong_type(self._ring, kind, "buffer")
        self.most_words = _MOST_DATA_BYTES // kind.size
        words = struct.unpack(f"<{len(data) // 2}H", data)[:: kind.size // 2]
        return struct.pack(f">{count}H", *words)

    async def write(self, place: Place, value: int) -> None:
        async with self.turn:
            await self._open()
            await self._connection.write(_tag(place), value)

    async def close(self) -> None:
        await super().close()
        self._kept = {}

    async def _read_signals(self) -> dict[str, float]:
        values = {}
        for tag, value in zip(
            self._to_read, await self._connection.read_values(self._to_read), strict=True
        ):
            if isinstance(value, PlcRefusedError):
                raise value
            values[tag.steps] = value
        return {name: self._decode(name, values[tag.steps]) for name, tag in self._kept.items()}

    def _decode(self, name: str, value: Value) -> float:
        signal, tag, kept = self._signals[name], self._tags[name], self._kept[name]
        kind, number = value
        if not self._suits(name, kind):
            raise _wrong_type(tag, kind, name)
        if not math.isfinite(number):
            raise BadValueError(Phrase("{tag} does not hold a finite number", tag=tag))
        if "type" not in signal.model_fields_set:
            # A wider integer means the same, but counts that became a REAL may now be degrees.
            first = self._first_types.setdefault(name, kind)
            if first.is_real != kind.is_real:
                raise BadValueError(
                    Phrase(
                        "{tag} has changed from {old} to {new}; check its unit, and set its type",
                        tag=tag,
                        old=first.name,
                        new=kind.name,
                    )
                )
        elif not kind.is_real:
            # Older controllers have no unsigned types, so the settings may say what is meant.
            least = 0 if signal.type.startswith("u") else -(1 << 8 * kind.size - 1)
            number = (number - least) % (1 << 8 * kind.size) + least
        for bit in (kept.bit, signal.bit):
            if bit is not None:
                check_bit(tag, kind, bit)
        return signal.meaning(number if kept.bit is None else int(number) >> kept.bit & 1)

    def _suits(self, name: str, kind: DataType) -> bool:
        signal = self._signals[name]
        in_bool_array = self._kept[name] != self._tags[name]
        if in_bool_array != (kind == cip.BOOL_ARRAY):
            return False
        if "type" in signal.model_fields_set:
            stated = signal.type == "float32", 2 * signal.words
            if in_bool_array or stated != (kind.is_real, kind.size):
                return False
        if in_bool_array or kind == cip.BOOL:
            return name in _MAY_BE_BITS and not (in_bool_array and signal.bit is not None)
        return name not in CLOCKS or not (kind.is_real or kind.size == 1)


def _tag(place: Place) -> LogixTag:
    return LogixTag.parse(str(place.tag))


def _wrong_type(tag: LogixTag, kind: DataType, name: str) -> BadValueError:
    return BadValueError(
        Phrase(
            "{tag} is of type {type}, which does not suit the settings of {signal}",
            tag=tag,
            type=kind.name,
            signal=name,
        )
    )
