"""Incidents: the alarms that one cause has raised. They are worked out anew, and never stored."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import get_args

from presswatch._core.alarms.codes import CODES
from presswatch._model.commands import AcknowledgeAll
from presswatch._model.records import Alarm, Severity
from presswatch._util.errors import RefusedError

INCIDENTS = sorted({row.incident or code for code, row in CODES.items()})


@dataclass(frozen=True, slots=True)
class Incident:
    """The alarms of one cause that need attention, the gravest first."""

    name: str
    press: str | None
    """None for a trouble of the monitor, which is raised on all its presses."""
    alarms: list[Alarm]

    @property
    def acknowledged(self) -> bool:
        return all(alarm.acknowledged for alarm in self.alarms)


def incident_of(alarm: Alarm) -> str:
    """The name of an alarm's incident, which is its own code if it stands alone."""
    row = CODES.get(alarm.code)
    if row is None:
        return alarm.code
    return row.incident_by_cause.get(str(alarm.details.get("cause"))) or row.incident or alarm.code


def is_plant_wide(alarm: Alarm) -> bool:
    return alarm.code in CODES and CODES[alarm.code].plant_wide


def needing_attention(alarms: Iterable[Alarm]) -> list[Alarm]:
    """Those that are active, or that came and went unacknowledged, the gravest first."""
    return sorted((a for a in alarms if a.active or not a.acknowledged), key=_rank)


def incidents(alarms: Iterable[Alarm]) -> list[Incident]:
    """Puts each alarm that needs attention in exactly one incident. The gravest comes first."""
    groups: dict[tuple[str, str | None], list[Alarm]] = {}
    for alarm in needing_attention(alarms):
        press = None if is_plant_wide(alarm) else alarm.press
        groups.setdefault((incident_of(alarm), press), []).append(alarm)
    return [Incident(name, press, group) for (name, press), group in groups.items()]


def most_urgent(alarms: Iterable[Alarm]) -> Alarm | None:
    """The gravest active alarm. One that was acknowledged hides no new one of its severity."""
    active = (alarm for alarm in needing_attention(alarms) if alarm.active)
    return min(active, key=lambda alarm: (_rank(alarm)[1], alarm.acknowledged), default=None)


def covered_by(request: AcknowledgeAll, alarms: Iterable[Alarm]) -> list[Alarm]:
    """Those of one press's alarms that a request acknowledges."""
    if request.incident not in (None, *INCIDENTS):
        raise RefusedError(
            "there is no incident {name}; choose from {names}",
            name=str(request.incident),
            names=", ".join(INCIDENTS),
        )
    return [
        alarm
        for alarm in needing_attention(alarms)
        if not alarm.acknowledged
        and request.incident in (None, incident_of(alarm))
        and (request.seen is None or request.seen.get(alarm.code) == alarm.raised_at)
    ]


_PLACES = {code: place for place, code in enumerate(CODES)}


def _rank(alarm: Alarm) -> tuple[bool, int, int, str]:
    severity = get_args(Severity).index(alarm.severity)
    return not alarm.active, severity, _PLACES.get(alarm.code, len(_PLACES)), alarm.press
