"""The embedded typeface: Source Sans Pro, which has Latin, Greek and Cyrillic."""

import unicodedata
from importlib import resources

from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont


def _register(name: str) -> TTFont:
    path = resources.files("font_source_sans_pro") / "files" / f"{name}.ttf"
    font = TTFont(name, str(path))
    pdfmetrics.registerFont(font)
    return font


REGULAR, BOLD = "SourceSansPro-Regular", "SourceSansPro-Semibold"
_KNOWN = set(_register(REGULAR).face.charToGlyph) & set(_register(BOLD).face.charToGlyph)


def printable(text: str) -> str:
    """With a box for each character that the typeface lacks, so that its absence shows."""
    text = unicodedata.normalize("NFC", text)
    return "".join(
        c if ord(c) in _KNOWN and c >= " " else " " if c.isspace() else "☐" for c in text
    )


def fitted(text: str, font: str, size: float, width: float) -> str:
    """Cut short, to stay on one line."""
    whole = text = printable(text)
    while whole and pdfmetrics.stringWidth(text, font, size) > width:
        whole = whole[:-1]
        text = whole + "…"
    return text
