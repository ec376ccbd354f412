"""Where one value lives in a PLC, and how it is encoded."""

import re
from functools import cached_property
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from presswatch._model.settings.base import Positive, Table

Address = Annotated[int, Field(ge=0, le=65535)]
Area = Literal["coil", "discrete", "input", "holding"]
NumberType = Literal["uint16", "int16", "uint32", "int32", "float32"]
Order = Literal["ABCD", "CDAB", "BADC", "DCBA"]

_AREA_DIGITS: dict[str, Area] = {"0": "coil", "1": "discrete", "3": "input", "4": "holding"}


class Place(Table):
    holding: Address | None = None
    input: Address | None = None
    coil: Address | None = None
    discrete: Address | None = None
    manual: str | None = None
    node: Annotated[str, Field(max_length=1000)] | None = None

    @cached_property
    def location(self) -> tuple[Area, int]:
        """A Modbus area, and the address on the wire."""
        if self.manual:
            return _AREA_DIGITS[self.manual[0]], int(self.manual[1:]) - 1
        area = next(area for area in _AREA_DIGITS.values() if getattr(self, area) is not None)
        return area, getattr(self, area)

    @property
    def is_bit(self) -> bool:
        return self.node is None and self.location[0] in ("coil", "discrete")

    def overlaps(self, other: "Place", words: int = 1) -> bool:
        """Whether this is among the `words` that start at `other`."""
        if self.node or other.node:
            return self.node == other.node
        (area, address), (other_area, first) = self.location, other.location
        return area == other_area and first <= address < first + words

    @field_validator("manual", mode="before")
    @classmethod
    def _as_in_a_manual(cls, value: object) -> str:
        text = str(value)
        if not re.fullmatch(r"[0134][0-9]{4,5}", text) or not 1 <= int(text[1:]) <= 65536:
            raise ValueError('should be as in a manual: 40001, 400001, 30001, 10001 or "00001"')
        return text

    @field_validator("node")
    @classmethod
    def _is_a_node_id(cls, node: str) -> str:
        if not re.fullmatch(r"(nsu=[^;]+;|ns=[0-9]{1,5};)?(i=[0-9]{1,10}|[sgb]=.+)", node):
            raise ValueError('should be a node id, as in "nsu=urn:plant:plc;s=Crank"')
        return node

    @model_validator(mode="after")
    def _one_place(self) -> Self:
        if sum(getattr(self, key) is not None for key in Place.model_fields) != 1:
            raise ValueError(f"needs exactly one of {', '.join(Place.model_fields)}")
        return self


class Signal(Place):
    type: NumberType = "uint16"
    order: Order = "ABCD"
    bit: Annotated[int, Field(ge=0, le=31)] | None = None
    invert: bool = False
    scale: Positive = 1
    index: Annotated[int, Field(ge=0)] | None = None
    member: Annotated[str, Field(max_length=1000)] | None = None

    @cached_property
    def path(self) -> list[int | str]:
        """The elements and members that lead from its node's value to the signal."""
        steps = re.findall(r"\[([0-9]+)\]|([^.\[\]]+)", self.member or "")
        first = [] if self.index is None else [self.index]
        return [*first, *(name or int(element) for element, name in steps)]

    @property
    def words(self) -> int:
        return 2 if self.type.endswith("32") else 1

    def meaning(self, value: float) -> float:
        """The signal's value, from the number that the PLC holds."""
        if self.bit is not None:
            value = int(value) >> self.bit & 1
        return not value if self.invert else value * self.scale

    @field_validator("member")
    @classmethod
    def _is_a_path(cls, member: str) -> str:
        if not re.fullmatch(r"(\.[^.\[\]]+(\[[0-9]{1,9}\])*)+", f".{member}"):
            raise ValueError('should be as in "Angle", "Crank.Angle" or "Axes[2].Angle"')
        return member

    @model_validator(mode="after")
    def _fits(self) -> Self:
        if self.node:
            if "order" in self.model_fields_set:
                raise ValueError("an OPC UA value has no word order; remove order")
            return self
        if self.path:
            raise ValueError("index and member are for an OPC UA node; give the register's address")
        if self.is_bit and self.model_fields_set & {"type", "order", "bit"}:
            raise ValueError("a coil or discrete input is one bit, with no type, order or bit")
        if self.bit is not None and (self.type == "float32" or self.bit >= 16 * self.words):
            raise ValueError(f"a {self.type} has no bit {self.bit}")
        if self.location[1] + self.words > 65536:
            raise ValueError(f"a {self.type} at this address runs past the last register")
        return self
