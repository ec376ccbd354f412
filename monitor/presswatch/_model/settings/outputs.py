"""Who else is told: people, the PLC and an HMI."""

from typing import Annotated, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import Field, field_validator, model_validator
from tzlocal import get_localzone

from presswatch._model.settings.base import Identifier, Port, Table
from presswatch._model.settings.secrets import Secret
from presswatch._model.settings.signal import Place
from presswatch._util.translation import Language, Translator


class Display(Table):
    language: Language = "en"
    time_zone: str | None = None
    length_unit: Literal["mm", "in"] = "mm"

    def translator(
        self, language: Language | None = None, unit: Literal["mm", "in"] | None = None
    ) -> Translator:
        """The translator for these settings, unless a reader has chosen others."""
        zone = ZoneInfo(self.time_zone) if self.time_zone else get_localzone()
        return Translator(language or self.language, zone, unit or self.length_unit)

    @field_validator("time_zone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (KeyError, ValueError, OSError):
            raise ValueError('should be an IANA time zone, such as "America/Sao_Paulo"') from None
        return name


class Notify(Table):
    name: Identifier
    url: Secret
    severities: Annotated[list[Literal["critical", "high", "warning"]], Field(min_length=1)] = [
        "critical",
        "high",
    ]
    escalate_after_min: Annotated[float, Field(gt=0, le=10_080)] | None = None


class Permit(Table):
    """When the permit is given, and where in the PLC it is written, if anywhere."""

    bit: Place | None = None
    heartbeat: Place | None = None
    requires_stop_test: bool | None = None

    @property
    def places(self) -> dict[str, Place]:
        return {key: place for key, place in self if isinstance(place, Place)}

    @model_validator(mode="after")
    def _writable(self) -> Self:
        for key, place in self.places.items():
            if not place.extent.writable:
                raise ValueError(
                    f"{key}: an input cannot be written; use a data block, M or Q"
                    if place.address
                    else f"{key}: only a coil or a holding register can be written"
                )
        if len(self.places) == 1:
            raise ValueError(f"{'heartbeat' if self.bit else 'bit'}: missing; add this key")
        if self.bit and self.heartbeat and self.bit.overlaps(self.heartbeat):
            raise ValueError("bit and heartbeat need places of their own")
        return self


class Hmi(Table):
    host: Annotated[str, Field(min_length=1, max_length=253)] = "127.0.0.1"
    modbus_port: Annotated[Port, Field(gt=0)] | None = None
    opcua_port: Annotated[Port, Field(gt=0)] | None = None
