"""Follows one stop of a ram, from its command until it can be measured."""

from dataclasses import replace

import numpy as np

from presswatch._core.kinds.hydraulic.motion import CREEP_MM_S, HOLD_MS, leaps
from presswatch._core.kinds.hydraulic.standstill import Standstill, find_standstill
from presswatch._core.measure.approach import MOTION_COUNTS, fresh_rows
from presswatch._core.measure.freeze import UNCLOCKED, allow_for_freeze
from presswatch._core.measure.onset import (
    least_reaction_ms,
    measure_lead,
    slowed_before,
)
from presswatch._core.measure.open_stop import OpenStop, StopCommand
from presswatch._core.measure.plausible import is_too_fast
from presswatch._core.measure.rest import Rest, end_of_slip, find_rest, smoothed
from presswatch._model.detections import Doubt, MeasuredStop, Overdue, RamTravel
from presswatch._model.samples import Floats
from presswatch._model.settings.press import Press

LEAD_MS = 3000.0
"""How much of the motion before a command is needed: enough to see a scale that froze."""

JOLT_MM = 0.1
"""The most that a ram may gain after its standstill, beyond creep, without that being its stop."""

_PAUSE_MS = 40.0
_INCHING = 0.25
"""Below this share of full speed, a ram is pressing or being set."""
_CHANGEOVER_MS = 400.0
"""How long before `slow_from_mm` a control may begin to slow the ram."""
_LOADED = 0.05
"""Above this share of the rated force, the work may be what slows the ram."""
_CRAWL, _TAIL_MS = 0.2, 12.0
"""A closing valve takes away this last share of the speed in little more than this time."""
_LAST_SLOWING_MS = 200.0
"""A ram that was fast this recently may have been stopped by a command that is not yet seen."""
_SLOW_APPROACH_MS = 300.0
"""Noise hides a slow ram's speed over any time much shorter than this."""
_HIDDEN_FLICKERS = 3.5
"""A slow ram stands within the time that this many flickers take, once it seems to have arrived."""


class Stopping(OpenStop):
    """A ram's stop under way."""

    def __init__(self, press: Press, seen: StopCommand) -> None:
        super().__init__(press, seen, press.scale.mm_per_count)

    def _begin(self, noise: float) -> None:
        super()._begin(noise)
        press, self._count_mm = self._press, self._count * self._flicker
        self._creep = CREEP_MM_S / 1000 / self._count_mm
        self._full_speed = press.full_speed / 1000 / self._count_mm
        time_ms, closing = self._read_approach(self._counts(self._lead_rows))
        approach, self._lead = self._approach, measure_lead(time_ms, closing, _LAST_SLOWING_MS)
        self._start = float(closing[-1])
        if self._speed:
            self._start = approach.count + self._speed * (self._command.time_ms - time_ms[-1])
        self._acted_ms = self._command.earliest_ms + least_reaction_ms(press)
        self._froze = self._speed < _INCHING * self._full_speed and self._froze_before(self._row)
        # A coarse scale takes a while to show a slow ram's next count.
        self._pace = self._speed or self._speed_through_noise()
        crawl_ms = min(4 / self._pace, 1000) if self._pace else 0.0
        self._hold_ms = max(HOLD_MS, 2.5 * approach.period_ms, crawl_ms)
        self._pause_ms = max(_PAUSE_MS, 1.5 * approach.period_ms, crawl_ms)

    @property
    def _speed(self) -> float:
        return self._approach.speed if self._approach.speed > self._creep else 0.0

    def _speed_through_noise(self) -> float:
        """The speed of an approach that was too slow to stand out from the noise; else 0."""
        rows = slice(self._history.index(self.seen_ms - _SLOW_APPROACH_MS), self._row + 1)
        time_ms = self._history["time_ms"][rows]
        if not self._noise or len(time_ms) < 3:
            return 0.0
        offsets_ms = time_ms - time_ms.mean()
        speed = float(offsets_ms @ self._counts(rows) / (offsets_ms @ offsets_ms))
        return speed if speed > max(self._creep, 1 / _SLOW_APPROACH_MS) else 0.0

    def _hidden_end_ms(self, rows: slice) -> float:
        """Until when noise may have hidden the last travel of a slow ram."""
        time_ms, (levels, unit) = self._history["time_ms"][rows], self._levels(rows)
        arrived_ms = float(time_ms[(levels >= levels.max() - 1.5).argmax()])
        mean_speed = float(levels.max() - levels[0]) / max(arrived_ms - float(time_ms[0]), 1.0)
        speed = self._pace * self._flicker / unit or mean_speed
        return arrived_ms + _HIDDEN_FLICKERS / max(speed, self._creep * self._flicker / unit)

    def _counts(self, rows: slice | np.ndarray) -> Floats:
        return np.asarray(self._history["count"][rows] / self._flicker)

    def _rising(self, counts: Floats) -> Floats:
        # Whatever came before the ram last opened is not part of this approach.
        return np.minimum.accumulate(counts[::-1])[::-1]

    def _muted(self, row: int) -> bool:
        before, count = self._counts(slice(row - 1, row + 1))
        slow_mm = self._press.limits.slow_from_mm or np.inf
        return not self._speed or count < before - 1 or count * self._count_mm >= slow_mm

    def _froze_before(self, row: int) -> bool:
        """Whether the count's last act in this run was to stop dead from a fast closing."""
        history = self._history
        first = history.index(self.seen_ms - LEAD_MS)
        time_ms, counts = history["time_ms"][first : row + 1], self._counts(slice(first, row + 1))
        moves = np.flatnonzero(np.diff(counts))[-3:] + 1
        if len(moves) < 3 or history["brake"][first + moves[-1] : row].any():
            return False
        step, span_ms = np.diff(counts[moves[:2]])[0], np.diff(time_ms[moves[:2]])[0]
        return bool(step > 0.6 * self._full_speed * span_ms)

    def _look(self, end: int, *, last: bool) -> tuple[slice, Rest]:
        """It rests once it has done no more than creep for a while."""
        history, limit_ms = self._history, self.seen_ms + self._limit_ms
        rows = slice(history.index(self._start_ms), min(end, history.index(limit_ms) + 1))
        time_ms, (levels, unit) = history["time_ms"][rows], self._levels(rows)
        highest, creep = np.maximum.accumulate(levels), self._creep * self._flicker / unit

        def gained(span_ms: float) -> tuple[Floats, np.ndarray]:
            before = time_ms.searchsorted(time_ms - span_ms, "right") - 1
            after_command = (before >= 0) & (time_ms[before] >= self.seen_ms)
            return np.where(after_command, highest - highest[before], np.inf), before

        gains, before = gained(self._hold_ms)
        crept = gains <= creep * self._hold_ms
        # The last of a stop would pass for creep too, so that has to last twice as long.
        held = (gains < 1.5) | crept & crept[before]
        paused = held | (gained(self._pause_ms)[0] < 1.5)
        rest = find_rest(
            time_ms,
            levels,
            time_ms - np.where(held, self._hold_ms, self._pause_ms),
            paused,
            held,
            jolt=max(JOLT_MM / self._count / unit, 1.5),
            creep=creep,
            last=last,
        )
        return rows if rest.end is None else slice(rows.start, rows.start + rest.end + 1), rest

    def _levels(self, rows: slice) -> tuple[Floats, float]:
        """These rows' counts with less noise, and the unit that they are in, in counts."""
        return smoothed(self._history["count"][rows], self._noise, self._approach.period_ms)

    def _own_rows(self, rows: slice, rest: Rest) -> np.ndarray:
        """The fresh rows of the stop itself, without the jolts that came after it."""
        counts = self._counts(rows)
        if rest.paused is not None:
            highest = np.maximum.accumulate(counts)
            if highest[-1] - highest[rest.paused] > 1.5 or self._noise:
                counts = counts[: rest.paused + 1]
        return np.asarray(rows.start + np.flatnonzero(fresh_rows(counts)))

    def _still_moving(self, rows: slice, rest: Rest) -> Overdue | None:
        limit_ms = self._overdue_from_ms()
        if self._history["time_ms"][rows][-1 if rest.paused is None else rest.paused] < limit_ms:
            return None
        own = self._own_rows(rows, rest)
        time_ms, counts = self._history["time_ms"][own], self._counts(own)
        highest, row = np.maximum.accumulate(counts), int(time_ms.searchsorted(limit_ms))
        if row >= len(time_ms) or leaps(self._press, time_ms, highest * self._flicker).any():
            return None
        crept = MOTION_COUNTS + self._creep * (time_ms[row:] - time_ms[row])
        if not ((highest - self._unlearned(counts))[row:] - highest[row] > crept).any():
            return None
        return Overdue(float(time_ms[row]) - self._command.time_ms)

    def _slip(self, rows: slice, rest: Rest, own: np.ndarray) -> Standstill | None:
        """The end of a motion that resumed, if there was one."""
        if (row := rest.resumed) is None or rest.paused is None:
            return None
        time_ms, levels = self._history["time_ms"][rows], self._levels(rows)[0]
        stood = levels[: row + 1].max()
        # It was not the ram that stood if the count had stalled, or had yet to get going.
        if rows.start + row not in own or stood - levels[0] < levels.max() - stood:
            return None
        slip = slice(row, rest.paused + 1)
        return Standstill(*end_of_slip(time_ms[slip], levels[slip]))

    def _measure(self, whole: slice, rest: Rest, ending: Doubt | None) -> MeasuredStop | None:
        history, command, rows = self._history, self._command, self._own_rows(whole, rest)
        time_ms, counts = history["time_ms"][rows], self._counts(rows)
        slip = self._slip(whole, rest, rows)
        # The last row that the ram reached faster than it could have by creeping.
        ahead = counts - self._creep * (time_ms - time_ms[0])
        moved = bool(self._speed) or ahead.max() - counts[0] > max(
            MOTION_COUNTS, JOLT_MM / self._count_mm
        )
        over = self._was_over(time_ms, counts)
        if not (moved or over or self._seen.fruitless or self._froze):
            return None
        near = max(1, int((ahead > ahead.max() - 1.5).argmax()))
        doubt: Doubt | None = "stopped_dead" if self._froze else "no_motion"
        standstill = None
        if moved and not self._froze:
            cut = (
                rows[-1] < whole.stop - 1
                and np.ptp(np.maximum.accumulate(counts)[time_ms >= time_ms[-1] - self._pause_ms])
                < 1.5
            )
            standstill, doubt = self._standstill(rows, near, ending, slip, cut=bool(cut))
        moving_ms = max(0.0, float(time_ms[near - 1]) - command.time_ms) if doubt != "jumped" else 0
        best_ms, low_ms, high_ms, peak = None, moving_ms, None, float(counts.max())
        if standstill:
            best_ms = max(0.0, standstill.time_ms - command.time_ms)
            low_ms, high_ms = (
                standstill.low_ms - command.time_ms,
                standstill.high_ms - command.time_ms,
            )
            peak = float(counts[: int(time_ms.searchsorted(standstill.high_ms)) + 1].max())
        travel, known = max(0.0, peak - self._start), not command.unseen
        slow, slowing_ms = self._speed < _INCHING * self._full_speed, None
        if slow:
            # A valve that was barely open shuts within a count or two.
            low_ms = min(low_ms, moving_ms)
            if self._noise and high_ms is not None:
                own = slice(whole.start, int(rows[-1]) + 1)
                high_ms = max(high_ms, self._hidden_end_ms(own) - command.time_ms)
        if best_ms is not None and self._speed:
            slowing_ms = min(max(2 * (best_ms - travel / self._speed), 0.0), best_ms)
        stop = self._stop(
            low_ms,
            high_ms,
            doubt=doubt,
            inching=known and bool(moved) and slow and not self._froze,
            time_ms=best_ms,
            moving_ms=moving_ms,
            deceleration_ms=slowing_ms,
            ram=RamTravel(
                start_mm=self._start * self._count_mm if known else None,
                speed_mm_s=1000 * self._speed * self._count_mm if known and moved else None,
                travel_mm=travel * self._count_mm,
                uncertainty_mm=(2 + self._speed * command.half_ms) * self._count_mm,
            ),
            curve=self._curve(float(history["time_ms"][whole][-1]), self._start),
            resumed=slip is not None,
        )
        speed = min(self._speed, self._lead.top_speed)
        if known and is_too_fast(self._press, speed / self._full_speed):
            return stop.untimed("too_fast")
        if over and not self._froze and doubt in (None, "stopped_dead", "no_motion"):
            return stop.untimed("command_late")
        if standstill and not slip and self._slowed_too_soon(rows, standstill):
            return stop.untimed("command_late")
        return stop

    def _standstill(
        self,
        rows: np.ndarray,
        near: int,
        ending: Doubt | None,
        slip: Standstill | None,
        *,
        cut: bool,
    ) -> tuple[Standstill | None, Doubt | None]:
        """`cut`: the rows end in a pause, and so show no creep."""
        history = self._history
        time_ms, counts = history["time_ms"][rows], self._counts(rows)
        if self._command.unseen:
            return None, "command_unseen"
        if leaps(self._press, time_ms, counts * self._flicker).any():
            return None, "jumped"
        if ending:
            return None, ending
        if np.diff(time_ms[: near + 1]).max() > self._longest_gap_ms:
            return None, "samples_missing"
        if slip:
            return slip, None
        jitter_ms = history.jitter_ms(rows, self._approach.jitter_ms)
        late = int(time_ms.searchsorted(time_ms[-1] - self._hold_ms))
        gained = counts[late:].max() - counts[: late + 1].max()
        creep = gained / (time_ms[-1] - time_ms[late]) if gained > 1.5 else 0.0
        if cut:
            creep = 0.0
        noise = self._noise / self._flicker
        standstill = find_standstill(time_ms, counts, jitter_ms, self._full_speed, creep, noise)
        # A slow ram's valve is barely open, and does shut between two samples.
        fast = self._speed >= _INCHING * self._full_speed
        if standstill and fast and self._seen.timing in UNCLOCKED:
            high_ms = allow_for_freeze(
                time_ms, counts, jitter_ms, self._approach, standstill.high_ms
            )
            standstill = None if high_ms is None else replace(standstill, high_ms=high_ms)
        return standstill, None if standstill else "stopped_dead"

    def _may_slow_by_itself(self) -> bool:
        """Whether the control or the work, and not this command, may be what slowed the ram."""
        press, numbers = self._press, self._context.numbers
        reach_mm = (self._start + self._lead.top_speed * _CHANGEOVER_MS) * self._count_mm
        return (
            self._follows_a_stop
            or self._command.unseen
            or reach_mm > (press.limits.slow_from_mm or np.inf)
            or numbers.get("mode") in press.limits.slow_modes
            or abs(numbers.get("force_kn", 0)) > _LOADED * (press.rated_force_kn or np.inf)
        )

    def _was_over(self, time_ms: Floats, counts: Floats) -> bool:
        """Whether a ram that was fast a moment ago stood before any valve could have acted."""
        flags = self._context.flags
        # A stroke may end like this by plan, but then nothing has tripped.
        planned = not flags.get("guard", True) and not flags.get("emergency")
        if planned or self._lead.top_speed < 0.5 * self._full_speed or self._may_slow_by_itself():
            return False
        acted = int(time_ms.searchsorted(self._acted_ms))
        slowed = self._lead.last_speed < 0.5 * self._lead.top_speed
        return bool(
            slowed and acted < len(counts) and counts.max() - counts[: acted + 1].max() < 1.5
        )

    def _slowed_too_soon(self, rows: np.ndarray, standstill: Standstill) -> bool:
        if self._lead.top_speed < 0.5 * self._full_speed or self._may_slow_by_itself():
            return False
        if self._speed < _INCHING * self._full_speed:
            return False
        time_ms = self._history["time_ms"][rows]
        highest = np.maximum.accumulate(self._counts(rows))
        ahead = highest - _CRAWL * self._speed * time_ms
        crawl_ms = float(time_ms[ahead.argmax()] - time_ms[0])
        if standstill.time_ms - time_ms[0] > 1.5 * crawl_ms + _TAIL_MS:
            # It went on at a slow speed, so it was changing to that, and the valve shut later.
            return False
        end_ms = min(standstill.time_ms, time_ms[0] + crawl_ms / (1 - _CRAWL))
        return slowed_before(
            self._acted_ms, self._lead, self._approach, self._history, time_ms, highest, end_ms
        )
