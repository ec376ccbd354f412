"""Who else is told: people, the PLC and an HMI."""

import re
from datetime import date, datetime, time, timedelta
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import Field, field_validator, model_validator
from tzlocal import get_localzone

from presswatch._model.settings.base import Identifier, Port, Table
from presswatch._model.settings.secrets import Secret
from presswatch._model.settings.signal import Place
from presswatch._util.translation import Language, Translator

_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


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
    severities: list[Literal["critical", "high", "warning"]] = ["critical", "high"]
    escalate_after_min: Annotated[float, Field(gt=0, le=10_080)] | None = None
    weekly_summary: str | None = None
    test_reminders: bool | None = None

    @property
    def takes_reminders(self) -> bool:
        """By default, unless it is only for critical alarms or for escalation."""
        ordinary = bool({"high", "warning"} & {*self.severities}) and not self.escalate_after_min
        return ordinary if self.test_reminders is None else self.test_reminders

    def last_summary_day(self, now: datetime) -> date | None:
        """The day on which a summary was last due, by the local time `now`."""
        if self.weekly_summary is None:
            return None
        weekday, hour = self.weekly_summary.split()
        days_ago = (now.weekday() - _WEEKDAYS.index(weekday)) % 7
        if not days_ago and now.time() < time.fromisoformat(hour):
            days_ago = 7
        return now.date() - timedelta(days_ago)

    @field_validator("weekly_summary", mode="before")
    @classmethod
    def _a_weekday_and_a_time(cls, value: Any) -> str | None:
        if isinstance(value, bool):
            return "monday 07:00" if value else None
        pattern = rf"({'|'.join(_WEEKDAYS)}) +([01]?[0-9]|2[0-3]):([0-5][0-9])"
        if not (found := re.fullmatch(pattern, str(value).lower().strip())):
            raise ValueError('should be true, or a weekday and a time, as in "friday 16:30"')
        return f"{found[1]} {found[2]:0>2}:{found[3]}"

    @model_validator(mode="after")
    def _is_sent_something(self) -> Self:
        if not (self.severities or self.weekly_summary or self.test_reminders):
            raise ValueError("severities: may be empty only with weekly_summary or test_reminders")
        return self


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
