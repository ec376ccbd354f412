"""The usual mistakes in a crank's wiring and settings."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from presswatch._core.kinds.crank.unwrap import Unwrapper
from presswatch._core.kinds.wrong_code import wrong_code
from presswatch._model.records import StopRecord
from presswatch._model.samples import Columns, Floats
from presswatch._model.settings.position_code import decoded
from presswatch._model.settings.press import Press


def wrong_motion(press: Press, columns: Columns, stops: Sequence[StopRecord]) -> Iterator[str]:
    encoder = press.encoder
    turn = 360 if encoder.unit == "degrees" else encoder.counts_per_rev
    if mend := wrong_code(columns["position"], encoder.code, "encoder"):
        yield mend
        return
    if wrapped := _wrap_seen(columns["time_ms"], decoded(columns["position"], encoder.code)):
        seen, error = wrapped
        known = (turn, encoder.wrap_counts or 0, 2**16, 2**32)
        if not any(math.isclose(seen, wrap, rel_tol=0.03, abs_tol=error) for wrap in known):
            usual = min((2**n for n in range(5, 21)), key=lambda wrap: abs(wrap - seen))
            guess = usual if math.isclose(seen, usual, rel_tol=0.015) else round(seen, -1)
            yield (
                f"The position wraps at about {guess:g}, and not at {turn}. Set counts_per_rev to "
                "that, or wrap_counts if it is a free-running counter."
            )
            return
    travel = np.diff(Unwrapper(encoder)(columns["position"])).sum()
    if abs(travel) < encoder.counts_per_rev / 4:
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


def _wrap_seen(time_ms: Floats, position: Floats) -> tuple[float, float] | None:
    """The size of the position's wraps, each mended by the speed before it, and its error."""
    steps, gaps_ms = np.diff(position), np.diff(time_ms)
    wraps = 1 + (np.abs(steps[1:]) > max(0.5 * np.ptp(position), 20)).nonzero()[0]
    if not len(wraps):
        return None
    # Across a late poll the speed may have changed, so the promptly polled half is taken.
    wraps = wraps[gaps_ms[wraps] <= np.median(gaps_ms[wraps])]
    hidden = steps[wraps - 1] * gaps_ms[wraps] / np.maximum(gaps_ms[wraps - 1], np.median(gaps_ms))
    size = max(np.median(np.abs(steps[wraps] - hidden)), np.ptp(position))
    # At a start from the top, the step after a wrap is the better guide to what it hid.
    after = np.abs(steps[np.minimum(wraps + 1, len(steps) - 1)])
    after = np.where(after < size / 2, after, 0)
    return float(size), float(np.median(np.maximum(np.abs(hidden), after)))
