"""When a rising stop time will reach its limit.

Nobody knows the law of a given brake's wear, so many are fitted: straight, power and exponential,
both in the time and in its inverse, which follows the brake's torque. Each counts by how well it
fits. Their crossings of the limit give the range, which is then widened for a law that changes.

A step is no wear: it uses up margin, but says nothing of the rate, so it is taken out first.
Warm-up and dies make neighbouring points share their errors, so that they count as fewer.
"""

import numpy as np

from presswatch._model.records.wear import Span
from presswatch._model.samples import Floats

_FEWEST_POINTS = 8
_LEAST_RISE = 0.015
_LEAST_T = 3.0
"""How many standard errors a rise must have."""
_STEP_T = 5.0
"""And a step, which has many places to be found in by chance."""
_MOST_HEAT = 0.12
_LEAST_STEP = 0.02
_MOST_STEPS = 3
_LEVEL_ERROR = 0.01
"""That of a stop at 90° that is predicted from top stops."""
_ERRORS = np.array([-1.2, 0, 1.2])[:, None, None]
"""Each law is also followed with its rate and its level this many standard errors off."""
_WIDENING = (0.55, 1.05)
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
    if len(x) < _FEWEST_POINTS:
        return None
    # Taking out steps must not make a rise where there was none.
    if np.polyfit(x, time_ms, 1)[0] < _LEAST_RISE * time_ms.mean():
        return None
    time_ms = _without_steps(x, time_ms)
    strays_ms = _residuals(np.vander(x, 3), time_ms)
    independent = _independent_share(strays_ms)
    if not _rises(x, time_ms, strays_ms, independent):
        return None
    # The slowest stops of a day reach the limit before its usual ones.
    swing_ms = float(np.quantile(strays_ms, 0.9))
    limits_ms = limit_ms - swing_ms / 2 - _ERRORS * (swing_ms / 2 + _LEVEL_ERROR * limit_ms)
    delay_ms = min(delay_ms, 0.8 * float(time_ms.min()), 0.8 * float(limits_ms.min()))
    slip_ms, count = time_ms - delay_ms, len(x) * independent
    in_time = _fit(x, time_ms, np.ones_like(x), limits_ms, count)
    # Weighted so that its misfit is in milliseconds too.
    slip_limits_ms = np.maximum(limits_ms - delay_ms, 1e-3)
    in_torque = _fit(x, -1 / slip_ms, slip_ms**4, -1 / slip_limits_ms, count)
    crossings, misfits = np.concatenate([in_time, in_torque], axis=1)
    order = crossings.argsort()
    weights = (misfits.min() / misfits[order]) ** (min(count, 80) / 4.5)
    shares, left = weights.cumsum() / weights.sum(), (crossings[order] - 1) * length
    # The more of the rise that could be a swing, the longer the life could be.
    roughness = float(np.clip(6 * (swing_ms / np.ptp(time_ms) - 0.03), 0, 0.6))
    first, last = shares.searchsorted([0.08, 0.92])
    if np.isinf(left[shares.searchsorted(0.5)]):
        return None
    # A mean, since a median would jump from law to law.
    middle = slice(first, min(last + 1, int(np.isfinite(left).sum())))
    best = np.expm1(np.average(np.log1p(left[middle]), weights=weights[middle]))
    high = max(left[last], best) * (_WIDENING[1] + roughness)
    return Span(
        low=round(left[first] * _WIDENING[0]),
        best=round(best),
        high=None if np.isinf(high) else round(high),
    )


def like_warming_up(strokes: Floats, time_ms: Floats) -> bool:
    """Whether the rise is small and slowing down, so that heat alone could be its cause."""
    if len(strokes) < _FEWEST_POINTS or strokes[-1] <= strokes[0]:
        return False
    x = (strokes - strokes[0]) / (strokes[-1] - strokes[0])
    bend_ms, start_ms, first_ms = np.polyfit(x, time_ms, 2)
    return bool(bend_ms < -0.3 * start_ms < 0 and start_ms + bend_ms < _MOST_HEAT * first_ms)


def _inliers(values: Floats) -> np.ndarray:
    padded = np.pad(values, 2, mode="reflect", reflect_type="odd")
    strays = np.abs(values - np.median(np.lib.stride_tricks.sliding_window_view(padded, 5), axis=1))
    return np.asarray(strays <= 6 * np.median(np.abs(np.diff(values))) + 0.01 * values)


def _residuals(columns: Floats, values: Floats) -> Floats:
    basis = np.linalg.qr(columns)[0]
    return np.asarray(values - basis @ (basis.T @ values))


def _independent_share(strays: Floats) -> float:
    """The share of the points that count, given how alike neighbours are."""
    alike = max(float(strays[1:] @ strays[:-1] / (strays @ strays + 1e-12)), 0.0)
    return (1 - alike) / (1 + alike)


def _without_steps(x: Floats, time_ms: Floats) -> Floats:
    """The history as if each lasting step had been there from the start."""
    curve, before = np.vander(x, 3), np.triu(np.ones((len(x), len(x))), 1)[:, 1:]
    steps: list[int] = []
    for _ in range(min(_MOST_STEPS, len(x) // _FEWEST_POINTS)):
        unexplained = _residuals(np.column_stack([curve, before[:, steps]]), before)
        gains = (time_ms @ unexplained) ** 2 / ((unexplained**2).sum(axis=0) + 1e-6)
        steps.append(int(gains.argmax()))
    while steps:
        columns = np.column_stack([before[:, steps], curve])
        solver = np.linalg.pinv(columns)
        sizes_ms, strays_ms = solver[: len(steps)] @ time_ms, _residuals(columns, time_ms)
        count = (len(x) - columns.shape[1]) * _independent_share(strays_ms)
        errors_ms = np.sqrt(
            (solver[: len(steps)] ** 2).sum(axis=1) * (strays_ms @ strays_ms) / count
        )
        clearness = np.abs(sizes_ms) / np.maximum(_STEP_T * errors_ms, _LEAST_STEP * time_ms.mean())
        if clearness.min() > 1:
            return np.asarray(time_ms - before[:, steps] @ sizes_ms)
        del steps[int(clearness.argmin())]
    return time_ms


def _rises(x: Floats, time_ms: Floats, strays_ms: Floats, independent: float) -> bool:
    """Whether the times have risen clearly, and not only at first, as a brake warms up."""
    rise_ms = np.polyfit(x, time_ms, 1)[0]
    error_ms = np.sqrt(strays_ms @ strays_ms / (len(x) - 3) / (len(x) * independent) / x.var())
    bend_ms, start_ms, _ = np.polyfit(x, time_ms, 2)
    levelled_off = start_ms + 1.8 * bend_ms < 0 and bend_ms < -8 * error_ms
    return bool(
        rise_ms > max(_LEAST_RISE * time_ms.mean(), _LEAST_T * error_ms) and not levelled_off
    )


def _fit(x: Floats, y: Floats, weights: Floats, limits: Floats, count: float) -> Floats:
    """For each shape and rate, where it crosses the limit, and its misfit."""
    shapes = _shapes(x)
    means, mean_y = shapes @ weights / weights.sum(), y @ weights / weights.sum()
    centred = shapes - means[:, None]
    spreads = centred**2 @ weights
    gains = centred @ (weights * (y - mean_y)) / spreads
    misfits = (y - mean_y - gains[:, None] * centred) ** 2 @ weights + 1e-9
    rates = gains[:, None] + _ERRORS * np.sqrt(misfits / spreads / max(count - 2, 1))[:, None]
    past = mean_y + rates * (_FUTURE_SHAPES - means[:, None]) >= limits
    crossings = np.where(past.any(axis=2), _FUTURE[past.argmax(axis=2)], np.inf)
    return np.array([crossings.ravel(), np.tile(misfits, len(_ERRORS))])
