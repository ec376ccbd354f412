"""Checks on the numbers that come in, and their conversion to exact ones."""

from fractions import Fraction
from numbers import Integral, Real

from presswatch._util.translation import Phrase

# Inputs are read to six decimals: far finer than any measurement, far coarser than float noise.
MILLION = 1_000_000

GUARD_NAMES = {
    "beams": Phrase("a beams guard"),
    "single-beam": Phrase("a single-beam guard"),
    "two-hand": Phrase("a two-hand guard"),
    "two-hand-trip": Phrase("a two-hand-trip guard"),
}


class RuleError(ValueError):
    """A wrong value, or a case whose rule is not known.

    `key` is the `Guard` field or the argument at fault. The message leaves the key out, so that a
    caller can put its own name for it (a flag, a setting) in front.
    """

    def __init__(self, key: str, message: str, **values: object) -> None:
        super().__init__(key, Phrase(message, **values) if values else message)
        self.key = key

    def __str__(self) -> str:
        return str(self.args[1])


def millionths(key: str, value: float, *, positive: bool = False, most: float = 1e9) -> int:
    """Check a quantity and count it in millionths of its unit."""
    # The plain types come first because a test against `Real` is slow.
    if type(value) not in (float, int) and (isinstance(value, bool) or not isinstance(value, Real)):
        raise RuleError(key, f"must be a number, not {value!r}")
    if not 0 <= value <= most:  # NaN fails this too
        if value > most:
            raise RuleError(key, f"is too large: the limit is {most:g}")
        raise RuleError(key, f"must be a number that is not negative, not {value}")
    count = round(float(value) * MILLION)
    if positive and count == 0:
        raise RuleError(key, "must be greater than 0")
    return count


def exact(key: str, value: float, *, positive: bool = False) -> Fraction:
    return Fraction(millionths(key, value, positive=positive), MILLION)


def needed(key: str, value: float | None, refusal: str) -> Fraction:
    if value is None:
        raise RuleError(key, refusal)
    return exact(key, value)


def check_count(key: str, value: object) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < 1:
        raise RuleError(key, f"must be a whole number of 1 or more, not {value!r}")


def check_choice(key: str, value: object, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise RuleError(key, f"must be one of {', '.join(choices)}, not {value!r}")
