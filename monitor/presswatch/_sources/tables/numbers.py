"""The one rule for a number such as `1,234` or `1.234`, which has two readings.

Its mark is the decimal mark if the user says so, or if the file shows that mark and not the other.
A file shows its mark by a number with one reading, such as `0,5`, or by a column that is printed to
three decimals throughout, with the mark that is usual for its delimiter. Otherwise it is refused.
"""

import re
from collections import Counter

from presswatch._sources.tables.cells import number
from presswatch._util.translation import Phrase

AMBIGUOUS = re.compile(r"([-+−]?[1-9]\d{0,2})([.,])(\d{3})")
_DECIMALS = re.compile(r"([.,])\d+(?:[eE][-+]?\d+)?$")
_FIXED_FORMAT_ROWS = 20


class NumberReader:
    """Reads the numbers of one file, and learns its decimal mark from them."""

    def __init__(self, delimiter: str, decimal: str | None) -> None:
        self._given, self._usual = decimal, "," if delimiter == ";" else "."
        self._shown = set(decimal or "")
        self._ambiguous: dict[str, tuple[int, str]] = {}
        self._with_decimals: Counter[int] = Counter()
        self.with_whole_numbers: set[int] = set()
        """The columns that have had a number without decimals, while the mark was open."""

    @property
    def mark(self) -> str | None:
        """The decimal mark, as far as the file has been read."""
        return next(iter(self._shown)) if len(self._shown) == 1 else None

    def read(self, text: str, line: int, column: int) -> float:
        text = text.strip("'\u200b")
        value, found = number(text), _DECIMALS.search(text)
        if not found or text.count(found[1]) > 1:
            if text[-1:].isdigit():
                self.with_whole_numbers.add(column)
        elif not AMBIGUOUS.fullmatch(text):
            if self._given not in (None, found[1]):
                raise ValueError(
                    Phrase('should have "{given}" as its decimal mark', given=self._given)
                )
            self._shown.add(found[1])
        elif self._given not in (None, found[1]):
            return number(text.replace(found[1], ""))
        else:
            self._ambiguous.setdefault(found[1], (line, text))
            if found[1] == self._usual and column not in self.with_whole_numbers:
                self._with_decimals[column] += 1
                if self._with_decimals[column] == _FIXED_FORMAT_ROWS:
                    self._shown.add(found[1])
        return value

    def unsettled(self) -> tuple[int, str] | None:
        """The line and text of the first number that still has two readings."""
        return min((at for mark, at in self._ambiguous.items() if mark != self.mark), default=None)
