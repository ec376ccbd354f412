"""Decides how long each unit on a shared line is waited for, and when a dead one is asked again."""

import math
from dataclasses import dataclass

_PATIENT_EVERY_S = 60.0
_REST_PER_DELAY = 50
"""A dead unit may hold up the others for about one part of the time in this many."""
_REST_PER_SILENCE = 4
_LONGEST_REST_S = 30.0


@dataclass(slots=True)
class _Silence:
    since_s: float
    patient_s: float
    """When it last had the whole of `reply_ms`."""
    cause: str = ""
    rest_until_s: float = -math.inf


class Units:
    """The units behind one connection. It does no I/O."""

    def __init__(self) -> None:
        self._silences: dict[int, _Silence] = {}
        self._just_failed: set[int] = set()
        self._last_trip_s, self._last_reply_s = 0.0, -math.inf

    def why_resting(self, unit: int, now_s: float) -> str | None:
        """Its last failure, if it is not to be asked yet."""
        silence = self._silences.get(unit)
        return silence.cause if silence and now_s < silence.rest_until_s else None

    def patience_s(self, unit: int, reply_s: float, now_s: float) -> float:
        """A silent unit gets little time while others answer, or it would cost them their stops."""
        silence = self._silences.get(unit)
        if silence is None or self._last_reply_s < silence.since_s:
            return reply_s
        if now_s - silence.patient_s > _PATIENT_EVERY_S:
            silence.patient_s = now_s
            return reply_s
        return min(reply_s, 0.02 + 2 * self._last_trip_s)

    def failed(self, unit: int, cause: str, now_s: float, rest_s: float = 0.0) -> None:
        silence = self._silences.setdefault(unit, _Silence(now_s, now_s))
        silence.cause, silence.rest_until_s = cause, now_s + rest_s
        self._just_failed.add(unit)

    def answered(self, unit: int, asked_s: float, now_s: float) -> None:
        self._silences.pop(unit, None)
        trip_s = now_s - asked_s
        # A gateway may go on waiting for a dead unit after we have given up, and this request
        # then queued behind it. Only asking less often helps.
        while self._just_failed:
            if silence := self._silences.get(self._just_failed.pop()):
                rest_s = min(
                    _REST_PER_DELAY * (trip_s - self._last_trip_s),
                    _REST_PER_SILENCE * (now_s - silence.since_s),
                    _LONGEST_REST_S,
                )
                silence.rest_until_s = max(silence.rest_until_s, now_s + rest_s)
        self._last_reply_s, self._last_trip_s = now_s, trip_s
