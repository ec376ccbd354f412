"""What a certificate says beyond the measurement: who, for whom, and with which instrument."""

import re
from datetime import date, datetime
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from presswatch._util.errors import InputError
from presswatch._util.translation import Phrase

MOST_PHOTOS = 8
MOST_PICTURE_BYTES = 20_000_000


def _checked_cnpj(text: str) -> str:
    """In its usual form. Since July 2026 the first twelve places may hold letters."""
    if not text:
        return text
    bare = re.sub(r"[./\s-]", "", text.upper())
    if not re.fullmatch(r"[0-9A-Z]{12}[0-9]{2}", bare):
        raise ValueError(Phrase("a CNPJ has 12 digits or letters, and then 2 check digits"))
    values = [ord(character) - ord("0") for character in bare]
    for length in (12, 13):
        total = sum(value * (2 + n % 8) for n, value in enumerate(reversed(values[:length])))
        if values[length] != -total % 11 % 10 or not any(values):
            raise ValueError(Phrase("the CNPJ's check digits do not match; look for a typing slip"))
    return f"{bare[:2]}.{bare[2:5]}.{bare[5:8]}/{bare[8:12]}-{bare[12:]}"


def _day(value: Any) -> Any:
    """Only year first, since 01/02/2026 is two different days."""
    if not isinstance(value, str):
        return value
    try:
        day = datetime.strptime(value.strip(), "%Y-%m-%d").date() if value else None  # noqa: DTZ007
    except ValueError:
        day = date.min
    if day and not 1970 < day.year < 3000:
        raise ValueError(Phrase("write the date year first, as in 2026-03-31"))
    return day


_Line = Annotated[str, Field(max_length=100)]
Cnpj = Annotated[_Line, AfterValidator(_checked_cnpj)]
_Day = Annotated[date | None, BeforeValidator(_day)]


class Picture(BaseModel):
    """A logo or a photo, as its file has it."""

    name: str
    content: bytes

    @classmethod
    def read(cls, path: Path) -> Self:
        try:
            with path.open("rb") as file:
                content = file.read(MOST_PICTURE_BYTES + 1)
        except OSError as error:
            raise InputError(f"{path}: cannot be read: {error.strerror}") from None
        if len(content) > MOST_PICTURE_BYTES:
            most_mb = MOST_PICTURE_BYTES / 1e6
            raise InputError(
                Phrase("{file}: a picture may have at most {most:.0f} MB", file=path, most=most_mb)
            )
        return cls(name=path.name.encode(errors="replace").decode(), content=content)


class Particulars(BaseModel):
    """All of these are declared by whoever asks for the certificate, and may be left out."""

    model_config = ConfigDict(extra="forbid", frozen=True, str_strip_whitespace=True)

    company: _Line = ""
    cnpj: Cnpj = ""
    tax_id: _Line = ""
    address: Annotated[str, Field(max_length=200)] = ""
    instrument: Annotated[str, Field(max_length=200)] = ""
    calibrated_on: _Day = None
    calibration_certificate: _Line = ""
    engineer: _Line = ""
    registration: _Line = ""
    art: _Line = ""
    tested_on: _Day = None
    die: _Line = ""
    remarks: Annotated[str, Field(max_length=2000)] = ""
    logo: Picture | None = None
    photos: Annotated[list[Picture], Field(max_length=MOST_PHOTOS)] = []
