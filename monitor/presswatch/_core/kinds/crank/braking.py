"""Follows one stop, from its brake command until it can be measured."""

import math
from dataclasses import dataclass, replace

import numpy as np

from presswatch._core.kinds.crank.standstill import (
    Standstill,
    catalogue_deceleration,
    find_standstill,
)
from presswatch._core.measure.approach import MOTION_COUNTS, fresh_rows
from presswatch._core.measure.freeze import UNCLOCKED, allow_for_freeze, caught_up
from presswatch._core.measure.onset import (
    least_reaction_ms,
    measure_lead,
    slowed_before,
)
from presswatch._core.measure.open_stop import OpenStop, StopCommand
from presswatch._core.measure.plausible import is_too_fast, slows_too_gently
from presswatch._model.detections import Doubt, MeasuredStop, Overdue
from presswatch._model.samples import Floats
from presswatch._model.settings.press import Press

_FIRST_LOOK_MS = 700.0
_HOLD_MS = (120.0, 500.0)
_REBOUND_DEG = 3.0
_STARTING_MS = 250.0
_ENGAGED_MS = 500.0
"""A clutch that was in for this long should have turned the crank."""
_WORK_DEG = (140.0, 180.0)
"""Where the die may slow the crank before the brake does."""
_SAG = 0.72
"""No flywheel falls below this share of its speed in a working stroke."""
_CRAWL = 0.25
"""Below this share of full speed, friction alone can stop a crank as soon as its clutch lets go."""


@dataclass(frozen=True, slots=True)
class _Run:
    """The fresh samples from the last before the command, counting upwards."""

    time_ms: Floats
    counts: Floats
    jitter_ms: Floats
    highest: Floats

    def until(self, end: int) -> "_Run":
        return _Run(self.time_ms[:end], self.counts[:end], self.jitter_ms[:end], self.highest[:end])


class Braking(OpenStop):
    """A crank's stop under way."""

    def __init__(self, press: Press, seen: StopCommand) -> None:
        super().__init__(press, seen)
        counts = self._history["count"][self._lead_rows]
        self._sign = _direction(counts[::-1], backwards=True)
        self._lead = measure_lead(*self._read_approach(counts * (self._sign or 1)))
        if not self._approach.speed:
            self._sign = 0

    def _rising(self, counts: Floats) -> Floats:
        return np.maximum.accumulate(counts)

    def _muted(self, row: int) -> bool:
        angle_deg = self._sign * self._history["count"][row] * self._press.encoder.count_deg
        return not (self._sign and self._approach.speed) or angle_deg % 360 >= 180

    def follow(self, end: int, ending: Doubt | None) -> list[Overdue | MeasuredStop]:
        # Most stops are short, and a recording may rest for hours after one.
        for look_ms in (_FIRST_LOOK_MS, self._limit_ms):
            stop = min(end, self._history.index(self.seen_ms + look_ms) + 1)
            run = self._run(stop)
            rest = self._rest(run)
            if rest is not None:
                run, ending = run.until(rest + 1), None
            if rest is not None or stop == end:
                break
        if rest is None and run.time_ms[-1] >= self.seen_ms + self._limit_ms:
            ending = "never_stopped"
        overdue = None if self._overdue else self._still_turning(run)
        self._overdue |= overdue is not None
        self.done = rest is not None or ending is not None
        # A crank that is still moving now cannot be called still for a while yet.
        self.due_ms = float(run.time_ms[run.highest.searchsorted(run.highest[-1] - 1.5)])
        self.due_ms += _HOLD_MS[0]
        if not self._overdue and (permitted_ms := self._press.permitted_time_ms) is not None:
            self.due_ms = min(self.due_ms, self._command.time_ms + permitted_ms)
        return self._news(overdue, self._measure(run, ending) if self.done else None)

    def _run(self, end: int) -> _Run:
        history = self._history
        rows = slice(history.index(self._start_ms), end)
        time_ms, counts = history["time_ms"][rows], history["count"][rows]
        if not self._sign:
            self._sign = _direction(counts, backwards=False)
        counts = counts * (self._sign or 1)
        turn = self._press.encoder.counts_per_rev
        steps = counts[1:] - counts[:-1]
        if len(steps) and steps.min() < -turn / 50:
            # More than half a turn inside a gap looks like a step backwards.
            lapped = (steps < -turn / 50) & (time_ms[1:] - time_ms[:-1] > self._longest_gap_ms)
            counts[1:] += turn * lapped.cumsum()
        jitter_ms = history.jitter_ms(rows, self._approach.jitter_ms)
        fresh = fresh_rows(counts)
        counts = _without_rebound(counts[fresh], _REBOUND_DEG * turn / 360)
        return _Run(time_ms[fresh], counts, jitter_ms[fresh], np.maximum.accumulate(counts))

    def _rest(self, run: _Run) -> int | None:
        """The first row by which the count has kept still for longer than a moving crank could."""
        since_ms = run.time_ms[run.highest.searchsorted(run.highest - 1.5)]
        still_ms = run.time_ms - np.maximum(since_ms, self.seen_ms)
        shortest_ms = max(_HOLD_MS[0], 2.5 * self._approach.period_ms)
        if still_ms.max() < shortest_ms:
            return None
        if (
            self._command.unseen
            and run.highest[int((still_ms >= shortest_ms).argmax())] < run.counts[0] + MOTION_COUNTS
        ):
            return int((still_ms >= shortest_ms).argmax())
        elapsed_ms = np.maximum(since_ms - self._command.time_ms, 1.0)
        speeds = np.maximum((run.highest - run.highest[0] - 1) / elapsed_ms, self._approach.speed)
        # Twice the time that the last two counts take, at the mean deceleration so far.
        hold_ms = 60 + 4 * np.sqrt(elapsed_ms / np.maximum(speeds, 1e-9))
        rested = still_ms >= np.maximum(np.minimum(hold_ms, _HOLD_MS[1]), shortest_ms)
        row = int(rested.argmax())
        return row if rested[row] else None

    def _still_turning(self, run: _Run) -> Overdue | None:
        permitted_ms = self._press.permitted_time_ms
        if permitted_ms is None:
            return None
        row = int(run.time_ms.searchsorted(self._command.time_ms + permitted_ms + 0.01))
        if row >= len(run.time_ms) or run.highest[-1] - run.highest[row] < 1.5:
            return None
        if run.highest[-1] - run.highest[0] < MOTION_COUNTS:
            return None
        if self._press.standstill_rpm:
            # Slower than the threshold is stopped, so it must cover more ground than that would.
            slowest = self._press.standstill_rpm * self._press.encoder.counts_per_rev / 60_000
            allowed = 1.5 + slowest * (run.time_ms[row:] - run.time_ms[row])
            if not (run.highest[row:] - run.highest[row] > allowed).any():
                return None
        return Overdue(float(run.time_ms[row]) - self._command.time_ms)

    def _measure(self, run: _Run, ending: Doubt | None) -> MeasuredStop | None:
        approach, encoder = self._approach, self._press.encoder
        peak = float(run.highest[-1])
        near = int(run.highest.searchsorted(peak - 1.5))
        moved = peak - run.counts[0] > MOTION_COUNTS
        if not (moved or approach.speed or self._seen.engaged_ms > _ENGAGED_MS):
            return None
        speed_spm = approach.speed * 60_000 / encoder.counts_per_rev
        forward = {"up": 1, "down": -1, "auto": self._sign or 1}[encoder.direction]
        heading, known = forward * (self._sign or 1), not self._command.unseen
        inching = known and bool(moved) and (heading < 0 or self._inching(run, speed_spm))
        standstill, doubt = self._standstill(run, near, ending) if moved else (None, "no_motion")
        if standstill and not (doubt or ending or inching):
            standstill, doubt = self._unless_frozen(run, standstill)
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
        travel_deg = max(0.0, peak - start) * encoder.count_deg
        start_deg = (heading * start * encoder.count_deg) % 360
        stop = self._stop(
            low_ms,
            high_ms,
            doubt=doubt,
            inching=inching,
            start_angle_deg=start_deg if known else None,
            start_uncertainty_deg=(1 + approach.speed * self._command.half_ms) * encoder.count_deg,
            speed_spm=speed_spm if known and moved else None,
            time_ms=time_ms,
            moving_ms=moving_ms,
            deceleration_ms=min(standstill.braking_ms, time_ms or 0) if standstill else None,
            travel_deg=travel_deg,
            seen_travel_deg=(float(run.highest[-1]) - start) * encoder.count_deg,
            curve=self._curve(float(run.time_ms[-1]), start, encoder.count_deg, self._sign or 1),
        )
        if known and moved and (cause := self._implausible(run, standstill, start_deg, doubt)):
            return stop.untimed(cause)
        return stop

    def _standstill(
        self, run: _Run, near: int, ending: Doubt | None
    ) -> tuple[Standstill | None, Doubt | None]:
        if self._command.unseen:
            return None, "command_unseen"
        if ending and (ending != "restarted" or near > len(run.time_ms) - 3):
            return None, ending
        gap_ms = float(np.diff(run.time_ms[: near + 1]).max(initial=0))
        missing = gap_ms > self._longest_gap_ms
        if missing and gap_ms * self._approach.speed > self._press.encoder.counts_per_rev / 2:
            return None, "samples_missing"
        standstill = find_standstill(
            run.time_ms,
            run.counts,
            run.jitter_ms,
            self._approach.speed,
            self._press,
        )
        if ending and (standstill is None or standstill.high_ms > run.time_ms[-1]):
            return None, ending
        if missing:
            return standstill, "samples_missing"
        return standstill, None if standstill else "stopped_dead"

    def _unless_frozen(
        self, run: _Run, standstill: Standstill
    ) -> tuple[Standstill | None, Doubt | None]:
        if self._seen.timing not in UNCLOCKED:
            return standstill, None
        if caught_up(run.time_ms, run.highest):
            return standstill, "samples_missing"
        approach = self._approach
        brief = approach.speed < 1.9 * approach.period_ms * catalogue_deceleration(self._press)
        high_ms = allow_for_freeze(
            run.time_ms, run.counts, run.jitter_ms, approach, standstill.high_ms, brief=brief
        )
        if high_ms is None:
            return None, "stopped_dead"
        return replace(standstill, high_ms=high_ms), None

    def _implausible(
        self, run: _Run, standstill: Standstill | None, start_deg: float, doubt: Doubt | None
    ) -> Doubt | None:
        """Why this press cannot have made the stop as it was seen, if it cannot."""
        press, approach = self._press, self._approach
        full_speed = press.strokes_per_minute * press.encoder.counts_per_rev / 60_000
        if is_too_fast(press, min(approach.speed, self._lead.top_speed) / full_speed):
            return "too_fast"
        if self._follows_a_stop or doubt not in (None, "stopped_dead"):
            return None
        if max(approach.speed, self._lead.top_speed) > _CRAWL * full_speed:
            return "command_late" if self._slowed_too_soon(run, standstill, start_deg) else None
        setting = press.limits.is_setting(self._context.numbers.get("mode"))
        if not standstill or setting or 0 < self._seen.engaged_ms < _STARTING_MS:
            return None
        # From the stop's own top speed, since a count that wraps too soon hides the approach.
        share = standstill.speed / full_speed
        slowing_ms = standstill.braking_ms - 2 * (standstill.time_ms - standstill.low_ms)
        steady = not approach.accelerating
        return "too_slow" if steady and slows_too_gently(press, share, slowing_ms) else None

    def _slowed_too_soon(self, run: _Run, standstill: Standstill | None, start_deg: float) -> bool:
        approach, lead, count_deg = self._approach, self._lead, self._press.encoder.count_deg
        if lead.last_speed < _SAG * lead.top_speed:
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
            return False
        limit_ms = self._command.time_ms - self._command.half_ms + least_reaction_ms(self._press)
        return slowed_before(
            limit_ms, lead, approach, self._history, run.time_ms, run.highest, standstill.time_ms
        )

    def _times_ms(self, standstill: Standstill) -> tuple[float, float, float]:
        """The best, least and greatest time from the best guess of the command."""
        threshold = self._press.standstill_rpm * self._press.encoder.counts_per_rev / 60_000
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


def _direction(counts: Floats, *, backwards: bool) -> int:
    """The sign of the first real move away from the first count; 0 when there is none."""
    away = counts - counts[0]
    first = int((np.abs(away) > MOTION_COUNTS).argmax())
    return int(math.copysign(1, -away[first] if backwards else away[first])) if first else 0


def _without_rebound(counts: Floats, most: float) -> Floats:
    """The counts up to the first turn back, at which the speed has been zero."""
    highest = np.maximum.accumulate(counts)
    back = int((highest - counts > 1.5).argmax())
    swung = back and highest[-1] - highest[back] < most
    return np.minimum(counts, highest[back]) if swung else counts
