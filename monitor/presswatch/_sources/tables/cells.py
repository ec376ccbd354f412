"""What the text of one cell means. An empty cell is NaN, and anything else raises ValueError."""

import functools
import math
import re
import unicodedata
from datetime import date

from presswatch._util.translation import Phrase

_MISSING = {"", "nan", "na", "n/a", "#n/a", "#n/d", "#nv", "null", "none", "-"}
_TRUE = "true verdadeiro verdadero wahr vrai vero on yes sim si ja high t y"
_FALSE = "false falso falsch faux off no nao nein low f n"
_WORDS = dict.fromkeys(_TRUE.split(), 1.0) | dict.fromkeys(_FALSE.split(), 0.0)
# Only the groupings that cannot be a decimal: 1 234,5 and 1.234,5 and 1,234,567.
_GROUPED = re.compile(
    r"([-+]?[1-9]\d{0,2}([ \xa0\u202f'’.,])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d+))?"
)
_CLOCK = re.compile(
    r"(?:(\d[\d./-]{5,9})[T -]+)?(?:(\d\d?):|(?=\d\d?:\d\d[.,]\d))(\d\d?):(\d\d)(?:([.,;:])(\d+))?"
    r" ?([AP]M)? ?(Z|UTC|([+-])(\d\d):?(\d\d)?)?",
    re.IGNORECASE,
)
_BASED = re.compile(r"(?:16#|0x)([0-9a-f_]{1,19})|2#([01_]{1,79})", re.IGNORECASE)
_DAY_MS = 86_400_000
_MAX_DAYS = 10_000


def plain(name: str) -> str:
    """A name in the form for comparing: `Posição (mm)` is `posicao_mm`."""
    letters = unicodedata.normalize("NFKD", name.casefold())
    bare = "".join(c for c in letters if not unicodedata.combining(c)).replace("μ", "u")
    return "_".join(re.findall(r"[^\W_]+", bare))


def words(name: str) -> list[str]:
    """A name's words: `ForceMax [kN]` is force, max and kn."""
    return plain(re.sub(r"(?<=[a-z]{2})(?<!\bda)(?<!_da)(?=[A-Z])", "_", name[:200])).split("_")


def number(text: str) -> float:
    """A number whose lone comma or point is its decimal mark. `Table.number` checks that it is."""
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        text = text.strip().strip("'\u200b").replace("−", "-")
        if text.casefold() in _MISSING:
            return math.nan
        if based := _BASED.fullmatch(text):
            return float(int(based[1], 16) if based[1] else int(based[2], 2))
        grouped = _GROUPED.fullmatch(text)
        if grouped and (grouped[2] not in ".," or grouped[3] or text.count(grouped[2]) > 1):
            text = f"{grouped[1].replace(grouped[2], '')}.{grouped[3] or 0}"
        try:
            value = float(text.replace(",", "."))
        except ValueError:
            raise ValueError(Phrase("should be a number, without a unit")) from None
    if math.isinf(value):
        raise ValueError("should be a finite number")
    return value


@functools.lru_cache(maxsize=64)
def word(text: str) -> float | None:
    """1 or 0 for a word such as TRUE or off."""
    return _WORDS.get(plain(text))


def level(text: str) -> float:
    """A flag's cell: a word such as TRUE, or a number, which may be a voltage."""
    value = word(text)
    return number(text) if value is None else value


def is_clock(text: str) -> bool:
    return bool(_CLOCK.fullmatch(text.strip()))


def is_value(text: str) -> bool:
    return is_number_or_clock(text) or plain(text) in _WORDS


def is_number_or_clock(text: str) -> bool:
    try:
        return not math.isnan(number(text))
    except ValueError:
        return is_clock(text)


class Calendar:
    """Reads dates and clock times as milliseconds from the midnight before the first."""

    def __init__(self) -> None:
        self._days: dict[str, int] = {}
        self._first: date | None = None
        self.epoch_s: float | None = None
        """That midnight, if the times have an ISO 8601 date and a zone."""

    def day_ms(self, text: str) -> float:
        text = text.strip()
        if not text:
            return math.nan
        if text not in self._days:
            if len(self._days) > _MAX_DAYS or len(text) > 40:
                raise ValueError("should be the date")
            try:
                day = date.fromisoformat(text[:10])
                self._first = self._first or day
                self._days[text] = (day - self._first).days
            except ValueError:
                # 01/02 may be either month. Only durations matter, so a new date is the next day.
                self._days[text] = len(self._days)
        return float(self._days[text] * _DAY_MS)

    def time_ms(self, text: str) -> float:
        found = _CLOCK.fullmatch(text.strip())
        if not found:
            if text.strip().casefold() in _MISSING:
                return math.nan
            raise ValueError(Phrase("should be a time such as 14:30:05.250"))
        day, hour, minute, second, mark, fraction, half, zone, sign, zone_h, zone_min = (
            found.groups()
        )
        hours = int(hour or 0)
        hours = hours % 12 + 12 * (half.upper() == "PM") if half else hours
        minutes = 60 * hours + int(minute)
        if sign:
            minutes -= int(sign + "1") * (60 * int(zone_h) + int(zone_min or 0))
        time_ms = 1000.0 * (60 * minutes + int(second)) + (self.day_ms(day) if day else 0)
        if zone and self._first and self.epoch_s is None and 1970 < self._first.year < 3000:
            self.epoch_s = (self._first - date(1970, 1, 1)).days * 86_400.0
        if mark in (";", ":") and len(fraction) <= 3:
            return time_ms + int(fraction)
        return time_ms + 1000 * float(f"0.{fraction or 0}")
