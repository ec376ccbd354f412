"""The kind "key-clutch"."""

from presswatch._core.faults.mechanism import Mechanism
from presswatch._core.judge.verdict import guard_name
from presswatch._core.kinds.crank.kind import Crank
from presswatch._core.kinds.key_clutch.mechanism import KeyedCrank
from presswatch._model.commands import StartStopTest
from presswatch._model.records import Standing, StopPoint
from presswatch._util.errors import RefusedError
from presswatch.standards import trip_time_ms


class KeyClutch(Crank):
    """A crank press with a key clutch."""

    has_stops = False

    def mechanism(self) -> Mechanism:
        return KeyedCrank(self.press)

    def stop_points(self, wanted: StartStopTest) -> list[StopPoint]:
        raise RefusedError("a key-clutch press has no stop to test")

    def stroke_standing(self, speed_spm: float | None) -> Standing:
        """The two-hand trip's margin, by OSHA 29 CFR 1910.217(c)(3)(viii)(c). Slower is worse."""
        press, standings = self.press, []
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
