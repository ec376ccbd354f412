"""Words, numbers, times and lengths as a reader wants them.

The English text is the key. Translations are the .po files in the language's folder. Babel is
imported late, since every command reads settings and few translate.
"""

import functools
import re
import string
from dataclasses import dataclass
from datetime import datetime, tzinfo
from importlib import resources
from typing import Any, Literal

from presswatch._util.translation.phrase import Phrase as Phrase

Language = Literal["en", "pt-BR"]

_MM_PER_INCH = 25.4


@functools.cache
def catalogue(language: Language) -> dict[str, str]:
    from babel.messages.pofile import read_po

    folder = resources.files(__name__) / language.replace("-", "_")
    translations: dict[str, str] = {}
    for path in sorted(folder.iterdir(), key=str) if folder.is_dir() else ():
        with path.open("rb") as file:
            translations |= {str(m.id): str(m.string) for m in read_po(file) if m.id and m.string}
    return translations


@dataclass(frozen=True)
class Translator(string.Formatter):
    """A reader's language, time zone and unit of length."""

    language: Language
    zone: tzinfo
    unit: Literal["mm", "in"]

    def __call__(self, text: str, /, **fields: Any) -> str:
        """Translates a key or a phrase. Fields such as `{time_ms:.1f}` get local numbers."""
        if isinstance(text, Phrase):
            fields, text = text.values, text.key
        text = catalogue(self.language).get(text, text)
        return self.format(text, **fields) if fields else text

    def format_field(self, value: Any, format_spec: str) -> str:
        if isinstance(value, Phrase):
            return self(value)
        if digits := re.fullmatch(r"\.(\d)f", format_spec):
            return self.number(value, int(digits[1]))
        return format(value, format_spec)

    def number(self, value: float | None, digits: int = 0) -> str:
        if value is None:
            return "–"
        from babel.numbers import format_decimal

        pattern = "#,##0" + ("." + "0" * digits if digits else "")
        return format_decimal(value, pattern, locale=self.language.replace("-", "_"))

    def length(self, length_mm: float | None) -> str:
        if length_mm is None:
            return "–"
        if self.unit == "in":
            return f"{self.number(length_mm / _MM_PER_INCH, 2)} in"
        return f"{self.number(length_mm, 0 if length_mm == int(length_mm) else 1)} mm"

    def working(self, text: str) -> str:
        """A line of a calculation, with the reader's decimal sign."""
        if self.language == "en":
            return text
        return re.sub(r"(?<=\d)\.(?=\d)", ",", text.replace(", ", "; "))

    def when(self, unix_s: float, *, zone: bool = False) -> str:
        from babel.dates import format_datetime

        pattern = "yyyy-MM-dd" if self.language == "en" else "dd/MM/yyyy"
        moment = datetime.fromtimestamp(unix_s, self.zone)
        return format_datetime(moment, f"{pattern} HH:mm:ss{' ZZZZ' * zone}", locale="en")
