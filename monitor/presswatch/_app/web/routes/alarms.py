"""The alarms as they stand, and their count for the banner."""

from fastapi import APIRouter, Depends, Response
from pydantic import Field

from presswatch._app.web.access import Filter, Here, Translation, may_view
from presswatch._core.alarms.incidents import (
    incident_of,
    incidents,
    is_plant_wide,
    most_urgent,
    needing_attention,
)
from presswatch._core.supervision.translated import translated_alarm
from presswatch._model.records import Alarm, Items, Record, Severity
from presswatch._util import clock

router = APIRouter(prefix="/api/v1", dependencies=[Depends(may_view)])

_SHARED_S = 0.5


class ListedAlarm(Alarm):
    incident: str = Field(description="The same for the alarms of a press that share a cause")
    plant_wide: bool = Field(description="Whether the incident spans all the presses that have it")


class Gravest(Record):
    press: str | None = Field(description="Null for a trouble of the monitor")
    code: str
    severity: Severity


class AlarmSummary(Record):
    active_alarms: int
    incidents: int = Field(description="Those that are active, or ended unacknowledged")
    unacknowledged_incidents: int
    gravest: Gravest | None = Field(
        description="Of the active alarms; an unacknowledged one among equals"
    )


@router.get("/alarms")
def alarms(
    site: Here,
    tr: Translation,
    active: bool | None = None,
    press: Filter = None,
    attention: bool = False,
) -> Items[ListedAlarm]:
    """With `attention`, those that are active or unacknowledged, the gravest first."""
    chosen = [
        alarm
        for alarm in site.plant.alarms()
        if active in (None, alarm.active) and press in (None, alarm.press)
    ]
    return Items(
        items=[
            ListedAlarm(
                **dict(translated_alarm(tr, alarm)),
                incident=incident_of(alarm),
                plant_wide=is_plant_wide(alarm),
            )
            for alarm in (needing_attention(chosen) if attention else chosen)
        ]
    )


@router.get("/alarms/summary", response_model=AlarmSummary)
def summary(site: Here) -> Response:
    # Every open page asks for this, so those that ask together share the work.
    made_s, body = site.listings.get("alarms", (0.0, b""))
    if clock.monotonic_s() - made_s > _SHARED_S:
        made_s, body = clock.monotonic_s(), _summed(site.plant.alarms()).model_dump_json().encode()
        site.listings["alarms"] = made_s, body
    return Response(body, media_type="application/json")


def _summed(alarms: list[Alarm]) -> AlarmSummary:
    found, gravest = incidents(alarms), None
    if first := most_urgent(alarms):
        press = None if is_plant_wide(first) else first.press
        gravest = Gravest(press=press, code=first.code, severity=first.severity)
    return AlarmSummary(
        active_alarms=sum(alarm.active for alarm in alarms),
        incidents=len(found),
        unacknowledged_incidents=sum(not incident.acknowledged for incident in found),
        gravest=gravest,
    )
