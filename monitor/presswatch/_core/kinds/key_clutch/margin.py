"""The margin of a key-clutch press's two-hand trip: OSHA 29 CFR 1910.217(c)(3)(viii)(c)."""

from presswatch._core.judge.verdict import guard_name
from presswatch._model.records import Standing
from presswatch._model.settings.press import Press
from presswatch.standards import trip_time_ms


def trip_standing(press: Press, speed_spm: float | None) -> Standing:
    """The slower the press, the longer a hand has to reach the die before it closes."""
    standings = []
    for guard in press.guard if speed_spm else ():
        slowest_spm = min(speed_spm or 0, press.strokes_per_minute)
        time_ms = round(trip_time_ms(slowest_spm, guard.engaging_points or 1), 2)
        required_mm = guard.required_distance_mm(time_ms)
        standings.append(
            Standing(
                basis="trip",
                stop_time_ms=time_ms,
                guard=guard_name(press, guard),
                required_distance_mm=required_mm,
                installed_distance_mm=guard.distance_mm,
                margin_mm=round(guard.distance_mm - required_mm, 2),
                margin_ms=round(guard.permitted_time_ms - time_ms, 2),
            )
        )
    return min(standings, key=lambda standing: standing.margin_ms or 0, default=Standing())
