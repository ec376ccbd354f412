"""Sorts a press's stops into tracks, and keeps the outlook of the one that is in use."""

from statistics import median

from presswatch._core.kinds import kind_of
from presswatch._core.supervision.setup import Setup, changed_keys, present_machine
from presswatch._core.supervision.track import Level, Track
from presswatch._core.supervision.worst_stop import SLOWEST
from presswatch._model.records import Outlook, Record, StopRecord
from presswatch._model.settings.press import Press

_STOPS_PER_POINT = 10
_MOST_TRACKS = 24
_MID_STROKE_DEG = (60, 120)
_SAME_SPEED = 0.1


class WearMemory(Record):
    tracks: list[Track] = []
    """The one in use is last."""
    mid_stroke: list[tuple[int | None, Level]] = []
    """Stops near 90°, with their die, that wait for top stops to be compared with."""
    scaled_by: Setup = {}
    """The settings by which those were measured and scaled."""


class WearTracker:
    def __init__(self, press: Press, memory: WearMemory) -> None:
        self._press, self._has_angle = press, kind_of(press).has_angle
        machine = {k: v for k, v in present_machine(press).items() if k != "source.url"}
        self._scaled_by = machine | {"full_speed": f"{press.full_speed:g}"}
        if changed_keys(memory.scaled_by, self._scaled_by):
            # The same stops would now give other figures, which would pass for a fault.
            memory = WearMemory()
        self._tracks, self._mid_stroke = list(memory.tracks), list(memory.mid_stroke)
        self._tops: list[Level] = []
        self.outlook = self._assess()

    def memory(self) -> WearMemory:
        kept = WearMemory(
            tracks=self._tracks, mid_stroke=self._mid_stroke, scaled_by=self._scaled_by
        )
        return kept.model_copy(deep=True)

    def restart(self) -> None:
        self._tracks, self._mid_stroke, self._tops, self.outlook = [], [], [], Outlook()

    def tested(self) -> None:
        """Forgets any step, since a stop test has measured the press as it is now."""
        for track in self._tracks:
            track.before_step_ms = None
        self.outlook = self.outlook.model_copy(update={"step_ms": None})

    def add(self, stop: StopRecord, strokes: int, now_s: float) -> None:
        share = stop.speed / self._press.full_speed
        if not (stop.measured and stop.deceleration_ms) or stop.inching or share < SLOWEST:
            return
        level = Level(
            strokes, now_s, stop.reaction_ms or 0, stop.deceleration_ms / share, stop.air_bar or 0
        )
        if (
            _MID_STROKE_DEG[0] <= (stop.start_angle_deg or 0) <= _MID_STROKE_DEG[1]
            and stop.trigger != "top"
        ):
            self._mid_stroke = [*self._mid_stroke, (stop.die, level)][-50:]
        # A ram has no top stops, but each of its closing stops is like the next.
        if stop.trigger != "top" and self._has_angle:
            return
        track = self._switch_to(stop.die, stop.speed)
        self._tops.append(level)
        if len(self._tops) == _STOPS_PER_POINT:
            # Medians, so that an odd stop moves nothing.
            point = Level(*map(median, zip(*self._tops, strict=True)))
            track.add(point, [level for die, level in self._mid_stroke if die == track.die])
            self._tops, self._mid_stroke = [], []
            self.outlook = self._assess()

    def _switch_to(self, die: int | None, speed_spm: float) -> Track:
        same_die = [track for track in reversed(self._tracks) if track.die == die]
        track = next((t for t in same_die if abs(speed_spm / t.speed_spm - 1) < _SAME_SPEED), None)
        if track and track is self._tracks[-1]:
            return track
        if track is None:
            offsets = same_die[0].offsets if same_die else []
            track = Track(die=die, speed_spm=speed_spm, offsets=offsets, first_offsets=offsets)
        self._tracks = [*(t for t in self._tracks if t is not track), track][-_MOST_TRACKS:]
        self._tops = []
        if track.recent:
            self.outlook = self._assess()
        return track

    def _assess(self) -> Outlook:
        # Until a new die has a history of its own, the last that had one is the best guide.
        track = next((track for track in reversed(self._tracks) if track.recent), None)
        outlook = track.assess(self._press.permitted_time_ms or 0) if track else Outlook()
        # The causes that can be told apart are a clutch-brake's.
        return outlook if self._has_angle else outlook.model_copy(update={"cause": None})
