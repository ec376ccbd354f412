"""The codes, other than plain binary, in which an absolute encoder or scale gives its position."""

from typing import Literal

import numpy as np

from presswatch._model.samples import Floats

PositionCode = Literal["gray", "bcd"]

_DIGITS = np.arange(8)


def decoded(position: Floats, code: PositionCode | None) -> Floats:
    """The numbers that these readings stand for."""
    if code is None:
        return position
    bits = position.astype(np.int64)
    # A word whose top bit is set may have been read as a signed number.
    bits = np.where(bits >= 0, bits, bits % np.where(bits >= -(2**15), 2**16, 2**32))
    if code == "bcd":
        return (bits[..., None] >> 4 * _DIGITS & 15) @ 10.0**_DIGITS
    for shift in (1, 2, 4, 8, 16, 32):
        bits ^= bits >> shift
    return bits.astype(float)


def encoded(numbers: Floats, code: PositionCode | None) -> Floats:
    """The readings for these numbers, none of which is negative."""
    if code is None:
        return numbers
    whole = numbers.astype(np.int64)
    if code == "bcd":
        return np.asarray((whole[..., None] // 10**_DIGITS % 10) @ 16.0**_DIGITS)
    return (whole ^ whole >> 1).astype(float)
