"""The working of a study, recorded once and then shown as text, JSON or a PDF.

Headings, labels, notes and captions are English, which is their key in the .po files. Formulas
are written in English notation. A key is stable, is used once, and ends in its unit.
"""

import math
import operator
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from presswatch._util.translation import Phrase, Translator

if TYPE_CHECKING:
    from reportlab.graphics.shapes import Drawing

Relation = Literal["≤", "<", "≥", ">"]
_HOLDS = {"≤": operator.le, "<": operator.lt, "≥": operator.ge, ">": operator.gt}
_SYMBOL = re.compile(r"\b(?!max|min|π)[A-Za-zΑ-ω][A-Za-z0-9]*")
# By the ending of a step's key. The first that fits counts.
_UNITS = {
    "at_6_kn": "", "rad_s": "rad/s", "kg_m3": "kg/m³", "lb_in": "lb·in", "cost": "R$",
    "m": "m", "mm": "mm", "mm2": "mm²", "mm3": "mm³", "mm4": "mm⁴", "deg": "°", "percent": "%",
    "s": "s", "ms": "ms", "kg": "kg", "kgm2": "kg·m²", "j": "J", "w": "W",
    "n": "N", "kn": "kN", "nm": "N·m", "mpa": "MPa", "gpa": "GPa",
}  # fmt: skip


def digits(value: float) -> str:
    """Five significant figures, or the whole number; no exponent and no grouping."""
    if not value:
        return "0"
    text = f"{value:.{max(0, 4 - math.floor(math.log10(abs(value))))}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


Cell = float | str | bool | None
"""True and False are shown as pass and fail. A `Phrase` is translated; a str is the user's."""


@dataclass(frozen=True)
class CalculationStep:
    key: str
    label: str
    formula: str
    numbers: str
    """The formula's right side with its numbers; empty for a value that was given."""
    value: float | str
    unit: str


@dataclass(frozen=True)
class Check:
    key: str
    label: str
    passed: bool
    value: float | None = None
    relation: Relation | None = None
    limit: float | None = None
    unit: str = ""


class Column(NamedTuple):
    key: str
    heading: str
    """With its unit, as in `Yield, MPa`."""
    width: float = 1


@dataclass(frozen=True)
class Grid:
    key: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[Cell]]


@dataclass(frozen=True)
class Note:
    text: Phrase
    caution: bool


@dataclass(frozen=True)
class Figure:
    draw: "Callable[[Translator], Drawing]"
    caption: str


@dataclass(frozen=True)
class Settings:
    """TOML to paste into the monitor's file."""

    toml: str


Item = CalculationStep | Check | Grid | Note | Figure | Settings


@dataclass(frozen=True)
class Section:
    heading: str
    items: list[Item] = field(default_factory=list)


@dataclass
class Sheet:
    """Keyword `fields` fill a text's `{name}` or `{force_n:.1f}` after it is translated."""

    title: str
    source: str
    """The study that the method comes from."""
    sections: list[Section] = field(default_factory=list)
    chosen: list[CalculationStep] = field(default_factory=list)
    """What the design comes to, for the first page."""
    limits: list[Phrase] = field(default_factory=list)
    """What the calculation assumes or leaves out, for the first page."""

    def section(self, heading: str, /, **fields: Any) -> None:
        """What is recorded next goes under this heading."""
        self.sections.append(Section(Phrase(heading, **fields)))

    def given(self, key: str, label: str, symbol: str, value: float, /, **fields: Any) -> float:
        """An input, or a value that comes from a table or a solver."""
        label = Phrase(label, **fields)
        self.add(CalculationStep(key, label, symbol, "", _finite(value), _unit(key)))
        return value

    def choice(self, key: str, label: str, value: str, /, **fields: Any) -> None:
        """A part or a material, by name."""
        self.add(CalculationStep(key, Phrase(label, **fields), "", "", value, ""))

    def chose(self, key: str, label: str, /, **fields: Any) -> None:
        """Names a recorded value as a part of the design, with a label that stands alone."""
        step = next(i for i in self.items if isinstance(i, CalculationStep) and i.key == key)
        self.chosen.append(replace(step, label=Phrase(label, **fields)))

    def line(
        self,
        key: str,
        label: str,
        formula: str,
        terms: Sequence[float],
        value: float,
        /,
        template: str = "",
        **fields: Any,
    ) -> float:
        """As `line("area_mm2", "Area", "A = b·h", (b, h), b * h)`.

        The terms take the places of the symbols, in order. Give a `template` such as
        `"1000 × {} / {}"` where the numbers are to be laid out in another way.
        """
        template = template or _template(formula)
        numbers = template.format(*(digits(_finite(term)) for term in terms))
        label = Phrase(label, **fields)
        self.add(CalculationStep(key, label, formula, numbers, _finite(value), _unit(key)))
        return value

    def check(
        self,
        key: str,
        label: str,
        value: float,
        relation: Relation,
        limit: float,
        unit: str = "",
        /,
        **fields: Any,
    ) -> bool:
        passed = bool(_HOLDS[relation](_finite(value), _finite(limit)))
        self.add(Check(key, Phrase(label, **fields), passed, value, relation, limit, unit))
        return passed

    def require(self, key: str, label: str, passed: bool, /, **fields: Any) -> bool:
        """A check that compares no numbers."""
        self.add(Check(key, Phrase(label, **fields), bool(passed)))
        return passed

    def table(self, key: str, columns: Sequence[Column], rows: Sequence[Sequence[Cell]]) -> None:
        """Its passes and fails inform; only checks decide the result."""
        self.add(Grid(key, columns, rows))

    def note(self, text: str, /, **fields: Any) -> None:
        self.add(Note(Phrase(text, **fields), caution=False))

    def caution(self, text: str, /, **fields: Any) -> None:
        """Advice, repeated beside the result. A limit that is not met must be a check instead."""
        self.add(Note(Phrase(text, **fields), caution=True))

    def limit(self, text: str, /, **fields: Any) -> None:
        self.limits.append(Phrase(text, **fields))

    def figure(
        self, draw: "Callable[[Translator], Drawing]", caption: str, /, **fields: Any
    ) -> None:
        """`draw` runs only for a PDF, and gives a drawing at most `_pdf.blocks.WIDTH` wide."""
        self.add(Figure(draw, Phrase(caption, **fields)))

    def settings(self, toml: str) -> None:
        self.add(Settings(toml))

    @property
    def items(self) -> list[Item]:
        return [item for section in self.sections for item in section.items]

    @property
    def values(self) -> dict[str, float | str]:
        return {item.key: item.value for item in self.items if isinstance(item, CalculationStep)}

    @property
    def checks(self) -> dict[str, Check]:
        return {item.key: item for item in self.items if isinstance(item, Check)}

    @property
    def cautions(self) -> list[Note]:
        return [item for item in self.items if isinstance(item, Note) and item.caution]

    @property
    def passed(self) -> bool:
        """A sheet that checked nothing has not passed."""
        return bool(self.checks) and all(check.passed for check in self.checks.values())

    def add(self, item: Item) -> None:
        if isinstance(item, CalculationStep | Check | Grid) and any(
            type(other) is type(item) and other.key == item.key for other in self.items
        ):
            raise KeyError(f"{item.key} is recorded twice")
        self.sections[-1].items.append(item)


def _template(formula: str) -> str:
    """The formula's right side with a field for each symbol: `A = b·h` gives `{} × {}`."""
    fields = _SYMBOL.sub("{}", formula.rpartition(" = ")[2])
    return re.sub(" ?/ ?", " / ", fields.replace("·", " × "))


def _unit(key: str) -> str:
    return next((unit for ending, unit in _UNITS.items() if key.endswith(f"_{ending}")), "")


def _finite(value: float) -> float:
    if not abs(value) < 1e20:
        raise OverflowError("a result is not a number that can be shown")
    return value
