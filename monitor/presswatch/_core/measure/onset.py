"""Whether a press began to slow too soon for the command that was seen.

A valve takes time to act. If the slowing comes sooner than that, the true command came before the
signal showed it, and the stop was longer than it seems. Distances are in counts.
"""

import math
from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from presswatch._core.measure.approach import Approach, measure_approach
from presswatch._model.detections import MeasuredStop
from presswatch._model.samples import Floats, History
from presswatch._model.settings.press import Press

_QUICKEST_VALVE_MS = 6.0
_CATALOGUE_SHARE = 0.5
"""A catalogue's delay is a cautious figure, which a real brake may beat by this much."""
_EARLY_BRAKING = 1.2
"""How much harder than its mean a brake may act at first."""
_LOOK_BACK_MS = 300.0
_CHORD_MS = 25.0
_STEP_BACK_MS = 40.0
_SPEED_DRIFT = 0.02
"""How much of its speed a press may lose over that time with no braking."""
_SECOND_LOOK_MS = 20.0
_EARLIER_STOP_MS = 400.0
_REMEMBERED_STOPS = 12


@dataclass(frozen=True, slots=True)
class Lead:
    """The speeds before a command, in counts per ms."""

    top_speed: float
    """The greatest that was surely held."""
    last_speed: float
    """The most that can have been left at the end."""
    jitter_ms: float
    """How far the samples' times stray. Unlike the approach's, a slowing does not add to it."""
    earlier: Approach | None
    """The approach as it was a little sooner."""


def measure_lead(time_ms: Floats, counts: Floats, span_ms: float = _LOOK_BACK_MS) -> Lead:
    """The speeds before a command, from samples that end there and never count down."""
    first = int(time_ms.searchsorted(time_ms[-1] - span_ms))
    time_ms, counts = time_ms[first:], counts[first:]
    if len(time_ms) < 3:
        return Lead(0.0, math.inf, 0.0, None)
    gaps_ms = np.diff(time_ms)
    speeds = np.diff(counts) / gaps_ms
    jitter_ms = 0.0
    if (fast := (speeds[1:-1] > speeds.max() / 2).nonzero()[0]).size:
        # The second difference of the speed is nothing in a uniform deceleration.
        errors = (np.diff(speeds, 2) * gaps_ms[1:-1])[fast]
        variance = float(errors @ errors) / len(errors) / 20 - 1 / 12
        jitter_ms = math.sqrt(max(variance, 0.0)) / float(speeds[1:-1][fast].mean())
    # Over two chords in a row, so that one late poll or one jump is not a speed.
    ends = time_ms.searchsorted(time_ms + _CHORD_MS)
    ends = ends[ends < len(time_ms)]
    spans_ms = time_ms[ends] - time_ms[: len(ends)] + jitter_ms
    chords = (counts[ends] - counts[: len(ends)] - 1) / spans_ms
    ends = ends[ends < len(chords)]
    top_speed = float(np.minimum(chords[: len(ends)], chords[ends]).max(initial=0))
    row = max(0, int(time_ms.searchsorted(time_ms[-1] - _CHORD_MS / 2, "right")) - 1)
    last_ms = float(time_ms[-1] - time_ms[row])
    last_speed = float(counts[-1] - counts[row] + 1) / max(last_ms - 2 * jitter_ms, last_ms / 4)
    end = int(time_ms.searchsorted(time_ms[-1] - _STEP_BACK_MS, "right"))
    earlier = measure_approach(time_ms[:end], counts[:end]) if end > 2 else None
    return Lead(top_speed, last_speed, jitter_ms, earlier)


def least_reaction_ms(press: Press) -> float:
    """The shortest time from a command to the slowing that this press can have."""
    delay_ms = press.brake.delay_ms + press.brake.valve_ms if press.brake else 0.0
    return max(_QUICKEST_VALVE_MS, _CATALOGUE_SHARE * delay_ms)


def slowed_before(
    limit_ms: float,
    lead: Lead,
    approach: Approach,
    history: History,
    time_ms: Floats,
    counts: Floats,
    end_ms: float,
) -> bool:
    """Whether a stop that ended at `end_ms` had surely begun to slow before `limit_ms`."""
    rows = history["time_ms"].searchsorted(time_ms)
    jitter_ms = history.jitter_ms(rows, min(lead.jitter_ms, approach.jitter_ms))
    onset_ms = _latest_onset_ms(time_ms, counts, jitter_ms, approach, end_ms)
    if limit_ms <= onset_ms < limit_ms + _SECOND_LOOK_MS and lead.earlier:
        # A slowing that began before the command has lowered the approach's speed, which hides it.
        earlier = replace(lead.earlier, speed=(1 - _SPEED_DRIFT) * lead.earlier.speed)
        onset_ms = _latest_onset_ms(time_ms, counts, jitter_ms, earlier, end_ms)
    return onset_ms < limit_ms


def slows_straight_through(lead: Lead, approach: Approach, end_ms: float, end: float) -> bool:
    """Whether one uniform deceleration runs from before a command to the count `end` at `end_ms`.

    A die may slow a crank before its command, but not just as the brake then does, with no pause
    for the valve between them.
    """
    left_ms = end_ms - approach.time_ms
    if not (lead.earlier and approach.speed and left_ms > 0):
        return False
    deceleration = 2 * (end - approach.count) / left_ms**2
    lost = lead.earlier.speed - approach.speed
    implied = deceleration * (left_ms + approach.span_ms / 2)
    return lost > deceleration * _STEP_BACK_MS / 2 and abs(implied / approach.speed - 1) < 0.05


def _latest_onset_ms(
    time_ms: Floats, counts: Floats, jitter_ms: Floats, approach: Approach, end_ms: float
) -> float:
    """When the slowing had surely begun, for a stop that ended at `end_ms`; infinite if unknown.

    Each sample lags behind the place that the approach's speed would have reached. A uniform
    deceleration that gives this lag, and ends with the stop, has only one possible start.
    """
    if not approach.speed:
        return math.inf
    # Early in the stop, a flywheel's sag or a shaft's twist would count for too much.
    rows = (time_ms > time_ms[0] + 0.3 * (end_ms - time_ms[0])) & (time_ms < end_ms)
    time_ms = time_ms[rows]
    lag_ms, uncertainty_ms = approach.lag_ms(time_ms, counts[rows], jitter_ms[rows])
    lag_ms = np.maximum(lag_ms - 1.5 * uncertainty_ms, 0) / _EARLY_BRAKING
    onsets_ms = time_ms - lag_ms - np.sqrt(lag_ms**2 + 2 * lag_ms * (end_ms - time_ms))
    return float(onsets_ms[lag_ms > 0].min(initial=math.inf))


def follows_a_stop(history: History, row: int) -> bool:
    """Whether another command came so shortly before this one that it may still be acting."""
    brake = history["brake"][history.index(history["time_ms"][row] - _EARLIER_STOP_MS) : row]
    return bool((brake[1:] & ~brake[:-1]).any())


class LateSignal:
    """Doubts every stop while the brake signal keeps proving late.

    A cache lags by a different time at each stop, and a short lag does not show in the motion.
    """

    def __init__(self) -> None:
        self._late: deque[bool] = deque(maxlen=_REMEMBERED_STOPS)

    def __call__(self, stop: MeasuredStop) -> MeasuredStop:
        if stop.inching or stop.doubt not in (None, "command_late"):
            return stop
        self._late.append(stop.doubt == "command_late")
        if sum(self._late) < 2:
            return stop
        return stop.untimed("command_late")
