"""Follows one stop, from its brake command until it can be measured."""

import math
from dataclasses import dataclass, replace

import numpy as np

from presswatch._core.kinds.crank.small_moves import (
    creep_speed,
    direction,
    jolt_deg,
    without_rebound,
)
from presswatch._core.kinds.crank.standstill import (
    Scale,
    Standstill,
    catalogue_deceleration,
    find_standstill,
    hardest_plausible,
    unfitted_standstill,
)
from presswatch._core.measure.approach import MOTION_COUNTS, fresh_rows
from presswatch._core.measure.freeze import UNCLOCKED, allow_for_freeze, caught_up
from presswatch._core.measure.onset import (
    least_reaction_ms,
    measure_lead,
    slowed_before,
    slows_straight_through,
)
from presswatch._core.measure.open_stop import OpenStop, StopCommand
from presswatch._core.measure.plausible import is_too_fast, slows_too_gently
from presswatch._core.measure.rest import LOOK_MS, Rest, end_of_slip, find_rest, smoothed
from presswatch._core.measure.ringing import Ringing, find_ringing
from presswatch._model.detections import Doubt, MeasuredStop, Overdue
from presswatch._model.samples import Floats
from presswatch._model.settings.press import Press

_FIRST_LOOK_MS = 900.0
_HOLD_MS = (120.0, 500.0)
_PAUSE_MS = 12.0
_UNSEEN_SWING_DEG, _UNSEEN_SWING_MS = 1.2, 50.0
"""Samples this far apart can miss this much of the furthest point."""
_STARTING_MS = 250.0
_SEEN_BRAKING, _FINEST_DEG = 2.5, 360 / 4096
"""A braking shows only if it covers this many flickers. Finer ones count as this wide."""
_FASTEST_CRAWL = 0.3
"""Above this share of full speed an abrupt end is doubted, however coarse the count."""
_ENGAGED_MS = 500.0
"""A clutch that was in for this long should have turned the crank."""
_WORK_DEG = (140.0, 180.0)
"""Where the die may slow the crank before the brake does."""
_SAG = 0.72
"""No flywheel falls below this share of its speed in a working stroke."""
_COASTING = 0.25
"""Below this share of full speed, friction alone can stop a crank as soon as its clutch lets go."""


@dataclass(frozen=True, slots=True)
class _Run:
    """The fresh samples from the last before the command, counting upwards."""

    time_ms: Floats
    counts: Floats
    jitter_ms: Floats
    highest: Floats


class Braking(OpenStop):
    """A crank's stop under way."""

    def __init__(self, press: Press, seen: StopCommand) -> None:
        super().__init__(press, seen, press.encoder.count_deg)
        overdue_ms = self._command.time_ms + (press.permitted_time_ms or math.inf)
        self.due_ms = min(self.seen_ms + LOOK_MS, overdue_ms)

    def _begin(self, noise: float) -> None:
        super()._begin(noise)
        self._scale = Scale(self._count * self._flicker, noise / self._flicker)
        self._turn = 360 / self._scale.count_deg
        self._full_speed = self._press.strokes_per_minute * self._turn / 60_000
        counts = self._history["count"][self._lead_rows] / self._flicker
        self._sign = direction(counts[::-1], backwards=True)
        self._lead = measure_lead(*self._read_approach(counts * (self._sign or 1)))
        self._creep_speed = 0.0
        if self._approach.speed < _FASTEST_CRAWL * self._full_speed:
            lead_ms = self._history["time_ms"][self._lead_rows]
            self._creep_speed = creep_speed(lead_ms, counts * self._flicker, noise) / self._flicker
        if not self._approach.speed:
            self._sign = 0
        unseen = min(1.0, self._approach.period_ms / _UNSEEN_SWING_MS) ** 2
        self._jolt_deg = jolt_deg(self._press) + _UNSEEN_SWING_DEG * unseen

    def _rising(self, counts: Floats) -> Floats:
        return np.maximum.accumulate(counts)

    def _muted(self, row: int) -> bool:
        angle_deg = self._sign * self._history["count"][row] * self._press.encoder.count_deg
        return not (self._sign and self._approach.speed) or angle_deg % 360 >= 180

    def _look(self, end: int, *, last: bool) -> tuple[slice, Rest]:
        history = self._history
        first = history.index(self._start_ms)
        # Most stops are short, and a recording may rest for hours after one.
        for look_ms in (_FIRST_LOOK_MS, self._limit_ms):
            rows = slice(first, min(end, history.index(self.seen_ms + look_ms) + 1))
            rest = self._rest(rows, last=last and rows.stop == end)
            if rest.end is not None:
                return slice(first, first + rest.end + 1), rest
            if rows.stop == end:
                break
        return rows, rest

    def _counts(self, rows: slice) -> Floats:
        """These rows' whole counts, made to count upwards."""
        time_ms, counts = self._history["time_ms"][rows], self._history["count"][rows]
        if not self._sign:
            self._sign = direction(counts / self._flicker, backwards=False)
        counts = counts * (self._sign or 1)
        turn = self._press.encoder.counts_per_rev
        steps = counts[1:] - counts[:-1]
        if len(steps) and steps.min() < -turn / 50:
            # More than half a turn inside a gap looks like a step backwards.
            lapped = (steps < -turn / 50) & (time_ms[1:] - time_ms[:-1] > self._longest_gap_ms)
            counts[1:] += turn * lapped.cumsum()
        return np.asarray(counts)

    def _levels(self, rows: slice) -> tuple[Floats, float]:
        """These rows' counts with less noise, and the unit that they are in, in counts."""
        return smoothed(self._counts(rows), self._noise, self._approach.period_ms)

    def _run(self, rows: slice, rest: Rest) -> _Run:
        """The stop itself, without the jolts that came after it."""
        history, counts = self._history, self._counts(rows) / self._flicker
        if (row := rest.paused) is not None and (
            self._noise or counts.max() - counts[: row + 1].max() > 1.5
        ):
            rows, counts = slice(rows.start, rows.start + row + 1), counts[: row + 1]
        jitter_ms, fresh = history.jitter_ms(rows, self._approach.jitter_ms), fresh_rows(counts)
        counts = without_rebound(counts[fresh], 1 + self._jolt_deg / self._scale.count_deg)
        time_ms = history["time_ms"][rows][fresh]
        return _Run(time_ms, counts, jitter_ms[fresh], np.maximum.accumulate(counts))

    def _rest(self, rows: slice, *, last: bool) -> Rest:
        """It rests once the count has kept still for longer than a moving crank's could."""
        time_ms, approach = self._history["time_ms"][rows], self._approach
        levels, unit = self._levels(rows)
        highest = np.maximum.accumulate(levels)
        since_ms = np.maximum(time_ms[highest.searchsorted(highest - 1.5)], self.seen_ms)
        still_ms, travels = time_ms - since_ms, highest - highest[0]
        if still_ms.max() < _PAUSE_MS:
            return Rest(None, None, None, float(since_ms[-1]) + LOOK_MS)
        elapsed_ms = np.maximum(since_ms - self._command.time_ms, 1.0)
        speeds = np.maximum((travels - 1) / elapsed_ms, approach.speed * self._flicker / unit)
        # Twice the time that the last two counts take, at the mean deceleration so far.
        last_counts_ms = 4 * np.sqrt(elapsed_ms / np.maximum(speeds, 1e-9))
        if self._command.unseen:
            last_counts_ms[travels < MOTION_COUNTS] = 0
        hold_ms = np.maximum(np.clip(60 + last_counts_ms, *_HOLD_MS), 2.5 * approach.period_ms)
        pause_ms = np.maximum(_PAUSE_MS + last_counts_ms, 1.5 * approach.period_ms)
        return find_rest(
            time_ms,
            levels,
            since_ms,
            still_ms >= np.minimum(pause_ms, hold_ms),
            still_ms >= hold_ms,
            jolt=max(self._jolt_deg / self._count / unit, 1.5),
            last=last,
        )

    def _still_moving(self, rows: slice, rest: Rest) -> Overdue | None:
        if self._press.permitted_time_ms is None:
            return None
        limit_ms = self._overdue_from_ms() + self._seen.ringing_ms
        times_ms = self._history["time_ms"][rows]
        if times_ms[-1 if rest.paused is None else rest.paused] < limit_ms:
            return None
        run = self._run(rows, rest)
        row = int(run.time_ms.searchsorted(limit_ms))
        if row >= len(run.time_ms):
            return None
        # Slower than the threshold is stopped, so it must cover more ground than that would.
        slowest = self._press.standstill_rpm * self._turn / 60_000
        surely = (run.highest - self._unlearned(run.counts))[row:]
        allowed = 1.5 + slowest * (run.time_ms[row:] - run.time_ms[row])
        if not ((surely - run.highest[row] > allowed) & (surely - run.highest[0] > 2.5)).any():
            return None
        return Overdue(float(run.time_ms[row]) - self._command.time_ms)

    def _measure(self, rows: slice, rest: Rest, ending: Doubt | None) -> MeasuredStop | None:
        run, count_deg = self._run(rows, rest), self._scale.count_deg
        approach, encoder = self._approach, self._press.encoder
        peak = float(run.highest[-1])
        near = int(run.highest.searchsorted(peak - 1.5))
        moved = peak - run.counts[0] > MOTION_COUNTS
        if not approach.speed:
            moved = moved and (peak - run.counts[0]) * count_deg > self._jolt_deg
        crawling = self._crawling() and not self._command.unseen
        if not moved and (crawling or not (approach.speed or self._seen.engaged_ms > _ENGAGED_MS)):
            return None
        speed_spm = approach.speed * 60_000 / self._turn
        forward = {"up": 1, "down": -1, "auto": self._sign or 1}[encoder.direction]
        heading, known = forward * (self._sign or 1), not self._command.unseen
        inching = known and bool(moved) and (heading < 0 or self._inching(run, speed_spm))
        ringing, slip = self._ringing(rows, rest), self._slip(rows, rest, run)
        if ringing and heading > 0 and self._seen.engaged_ms > _STARTING_MS:
            # A swing of the encoder passes for a crank that gathers speed.
            inching &= approach.speed < self._full_speed / 2
        standstill: Standstill | None = None
        doubt: Doubt | None = "no_motion"
        if moved:
            alive = bool(ringing or slip)
            standstill, doubt = self._standstill(run, near, ending, slip, alive=alive)
        if standstill and not (doubt or ending or inching or ringing):
            standstill, doubt = self._unless_frozen(run, standstill, slipped=bool(slip))
        if crawling and doubt == "stopped_dead":
            # No braking could have shown. As inching, the stop is no evidence for the brake.
            standstill, doubt = self._standstill(run, near, ending, slip, alive=True)
            inching = True
        moving_ms = max(0.0, float(run.time_ms[max(near - 1, 0)]) - self._command.time_ms)
        time_ms, low_ms, high_ms = None, moving_ms, None
        if standstill:
            peak = min(max(standstill.peak, peak - 1), peak + 3)
            time_ms, low_ms, high_ms = self._times_ms(standstill)
        if self._press.standstill_rpm:
            moving_ms = min(moving_ms, time_ms or moving_ms)
            if self._overdue:
                moving_ms = max(moving_ms, (self._press.permitted_time_ms or 0) + 0.01)

        start = approach.count + approach.speed * (self._command.time_ms - approach.time_ms)
        if not approach.speed:
            start = float(run.counts[0])
        travel_deg = max(0.0, peak - start) * count_deg
        if time_ms and crawling and inching and approach.speed and not (slip or self._overdue):
            # From a crawl, noise can pass for a long tail, which so short a travel does not bear
            # out. The upper bound keeps that tail.
            coast_ms = (travel_deg + self._jolt_deg) / count_deg / approach.speed
            if time_ms > 2 * coast_ms:
                time_ms = moving_ms = 2 * coast_ms
                low_ms = 0.0
        # Noise adds to the highest reading, and the fit sees through it.
        seen_peak = peak if self._noise else float(run.highest[-1])
        start_deg = (heading * start * count_deg) % 360
        stop = self._stop(
            low_ms,
            high_ms,
            doubt=doubt,
            inching=inching,
            start_angle_deg=start_deg if known else None,
            start_uncertainty_deg=(1 + approach.speed * self._command.half_ms) * count_deg,
            speed_spm=speed_spm if known and moved else None,
            time_ms=time_ms,
            moving_ms=moving_ms,
            deceleration_ms=min(standstill.braking_ms, time_ms or 0) if standstill else None,
            travel_deg=travel_deg,
            seen_travel_deg=(seen_peak - start) * count_deg,
            curve=self._curve(float(self._history["time_ms"][rows][-1]), start, self._sign or 1),
            ringing_hz=1000 / ringing.period_ms if ringing else None,
            ringing_ms=ringing.uncertainty_ms(standstill.deceleration)
            if ringing and standstill
            else 0,
            resumed=slip is not None,
        )
        # The checks of the slowing take it for a single, rigid one.
        standstill = None if slip else standstill
        cause = known and moved and self._implausible(run, standstill, start_deg, doubt, ringing)
        if cause and stop.lost_in_noise:
            stop = replace(stop, time_ms=None)
        return stop.untimed(cause) if cause else stop

    def _crawling(self) -> bool:
        """Whether it was moving so slowly that a brake stops it within a few counts."""
        if not (speed := max(self._approach.speed, self._creep_speed)):
            return False
        speed, count_deg = max(speed, self._lead.top_speed), self._scale.count_deg
        braking_deg = (speed * count_deg) ** 2 / (2 * hardest_plausible(self._press))
        unseen = braking_deg < _SEEN_BRAKING * max(count_deg, _FINEST_DEG)
        return unseen and speed < _FASTEST_CRAWL * self._full_speed

    def _ringing(self, rows: slice, rest: Rest) -> Ringing | None:
        levels, unit = self._levels(rows)
        time_ms = self._history["time_ms"][rows]
        ringing = find_ringing(time_ms, levels)
        if not ringing and rest.resumed is not None:
            first = int(levels.argmax())
            ringing = find_ringing(time_ms[first:], levels[first:])
        return ringing and replace(ringing, amplitude=ringing.amplitude * unit / self._flicker)

    def _slip(self, rows: slice, rest: Rest, run: _Run) -> tuple[float, float, float] | None:
        """The best, least and greatest end of a motion that resumed, if there was one."""
        if (row := rest.resumed) is None or rest.paused is None:
            return None
        time_ms, levels = self._history["time_ms"][rows], self._levels(rows)[0]
        stood = levels[: row + 1].max()
        # It was not the crank that stood if the count had stalled, or had yet to get going.
        if time_ms[row] not in run.time_ms or stood - levels[0] < levels.max() - stood:
            return None
        return end_of_slip(time_ms[row : rest.paused + 1], levels[row : rest.paused + 1])

    def _standstill(
        self,
        run: _Run,
        near: int,
        ending: Doubt | None,
        slip: tuple[float, float, float] | None,
        *,
        alive: bool,
    ) -> tuple[Standstill | None, Doubt | None]:
        """`alive`: an end that is abrupt, or of an odd shape, is no sign of a frozen count."""
        if self._command.unseen:
            return None, "command_unseen"
        if ending and (ending != "restarted" or near > len(run.time_ms) - 3):
            return None, ending
        gap_ms = float(np.diff(run.time_ms[: near + 1]).max(initial=0))
        missing = gap_ms > self._longest_gap_ms
        if missing and gap_ms * self._approach.speed > self._turn / 2:
            return None, "samples_missing"
        samples = run.time_ms, run.counts, run.jitter_ms, self._approach.speed
        standstill = None if slip else find_standstill(*samples, self._press, self._scale)
        if alive and not standstill:
            standstill = unfitted_standstill(*samples)
        elif standstill and self._crawling():
            # A fit to so few counts says less than the samples themselves do.
            unfitted = unfitted_standstill(*samples)
            standstill = min(standstill, unfitted, key=lambda end: end.high_ms)
        if standstill and slip:
            best_ms, low_ms, high_ms = slip
            standstill = replace(standstill, time_ms=best_ms, low_ms=low_ms, high_ms=high_ms)
        if ending and (standstill is None or standstill.high_ms > run.time_ms[-1]):
            return None, ending
        if missing:
            return standstill, "samples_missing"
        return standstill, None if standstill else "stopped_dead"

    def _unless_frozen(
        self, run: _Run, standstill: Standstill, *, slipped: bool
    ) -> tuple[Standstill | None, Doubt | None]:
        if self._seen.timing not in UNCLOCKED:
            return standstill, None
        if caught_up(run.time_ms, run.highest):
            return standstill, "samples_missing"
        if slipped:
            return standstill, None
        approach = self._approach
        deceleration = catalogue_deceleration(self._press) / self._scale.count_deg
        brief = approach.speed < 1.9 * approach.period_ms * deceleration
        high_ms = allow_for_freeze(
            run.time_ms, run.counts, run.jitter_ms, approach, standstill.high_ms, brief=brief
        )
        if high_ms is None:
            return None, "stopped_dead"
        return replace(standstill, high_ms=high_ms), None

    def _implausible(
        self,
        run: _Run,
        standstill: Standstill | None,
        start_deg: float,
        doubt: Doubt | None,
        ringing: Ringing | None,
    ) -> Doubt | None:
        """Why this press cannot have made the stop as it was seen, if it cannot."""
        press, approach, full_speed = self._press, self._approach, self._full_speed
        if is_too_fast(press, min(approach.speed, self._lead.top_speed) / full_speed):
            return "too_fast"
        if self._follows_a_stop or doubt not in (None, "stopped_dead"):
            return None
        if max(approach.speed, self._lead.top_speed) > _COASTING * full_speed:
            late = self._slowed_too_soon(run, standstill, start_deg, ringing)
            return "command_late" if late else None
        setting = press.limits.is_setting(self._context.numbers.get("mode"))
        if not standstill or setting or 0 < self._seen.engaged_ms < _STARTING_MS:
            return None
        # From the stop's own top speed, since a count that wraps too soon hides the approach.
        share = standstill.speed / full_speed
        slowing_ms = standstill.braking_ms - 2 * (standstill.time_ms - standstill.low_ms)
        slowing_ms -= 2 / standstill.speed
        steady = not approach.accelerating
        return "too_slow" if steady and slows_too_gently(press, share, slowing_ms) else None

    def _slowed_too_soon(
        self, run: _Run, standstill: Standstill | None, start_deg: float, ringing: Ringing | None
    ) -> bool:
        approach, lead, count_deg = self._approach, self._lead, self._scale.count_deg
        swing_speed = 2 * ringing.amplitude / ringing.radian_ms if ringing else 0.0
        if lead.last_speed + swing_speed < _SAG * lead.top_speed:
            # A count that froze has lost its speed too, but then goes no further.
            then = run.highest[run.time_ms.searchsorted(approach.time_ms)]
            return bool(standstill or run.highest[-1] > then + MOTION_COUNTS)
        if not standstill:
            return False
        # The travel in which the brake would have taken away the speed that is missing.
        slowed = max(0.0, lead.top_speed**2 - approach.speed**2) / (2 * standstill.deceleration)
        first_deg = _WORK_DEG[0] + slowed * count_deg
        last_deg = _WORK_DEG[1] + approach.speed * approach.span_ms * count_deg
        if first_deg < start_deg < last_deg:
            return slows_straight_through(lead, approach, standstill.time_ms, standstill.peak)
        limit_ms = self._command.time_ms - self._command.half_ms + least_reaction_ms(self._press)
        if ringing:
            # The swing's share of the approach's speed passes for slowing all through the stop.
            share = math.sqrt(swing_speed / max(approach.speed, 1e-9))
            limit_ms -= ringing.radian_ms + share * standstill.braking_ms
        return slowed_before(
            limit_ms,
            lead,
            approach,
            self._history,
            run.time_ms,
            run.highest,
            standstill.time_ms,
        )

    def _times_ms(self, standstill: Standstill) -> tuple[float, float, float]:
        """The best, least and greatest time from the best guess of the command."""
        threshold = self._press.standstill_rpm * self._turn / 60_000
        early_ms = threshold / standstill.deceleration
        best_ms = standstill.time_ms - self._command.time_ms - early_ms
        # The deceleration near the end is known to about a fifth.
        return (
            max(0.0, best_ms),
            standstill.low_ms - self._command.time_ms - 1.2 * early_ms,
            max(0.0, standstill.high_ms - self._command.time_ms - 0.8 * early_ms),
        )

    def _inching(self, run: _Run, speed_spm: float) -> bool:
        share = speed_spm / self._press.strokes_per_minute
        # Soon after a start, the speed at the command may be well short of what the clutch gives.
        starting = 0 < self._seen.engaged_ms < _STARTING_MS
        if share < 0.1 or share > (0.97 if starting else 0.9):
            return share < 0.1
        # A press that runs steadily at a lower speed is not inching.
        coasted = self._approach.speed * (run.time_ms - run.time_ms[0])
        slack = 2 + 3 * self._approach.speed * float(run.jitter_ms.max())
        gained = bool(
            (run.counts - run.counts[0] > (1.03 if starting else 1.1) * coasted + slack).any()
        )
        return self._approach.accelerating or gained
