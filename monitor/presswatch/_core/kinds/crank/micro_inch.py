"""A stop of a press whose micro-inch drive can turn the crank on through the closed brake."""

import math

import numpy as np

from presswatch._core.kinds.crank.braking import Braking
from presswatch._core.kinds.crank.geometry import crawl_deg_ms
from presswatch._core.measure.noise import flicker_counts
from presswatch._model.detections import Doubt, MeasuredStop, Overdue

_CRAWL_MS = 120.0
"""A brake has ended its stop within this time of slowing to a crawl."""
_DECIDED_MS = 1500.0
"""A drive that starts later than this finds the stop measured."""


class BrakingToCrawl(Braking):
    """A stop that is over once the drive takes the crank on. `Braked` watches it from there."""

    def follow(self, end: int, ending: Doubt | None) -> list[Overdue | MeasuredStop]:
        history, press = self._history, self._press
        if "mode" not in history:
            return super().follow(end, ending)
        news = self._follow_to_crawl(end, ending)
        if press.limits.is_micro_inch(history.last("mode")):
            # The drive may end it with any sample.
            self.due_ms = -math.inf
        return news

    def _follow_to_crawl(self, end: int, ending: Doubt | None) -> list[Overdue | MeasuredStop]:
        history, press = self._history, self._press
        first = history.index(self.seen_ms)
        rows = slice(first, min(end, history.index(self.seen_ms + self._limit_ms) + 1))
        time_ms, angle_deg = history["time_ms"][rows], history["count"][rows]
        angle_deg = angle_deg * press.encoder.count_deg
        noise = float(history["noise"][first])
        flicker_deg = (0.5 + flicker_counts(noise)) * press.encoder.count_deg
        later = time_ms.searchsorted(time_ms + _CRAWL_MS)
        later = later[later < len(time_ms)]
        most_deg = crawl_deg_ms(press) * (time_ms[later] - time_ms[: len(later)]) + flicker_deg
        crawls = np.abs(angle_deg[later] - angle_deg[: len(later)]) <= most_deg
        crawls &= np.isin(history["mode"][rows][later], press.limits.micro_inch_modes or ())
        if not crawls.any():
            return super().follow(end, ending)
        slow = int(crawls.argmax())
        last = int(later[slow])
        if not slow and self._command.unseen:
            # The samples began in the midst of it, with no stop to follow.
            self.done = True
            return []
        decided = int(time_ms.searchsorted(time_ms[last] + _DECIDED_MS))
        away_deg = np.abs(angle_deg[last:decided] - angle_deg[last])
        news = super().follow(first + last + 1, None)
        if self.done:
            return news
        if (away_deg > flicker_deg).any():
            return news + super().follow(first + last + 1, "restarted")
        # Until it is clear whether the drive has started, its first counts are no part of the stop.
        if ending is None and decided == len(time_ms):
            return news
        return news + super().follow(first + decided, ending or "restarted")
