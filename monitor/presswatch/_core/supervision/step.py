"""Notices within three stops that they have lengthened, long before a median of ten does.

It corrects the outlook and raises no alarm, since a cold brake can be slow for a few stops too.
"""

from statistics import median

from pydantic import BaseModel

from presswatch._core.supervision.history import Level
from presswatch._core.supervision.track import Track, at_90_ms

_STOPS = 3
_LEAST = 0.045
"""The share by which stops must lengthen. They are back when they are within a quarter of it."""


class StepWatch(BaseModel):
    latest: list[tuple[Level, bool]] = []
    """The last few stops, and whether each was a top stop or one near 90°."""
    before_ms: float | None = None
    """The time of a top stop before they lengthened, until it is back there."""

    def add(self, level: Level, at_top: bool, track: Track) -> None:
        if at_top or track.offsets:
            self.latest = [*self.latest, (level, at_top)][-_STOPS:]
        if self.fresh_ms(track):
            self.before_ms = self.before_ms or track.level.time_ms
        elif self.before_ms and max(track.level.time_ms, self._latest_top_ms()) < self.before_ms * (
            1 + _LEAST / 4
        ):
            self.before_ms = None

    def fresh_ms(self, track: Track) -> float:
        """The lengthening that the track's level does not hold yet, or 0."""
        now = track.level
        longer_ms = [
            stop.time_ms - (now.time_ms if at_top else at_90_ms(now, track.offset))
            for stop, at_top in self.latest
        ]
        stepped = len(longer_ms) == _STOPS and min(longer_ms) > _LEAST * now.time_ms
        return median(longer_ms) if stepped else 0.0

    def lengthened(self, track: Track) -> bool:
        """Whether stops have stepped up, or crept up with this die, and are still longer."""
        first_ms = median(level.time_ms for level in track.first)
        return bool(self.before_ms) or track.level.time_ms > (1 + _LEAST) * first_ms

    def _latest_top_ms(self) -> float:
        return max((stop.time_ms for stop, at_top in self.latest if at_top), default=0.0)
