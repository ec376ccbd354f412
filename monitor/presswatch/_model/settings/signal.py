"""Where one value lives in a PLC, and how it is encoded."""

import contextlib
import re
from functools import cached_property
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from presswatch._model.settings.addresses import Extent, LogixTag, S7Address
from presswatch._model.settings.base import Positive, Table
from presswatch._model.settings.protocols import BY_PLACE_KEY, MODBUS, SIGNAL_KEYS, Protocol
from presswatch._util.translation import Phrase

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
    address: str | None = None
    tag: str | None = None

    @cached_property
    def protocol(self) -> Protocol:
        return next(BY_PLACE_KEY[key] for key in BY_PLACE_KEY if getattr(self, key) is not None)

    @cached_property
    def location(self) -> tuple[Area, int]:
        """A Modbus area, and the address on the wire."""
        if self.manual:
            return _AREA_DIGITS[self.manual[0]], int(self.manual[1:]) - 1
        area = next(area for area in _AREA_DIGITS.values() if getattr(self, area) is not None)
        return area, getattr(self, area)

    @cached_property
    def extent(self) -> Extent:
        """The memory that it covers."""
        if self.node:
            return Extent(self.node, 0, 64)
        if self.address:
            return S7Address.parse(self.address).extent(self.elements)
        if self.tag:
            return LogixTag.parse(self.tag).extent(self.elements)
        area, address = self.location
        bits = 1 if area in ("coil", "discrete") else 16
        return Extent(area, address * bits, bits, self.elements, area in ("coil", "holding"))

    @property
    def elements(self) -> int:
        """How many it covers of what its key names, such as registers."""
        return 1

    @property
    def is_bit(self) -> bool:
        """Whether its address alone shows that it is one bit."""
        return self.extent.width == 1

    def overlaps(self, other: "Place") -> bool:
        return self.protocol is other.protocol and self.extent.overlaps(other.extent)

    @field_validator("manual", mode="before")
    @classmethod
    def _as_in_a_manual(cls, value: object) -> str:
        text = str(value)
        if not re.fullmatch(r"[0134][0-9]{4,5}", text) or not 1 <= int(text[1:]) <= 65536:
            raise ValueError(
                Phrase('should be as in a manual: 40001, 400001, 30001, 10001 or "00001"')
            )
        return text

    @field_validator("node")
    @classmethod
    def _is_a_node_id(cls, node: str) -> str:
        if not re.fullmatch(r"(nsu=[^;]+;|ns=[0-9]{1,5};)?(i=[0-9]{1,10}|[sgb]=.+)", node):
            raise ValueError(Phrase('should be a node id, as in "nsu=urn:plant:plc;s=Crank"'))
        return node

    @field_validator("address")
    @classmethod
    def _is_an_s7_address(cls, address: str) -> str:
        # One spelling, so that another does not count as a change of the machine.
        return str(S7Address.parse(address))

    @field_validator("tag")
    @classmethod
    def _is_a_logix_tag(cls, tag: str) -> str:
        return str(LogixTag.parse(tag))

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

    @property
    def elements(self) -> int:
        return self.words if self.protocol is MODBUS else 1

    @property
    def bits(self) -> int | None:
        """Its width. None if only the PLC knows it."""
        return None if self.protocol.states_types else self.extent.bits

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

    @model_validator(mode="before")
    @classmethod
    def _as_wide_as_its_address(cls, keys: Any) -> Any:
        with contextlib.suppress(ValueError):
            if isinstance(keys, dict) and S7Address.parse(str(keys.get("address"))).bits == 32:
                return {"type": "uint32"} | keys
        return keys

    @model_validator(mode="after")
    def _fits(self) -> Self:
        given, protocol, bits = self.model_fields_set, self.protocol, self.bits
        for key in sorted(given & SIGNAL_KEYS - protocol.signal_keys):
            if key == "order":
                raise ValueError(f"an {protocol.name} value has no word order; remove order")
            if getattr(self, key) is not None:
                raise ValueError(
                    f"index and member are for an OPC UA node; give the value's own "
                    f"{'tag' if self.tag else 'address'}"
                )
        if self.is_bit and given & {"type", "order", "bit"}:
            what = self.address or self.tag or "a coil or discrete input"
            raise ValueError(Phrase("{what} is one bit, with no type, order or bit", what=what))
        if bits is None:
            return self
        if given & {"type", "order"} and bits != 16 * self.words:
            raise ValueError(
                Phrase(
                    "{address} has {bits} bits; a type or an order needs a word (W) for 16 "
                    "bits, or a double word (D) for 32",
                    address=self.address,
                    bits=bits,
                )
            )
        if self.bit is not None and (self.type == "float32" or self.bit >= bits):
            kind = "byte" if bits == 8 else self.type
            raise ValueError(Phrase("a {type} has no bit {bit}", type=kind, bit=self.bit))
        if protocol is MODBUS and self.location[1] + self.words > 65536:
            raise ValueError(f"a {self.type} at this address runs past the last register")
        return self
