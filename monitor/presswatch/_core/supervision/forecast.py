"""When a rising stop time will reach its limit.

Nobody knows the law of a given brake's wear, so many are fitted: straight, power and exponential,
both in the time and in its inverse, which follows the brake's torque. Each counts by how well it
fits. Their crossings of the limit give the range, which is then widened for a law that changes.
"""

import numpy as np

from presswatch._model.records.wear import Span
from presswatch._model.samples import Floats

_FEWEST_POINTS = 8
_LEAST_RISE = 0.015
_LEAST_T = 5.0
_WIDENING = (0.5, 1.1)
"""Wear often speeds up later and seldom slows, so most of the room is on the short side."""

# In units of the history's length. The forecast goes no further than this reaches.
_FUTURE = 1 + np.concatenate([[0.0], np.geomspace(0.002, 200, 240)])
_POWERS = np.linspace(1, 3.5, 11)[:, None]
_RATES = np.linspace(0.25, 4, 12)[:, None]
_BENDS = np.array([0.1, 0.25, 0.5, 1, 2, 4, 8])[:, None]


def _shapes(x: Floats) -> Floats:
    growth = np.expm1(np.minimum(_RATES * x, 50))
    return np.vstack([x**_POWERS, growth, x + _BENDS * x * x])


_FUTURE_SHAPES = _shapes(_FUTURE)


def strokes_left(strokes: Floats, time_ms: Floats, delay_ms: float, limit_ms: float) -> Span | None:
    """The strokes until the limit, or None. Wear does not change the part `delay_ms`."""
    if len(strokes) < _FEWEST_POINTS or strokes[-1] <= strokes[0]:
        return None
    length = float(strokes[-1] - strokes[0])
    x = (strokes - strokes[0]) / length
    kept = _inliers(time_ms)
    x, time_ms = x[kept], time_ms[kept]
    if len(x) < _FEWEST_POINTS or not _rises(x, time_ms):
        return None
    delay_ms = min(delay_ms, 0.8 * float(time_ms.min()), 0.8 * limit_ms)
    slip_ms = time_ms - delay_ms
    in_time = _fit(x, time_ms, np.ones_like(x), limit_ms)
    # Weighted so that its misfit is in milliseconds too.
    in_torque = _fit(x, -1 / slip_ms, slip_ms**4, -1 / max(limit_ms - delay_ms, 1e-3))
    crossings, misfits = np.concatenate([in_time, in_torque], axis=1)
    # Neighbouring points share their errors, so they count as far fewer.
    weights = (misfits.min() / misfits) ** (min(len(x), 40) / 2)
    order = crossings.argsort()
    shares = weights[order].cumsum() / weights.sum()
    low, best, high = (crossings[order][shares.searchsorted([0.08, 0.5, 0.65])] - 1) * length
    if np.isinf(best):
        return None
    return Span(
        low=round(low * _WIDENING[0]),
        best=round(best),
        high=None if np.isinf(high) else round(high * _WIDENING[1]),
    )


def _inliers(values: Floats) -> np.ndarray:
    padded = np.pad(values, 2, mode="reflect", reflect_type="odd")
    strays = np.abs(values - np.median(np.lib.stride_tricks.sliding_window_view(padded, 5), axis=1))
    return np.asarray(strays <= 6 * np.median(np.abs(np.diff(values))) + 0.01 * values)


def _rises(x: Floats, time_ms: Floats) -> bool:
    offsets = x - x.mean()
    rise_ms = offsets @ time_ms / (offsets @ offsets)
    residuals = time_ms - time_ms.mean() - rise_ms * offsets
    error_ms = np.sqrt(residuals @ residuals / (len(x) - 2) / (offsets @ offsets))
    return bool(rise_ms > max(_LEAST_RISE * time_ms.mean(), _LEAST_T * error_ms))


def _fit(x: Floats, y: Floats, weights: Floats, limit: float) -> Floats:
    """For each shape, where it crosses the limit, and its misfit."""
    shapes = _shapes(x)
    means, mean_y = shapes @ weights / weights.sum(), y @ weights / weights.sum()
    centred = shapes - means[:, None]
    gains = centred @ (weights * (y - mean_y)) / (centred**2 @ weights)
    misfits = (y - mean_y - gains[:, None] * centred) ** 2 @ weights + 1e-9
    past = mean_y + gains[:, None] * (_FUTURE_SHAPES - means[:, None]) >= limit
    return np.array([np.where(past.any(axis=1), _FUTURE[past.argmax(axis=1)], np.inf), misfits])
