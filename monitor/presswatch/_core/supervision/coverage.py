"""The periods in which every stop of a press was seen. All other time counts as not monitored."""

from presswatch._model.events import Covered, Event
from presswatch._model.samples import Samples
from presswatch._model.settings.press import Press

_LONGEST_GAP_S = 0.6
_SHORTEST_STOP_S = 0.25
"""With its restart. A longer gap between polls can hide one."""
_UNSURE_MS = 60.0
"""A poll whose time is this uncertain may have been made that long before the next."""
_REPORT_EVERY_S = 5.0
_MARGIN_S = 0.3
"""For the doubt in dating a sample."""


class Coverage:
    """Follows the period in which every stop of one press has its record."""

    def __init__(self, press: Press) -> None:
        self._press_id = press.id
        poll_s = press.source.poll_ms / 1000 if press.source else 0.0
        self._polled_gap_s = min(max(_SHORTEST_STOP_S, 1.5 * poll_s), _LONGEST_GAP_S)
        self._from_s: float | None = None
        self._last_s = self._settled_s = self._reported_s = 0.0

    def add(self, samples: Samples, open_stop_ms: float | None, *, alive: bool) -> list[Event]:
        """Extends the period over these samples, but not over a stop that has no record yet."""
        if samples.epoch_s is None:
            return []
        time_ms = samples.columns["time_ms"]
        first_s, last_s = (samples.epoch_s + float(time_ms[row]) / 1000 for row in (0, -1))
        # This also parts the time before a step of the host's clock from the time after it.
        longest_s = _LONGEST_GAP_S if samples.timing == "buffer" else self._polled_gap_s
        unsure = "jitter_ms" in samples.columns and samples.columns["jitter_ms"].max() > _UNSURE_MS
        events = self.end() if unsure or abs(first_s - self._last_s) > longest_s else []
        if unsure:
            return events
        if self._from_s is None:
            self._from_s = self._settled_s = self._reported_s = first_s + _MARGIN_S
        self._last_s = last_s
        if alive:
            settled_s = last_s if open_stop_ms is None else samples.epoch_s + open_stop_ms / 1000
            self._settled_s = max(self._settled_s, settled_s - _MARGIN_S)
        return events + (self._report() if last_s - self._reported_s > _REPORT_EVERY_S else [])

    def end(self) -> list[Event]:
        events, self._from_s = self._report(), None
        return events

    def _report(self) -> list[Event]:
        self._reported_s = self._last_s
        if self._from_s is None or self._settled_s <= self._from_s:
            return []
        return [Covered(self._press_id, self._from_s, self._settled_s)]
