"""Looks for the usual mistakes of wiring and settings in a few strokes' worth of signals."""

import math
from collections.abc import Iterator, Sequence
from typing import get_args

import numpy as np

from presswatch._core.kinds.crank.unwrap import Unwrapper
from presswatch._model.records import StopRecord
from presswatch._model.samples import Columns, Floats
from presswatch._model.settings.press import Press
from presswatch._model.settings.signal import Order, Signal
from presswatch._sources.modbus.registers import number


def wrong_order(name: str, signal: Signal, readings: Sequence[Sequence[int]]) -> str | None:
    """A number that changes by little between polls leaps about when its bytes are swapped."""
    if signal.bit is not None or signal.is_bit:
        return None
    roughness = {
        order: _roughness(
            np.array([number(words, signal.type, order) for words in readings], float)
        )
        for order in get_args(Order)
    }
    best = min(roughness, key=lambda order: roughness[order])
    if roughness[signal.order] > 8 * roughness[best]:
        return f'{name} leaps about, but is smooth in another byte order. Set order = "{best}".'
    return None


def _roughness(values: Floats) -> float:
    with np.errstate(all="ignore"):
        steps = np.abs(np.diff(values))
    steps = np.nan_to_num(steps[steps != 0], nan=math.inf, posinf=math.inf)
    if len(steps) < 5:
        return math.inf
    # Floats read in the wrong order are often tiny or huge, and no real signal is either.
    low, high = np.quantile(np.minimum(steps, 1e30), [0.25, 0.9])
    return math.inf if low < 1e-6 else float(high)


def wrong_motion(press: Press, columns: Columns, stops: Sequence[StopRecord]) -> Iterator[str]:
    encoder = press.encoder
    turn = 360 if encoder.unit == "degrees" else encoder.counts_per_rev
    if seen := _wrap_seen(columns["position"]):
        known = (turn, encoder.wrap_counts or 0, 2**16, 2**32)
        if not any(math.isclose(seen, wrap, rel_tol=0.03) for wrap in known):
            usual = min((2**n for n in range(5, 21)), key=lambda wrap: abs(wrap - seen))
            guess = usual if math.isclose(seen, usual, rel_tol=0.015) else round(seen, -1)
            yield (
                f"The position wraps at about {guess:g}, and not at {turn}. Set counts_per_rev to "
                "that, or wrap_counts if it is a free-running counter."
            )
            return
    steps = np.diff(Unwrapper(encoder)(columns["position"]))
    travel, braked = steps.sum(), steps[columns["brake"][1:]].sum()
    if abs(travel) < encoder.counts_per_rev / 4:
        return
    # A key clutch finishes its turn long after the trip has been let go.
    if braked / travel > 0.6 and press.kind != "key-clutch":
        yield "The crank turns mostly while the brake reads true. Change the signal's invert."
        return
    direction = "up" if travel > 0 else "down"
    if encoder.direction not in ("auto", direction):
        yield f'The encoder counts {direction}. Set direction = "{direction}".'
        return
    speeds_spm = [stop.speed_spm for stop in stops if stop.speed_spm]
    if speeds_spm and not 0.8 < max(speeds_spm) / press.strokes_per_minute < 1.2:
        yield (
            f"The crank seems to run at {max(speeds_spm):.0f} strokes/min, and not "
            f"{press.strokes_per_minute:g}. Check strokes_per_minute and counts_per_rev."
        )
    ends_deg = [
        (stop.start_angle_deg + stop.stop_angle_deg - press.top_stop_deg + 180) % 360 - 180
        for stop in stops
        if stop.start_angle_deg is not None and stop.stop_angle_deg is not None
    ]
    if len(ends_deg) > 1 and min(map(abs, ends_deg)) > 20:
        yield (
            "No stop ended near the top. If these were top stops, set top_count to the position "
            "at top dead centre."
        )


def wrong_ram_motion(press: Press, columns: Columns) -> Iterator[str]:
    time_ms, position_mm = columns["time_ms"], press.scale.to_mm(columns["position"])
    least_mm, most_mm = float(position_mm.min()), float(position_mm.max())
    steps_mm = np.diff(position_mm)
    if np.abs(steps_mm).max() > 30_000 * press.scale.mm_per_count:
        yield "The position wraps. Set wrap_counts to the size of its counter, such as 65536."
    elif least_mm < -10 and most_mm < 10:
        other = "down" if press.scale.direction == "up" else "up"
        yield f'The ram reads up to {-least_mm:.0f} mm above its top. Set direction = "{other}".'
    elif least_mm < -10 or most_mm > (press.stroke_mm or math.inf) + 10:
        yield (
            f"The ram reads from {least_mm:.0f} to {most_mm:.0f} mm, outside its stroke. Check "
            "top_count, direction and mm_per_count."
        )
    elif (closed_mm := steps_mm.clip(0) * (steps_mm > 2 * press.scale.mm_per_count)).sum() > 10:
        if closed_mm[columns["brake"][1:]].sum() > 0.6 * closed_mm.sum():
            yield "The ram closes mostly while the brake reads true. Change the signal's invert."
            return
        later_mm = np.interp(time_ms + 100, time_ms, position_mm)
        speed_mm_s = 10 * float((later_mm - position_mm).max())
        if not 0.8 < speed_mm_s / press.full_speed < 1.2:
            yield (
                f"The ram seems to close at {speed_mm_s:.0f} mm/s, and not {press.full_speed:g}. "
                "Check speed_mm_s and mm_per_count."
            )


def _wrap_seen(position: Floats) -> float | None:
    """The size of the position's wraps, each mended by the step before it."""
    steps = np.diff(position)
    wraps = 1 + (np.abs(steps[1:]) > max(0.5 * np.ptp(position), 20)).nonzero()[0]
    return float(np.median(np.abs(steps[wraps] - steps[wraps - 1]))) if len(wraps) else None
