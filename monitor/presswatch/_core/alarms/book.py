"""The alarms of one press, after ISA-18.2. Each method returns the changes that it made.

An alarm is active or not, acknowledged or not, and perhaps shelved. Shelving silences its
notifications and nothing else: it stays active, and still counts in the press's state.
"""

import uuid
from collections.abc import Iterable
from typing import Any, get_args

from presswatch._core.alarms.codes import CODES, Details, message_of
from presswatch._model.commands import Acknowledge, AlarmRequest, Reset, Shelve
from presswatch._model.records import Alarm, Severity, rfc3339, unix_s
from presswatch._util.errors import RefusedError

_NOTABLE_GROWTH = 1.02
"""So that a warning is not published anew at every stop."""


class AlarmBook:
    def __init__(self, press_id: str, stored: Iterable[Alarm] = ()) -> None:
        self._press_id = press_id
        self._alarms = {alarm.code: alarm for alarm in stored}
        self._clearing_s: dict[str, float] = {}

    def all(self) -> list[Alarm]:
        # Copied in one step, since the web server's thread asks too.
        return list(self._alarms.values())

    def active(self) -> list[Alarm]:
        """The active alarms, gravest first."""
        active = (alarm for alarm in self.all() if alarm.active)
        return sorted(active, key=lambda alarm: get_args(Severity).index(alarm.severity))

    def get(self, code: str) -> Alarm | None:
        return self._alarms.get(code)

    def raise_(self, code: str, now_s: float, details: Details) -> list[Alarm]:
        """Raises an alarm. One that stands is only updated, unless critical and acknowledged."""
        kind, last = CODES[code], self.get(code)
        self._clearing_s.pop(code, None)
        if last and last.active and not (kind.latches and last.acknowledged):
            return self.update(code, now_s, details)
        self._alarms[code] = Alarm(
            id=str(uuid.uuid4()),
            press=self._press_id,
            code=code,
            severity=kind.severity,
            active=True,
            acknowledged=False,
            at=rfc3339(now_s),
            raised_at=rfc3339(now_s),
            message=message_of(code, details),
            change="raised",
            details=details,
            shelved_until=last.shelved_until if last else None,
        )
        return [self._alarms[code]]

    def update(self, code: str, now_s: float, details: Details) -> list[Alarm]:
        """Gives a standing alarm these figures, if they are worse or its cause has changed."""
        kind, alarm = CODES[code], self.get(code)
        if alarm is None or not alarm.active:
            return []
        if kind.worst:
            old, new = (float(figures.get(kind.worst, 0)) for figures in (alarm.details, details))
            news = new > old * (1 if kind.latches else _NOTABLE_GROWTH)
        else:
            news = kind.source == "evidence" or details.get("cause") != alarm.details.get("cause")
        return self._reword(alarm, now_s, details) if news else []

    def reword(self, now_s: float) -> list[Alarm]:
        """Brings the words of alarms that an earlier release raised up to date."""
        known = (alarm for alarm in self.active() if alarm.code in CODES)
        return [change for alarm in known for change in self._reword(alarm, now_s, alarm.details)]

    def clear(self, code: str, now_s: float) -> list[Alarm]:
        """Clears an alarm, once its condition has stayed away for the code's delay."""
        alarm = self.get(code)
        if alarm is None or not alarm.active or alarm.severity == "critical":
            return []
        since_s = self._clearing_s.setdefault(code, now_s)
        if 0 <= now_s - since_s < CODES[code].off_delay_s:
            return []
        del self._clearing_s[code]
        return self._change(alarm, now_s, change="cleared", active=False)

    def tick(self, now_s: float) -> list[Alarm]:
        changes = [change for code in list(self._clearing_s) for change in self.clear(code, now_s)]
        for alarm in self.all():
            # More than a day means that the clock was set back.
            if alarm.shelved_until and not 0 < unix_s(alarm.shelved_until) - now_s <= 86_401:
                changes += self._change(alarm, now_s, change="unshelved", shelved_until=None)
        return changes

    def handle(self, code: str, request: AlarmRequest, by: str, now_s: float) -> list[Alarm]:
        alarm = self.get(code)
        fields: dict[str, Any]
        if isinstance(request, Acknowledge):
            # One that came and went unseen still wants acknowledging.
            alarm = self._require(code, alarm, bool(alarm and not alarm.acknowledged))
            fields = {"change": "acknowledged", "acknowledged": True}
        elif isinstance(request, Reset):
            alarm = self._require(code, alarm)
            if alarm.severity != "critical":
                raise RefusedError(
                    "{code} clears itself when its cause has gone; acknowledge it", code=code
                )
            fields = {"change": "reset", "active": False, "acknowledged": True}
        elif isinstance(request, Shelve):
            alarm = self._require(code, alarm)
            if alarm.severity == "critical":
                raise RefusedError("{code} is critical, and cannot be shelved", code=code)
            fields = {"change": "shelved", "shelved_until": rfc3339(now_s + 60 * request.minutes)}
        elif alarm and alarm.shelved_until:
            fields = {"change": "unshelved", "shelved_until": None}
        else:
            raise RefusedError("{code} is not shelved", code=code)
        return self._change(alarm, now_s, by=by, reason=request.reason, **fields)

    def _reword(self, alarm: Alarm, now_s: float, details: Details) -> list[Alarm]:
        message = message_of(alarm.code, details)
        if message == alarm.message:
            return []
        return self._change(alarm, now_s, change="updated", message=message, details=details)

    def _require(self, code: str, alarm: Alarm | None, even_if_gone: bool = False) -> Alarm:
        if alarm and (alarm.active or even_if_gone):
            return alarm
        active = ", ".join(alarm.code for alarm in self.active()) or "none"
        raise RefusedError(
            "{press} has no active alarm {code}; active: {active}",
            press=self._press_id,
            code=code,
            active=active,
        )

    def _change(self, alarm: Alarm, now_s: float, **fields: Any) -> list[Alarm]:
        stamp = {"id": str(uuid.uuid4()), "at": rfc3339(now_s), "by": None, "reason": None}
        self._alarms[alarm.code] = Alarm.model_validate(dict(alarm) | stamp | fields)
        return [self._alarms[alarm.code]]
