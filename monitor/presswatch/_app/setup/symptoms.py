"""What a few strokes show to be wrong with settings that are not saved yet."""

from collections import deque

import numpy as np

from presswatch._core.alarms.codes import wording_of
from presswatch._core.press_watch import PressWatch
from presswatch._model.events import Stop
from presswatch._model.records import Alarm
from presswatch._model.samples import Samples
from presswatch._model.settings.press import Press
from presswatch._util.translation import Phrase

# The alarms that a healthy press raises when it is set up wrongly.
_OF_THE_SIGNALS = ("motion_while_braked", "no_motion", "position_jump", "reversal", "overspeed")
_OF_THE_TOP = ("top_overrun", "top_moved", "scale_range")

_STANDING_SHARE, _WORKING_SHARE = 0.05, 0.5
"""Of full speed."""
_DRIVEN_DEG = 90
"""No tap of the inching button carries the crank so far."""
_NEAR_TOP_DEG = 20
_SAME_COMMAND_MS = 100


class Symptoms:
    """Judges samples as the monitor would, but raises no alarm and keeps no record."""

    def __init__(self, press: Press) -> None:
        self._press, self._watch = press, PressWatch(press)
        self._has_top = "top_count" in (press.crank_encoder or press.scale).model_fields_set
        self._codes = _OF_THE_SIGNALS + _OF_THE_TOP * self._has_top
        self._found: dict[str, str] = {}
        self._from_top_deg: list[float] = []
        """How far from the top each stop from working speed ended, unless it was tripped."""
        self._braking = True
        self._trips_ms: deque[float] = deque(maxlen=100)

    def feed(self, samples: Samples, now_s: float, *, alive: bool) -> None:
        self._note_trips(samples)
        for event in self._watch.feed(samples, now_s, alive=alive):
            if isinstance(event, Alarm) and event.active and event.code in self._codes:
                what = wording_of(event.code, event.details).what
                self._found.setdefault(event.code, Phrase(what, **event.details))
            elif isinstance(event, Stop):
                self._add(event)

    def interrupt(self, now_s: float) -> None:
        self._watch.interrupt(now_s)

    @property
    def stopped_at_top(self) -> bool:
        """Whether a stroke has ended where the settings put the top."""
        return self._has_top and any(end_deg <= _NEAR_TOP_DEG for end_deg in self._from_top_deg)

    def texts(self) -> list[str]:
        ends_deg = self._from_top_deg
        if self._has_top and len(ends_deg) > 1 and not self.stopped_at_top:
            text = Phrase(
                "No stop has ended within {angle_deg:.0f}° of the top.", angle_deg=min(ends_deg)
            )
            return [*self._found.values(), text]
        return list(self._found.values())

    def _note_trips(self, samples: Samples) -> None:
        """By the signals, since a stop's trigger goes by the very top that is on trial."""
        columns = samples.columns
        brake = columns["brake"]
        never = np.zeros_like(brake)
        tripped = ~columns.get("guard_clear", ~never) & ~columns.get("top_stop", never)
        tripped |= columns.get("emergency", never)
        commanded = brake & ~np.append(self._braking, brake[:-1])
        self._trips_ms.extend(columns["time_ms"][commanded & tripped])
        self._braking = bool(brake[-1])

    def _add(self, stop: Stop) -> None:
        record = stop.record
        if record.speed_spm is None:
            return
        share = record.speed_spm / self._press.full_speed
        start_deg, travel_deg = record.start_angle_deg, record.stop_angle_deg
        within_ms = _SAME_COMMAND_MS + record.sample_period_ms
        if share < _STANDING_SHARE and np.ptp(stop.curve.travel) > _DRIVEN_DEG:
            self._found["brake"] = Phrase(
                "The crank started and ran while the brake command read Braking."
            )
        elif any(abs(at_ms - record.command_ms) < within_ms for at_ms in self._trips_ms):
            # Trips end anywhere, and as well at a top that was set where the last one ended.
            return
        elif share > _WORKING_SHARE and start_deg is not None and travel_deg is not None:
            past_deg = start_deg + travel_deg - self._press.top_stop_deg
            self._from_top_deg.append(abs((past_deg + 180) % 360 - 180))
