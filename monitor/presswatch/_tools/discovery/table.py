"""What was read from a PLC, and every way in which it may be meant."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from presswatch._model.samples import Floats
from presswatch._model.settings.position_code import PositionCode, decoded, encoded

Keys = dict[str, Any]
"""A table of the configuration, such as `{"holding": 52, "bit": 9}`."""
Flags = NDArray[np.bool_]

WORD = 65536
LEAST_VALUES = 20
"""A number that takes fewer different values is no position and no clock."""


@dataclass(frozen=True)
class Cell:
    """One value whose type the PLC states. `bits` is 1 for a Boolean, and 0 for a float."""

    keys: Keys
    bits: int

    def number(self, number_type: str, order: str) -> Keys:
        return self.keys

    def bit(self, index: int) -> Keys:
        return self.keys if self.bits == 1 else self.keys | {"bit": index}


class Register(Cell):
    """Sixteen bits of unknown meaning. A wider number goes on in the next cell."""

    def number(self, number_type: str, order: str) -> Keys:
        keys = self.keys if number_type == "uint16" else self.keys | {"type": number_type}
        return keys if order == "ABCD" else keys | {"order": order}


@dataclass(frozen=True, eq=False)
class Series:
    """One request, repeated: a row of `values` for each reply, and a column for each cell."""

    cells: Sequence[Cell]
    asked_ms: Floats
    answered_ms: Floats
    values: Floats

    @cached_property
    def time_ms(self) -> Floats:
        return (self.asked_ms + self.answered_ms) / 2

    @cached_property
    def trip_ms(self) -> float:
        return float(np.median(self.answered_ms - self.asked_ms))

    @cached_property
    def period_ms(self) -> float:
        return float(np.median(np.diff(self.time_ms)))

    @cached_property
    def quick_trip_ms(self) -> float:
        """A round trip that nothing held up."""
        return float(np.quantile(self.answered_ms - self.asked_ms, 0.1))

    @cached_property
    def busy(self) -> list[int]:
        """The columns that took many values."""
        return [c for c in self.changing if len(np.unique(self.values[:, c])) >= LEAST_VALUES]

    @cached_property
    def changing(self) -> list[int]:
        return [int(column) for column in np.ptp(self.values, axis=0).nonzero()[0]]


@dataclass(frozen=True, eq=False)
class Number:
    """One or two columns, read as a number. `wrap` is where its type overflows, or 0."""

    series: Series
    columns: tuple[int, ...]
    keys: Keys
    values: Floats
    wrap: int
    code: PositionCode | None = None


@dataclass(frozen=True, eq=False)
class Bit:
    """One bit of a column."""

    series: Series
    column: int
    keys: Keys
    values: Flags
    weight: int = 1

    def inverted(self) -> "Bit":
        return replace(self, keys=self.keys | {"invert": True}, values=~self.values)


def name_of(keys: Keys) -> str:
    """A place for people, such as `holding 52 bit 9`."""
    unnamed = ("node", "tag", "address")
    return " ".join(
        str(value) if key in unnamed else f"{key} {value}"
        for key, value in keys.items()
        if key not in ("type", "order", "invert")
    )


def bits_of(series: Series) -> Iterator[Bit]:
    """Every bit that changed."""
    for column in series.changing:
        cell = series.cells[column]
        whole = series.values[:, column].clip(-(2**62), 2**62).astype(np.int64)
        changed = int(np.bitwise_or.reduce(whole ^ whole[0]))
        for index in range(min(cell.bits, 32)):
            if changed >> index & 1:
                yield Bit(series, column, cell.bit(index), whole >> index & 1 != 0, 1 << index)


def numbers_of(series: Series) -> Iterator[Number]:
    """Every reading of the cells that took many values, the plainest first."""
    for column in series.busy:
        cell, values = series.cells[column], series.values[:, column]
        if isinstance(cell, Register):
            yield from _integers(series, (column,), values, "ABCD")
            # A low byte changes at most steps. One that does not is the top of a plain number.
            if 2 * np.count_nonzero(np.diff(values // 256)) > np.count_nonzero(np.diff(values)):
                yield from _integers(series, (column,), _swapped(values), "BADC")
        else:
            yield Number(series, (column,), cell.keys, values, 2**cell.bits if cell.bits else 0)
    for first in sorted({column - back for column in series.busy for back in (0, 1)}):
        pair = series.cells[first : first + 2] if first >= 0 else ()
        if len(pair) == 2 and all(isinstance(cell, Register) for cell in pair):
            yield from _pairs(series, first)


def in_each_code(number: Number) -> Iterator[Number]:
    """The number as it is, and as an absolute encoder's codes would mean it."""
    values = number.values
    if not number.wrap or values.min() < 0:
        yield number
        return
    # A binary count soon has a digit past 9.
    is_bcd = values.max() < 2**32 and (encoded(decoded(values, "bcd"), "bcd") == values).all()
    codes: tuple[PositionCode | None, ...] = ("bcd" if is_bcd else None, "gray")
    for code in codes:
        yield Number(
            number.series, number.columns, number.keys, decoded(values, code), number.wrap, code
        )


def centred(steps: Floats, wrap: float) -> Floats:
    """Each step by the shortest way round."""
    return steps - wrap * np.round(steps / wrap) if wrap else steps


def _swapped(words: Floats) -> Floats:
    return words % 256 * 256 + words // 256


def _integers(
    series: Series, columns: tuple[int, ...], values: Floats, order: str
) -> Iterator[Number]:
    cell, bits = series.cells[columns[0]], 16 * len(columns)
    yield Number(series, columns, cell.number(f"uint{bits}", order), values, 2**bits)
    if (negative := values >= 2 ** (bits - 1)).any():
        signed = values - negative * 2.0**bits
        yield Number(series, columns, cell.number(f"int{bits}", order), signed, 2**bits)


def _pairs(series: Series, first: int) -> Iterator[Number]:
    columns, (a, b) = (first, first + 1), series.values[:, first : first + 2].T
    orders = {"ABCD": (a, b), "CDAB": (b, a)}
    orders |= {"BADC": (_swapped(a), _swapped(b)), "DCBA": (_swapped(b), _swapped(a))}
    for order, (high, low) in orders.items():
        whole = high * WORD + low
        if _carries(high, low):
            yield from _integers(series, columns, whole, order)
        with np.errstate(invalid="ignore"):
            real = whole.astype(np.uint32).view(np.float32).astype(float)
        if np.isfinite(real).all() and 0.5 < np.abs(real).max() < 1e9:
            yield Number(series, columns, series.cells[first].number("float32", order), real, 0)


def _carries(high: Floats, low: Floats) -> bool:
    """Whether the high word counts the low one's overflows. If none was seen, the low will do."""
    overflows, carried = np.round(np.diff(low) / WORD), centred(np.diff(high), WORD)
    carries = np.count_nonzero((carried != 0) & (carried == -overflows))
    # A number that starts again at each turn also takes its high word back, and does so many times
    # while the crank rests there.
    restarts = (np.abs(carried) == np.ptp(high)) & (carried != -overflows)
    return bool(
        carries > max(0.8 * np.count_nonzero(carried[~restarts]), 0.1 * restarts.sum())
        and carries > 0.6 * np.count_nonzero(overflows[~restarts])
        and np.count_nonzero(np.diff(low)) > 2 * np.count_nonzero(carried)
    )
