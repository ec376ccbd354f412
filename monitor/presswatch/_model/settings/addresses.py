"""The makers' own notations for a place in a PLC, and the memory that a place covers."""

import re
from dataclasses import dataclass
from typing import Self

from presswatch._util.translation import Phrase

_S7 = re.compile(
    r"%?(?:DB(?P<block>[0-9]{1,5})\.DB(?=[XBWD])|(?P<area>[IEQAM]))"
    r"(?P<size>[XBWD]?) ?(?P<byte>[0-9]{1,5})(?:\.(?P<bit>[0-7]))?"
)
_GERMAN_AREAS = {"E": "I", "A": "Q"}
_S7_BITS = {"X": 1, "B": 8, "W": 16, "D": 32}

_NAME = r"[A-Za-z_]\w*(?::\w+)*"
_INDEXES = r"\[[0-9]{1,9}(?:, ?[0-9]{1,9}){0,2}\]"
_TAG = re.compile(rf"({_NAME}(?:{_INDEXES})?(?:\.{_NAME}(?:{_INDEXES})?)*)(?:\.([0-9]{{1,2}}))?")
_LONGEST_TAG = 200
_WIDEST_TAG_BITS = 64


@dataclass(frozen=True, slots=True)
class Extent:
    """A run of bits in one area of a PLC's memory."""

    area: str
    first_bit: int
    width: int
    """The bits of one element."""
    elements: int = 1
    writable: bool = True

    @property
    def bits(self) -> int:
        return self.width * self.elements

    def overlaps(self, other: "Extent") -> bool:
        return (
            self.area == other.area and -self.bits < self.first_bit - other.first_bit < other.bits
        )


@dataclass(frozen=True, slots=True)
class S7Address:
    """An absolute address in a Siemens PLC."""

    area: str
    """I, Q, M, or a data block such as DB10."""
    byte: int
    bits: int
    """Its width: 1, 8, 16 or 32."""
    bit: int = 0

    @classmethod
    def parse(cls, text: str) -> Self:
        """Takes STEP 7's English and German mnemonics, and TIA Portal's % prefix."""
        found = _S7.fullmatch(text.strip().upper())
        if not found or (found["size"] in ("", "X")) != (found["bit"] is not None):
            raise ValueError(
                Phrase(
                    'should be an absolute address, as in "DB10.DBW4", "DB10.DBX6.0", "MW20" or '
                    '"Q0.1", with a bit from 0 to 7; copy a symbol or a peripheral input to one'
                )
            )
        if int(found["byte"]) > 65535 or not 1 <= int(found["block"] or 1) <= 65535:
            raise ValueError(
                Phrase("a data block's number is from 1 to 65535, and a byte's at most 65535")
            )
        area = _GERMAN_AREAS.get(found["area"], found["area"]) or f"DB{int(found['block'])}"
        return cls(area, int(found["byte"]), _S7_BITS[found["size"] or "X"], int(found["bit"] or 0))

    def __str__(self) -> str:
        in_block = self.area.startswith("DB")
        start = f"{self.area}.DB" if in_block else self.area
        if self.bits == 1:
            return f"{start}{'X' * in_block}{self.byte}.{self.bit}"
        size = next(letter for letter, bits in _S7_BITS.items() if bits == self.bits)
        return f"{start}{size}{self.byte}"

    @property
    def size(self) -> int:
        """The number of bytes that hold it."""
        return max(1, self.bits // 8)

    def extent(self, elements: int) -> Extent:
        return Extent(self.area, 8 * self.byte + self.bit, self.bits, elements, self.area != "I")


@dataclass(frozen=True, slots=True)
class LogixTag:
    """A tag of a Rockwell Logix controller, or an element, a member or a bit of one."""

    steps: tuple[str | int, ...]
    """The names and array indexes that lead to it."""
    bit: int | None = None

    @classmethod
    def parse(cls, text: str) -> Self:
        found = _TAG.fullmatch(text) if text.isascii() and len(text) <= _LONGEST_TAG else None
        if not found or int(found[2] or 0) >= _WIDEST_TAG_BITS:
            raise ValueError(
                Phrase(
                    'should be a tag, as in "Crank", "Program:Main.Brake", "Axes[2].Angle" or '
                    '"Flags.3"'
                )
            )
        parts = re.findall(r"[\w:]+", found[1])
        steps = tuple(int(part) if part.isdigit() else part for part in parts)
        return cls(steps, int(found[2]) if found[2] else None)

    def __str__(self) -> str:
        text = "".join(f"[{s}]" if isinstance(s, int) else f".{s}" for s in self.steps)
        return text[1:].replace("][", ",") + ("" if self.bit is None else f".{self.bit}")

    @property
    def index(self) -> int | None:
        """Its last index, if it is an element of an array."""
        return self.steps[-1] if isinstance(self.steps[-1], int) else None

    def element(self, index: int) -> "LogixTag":
        """That element of the array which this is, or is in."""
        return LogixTag((*(self.steps if self.index is None else self.steps[:-1]), index))

    def extent(self, elements: int) -> Extent:
        # Only the controller knows its type, so each element is given room for the widest.
        first_bit = _WIDEST_TAG_BITS * (self.index or 0) + (self.bit or 0)
        width = _WIDEST_TAG_BITS if self.bit is None else 1
        return Extent(str(self.element(0)).lower(), first_bit, width, elements)
