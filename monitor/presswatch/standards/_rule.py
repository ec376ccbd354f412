"""The shape that every rule reduces to: speed × time + reach, in exact arithmetic."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Literal

from presswatch._util.translation import Phrase
from presswatch.standards._working import Quantity, StepFormula, mm

Standing = Literal["law", "vendor", "practice"]

WALK_MM_S = 1600
HAND_MM_S = 2000
US_HAND_MM_S = Fraction("1600.2")  # 63 in/s
NEAREST_MM = 100
SWITCH_MM = 500

# A speed in µm/s times a time in ns is a whole number of femtometres, so nothing is ever rounded.
_FM_PER_MM = 10**12
_HAND_UM_S = HAND_MM_S * 1000


@dataclass(frozen=True, kw_only=True)
class Rule:
    """A standard applied to one guard: all that is left to give is the time."""

    clause: str
    standing: Standing
    uses: tuple[str, ...] = ()
    """The optional `Guard` fields that the rule reads."""
    lines: tuple[StepFormula, ...] = ()
    addends: tuple[tuple[str, Fraction | int], ...] = ()
    """Symbol and millimetres of each length added to speed × time."""
    speed_mm_s: Fraction | int = WALK_MM_S
    two_speeds: bool = False
    """ISO 13855's 2000 mm/s up to 500 mm, with the floors of 100 and 500 mm."""
    strict: bool = False
    """The distance must exceed the formula's, not just reach it."""

    @cached_property
    def _added_fm(self) -> int:
        return int(sum(length_mm for _, length_mm in self.addends) * _FM_PER_MM)

    @cached_property
    def _speed_um_s(self) -> int:
        return int(self.speed_mm_s * 1000)

    def distance_mm(self, time_ns: int) -> int:
        length_fm = self._speed_um_s * time_ns + self._added_fm
        if self.strict:
            return length_fm // _FM_PER_MM + 1
        if not self.two_speeds:
            return _round_up_mm(length_fm)
        near_mm = _round_up_mm(_HAND_UM_S * time_ns + self._added_fm)
        if near_mm <= SWITCH_MM:
            return max(NEAREST_MM, near_mm)
        return max(SWITCH_MM, _round_up_mm(length_fm))

    def longest_time_ns(self, distance_mm: int) -> int:
        """The inverse of `distance_mm`; negative when no time fits."""
        room_fm = distance_mm * _FM_PER_MM - self._added_fm - (1 if self.strict else 0)
        if self.two_speeds and distance_mm < SWITCH_MM:
            return room_fm // _HAND_UM_S if distance_mm >= NEAREST_MM else -1
        return room_fm // self._speed_um_s

    def working(self, time_ns: int) -> list[StepFormula]:
        time_s = Fraction(time_ns, 10**9)
        if not self.two_speeds:
            return [*self.lines, self._travel("distance", "Distance", self.speed_mm_s, time_s)]
        near = self._travel("distance_near", "Distance at hand speed", HAND_MM_S, time_s)
        if near.result.value <= SWITCH_MM:
            return [*self.lines, near, *_floor(near, NEAREST_MM)]
        label = Phrase("Past 500 mm, so at walking speed")
        far = self._travel("distance_far", label, self.speed_mm_s, time_s)
        return [*self.lines, near, far, *_floor(far, SWITCH_MM)]

    def _travel(
        self, key: str, label: str, speed_mm_s: Fraction | int, time_s: Fraction
    ) -> StepFormula:
        lengths = [mm(length_mm) for _, length_mm in self.addends]
        return StepFormula(
            key,
            label,
            "S = K × T" + "".join(f" + {symbol}" for symbol, _ in self.addends),
            "{} × {}" + " + {}" * len(lengths),
            (Quantity(speed_mm_s, "mm/s"), Quantity(time_s, "s"), *lengths),
            mm(speed_mm_s * time_s + sum(length.value for length in lengths)),
        )


def _round_up_mm(length_fm: int) -> int:
    return -(-length_fm // _FM_PER_MM)


def _floor(line: StepFormula, floor_mm: int) -> list[StepFormula]:
    if line.result.value >= floor_mm:
        return []
    formula = f"S = max(S, {floor_mm} mm)"
    terms = (line.result, mm(floor_mm))
    return [
        StepFormula("floor", "Least distance allowed", formula, "max({}, {})", terms, mm(floor_mm))
    ]
