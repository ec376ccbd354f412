"""The lines of a calculation, kept as quantities until the reader's unit is known."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Literal, NamedTuple

LengthUnit = Literal["mm", "in"]
MM_PER_INCH = Fraction("25.4")


@dataclass(frozen=True, kw_only=True)
class Step:
    """One line of the working. Only `label` is English; translate it by `key`, which is stable."""

    key: str
    label: str
    formula: str
    substituted: str
    """The right side of `formula`, with its numbers and units."""
    value: float
    unit: str


class Quantity(NamedTuple):
    value: Fraction | int
    unit: str

    def converted(self, unit: LengthUnit) -> "Quantity":
        if unit == "in" and self.unit.startswith("mm"):
            return Quantity(self.value / MM_PER_INCH, self.unit.replace("mm", "in"))
        return self

    def __str__(self) -> str:
        digits = f"{float(self.value):.{6 if self.unit == 's' else 3}f}"
        return f"{digits.rstrip('0').rstrip('.')} {self.unit}"


def mm(value: Fraction | int) -> Quantity:
    return Quantity(value, "mm")


class StepFormula(NamedTuple):
    key: str
    label: str
    formula: str
    template: str
    terms: tuple[Quantity, ...]
    result: Quantity

    def step(self, unit: LengthUnit) -> Step:
        result = self.result.converted(unit)
        return Step(
            key=self.key,
            label=self.label,
            formula=self.formula,
            substituted=self.template.format(*(term.converted(unit) for term in self.terms)),
            value=float(result.value),
            unit=result.unit,
        )


def constant(key: str, label: str, symbol: str, length_mm: Fraction | int) -> StepFormula:
    return StepFormula(key, label, symbol, "{}", (mm(length_mm),), mm(length_mm))
