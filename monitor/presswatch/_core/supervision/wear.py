"""Sorts a press's stops into tracks, and keeps its outlook."""

from statistics import median
from typing import Any

import numpy as np
from pydantic import model_validator

from presswatch._core.kinds import kind_of
from presswatch._core.supervision.forecast import like_warming_up, strokes_left
from presswatch._core.supervision.history import History, Level
from presswatch._core.supervision.setup import Setup, changed_keys, present_machine
from presswatch._core.supervision.step import StepWatch
from presswatch._core.supervision.track import Track, at_90_ms
from presswatch._core.supervision.worst_stop import SLOWEST
from presswatch._model.records import Outlook, Record, StopRecord
from presswatch._model.records.wear import Span
from presswatch._model.settings.press import Press

_STOPS_PER_POINT = 10
_MOST_TRACKS = 24
_MID_STROKE_DEG = (60, 120)
_SAME_SPEED = 0.1
_SHIFT_S = 8 * 3600


class WearMemory(Record):
    tracks: list[Track] = []
    """The one in use is last."""
    mid_stroke: list[tuple[int | None, Level]] = []
    """Stops near 90°, with their die, that wait for top stops to be compared with."""
    scaled_by: Setup = {}
    """The settings by which those were measured and scaled."""
    history: History = History()
    step: StepWatch = StepWatch()

    @model_validator(mode="before")
    @classmethod
    def _join_histories(cls, saved: Any) -> Any:
        """Reads the first release's form, in which each track had a history of its own."""
        if "history" in saved or not saved.get("tracks"):
            return saved
        tracks = saved["tracks"]
        history = {
            "points": sorted(point for track in tracks for point in track.get("history", [])),
            "unmerged": tracks[-1].get("unmerged", []),
            "merged_by": max(track.get("merged_by", 1) for track in tracks),
        }
        return {**saved, "history": history}


class WearTracker:
    def __init__(self, press: Press, memory: WearMemory) -> None:
        self._press, self._has_angle = press, kind_of(press).has_angle
        machine = {k: v for k, v in present_machine(press).items() if k != "source.url"}
        self._scaled_by = machine | {"full_speed": f"{press.full_speed:g}"}
        if changed_keys(memory.scaled_by, self._scaled_by):
            # The same stops would now give other figures, which would pass for a fault.
            memory = WearMemory()
        self._tracks, self._mid_stroke = list(memory.tracks), list(memory.mid_stroke)
        self._history, self._step = memory.history, memory.step
        self._tops: list[Level] = []
        self.outlook = self._assess()

    def memory(self) -> WearMemory:
        kept = WearMemory(
            tracks=self._tracks,
            mid_stroke=self._mid_stroke,
            scaled_by=self._scaled_by,
            history=self._history,
            step=self._step,
        )
        return kept.model_copy(deep=True)

    def restart(self) -> None:
        self._tracks, self._mid_stroke, self._tops, self.outlook = [], [], [], Outlook()
        self._history, self._step = History(), StepWatch()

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
            if (
                self._has_angle
                and self._tracks
                and self._track_of(stop.die, stop.speed) is self._tracks[-1]
            ):
                self._compare(level, at_top=False)
        # A ram has no top stops, but each of its closing stops is like the next.
        if stop.trigger != "top" and self._has_angle:
            return
        track = self._switch_to(stop.die, stop.speed)
        self._compare(level, at_top=True)
        self._tops.append(level)
        if len(self._tops) == _STOPS_PER_POINT:
            # Medians, so that an odd stop moves nothing.
            point = Level(*map(median, zip(*self._tops, strict=True)))
            track.add(point, [level for die, level in self._mid_stroke if die == track.die])
            self._history.add(point)
            self._tops, self._mid_stroke = [], []
            self.outlook = self._assess()

    def _compare(self, level: Level, at_top: bool) -> None:
        guide, in_use = self._guide(), self._tracks[-1]
        if guide is None or abs(in_use.speed_spm / guide.speed_spm - 1) >= _SAME_SPEED:
            return
        before = self._step.before_ms, self._step.fresh_ms(guide)
        if at_top or guide is in_use:
            self._step.add(level, at_top, guide)
        if (self._step.before_ms, self._step.fresh_ms(guide)) != before:
            self.outlook = self._assess()

    def _guide(self) -> Track | None:
        """Until a new die has a level of its own, the last that had one is the best guide."""
        return next((track for track in reversed(self._tracks) if track.recent), None)

    def _track_of(self, die: int | None, speed_spm: float) -> Track | None:
        same_die = (track for track in reversed(self._tracks) if track.die == die)
        return next((t for t in same_die if abs(speed_spm / t.speed_spm - 1) < _SAME_SPEED), None)

    def _switch_to(self, die: int | None, speed_spm: float) -> Track:
        track = self._track_of(die, speed_spm)
        if track and track is self._tracks[-1]:
            return track
        if track is None:
            offsets = next((t.offsets for t in reversed(self._tracks) if t.die == die), [])
            track = Track(die=die, speed_spm=speed_spm, offsets=offsets, first_offsets=offsets)
        self._tracks = [*(t for t in self._tracks if t is not track), track][-_MOST_TRACKS:]
        self._tops, self._step.latest = [], []
        if track.recent:
            self.outlook = self._assess()
        return track

    def _assess(self) -> Outlook:
        track = self._guide()
        if track is None:
            return Outlook()
        outlook = track.assess(self._press.permitted_time_ms or 0)
        longer = outlook.step_ms or self._step.lengthened(track)
        update = {
            "predicted_ms": round((outlook.predicted_ms or 0) + self._step.fresh_ms(track), 1),
            "trend": "step" if longer else "no_trend",
            # The causes that can be told apart are a clutch-brake's.
            "cause": outlook.cause if self._has_angle else None,
        }
        return outlook.model_copy(update=update | self._forecast(track))

    def _forecast(self, track: Track) -> dict[str, Any]:
        """The outlook's fields that follow from the history."""
        levels = [*self._history.points, *self._history.unmerged[-1:]] or track.recent[-1:]
        shown_ms = [round(at_90_ms(level, track.offset), 1) for level in levels]
        found = {"history_ms": shown_ms[::-1][:: len(levels) // 24 + 1][::-1]}
        # The die that stops slowest will reach the limit first, whichever is in the press today.
        lately = levels[len(levels) // 2].strokes
        in_use = [t for t in self._tracks if t.recent and t.recent[-1].strokes >= lately]
        offset = min(t.offset for t in [track, *in_use])
        times_ms = np.array([at_90_ms(level, offset) for level in levels])
        times_ms[-1] += self._step.fresh_ms(track)
        strokes = np.array([level.strokes for level in levels])
        limit_ms = self._press.permitted_time_ms or 0
        left = strokes_left(strokes, times_ms, levels[0].reaction_ms, limit_ms)
        if levels[-1].at_s - levels[0].at_s < _SHIFT_S and like_warming_up(strokes, times_ms):
            left = None
        if left is None:
            return found
        days = _scaled(left, self._history.days_per_stroke())
        return {**found, "trend": "rising", "strokes_left": left, "days_left": days}


def _scaled(span: Span, factor: float) -> Span | None:
    if not factor:
        return None
    high = None if span.high is None else round(span.high * factor, 2)
    return Span(low=round(span.low * factor, 2), best=round(span.best * factor, 2), high=high)
