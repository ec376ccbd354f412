"""What can be said of a press from its settings alone."""

from presswatch._core.judge.verdict import guard_name
from presswatch._core.kinds import kind_of
from presswatch._model.records import Record
from presswatch._model.settings.press import Guard, Press
from presswatch.standards import trip_time_ms


class GuardReview(Record):
    name: str
    standard: str
    installed_distance_mm: float
    required_distance_mm: int | None
    permitted_time_ms: float


class PressReview(Record):
    id: str
    calculated_time_ms: float | None
    calculated_angle_deg: float | None
    permitted_time_ms: float | None
    liveness_verified: bool
    guards: list[GuardReview]
    failures: list[str]
    notes: list[str]


def review(press: Press) -> PressReview:
    calculated = press.calculated_stop(press.full_speed)
    guards, failures = [], []
    for guard in press.guard:
        name, time_ms = guard_name(press, guard), _expected_ms(press, guard)
        required_mm = guard.required_distance_mm(time_ms or 0)
        if required_mm > guard.distance_mm or not guard.permitted_time_ms:
            stop = f"the calculated stop of {time_ms:.1f} ms" if time_ms else "an instant stop"
            failures.append(
                f"{name}: even {stop} needs {required_mm} mm, and {guard.distance_mm:g} mm is "
                "installed. Move the guard back, or shorten the stop."
            )
        guards.append(
            GuardReview(
                name=name,
                standard=guard.standard,
                installed_distance_mm=guard.distance_mm,
                required_distance_mm=required_mm if time_ms else None,
                permitted_time_ms=guard.permitted_time_ms,
            )
        )
    return PressReview(
        id=press.id,
        calculated_time_ms=round(calculated.time_ms, 2) if calculated else None,
        calculated_angle_deg=round(calculated.angle_deg, 2) if calculated else None,
        permitted_time_ms=press.permitted_time_ms,
        liveness_verified=press.source is not None and press.source.proves_liveness,
        guards=guards,
        failures=failures,
        notes=_notes(press),
    )


def _expected_ms(press: Press, guard: Guard) -> float | None:
    if guard.kind == "two-hand-trip":
        return trip_time_ms(press.strokes_per_minute, guard.engaging_points or 1)
    calculated = press.calculated_stop(press.full_speed)
    return calculated.time_ms if calculated else None


def _notes(press: Press) -> list[str]:
    notes = []
    if press.source and not press.source.proves_liveness:
        notes.append(
            "Liveness is unverified: with no clock or heartbeat signal, a frozen PLC looks like a "
            "press at rest."
        )
    notes += kind_of(press).notes()
    if (press.limits.stop_time_ms or 0) > (press.permitted_time_ms or 0):
        notes.append("limits.stop_time_ms is past the permitted time, so it gives no warning.")
    rules = {guard.standard for guard in press.guard if guard.kind == "curtain"}
    if "nr12" in rules and all(guard.kind != "two-hand" for guard in press.guard):
        notes.append(
            "NR-12 Anexo VIII, 2.1 asks for a type 4 curtain and a two-hand control. Add that "
            "control as a second [[press.guard]] to have its distance checked too."
        )
    return notes
