"""The usual mistakes in a ram's wiring and settings."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from presswatch._core.kinds.wrong_code import wrong_code
from presswatch._model.samples import Columns, Floats
from presswatch._model.settings.press import Press


def wrong_motion(press: Press, columns: Columns) -> Iterator[str]:
    time_ms, position_mm = columns["time_ms"], press.scale.to_mm(columns["position"])
    least_mm, most_mm = float(position_mm.min()), float(position_mm.max())
    steps_mm = np.diff(position_mm)
    if mend := wrong_code(columns["position"], press.scale.code, "scale"):
        yield mend
    elif np.abs(steps_mm).max() > 30_000 * press.scale.mm_per_count:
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
        if mend := _wrong_brake(closed_mm, columns["brake"][1:]):
            yield mend
            return
        later_mm = np.interp(time_ms + 100, time_ms, position_mm)
        speed_mm_s = 10 * float((later_mm - position_mm).max())
        if not 0.8 < speed_mm_s / press.full_speed < 1.2:
            yield (
                f"The ram seems to close at {speed_mm_s:.0f} mm/s, and not {press.full_speed:g}. "
                "Check speed_mm_s and mm_per_count."
            )


def _wrong_brake(closed_mm: Floats, brake: NDArray[np.bool_]) -> str | None:
    """`closed_mm` is the closing in each step."""
    if brake.all() or (not brake.any() and (closed_mm == 0).mean() > 0.3):
        return "The ram closed, but the brake signal never changed. Check its address and bit."
    braked = closed_mm[brake].sum() / closed_mm.sum()
    if braked <= 0.6:
        return None
    if braked > 0.75 and brake[closed_mm == 0].mean() < braked - 0.25:
        return "The ram closes mostly while the brake reads true. Change the signal's invert."
    return "The brake signal does not follow the ram's stops. Check its address and bit."
