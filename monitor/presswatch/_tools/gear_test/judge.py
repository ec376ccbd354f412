"""Judges one compression and extension. A check passes only on evidence."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from presswatch._model.samples import Floats
from presswatch._tools.gear_test.band import DIRECTIONS, Band, Direction
from presswatch._tools.gear_test.changes import MIN_SAMPLES, find_changes, means
from presswatch._tools.gear_test.plan import Plan, Reading
from presswatch._tools.gear_test.recording import Recording

State = Literal["passed", "inconclusive", "failed"]
Signal = Literal["force", "stroke"]

_LONGEST_GAP = 0.005
"""Of the stroke, travelled between two samples."""
_SPEED_PARTS = 10
_CURVE_POINTS = 400
_LEAST_MEAN = 5
_NOISIEST = 1.5
"""Times the limit on steps: past this, a step of twice the limit could go unseen."""


@dataclass(frozen=True)
class Check:
    name: str
    state: State
    unit: str
    value: float | None = None
    low: float | None = None
    high: float | None = None
    direction: Direction | None = None
    label: str | None = None


@dataclass(frozen=True)
class Finding:
    """An abrupt change, or a stretch outside the band with its worst excess."""

    kind: str
    direction: Direction
    stroke_mm: float
    size: float
    unit: str
    force_kn: float
    to_stroke_mm: float | None = None


@dataclass
class Result:
    samples: int = 0
    checks: list[Check] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    curves: dict[Direction, tuple[Floats, Floats]] = field(default_factory=dict)

    @property
    def state(self) -> State:
        states = {check.state for check in self.checks}
        if "failed" in states:
            return "failed"
        return "passed" if states == {"passed"} else "inconclusive"


def judge(plan: Plan, band: Band, recording: Recording, rated_kn: float | None = None) -> Result:
    signals = np.array([recording.time_s, recording.stroke_mm, recording.force_kn])
    whole = ~np.isnan(signals).any(axis=0)
    result = Result(samples=int(whole.sum()))
    result.checks.append(_check("missing_samples", "", (~whole).sum(), high=0, or_else="doubt"))
    if result.samples >= MIN_SAMPLES:
        _cycle(result, plan, band, signals[:, whole], rated_kn)
    else:
        result.checks.append(_check("samples", "", result.samples, MIN_SAMPLES, or_else="doubt"))
    result.checks += _readings("steering", "°", list(plan.steering))
    result.checks += _readings("resistance", "Ω", list(plan.resistance))
    return result


def _check(
    name: str,
    unit: str,
    value: float | np.number | None,
    low: float | None = None,
    high: float | None = None,
    direction: Direction | None = None,
    *,
    label: str | None = None,
    or_else: Literal["fail", "doubt"] = "fail",
) -> Check:
    """A value against limits. `or_else` is "doubt" where a miss is the test's, not the strut's."""
    state: State = "inconclusive"
    figure = None if value is None else float(value)
    if figure is not None:
        if (low is None or figure >= low) and (high is None or figure <= high):
            state = "passed"
        elif or_else == "fail":
            state = "failed"
    return Check(name, state, unit, figure, low, high, direction, label)


def _readings(name: str, unit: str, readings: list[Reading]) -> list[Check]:
    return [_check(name, unit, r.value, r.low, r.high, label=r.name) for r in readings]


def _cycle(result: Result, plan: Plan, band: Band, signals: Floats, rated_kn: float | None) -> None:
    zone_mm, near_mm = plan.end_zone_mm, plan.tolerance_mm
    # Medians, so that neither noise nor one wild sample completes a stroke.
    size = max(_LEAST_MEAN, signals.shape[1] // 4000)
    runs = signals[:, : signals.shape[1] // size * size].reshape(3, -1, size)
    times_s, path_mm, forces_kn = np.median(runs, axis=2)
    top = int(path_mm.argmax())
    top_mm, peak_kn = float(path_mm[top]), float(forces_kn.max())
    first_mm, last_mm = (np.median(ends) for ends in (signals[1, :3], signals[1, -3:]))
    start_mm, end_mm = min(first_mm, path_mm[: top + 1].min()), min(last_mm, path_mm[top:].min())
    halves = np.select([path_mm > 2 * zone_mm, path_mm < zone_mm], [1, -1])
    cycles = (np.diff(halves[halves != 0], prepend=-1) > 0).sum()
    reach_mm = max(top_mm, plan.stroke_mm) - zone_mm
    result.checks += [
        _check("start", "mm", start_mm, high=near_mm, or_else="doubt"),
        _check("reached", "mm", top_mm, plan.stroke_mm - near_mm, or_else="doubt"),
        _check("returned", "mm", end_mm, high=near_mm, or_else="doubt"),
        _check("cycles", "", cycles, 1, 1, or_else="doubt"),
        _check("band_start", "mm", band.stroke_mm[0], high=zone_mm, or_else="doubt"),
        _check("band_end", "mm", band.stroke_mm[-1], reach_mm, or_else="doubt"),
    ]
    # The end zone is not compared with the band, but no force in it may top the whole band.
    if band.stroke_mm[-1] >= top_mm - near_mm:
        highest_kn = max(float(high.max()) for _, high in band.limits_kn.values())
        result.checks.append(_check("peak_force", "kN", peak_kn, high=highest_kn))
    if rated_kn:
        result.checks.append(_check("rated_force", "kN", peak_kn, high=rated_kn))
    judged = (path_mm > zone_mm) & (path_mm < top_mm - zone_mm)
    # A dead load cell must not shrink the limit on steps to nothing.
    least_kn = band.at("compression", np.array([min(plan.stroke_mm, band.stroke_mm[-1])]))[0]
    full_kn = float(np.nanmax([peak_kn, *least_kn, 1e-3]))
    for direction, outward in zip(DIRECTIONS, (-1, 1), strict=True):
        # From the turn outwards, as far as the strut's full extension.
        order = np.arange(len(path_mm))[top::outward]
        out = np.flatnonzero(path_mm[order] <= zone_mm)
        order = order[: out[0]] if len(out) else order
        order = order[judged[order]]
        leg = signals[:, :0]
        if len(order):
            first_s, last_s = sorted(times_s[order[[0, -1]]])
            leg = signals[:, (signals[0] >= first_s) & (signals[0] <= last_s)]
        count = leg.shape[1]
        result.checks.append(
            _check("samples", "", count, MIN_SAMPLES, None, direction, or_else="doubt")
        )
        if count >= MIN_SAMPLES:
            _gaps(result, plan, direction, signals, leg)
            _band(result, band, direction, leg)
            _speed(result, plan, direction, leg)
            _changes(result, direction, leg, "force", full_kn, plan.limits.force_step_percent)
            percent = plan.limits.stroke_step_percent
            _changes(result, direction, leg, "stroke", plan.stroke_mm, percent)


def _gaps(result: Result, plan: Plan, direction: Direction, signals: Floats, leg: Floats) -> None:
    size = max(_LEAST_MEAN, signals.shape[1] // 4000)
    first, last = signals[0].searchsorted(leg[0, [0, -1]])
    # With the samples next to the leg, or a gap at its very end would only shorten it.
    gap_s = np.diff(signals[0, max(0, first - size) : last + size + 1]).max()
    gap_mm = gap_s * np.ptp(leg[1]) / np.ptp(leg[0])
    longest_mm = _LONGEST_GAP * plan.stroke_mm
    result.checks.append(_check("gap", "mm", gap_mm, None, longest_mm, direction, or_else="doubt"))


def _band(result: Result, band: Band, direction: Direction, leg: Floats) -> None:
    size = max(_LEAST_MEAN, leg.shape[1] // _CURVE_POINTS)
    stroke_mm, force_kn = result.curves[direction] = means(leg[1], size), means(leg[2], size)
    low_kn, high_kn = band.at(direction, stroke_mm)
    for kind, excess_kn in (("below_band", low_kn - force_kn), ("above_band", force_kn - high_kn)):
        out = np.flatnonzero(excess_kn > 0)
        # A curve along the band's edge crosses it many times; that is one finding.
        for run in np.split(out, np.flatnonzero(np.diff(out) > len(stroke_mm) / 20) + 1):
            if len(run):
                first = run[stroke_mm[run].argmin()]
                figures = stroke_mm[first], excess_kn[run].max()
                result.findings.append(
                    Finding(kind, direction, *figures, "kN", force_kn[first], stroke_mm[run].max())
                )
    margins_kn = np.minimum(force_kn - low_kn, high_kn - force_kn)
    uncovered = np.isnan(margins_kn)
    margin_kn = None if uncovered.all() else margins_kn[~uncovered].min()
    if uncovered.any() and margin_kn is not None and margin_kn >= 0:
        margin_kn = None
    result.checks.append(_check("band_margin", "kN", margin_kn, 0, None, direction))


def _speed(result: Result, plan: Plan, direction: Direction, leg: Floats) -> None:
    sign = 1 if direction == "compression" else -1
    speeds = []
    for time_s, stroke_mm, _ in np.array_split(leg, _SPEED_PARTS, axis=1):
        time_s, stroke_mm = time_s - time_s.mean(), stroke_mm - stroke_mm.mean()
        slope = time_s @ stroke_mm / (time_s @ time_s)
        error = np.std(stroke_mm - slope * time_s) / np.sqrt(time_s @ time_s)
        speeds.append((sign * slope, error))
    low, high = plan.limits.feed_min_mm_s, plan.limits.feed_max_mm_s
    for name, (speed, error), least, most in (
        ("slowest_feed", min(speeds), low, None),
        ("fastest_feed", max(speeds), None, high),
    ):
        clear = max(low - speed, speed - high) > 4 * error
        result.checks.append(
            _check(
                name, "mm/s", speed, least, most, direction, or_else="fail" if clear else "doubt"
            )
        )


def _changes(
    result: Result, direction: Direction, leg: Floats, signal: Signal, full: float, percent: float
) -> None:
    limit = full * percent / 100
    values, unit = (leg[2], "kN") if signal == "force" else (leg[1], "mm")
    changes, least = find_changes(leg[0], values, limit)
    for change in changes:
        at = int(leg[0].searchsorted(change.time_s))
        _, stroke_mm, force_kn = np.median(leg[:, max(0, at - 3) : at + 4], axis=1)
        kind = f"{signal}_{change.shape}"
        result.findings.append(Finding(kind, direction, stroke_mm, change.size, unit, force_kn))
    seen = _check(
        f"{signal}_resolution", unit, least, None, _NOISIEST * limit, direction, or_else="doubt"
    )
    count = len(changes) if changes or seen.state == "passed" else None
    result.checks += [_check(f"{signal}_changes", "", count, None, 0, direction), seen]
