"""When the crank's speed reached zero, which no sample shows.

The last change of the count comes before the standstill, and that error is on the unsafe side. So
the end of the travel is fitted with a deceleration that is constant but for some shapes that real
brakes add: the end of the torque rise, and friction that changes at low speed. Each shape has a
Gaussian prior. The posterior gives both the time and its spread, which includes what the samples
cannot tell about those shapes.

Distances are in counts, or on a noisy signal in widths of its noise. Inside the fit, time runs
backwards from the standstill, in units of the deceleration's length.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from presswatch._core.measure.noisy_end import Shape, fit_noisy_end, slowing_terms
from presswatch._model.samples import Floats
from presswatch._model.settings.press import Press

_WINDOW = 0.85
# For the peak, speed, deceleration, ramps and low-speed terms, as shares of the mean deceleration.
_PRIOR_SD = np.array([1e3, 1e3, 0.3, 0.15, 0.15, 0.4, 2.0, 0.07, 0.08])
_PRIOR = np.diag(_PRIOR_SD**-2.0)
_EDGE_SD_COUNTS = 0.03
_FLICKER_SD_COUNTS = 0.25
_ROCK_DEG, _ROCK_MS = 0.4, 40.0
_COARSE_MS = 35.0
_SIGMAS = 3.0
_NOISY_AFTER_MS = 30.0
_NOISY_SLACK = 0.5


@dataclass(frozen=True, slots=True)
class Standstill:
    time_ms: float
    low_ms: float
    high_ms: float
    peak: float
    deceleration: float
    """Counts per ms², near the end."""
    braking_ms: float
    """The length of a uniform deceleration that would end at the same time and place."""
    speed: float
    """Counts per ms, from which it slowed."""


@dataclass(frozen=True, slots=True)
class _Fit:
    time_ms: float
    sd_ms: float
    short: float
    deceleration: float
    overshoot_sds: float
    """How far past the resting place the motion alone points, in standard deviations."""


class _Tail:
    """The samples of one stop, counting upwards, from the command until well into the rest."""

    def __init__(self, time_ms: Floats, counts: Floats, jitter_ms: Floats, speed: float) -> None:
        self.time_ms, self.counts, self.jitter_ms = time_ms, counts, jitter_ms
        self.top = top = int(counts.argmax())
        self.peak = float(counts[top])
        # The very last count may be flicker, long after the standstill. The one before is motion.
        self.near = near = max(1, int((counts > self.peak - 1.5).argmax()))
        self.moving_ms, self.arrived_ms = float(time_ms[near - 1]), float(time_ms[near])
        self.gap_ms = self.arrived_ms - self.moving_ms
        start, self.speed = _top_speed(time_ms[: near + 1], counts[: near + 1], speed)
        self._coasted_ms = float(time_ms[start] + (self.peak - counts[start]) / self.speed)
        self._start_ms = float(time_ms[start])

    def braking_ms(self, end_ms: float) -> float:
        whole_ms = max(end_ms - self._start_ms, self.gap_ms)
        return min(max(2 * (end_ms - self._coasted_ms), 0.1 * whole_ms), 1.3 * whole_ms)

    def stopped_dead(self, hidden: float, plausible: float) -> bool:
        """Whether it had too much speed left, for the hardest braking seen or plausible."""
        last = self.near - 1
        lost_counts = (self.time_ms[self.top] - self._coasted_ms) * self.speed
        if lost_counts < 1.2:
            return True
        rows = np.arange(last, -1, -max(1, last // 10))[::-1]
        if len(rows) < 2:
            return self.gap_ms < _COARSE_MS
        spans_ms = np.diff(self.time_ms[rows])
        speeds = np.diff(self.counts[rows]) / spans_ms
        # Over two steps where there are enough, since one is too noisy.
        lag = 2 if len(speeds) > 3 and spans_ms[-1] < _COARSE_MS else 1
        drops = (speeds[:-lag] - speeds[lag:] - 1 / spans_ms[lag:]) / (lag * spans_ms[lag:])
        hardest = max(1.5 * float(drops.max(initial=0)), plausible)
        span_ms, uncertainty_ms = float(spans_ms[-1]), 1.5 * float(self.jitter_ms[rows[-2:]].sum())
        left = (float(speeds[-1]) * span_ms - 1) / (
            span_ms + uncertainty_ms
        ) - hardest * span_ms / 2
        room = self.peak - float(self.counts[last]) + 1 + hidden
        return left > 0 and left**2 / (2 * hardest) > room

    def first_guess_ms(self) -> float:
        """Where a uniform deceleration through a late sample would end."""
        short = max(4.0, 0.02 * (self.peak - self.counts[0]))
        row = max(0, int((self.counts > self.peak - short).argmax()) - 1)
        reach_ms = 2 * (self.peak - self.counts[row]) / self.speed
        since_ms = self.time_ms[row] - self._coasted_ms
        left_ms = reach_ms + math.sqrt(max(0.0, reach_ms**2 + 2 * reach_ms * since_ms))
        return max(float(self.time_ms[row] + left_ms), self.moving_ms)

    def hidden(self, deceleration: float, count_deg: float) -> float:
        """How much of the peak rock-back can have hidden between two samples."""
        after = self.counts[self.top : self.top + 3]
        rocked = _ROCK_DEG / count_deg * min(1.0, self.gap_ms / _ROCK_MS) ** 2
        if len(after) > 1 and after[1] < self.peak:
            rocked = max(rocked, self.peak - float(after.min()))
        return min(deceleration * self.gap_ms**2 / 2, rocked)


class _Points:
    """Where the crank was, as counts short of the furthest one seen.

    At speed, each sample is a point, good to half a count. At a crawl, the count stays the same for
    many samples, and what tells most is the moment at which it changes.
    """

    def __init__(self, tail: _Tail, from_ms: float, hidden: float) -> None:
        time_ms, top = tail.time_ms, tail.top
        highest = np.maximum.accumulate(tail.counts[: top + 1])
        first = max(1, int(time_ms.searchsorted(from_ms)))
        rows = first + (highest[first:] > highest[first - 1 : -1]).nonzero()[0]
        steps = highest[rows] - highest[rows - 1]
        edge = steps < 1.5
        # After a long step to within flicker of the peak, it may already have been at rest.
        kept = edge | (rows < tail.near)
        rows, steps, edge = rows[kept], steps[kept], edge[kept]
        gaps_ms = time_ms[rows] - time_ms[rows - 1]
        self.time_ms = time_ms[rows] - edge * gaps_ms / 2
        self.short = tail.peak - highest[rows] + edge * steps / 2
        self.edge_gap_ms = np.where(edge, gaps_ms, np.inf)
        self.jitter_ms = tail.jitter_ms[rows]
        self.floor = np.full(len(rows), _EDGE_SD_COUNTS**2)
        self.rest = (-hidden / 2, (1 + hidden**2) / 12)
        self.ends_in_edge = top > tail.near and len(rows) > 0

    def drop_last(self) -> None:
        """Drops the last count as flicker, so that the crank rests just short of it."""
        self.floor[-1] = 1e12
        self.rest = (0.7, 0.08)
        self.ends_in_edge = False


@dataclass(frozen=True, slots=True)
class Scale:
    """The unit of the counts."""

    count_deg: float
    noise: float
    """Their standard deviation at rest, in that unit."""


def find_standstill(
    time_ms: Floats, counts: Floats, jitter_ms: Floats, speed: float, press: Press, scale: Scale
) -> Standstill | None:
    """When and where the crank came to rest; None if the count stopped dead."""
    tail = _Tail(time_ms, counts, jitter_ms, speed)
    guess_ms = tail.first_guess_ms()
    length_ms = tail.braking_ms(guess_ms)
    deceleration = tail.speed / length_ms
    hidden = tail.hidden(deceleration, scale.count_deg)
    plausible = hardest_plausible(press) / scale.count_deg
    if tail.stopped_dead(hidden, plausible):
        return None
    if scale.noise:
        return _through_noise(tail, guess_ms, hidden, scale, plausible)
    points = _Points(tail, guess_ms - _WINDOW * length_ms, hidden)
    if points.ends_in_edge:
        # A count that is soon left again, or that comes when the rest is due, may be flicker.
        held = counts[
            tail.top : int(time_ms.searchsorted(time_ms[tail.top] + 0.03 * length_ms)) + 2
        ]
        if time_ms[tail.top - 1] > guess_ms + 0.1 * length_ms:
            points.drop_last()
        elif held.min() < tail.peak or time_ms[tail.top] > guess_ms - 0.02 * length_ms:
            points.floor[-1] = _FLICKER_SD_COUNTS**2
            points.short[-1] += _FLICKER_SD_COUNTS
            points.rest = (0.5, 0.1)
    coarse = tail.gap_ms >= _COARSE_MS
    seen = (points.time_ms < tail.arrived_ms).sum()
    if deceleration > plausible and seen < 5 and not coarse:
        # Only a slowing that was well seen is believed to be that hard.
        return None
    if seen < 2:
        return _between_samples(tail, guess_ms, hidden)
    # A count that slowed and then fell back has not frozen, however badly its end fits.
    fell_back = counts[tail.top :].min() < tail.peak - 1.5
    for _ in range(4):
        fit = _fit(points, guess_ms, length_ms, tail.speed / length_ms)
        if fit is None:
            return (
                _between_samples(tail, tail.first_guess_ms(), hidden)
                if coarse or seen < 4 or fell_back
                else None
            )
        settled = abs(fit.time_ms - guess_ms) < 0.01 * length_ms
        guess_ms = max(fit.time_ms, tail.moving_ms)
        length_ms = tail.braking_ms(guess_ms)
        if settled:
            break
    assert fit is not None
    if fit.overshoot_sds > 3.7:
        return _between_samples(tail, guess_ms, hidden) if fell_back else None
    spread_ms = _SIGMAS * fit.sd_ms
    low_ms = max(guess_ms - spread_ms, tail.moving_ms - _SIGMAS * float(jitter_ms[tail.near - 1]))
    # A friction that fades towards the end errs on the unsafe side, so that bound is the wider.
    high_ms, peak = guess_ms + 1.1 * spread_ms, tail.peak - fit.short
    return Standstill(guess_ms, low_ms, high_ms, peak, fit.deceleration, length_ms, tail.speed)


def unfitted_standstill(
    time_ms: Floats, counts: Floats, jitter_ms: Floats, speed: float
) -> Standstill:
    """The standstill of a crank whose count is known not to have frozen, with no fit."""
    tail = _Tail(time_ms, counts, jitter_ms, speed)
    standstill = _between_samples(tail, tail.first_guess_ms(), 0.0)
    high_ms = max(standstill.high_ms, tail.arrived_ms + 3 / tail.speed)
    best_ms = min(standstill.time_ms, float(time_ms[tail.top]) + 0.5 / tail.speed)
    return replace(
        standstill,
        braking_ms=tail.braking_ms(best_ms),
        time_ms=best_ms,
        low_ms=tail.moving_ms,
        high_ms=high_ms,
    )


def catalogue_deceleration(press: Press) -> float:
    """The deceleration at the catalogue's torque in degrees per ms², or else 0."""
    if not (brake := press.brake):
        return 0.0
    return math.degrees(1e-6 * brake.torque_nm / brake.inertia_kgm2 / brake.gear_ratio)


def hardest_plausible(press: Press) -> float:
    """The hardest braking in degrees per ms²: well past the catalogue's, or in 45 ms."""
    return 1.8 * catalogue_deceleration(press) or press.strokes_per_minute * 0.006 / 45


def _through_noise(
    tail: _Tail, guess_ms: float, hidden: float, scale: Scale, plausible: float
) -> Standstill | None:
    shape = Shape(tuple(_PRIOR_SD[2:]), _ROCK_DEG / _ROCK_MS / scale.count_deg, _NOISY_AFTER_MS)
    end = None
    for _ in range(3):
        length_ms = tail.braking_ms(guess_ms)
        end = fit_noisy_end(
            tail.time_ms,
            tail.counts,
            tail.jitter_ms,
            scale.noise,
            guess_ms=guess_ms,
            length_ms=length_ms,
            deceleration=tail.speed / length_ms,
            shape=shape,
        )
        if end is None:
            break
        moved_ms, guess_ms = abs(end.time_ms - guess_ms), end.time_ms
        if moved_ms < 0.04 * length_ms:
            break
    length_ms = tail.braking_ms(guess_ms)
    deceleration = tail.speed / length_ms
    if end is None:
        believed = deceleration <= plausible or tail.gap_ms >= _COARSE_MS
        return _between_samples(tail, guess_ms, hidden) if believed else None
    # The noise is itself only an estimate.
    low_ms = end.low_ms - _NOISY_SLACK * (guess_ms - end.low_ms)
    high_ms = max(end.high_ms + _NOISY_SLACK * (end.high_ms - guess_ms), tail.arrived_ms)
    return Standstill(guess_ms, low_ms, high_ms, end.peak, deceleration, length_ms, tail.speed)


def _top_speed(time_ms: Floats, counts: Floats, speed: float) -> tuple[int, float]:
    """The top speed's row and value. When inching, the clutch drives on after the command."""
    stride = max(1, len(time_ms) // 8)
    spans_ms = time_ms[stride:] - time_ms[:-stride]
    chords = (counts[stride:] - counts[:-stride] - 1) / spans_ms
    row = int(chords.argmax())
    if speed > 0 and chords[row] < 1.25 * speed:
        return 0, speed
    return row, max(float(chords[row] + 1 / spans_ms[row]), 1e-6)


def _fit(points: _Points, guess_ms: float, length_ms: float, deceleration: float) -> _Fit | None:
    """One Gauss-Newton step from a guess."""
    before_ms = guess_ms - points.time_ms
    speeds = deceleration * np.maximum(before_ms, 0.02 * length_ms)
    variances = np.minimum((speeds * points.edge_gap_ms) ** 2, 1.0) / 12 + points.floor
    variances += (speeds * points.jitter_ms) ** 2

    unit = deceleration * length_ms**2
    u = np.maximum(before_ms, 0.0) / length_ms
    design = np.empty((len(u), len(_PRIOR_SD)))
    design[:, 0], design[:, 1], design[:, 2:] = 1.0, u, slowing_terms(u)
    excess = points.short / unit - design[:, 2]
    weights = unit**2 / variances
    weighted = design.T * weights
    rest, rest_weight = points.rest[0] / unit, unit**2 / points.rest[1]
    normal, right = weighted @ design + _PRIOR, weighted @ excess
    normal[0, 0] += rest_weight
    right[0] += rest_weight * rest
    try:
        covariance = np.linalg.inv(normal)
    except np.linalg.LinAlgError:
        return None
    terms = covariance @ right
    curvature = 1 + float(terms[2] + terms[7] + terms[8])
    if not curvature > 0.2:
        return None

    residuals = excess - design @ terms
    misfit = float(weights @ residuals**2 + terms @ _PRIOR @ terms)
    misfit += rest_weight * (float(terms[0]) - rest) ** 2
    # Samples that fit worse than their stated errors allow widen the bounds; better ones do not.
    inflation = max(1.0, misfit / max(1, len(u) - 1))
    shift = float(terms[1]) / curvature
    surprise = (float(terms[0]) - rest) ** 2 / max(1 / rest_weight - covariance[0, 0], 1e-18)
    return _Fit(
        time_ms=guess_ms + shift * length_ms,
        sd_ms=length_ms * math.sqrt(abs(covariance[1, 1]) * inflation) / curvature,
        short=unit * (float(terms[0]) - curvature * shift**2 / 2),
        deceleration=deceleration * curvature,
        overshoot_sds=math.copysign(math.sqrt(surprise), rest - float(terms[0])),
    )


def _between_samples(tail: _Tail, guess_ms: float, hidden: float) -> Standstill:
    """The bounds that the samples alone can prove, where they are too few for a fit."""
    length_ms = tail.braking_ms(guess_ms)
    deceleration = tail.speed / length_ms
    short = tail.peak - float(tail.counts[tail.near - 1])
    low_ms = tail.moving_ms + max(0.0, short - 1) / (1.25 * tail.speed)
    high_ms = tail.arrived_ms + math.sqrt(2 * (2 + hidden) / (deceleration / 2))
    low_ms = min(low_ms, tail.arrived_ms)
    guess_ms = min(max(guess_ms, low_ms), high_ms)
    return Standstill(guess_ms, low_ms, high_ms, tail.peak, deceleration, length_ms, tail.speed)
