"""When a speed reached zero, from samples whose noise hides the last changes of the count.

Every sample near the end is then a point of a fit, those just after the standstill too. For each
moment that the standstill may have had, the travel up to it is a nearly constant deceleration, and
after it the press stands or springs back. How well each moment fits gives its probability.
"""

import math
from dataclasses import dataclass

import numpy as np

from presswatch._model.samples import Floats

_RAMP_STARTS = np.array([0.0, 0.25, 0.5, 0.7])
_CREEP_SCALES = np.array([0.04, 0.15])
_MOMENTS = 25
_MOST_POINTS = 200
_TAIL = 0.001


@dataclass(frozen=True, slots=True)
class Shape:
    """How the end of a stop may depart from a constant deceleration and a dead rest."""

    slowing_sds: tuple[float, ...]
    """Of the terms of `slowing_terms`, as shares of the deceleration."""
    rebound_speed: float
    """At which it may spring back, in counts per ms."""
    after_ms: float
    """For how long after the standstill that describes it."""


@dataclass(frozen=True, slots=True)
class NoisyEnd:
    time_ms: float
    low_ms: float
    high_ms: float
    peak: float


def slowing_terms(before: Floats) -> Floats:
    """The travel that is left at these times before the end, for each shape of deceleration.

    They are a constant one, four ramps, and two changes of friction at low speed. The times are in
    units of the deceleration's length, and the shapes make a new last axis.
    """
    before = before[..., None]
    ramps, scaled = np.maximum(before - _RAMP_STARTS, 0.0), before / _CREEP_SCALES
    creeps = _CREEP_SCALES**2 * (np.exp(-scaled) - 1 + scaled)
    return np.concatenate([before * before / 2, ramps * ramps * ramps / 6, creeps], axis=-1)


def fit_noisy_end(
    time_ms: Floats,
    counts: Floats,
    jitter_ms: Floats,
    noise: float,
    *,
    guess_ms: float,
    length_ms: float,
    deceleration: float,
    shape: Shape,
) -> NoisyEnd | None:
    """The end of a slowing of about this length and deceleration; None if the samples miss it."""
    reach_ms = max(0.3 * length_ms, 10 * math.sqrt(noise / deceleration))
    end = int(time_ms.searchsorted(guess_ms + shape.after_ms)) + 1
    first = int(time_ms.searchsorted(guess_ms - 0.85 * length_ms))
    if (time_ms[first:end] < guess_ms).sum() < 2:
        return None
    rows = slice(first, end, 1 + (end - first) // _MOST_POINTS)
    time_ms, short = time_ms[rows], counts.max() - counts[rows]
    speeds = deceleration * np.maximum(guess_ms - time_ms, 0)
    weights = 1 / (noise**2 * _sharing(short) + (speeds * jitter_ms[rows]) ** 2)
    from_ms, to_ms = guess_ms - reach_ms, guess_ms + reach_ms
    for _ in range(2):
        moments_ms = np.linspace(from_ms, to_ms, _MOMENTS)
        logs, peaks = _likelihoods(
            time_ms - moments_ms[:, None], short, weights, length_ms, deceleration, shape
        )
        likely = np.flatnonzero(logs > logs.max() - 10)
        from_ms, to_ms = moments_ms[np.clip([likely[0] - 1, likely[-1] + 1], 0, _MOMENTS - 1)]
        if len(likely) > 8:
            break
    if max(logs[0], logs[-1]) > logs.max() - 3:
        return None
    fine_ms = np.linspace(moments_ms[0], moments_ms[-1], 8 * _MOMENTS)
    chances = np.exp(np.interp(fine_ms, moments_ms, logs - logs.max()))
    shares = (chances.cumsum() - chances / 2) / chances.sum()
    low_ms, best_ms, high_ms = np.interp([_TAIL, 0.5, 1 - _TAIL], shares, fine_ms).tolist()
    return NoisyEnd(best_ms, low_ms, high_ms, float(counts.max() - peaks[logs.argmax()]))


def _sharing(counts: Floats) -> float:
    """How many samples share each reading at speed, as a fieldbus's repeats do."""
    steps = np.diff(counts[: max(2, len(counts) // 3)])
    return len(steps) / max(1, int(np.count_nonzero(steps)))


def _likelihoods(
    since_ms: Floats,
    short: Floats,
    weights: Floats,
    length_ms: float,
    deceleration: float,
    shape: Shape,
) -> tuple[Floats, Floats]:
    """For each row of times since a standstill, its log likelihood and how short its peak is."""
    before = deceleration * length_ms**2 * slowing_terms(np.maximum(-since_ms, 0) / length_ms)
    after_ms = np.maximum(since_ms, 0)[..., None]
    later_ms = np.maximum(after_ms - shape.after_ms / 2, 0)
    speed = shape.rebound_speed
    design = np.concatenate(
        [
            np.full_like(after_ms, 1e3),
            before * shape.slowing_sds,
            speed * after_ms,
            speed * later_ms,
            speed * after_ms**2 / shape.after_ms,
        ],
        axis=-1,
    )
    excess = short - before[..., 0]
    weighted = design.transpose(0, 2, 1) * weights
    normal = weighted @ design + np.eye(design.shape[-1])
    terms = np.linalg.solve(normal, weighted @ excess[..., None])
    misfits = (excess - (design @ terms)[..., 0]) ** 2 @ weights + (terms**2).sum(axis=(1, 2))
    # Samples that fit worse than their noise allows widen the bounds; better ones do not.
    inflation = max(1.0, float(misfits.min()) / max(1, len(short) - 2))
    return -(misfits / inflation + np.linalg.slogdet(normal)[1]) / 2, 1e3 * terms[:, 0, 0]
