"""What every table of settings shares."""

import re
from pathlib import Path
from typing import Annotated, Any
from urllib.parse import SplitResult, urlsplit

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationInfo

from presswatch._util.translation import Phrase


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, allow_inf_nan=False)


def _topic_safe(name: str) -> str:
    if not re.fullmatch(r"\w[\w.-]{0,63}", name):
        raise ValueError(
            "is part of MQTT topics and URLs, so use 1 to 64 letters, digits, '_', '-' or '.', "
            "with no space, '/', '+' or '#'"
        )
    return name


def folder_of(info: ValidationInfo) -> Path:
    """The folder of the file being read, which relative paths start from."""
    return Path((info.context or {}).get("folder", "."))


def _existing_file(value: Any, info: ValidationInfo) -> Path:
    if not isinstance(value, str):
        raise ValueError("should be a file's path, in quotes")
    path = folder_of(info) / value
    if not path.is_file():
        raise ValueError(f"there is no file {path}")
    return path


def split_url(url: str, schemes: tuple[str, ...]) -> SplitResult:
    """The parts of a URL. Its errors never quote the URL, which may hold a password."""
    try:
        parts = urlsplit(url)
        port = parts.port
        (parts.hostname or "").encode("idna")
    except ValueError:
        raise ValueError(Phrase("has a wrong host or port; a port is from 1 to 65535")) from None
    if parts.scheme not in schemes:
        raise ValueError(f"should start with {' or '.join(f'{s}://' for s in schemes)}")
    if not parts.hostname or port == 0:
        raise ValueError(f"needs a host and a port from 1 to 65535, as in {schemes[0]}://host:port")
    return parts


Identifier = Annotated[str, AfterValidator(_topic_safe)]
Label = Annotated[str, Field(max_length=200)]
File = Annotated[Path, BeforeValidator(_existing_file)]
Positive = Annotated[float, Field(gt=0, le=1e9)]
Milliseconds = Annotated[float, Field(ge=0, le=60_000)]
Angle = Annotated[float, Field(ge=0, le=360)]
Port = Annotated[int, Field(ge=0, le=65535)]
