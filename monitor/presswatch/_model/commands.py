"""What a named person can ask of a press's monitor, from the command line or over HTTP."""

import datetime
from typing import Annotated, ClassVar, Literal, get_args

from pydantic import BaseModel, ConfigDict, Field, StringConstraints

Role = Literal["viewer", "operator", "engineer"]

# No control characters: they could forge lines in a log, and PostgreSQL cannot store NUL.
Name = Annotated[
    str,
    StringConstraints(
        strip_whitespace=True, min_length=1, max_length=100, pattern=r"^[^\x00-\x1f\x7f-\x9f]*$"
    ),
]
Text = Annotated[
    str,
    StringConstraints(
        strip_whitespace=True,
        min_length=1,
        max_length=2000,
        pattern=r"^[^\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f]*$",
    ),
]


def may(role: Role, needed: Role) -> bool:
    return get_args(Role).index(role) >= get_args(Role).index(needed)


class _Request(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    needs: ClassVar[Role] = "engineer"


class Acknowledge(_Request):
    needs = "operator"
    action: Literal["acknowledge"] = "acknowledge"
    reason: Text


class AcknowledgeAll(_Request):
    """A request to acknowledge a press's alarms with one reason. Each is audited by itself."""

    needs = "operator"
    action: Literal["acknowledge_all"] = "acknowledge_all"
    reason: Text
    incident: Name | None = Field(None, description="Only the alarms of this incident")
    seen: dict[Name, Name] | None = Field(
        None,
        description="Only these: the `raised_at` of each code that the person was shown. "
        "An alarm that has been raised since then is left unacknowledged.",
    )


class Reset(_Request):
    """A request to end a critical alarm. An operator needs a passing stop test first."""

    needs = "operator"
    action: Literal["reset"] = "reset"
    reason: Text


class Shelve(_Request):
    needs = "operator"
    action: Literal["shelve"] = "shelve"
    minutes: Annotated[float, Field(gt=0, le=24 * 60)]
    reason: Text


class Unshelve(_Request):
    needs = "operator"
    action: Literal["unshelve"] = "unshelve"
    reason: Text


class SetService(_Request):
    action: Literal["service"] = "service"
    in_service: bool
    reason: Text


class SetTestMode(_Request):
    action: Literal["test_mode"] = "test_mode"
    minutes: Annotated[float, Field(ge=0, le=60, description="0 ends it")]
    reason: Text


class StartStopTest(_Request):
    needs = "operator"
    action: Literal["stop_test_start"] = "stop_test_start"
    stops: Annotated[int, Field(ge=10, le=50)] = 10
    counterbalance: bool = False
    osha_angles: bool = False
    wear_allowance: bool = False


class CancelStopTest(_Request):
    needs = "operator"
    action: Literal["stop_test_cancel"] = "stop_test_cancel"
    reason: Text


class Maintenance(_Request):
    """A record of work, with the fields of NR-12, 12.11.2."""

    action: Literal["maintenance"] = "maintenance"
    date: datetime.date
    system: Literal["brake", "valve", "counterbalance", "other"]
    work: Text
    parts: Text
    safety_condition: Text
    conclusion: Text
    responsible: Name


AlarmRequest = Acknowledge | Reset | Shelve | Unshelve
Request = (
    AlarmRequest
    | AcknowledgeAll
    | SetService
    | SetTestMode
    | StartStopTest
    | CancelStopTest
    | Maintenance
)


class Command(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    press: str
    by: Name
    role: Role
    request: Annotated[Request, Field(discriminator="action")]
    code: str = ""
    """The alarm that an alarm request is about."""
