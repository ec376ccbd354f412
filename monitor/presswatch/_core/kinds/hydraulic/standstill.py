"""When a ram's speed reached zero, which no sample shows.

A ram slows as its valve closes while it bounces on its oil, so its deceleration has no set shape.
It is taken as a random walk, fitted to the last of the travel and carried on beyond it. Each moment
then has a probability of being the one at which the ram stands at its furthest point.

Distances are in counts, or on a noisy signal in widths of its noise. A reading of c means from c
to c + 1.
"""

import math
from dataclasses import dataclass

import numpy as np

from presswatch._core.measure.noisy_end import Shape, fit_noisy_end
from presswatch._model.samples import Floats

_WINDOW_COUNTS = 60
_FEWEST_POINTS, _MOST_POINTS = 5, 40
_WANDER_MS = 12.0
_WANDERS = np.array([0.15, 0.45, 1.2])
"""How far the deceleration may stray in that time, as a share of itself. The samples choose."""
_FADE, _FADE_SD = 0.3, 0.3
"""The share of it that is lost in that time: a closing valve's last travel does the least."""
_KNOTS = 48
_STRIDE_MS = 4.0
_RESTED_MS = 50.0
_PLAUSIBLE_MS = 100.0
"""A stop from full speed in this time is believed even where its slowing was not seen."""
_QUICKEST_MS = 12.0
_TAIL = 0.002
_IMPOSSIBLE_SDS = 4.0
_NOISY_WINDOW = 30.0
_NOISY_SDS = (0.7, 2.0, 3.0, 4.0, 6.0, 0.3, 0.5)
_NOISY_SLACK = 0.5
_FADING = 1.2
"""The last 1.5 flickers can take this many times as long as the ten before them.

It is 0.55 for a constant deceleration, and 1 for one that falls evenly to nothing.
"""


@dataclass(frozen=True, slots=True)
class Standstill:
    time_ms: float
    low_ms: float
    high_ms: float


@dataclass(frozen=True, slots=True)
class _Points:
    time_ms: Floats
    counts: Floats
    variance: Floats


def find_standstill(
    time_ms: Floats,
    counts: Floats,
    jitter_ms: Floats,
    full_speed: float,
    creep: float,
    noise: float,
) -> Standstill | None:
    """When the ram came to rest, or to its `creep` speed; None if the count stopped dead."""
    top = int((counts - 1.3 * creep * time_ms).argmax())
    highest, peak = np.maximum.accumulate(counts[: top + 1]), float(counts[top])
    rows = 1 + np.flatnonzero(np.diff(highest))
    # After a long step to within flicker of the peak, it may already have been at rest.
    rows = rows[(highest[rows] - highest[rows - 1] < 1.5) | (highest[rows] < peak - 1.5)]
    near = max(1, int(highest.searchsorted(peak - 1.5)))
    gap_ms = float(time_ms[near] - time_ms[near - 1])
    end, end_sd = peak + 0.5, math.sqrt(1 / 12)
    if len(rows) > 2 and rows[-1] == top and (flicker := _flicker(time_ms, counts, rows)):
        rows, (end, end_sd) = rows[:-1], flicker
    first = int(highest[rows].searchsorted(peak - _WINDOW_COUNTS))
    rows = rows[max(0, min(first, len(rows) - _FEWEST_POINTS), len(rows) - _MOST_POINTS) :]
    # A count that goes back again is alive, however abruptly it seemed to stop.
    bounced = np.flatnonzero(np.maximum.accumulate(counts) - counts > 1.5)
    # One that wavers is no frozen reading, but its scale may have come loose.
    wavered = counts[near:].min() < counts[near] or counts[top:].min() < peak
    plausible = full_speed / (_QUICKEST_MS if wavered else _PLAUSIBLE_MS)
    if not top or (not len(bounced) and _stopped_dead(time_ms, highest, near, plausible)):
        return None
    turn = min(near, int(counts[: bounced[0]].argmax())) if len(bounced) else near
    surely_ms, arrived_ms = float(time_ms[max(turn - 1, 0)]), float(time_ms[near])
    # Without a fit, the bounds are what the samples alone can prove.
    last_counts_ms = 3 * (arrived_ms - float(time_ms[rows[rows < near].max(initial=0)]))
    unfitted = Standstill(arrived_ms, surely_ms, arrived_ms + max(last_counts_ms, 10))
    if noise:
        level = counts - creep * (time_ms - time_ms[0])
        return _through_noise(time_ms, level, jitter_ms, noise, surely_ms) or unfitted
    if len(rows) < 3:
        return unfitted
    points = _points(time_ms, highest, jitter_ms, rows)
    # The mean deceleration of the points' span, were it to end at the peak.
    span_ms = max(float(time_ms[near]), points.time_ms[-1] + gap_ms) - points.time_ms[0]
    deceleration = 2 * (end - points.counts[0]) / span_ms**2
    # A bounce can hide the furthest point between two samples.
    bounce = peak - float(counts[top : top + 8].min())
    hidden = min(deceleration * gap_ms**2 / 4, bounce if bounce > 1.5 else 0.0)
    end, end_sd = end + hidden / 3, math.hypot(end_sd, hidden / 2)

    moving_ms = float(points.time_ms[-1])
    reach_ms = max(time_ms[near] - moving_ms, 0) + gap_ms + 6 / math.sqrt(deceleration)
    moments_ms = moving_ms + reach_ms * np.linspace(0, 1, 161)
    weights = _weights(points, moments_ms, deceleration, (end, end_sd), creep)
    if weights is None:
        return unfitted
    shares = (weights.cumsum() - weights / 2) / weights.sum()
    low_ms, best_ms, high_ms = np.interp([_TAIL, 0.5, 1 - _TAIL], shares, moments_ms).tolist()
    slack_ms = 0.3 + 0.2 * gap_ms + 2 * float(jitter_ms[near - 1 : near + 1].max())
    # The ram surely moved until it came to the last count but one, however late that was.
    high_ms = max(high_ms, float(time_ms[near - 1]))
    if turn < near or gap_ms > _STRIDE_MS:
        # Between coarse samples, an earlier bounce may have been the furthest.
        low_ms = min(low_ms, surely_ms)
    if (spread := float(np.ptp(counts[time_ms > time_ms[-1] - _RESTED_MS]))) > 1.5 or creep:
        # A count that is restless at rest may have gained its last steps after the stop.
        settled = int(highest.searchsorted(peak - 1.5 - spread))
        low_ms = min(low_ms, float(time_ms[max(settled - 1, 0)]))
    return Standstill(best_ms, low_ms - slack_ms, high_ms + slack_ms)


def _through_noise(
    time_ms: Floats, counts: Floats, jitter_ms: Floats, noise: float, surely_ms: float
) -> Standstill | None:
    highest = np.maximum.accumulate(counts)
    near = max(1, int(highest.searchsorted(highest[-1] - 1.5)))
    first = max(0, min(int(highest.searchsorted(highest[-1] - _NOISY_WINDOW)) - 1, near - 4))
    depth, arrived_ms = float(highest[-1] - counts[first]), float(time_ms[near])
    if depth < 4:
        return None
    # Where a uniform deceleration through these two samples would end.
    root = math.sqrt(float(highest[-1] - highest[near - 1]) / depth)
    guess_ms = float(time_ms[near - 1] - root * time_ms[first]) / max(1 - root, 0.01)
    guess_ms = guess_ms if root < 0.8 else arrived_ms
    length_ms = (guess_ms - float(time_ms[first])) / 0.84
    deceleration = 2 * depth / (guess_ms - float(time_ms[first])) ** 2
    after_ms = 0.4 * length_ms
    end = fit_noisy_end(
        time_ms,
        counts,
        jitter_ms,
        noise,
        guess_ms=guess_ms,
        length_ms=length_ms,
        deceleration=deceleration,
        shape=Shape(_NOISY_SDS, deceleration * after_ms / 4, after_ms),
    )
    # A closing valve's last travel can fade away within the noise, unless the ram bounces.
    passed_ms = np.interp(highest[-1] - [12, 1.5], highest[: near + 1], time_ms[: near + 1])
    faded_ms = max(float(passed_ms[1] + _FADING * (passed_ms[1] - passed_ms[0])), arrived_ms)
    if end is None:
        return Standstill(guess_ms, min(surely_ms, guess_ms), max(faded_ms, guess_ms))
    high_ms = max(end.high_ms, arrived_ms) + _NOISY_SLACK * (end.high_ms - end.low_ms)
    if (highest - counts)[time_ms < end.time_ms + length_ms].max() < 1.5:
        high_ms = max(high_ms, faded_ms)
    # The fit allows a slowing that dies away for ever, which the last flickers' pace rules out.
    latest_ms = max(faded_ms, end.time_ms) + float(time_ms[near] - time_ms[near - 1])
    return Standstill(end.time_ms, min(end.low_ms, surely_ms), min(high_ms, latest_ms))


def _flicker(time_ms: Floats, counts: Floats, rows: np.ndarray) -> tuple[float, float] | None:
    """Where the ram rests and its uncertainty, if the last count was flicker and not motion."""
    top, peak = rows[-1], counts[rows[-1]]
    before_ms, last_ms = np.diff(time_ms[rows[-3:]]).tolist()
    period_ms = time_ms[top] - time_ms[top - 1]
    if last_ms > 3 * (before_ms + period_ms):
        return peak - 0.15, 0.2
    after = counts[top : top + 10]
    dropped = int((after < peak).argmax())
    if dropped and after.min() == peak - 1 and (dropped < 3 or after[dropped:].max() == peak):
        return peak + 0.05, 0.15
    return None


def _stopped_dead(time_ms: Floats, highest: Floats, near: int, plausible: float) -> bool:
    """Whether it had too much speed left, for the hardest slowing that was seen or is plausible."""
    time_ms, highest, peak = time_ms[: near + 1], highest[: near + 1], highest[-1]
    stride = max(1, round(_STRIDE_MS / float(time_ms[-1] - time_ms[-2])))
    rows = np.arange(near - 1, -1, -stride)[::-1]
    spans_ms = np.diff(time_ms[rows])
    drops = -(np.diff(np.diff(highest[rows]) / spans_ms) + 1 / spans_ms[1:]) / spans_ms[1:]
    hardest = max(2 * float(drops.max(initial=0)), plausible)
    # The very last step may have been cut short by the freezing, so the one before is tried too.
    for last in range(max(1, near - 1), near + 1):
        span_ms = time_ms[last] - time_ms[last - 1]
        left = (highest[last] - highest[last - 1] - 1) / span_ms - hardest * span_ms / 2
        if left > 0 and left**2 / (2 * hardest) > peak - highest[last] + 1.5:
            return True
    return False


def _points(time_ms: Floats, highest: Floats, jitter_ms: Floats, rows: np.ndarray) -> _Points:
    """The points to fit: samples at speed, and the changes of the count at a crawl."""
    steps, gaps_ms = highest[rows] - highest[rows - 1], time_ms[rows] - time_ms[rows - 1]
    speeds = steps / np.maximum(np.diff(time_ms[rows], prepend=time_ms[rows[0] - 1]), gaps_ms)
    edge = (steps < 1.5) & (speeds * gaps_ms < 0.9)
    variance = np.where(edge, (speeds * gaps_ms) ** 2, 1.0) / 12 + 0.01
    return _Points(
        time_ms[rows] - edge * gaps_ms / 2,
        highest[rows] + ~edge / 2,
        variance + (speeds * jitter_ms[rows]) ** 2,
    )


def _weights(
    points: _Points, moments_ms: Floats, deceleration: float, end: tuple[float, float], creep: float
) -> Floats | None:
    """Each moment's chance of being the furthest point, by Rice's formula for a zero crossing."""
    origin_ms = float(points.time_ms[-1])
    knots_ms, step_ms = np.linspace(points.time_ms[0], moments_ms[-1], _KNOTS, retstep=True)

    def terms(time_ms: Floats) -> tuple[Floats, Floats, Floats]:
        """Position, speed and acceleration: a cubic, and a change of acceleration at each knot."""
        t = (time_ms - origin_ms)[:, None]
        past, one = np.maximum(time_ms[:, None] - knots_ms, 0), np.ones_like(t)
        return (
            np.hstack([one, t, t * t / 2, t**3 / 6, past * past / 2]),
            np.hstack([0 * t, one, t, t * t / 2, past]),
            np.hstack([0 * t, 0 * t, one, t, past > 0]),
        )

    design, (place, pace, slowing) = terms(points.time_ms)[0], terms(moments_ms)
    jerk = deceleration / _WANDER_MS
    expected = np.zeros(design.shape[1])
    expected[3] = _FADE * jerk
    seen = points.counts - end[0] - design @ expected
    normal, right = (
        design.T @ (design / points.variance[:, None]),
        design.T @ (seen / points.variance),
    )
    logs, least = [], math.inf
    for wander in _WANDERS:
        knot_sd = deceleration * wander * math.sqrt(step_ms / _WANDER_MS)
        prior_sd = np.array([1e3, 1e3, 2 * deceleration, _FADE_SD * jerk, *[knot_sd] * _KNOTS])
        scaled = np.eye(len(prior_sd)) + normal * prior_sd * prior_sd[:, None]
        covariance = np.linalg.inv(scaled) * prior_sd * prior_sd[:, None]
        mean = covariance @ right
        misfit = (seen - design @ mean) ** 2 @ (1 / points.variance) + (
            (mean / prior_sd) ** 2
        ).sum()
        mean += expected
        place_c, pace_c = place @ covariance, pace @ covariance
        xx = (place_c * place).sum(1) + end[1] ** 2
        xv, vv = (place_c * pace).sum(1), (pace_c * pace).sum(1)
        x, v, determinant = place @ mean, pace @ mean - creep, xx * vv - xv * xv
        pull_x, pull_v = (vv * x - xv * v) / determinant, (xx * v - xv * x) / determinant
        distance = x * pull_x + v * pull_v
        shift = (place_c * slowing).sum(1) * pull_x + (pace_c * slowing).sum(1) * pull_v
        crossing = np.maximum(shift - slowing @ mean, 0.15 * deceleration)
        evidence = misfit + np.linalg.slogdet(scaled)[1]
        logs.append(np.log(crossing) - (evidence + distance + np.log(determinant)) / 2)
        least = min(least, float(distance.min()))
    if not least < _IMPOSSIBLE_SDS**2:
        return None
    return np.asarray(np.exp(np.array(logs) - np.max(logs)).sum(0))
