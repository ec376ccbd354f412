"""`presswatch distance`: the distance for a time, the time for a distance, or a check of both."""

import json
import math
from dataclasses import asdict
from typing import Annotated, Any, Literal, cast

import typer

from presswatch import standards
from presswatch._cli.common import AsJson
from presswatch._util.errors import InputError

_MM_PER_INCH = 25.4
_STANDING = {
    "law": "read in the legal text",
    "vendor": "read in manufacturers' manuals that quote the standard",
    "practice": "common use, not confirmed",
}
_ADVISORY = "Advisory only: a qualified person must confirm the distance against the standard."


def _option(text: str, metavar: str = "NUMBER") -> Any:
    return typer.Option(help=text, metavar=metavar)


def distance(
    standard: Annotated[
        str, _option("nr12, iso16092, iso13855 (2010), iso13855-2024, osha or ansi.", "NAME")
    ],
    time_ms: Annotated[float | None, _option("Whole response: guard + control + stop.")] = None,
    distance_mm: Annotated[float | None, _option("Installed distance.")] = None,
    distance_in: Annotated[float | None, _option("Installed distance, in inches.")] = None,
    resolution_mm: Annotated[float | None, _option("The curtain's effective resolution.")] = None,
    resolution_in: Annotated[float | None, _option("That resolution, in inches.")] = None,
    kind: Annotated[
        str, _option("curtain, beams, single-beam, two-hand or two-hand-trip.", "NAME")
    ] = "curtain",
    approach: Annotated[str, _option("perpendicular or parallel.", "NAME")] = "perpendicular",
    height_mm: Annotated[float | None, _option("Height H of a parallel field.")] = None,
    hazard_height_mm: Annotated[float | None, _option("Reach-over: the hazard's height a.")] = None,
    top_height_mm: Annotated[float | None, _option("Reach-over: the field's top edge b.")] = None,
    supplement_mm: Annotated[float | None, _option("Z of ISO 13855:2024.")] = None,
    allowance_ms: Annotated[float, _option("Added to the time for wear; ANSI's Tbm.")] = 0.0,
    reach: Annotated[
        str | None, _option("ANSI, beams or 2.5 in and coarser: through or over.", "NAME")
    ] = None,
    engaging_points: Annotated[
        int | None, _option("Two-hand trip: the clutch's engaging points.")
    ] = None,
    strokes_per_minute: Annotated[
        float | None, _option("Two-hand trip: the speed, in place of --time-ms.")
    ] = None,
    inches: Annotated[bool, typer.Option("--inches", help="Show lengths in inches.")] = False,
    as_json: AsJson = False,
) -> None:
    """Work out a guard's safety distance, or the time that a distance permits.

    Given both a time and a distance, it says whether the distance is enough, and exits with 1 if
    it is not.
    """
    installed_mm = _length_mm("distance", distance_mm, distance_in)
    try:
        # Guard checks the names, and its messages list the choices.
        guard = standards.Guard(
            standard=cast(standards.Standard, standard),
            kind=cast(standards.GuardKind, kind),
            resolution_mm=_length_mm("resolution", resolution_mm, resolution_in),
            approach=cast(Literal["perpendicular", "parallel"], approach),
            height_mm=height_mm,
            hazard_height_mm=hazard_height_mm,
            top_height_mm=top_height_mm,
            supplement_mm=supplement_mm,
            allowance_ms=allowance_ms,
            reach=cast(Literal["through", "over"] | None, reach),
            engaging_points=engaging_points,
        )
        trip = _trip_step(guard, strokes_per_minute, time_ms)
        answer = _answer(guard, trip.value if trip else time_ms, installed_mm, inches=inches)
    except standards.RuleError as error:
        in_inches = {"distance_mm": distance_in, "resolution_mm": resolution_in}.get(error.key)
        key = error.key if in_inches is None else error.key.replace("_mm", "_in")
        raise InputError(f"--{key.replace('_', '-')}: {error}") from None
    if trip:
        answer["steps"].insert(0, asdict(trip))

    print(json.dumps(answer) if as_json else _describe(answer, inches=inches))
    if answer.get("enough") is False or answer.get("permitted_time_ms", 0) is None:
        raise typer.Exit(1)


def _length_mm(name: str, length_mm: float | None, length_in: float | None) -> float | None:
    if length_in is None:
        return length_mm
    if length_mm is not None:
        raise InputError(f"give --{name}-mm or --{name}-in, not both")
    if length_in < 0:  # Caught here so that the message quotes what was typed.
        raise InputError(f"--{name}-in: must be a number that is not negative, not {length_in}")
    return round(length_in * _MM_PER_INCH, 6)


def _trip_step(
    guard: standards.Guard, speed_spm: float | None, time_ms: float | None
) -> standards.Step | None:
    if speed_spm is None:
        return None
    if guard.engaging_points is None:
        raise InputError("--strokes-per-minute: only --kind two-hand-trip uses it; leave it out")
    if time_ms is not None:
        raise InputError("give --time-ms or --strokes-per-minute, not both")
    return standards.Step(
        key="trip_time",
        label="Time for the die to close",
        formula="Tm = (1/2 + 1/N) × 60000 ms / n",
        substituted=f"(1/2 + 1/{guard.engaging_points}) × 60000 ms / {speed_spm:g}",
        value=standards.trip_time_ms(speed_spm, guard.engaging_points),
        unit="ms",
    )


def _answer(
    guard: standards.Guard, time_ms: float | None, installed_mm: float | None, *, inches: bool
) -> dict[str, Any]:
    answer: dict[str, Any] = {"standard": guard.standard}
    if installed_mm is not None:
        answer["installed_distance_mm"] = installed_mm
        answer["permitted_time_ms"] = standards.permitted_time_ms(guard, installed_mm)
    elif time_ms is None:
        speed = " or --strokes-per-minute" if guard.kind == "two-hand-trip" else ""
        raise InputError(f"give --time-ms{speed} for a distance, --distance-mm for a time, or both")

    # The inverse is shown by working forward from its result, which anyone can check by hand.
    worked_ms = _round_down_ms(answer["permitted_time_ms"] or 0) if time_ms is None else time_ms
    result = standards.safety_distance(guard, worked_ms, unit="in" if inches else "mm")
    if time_ms is not None:
        answer |= {"time_ms": time_ms, "distance_mm": result.distance_mm}
        if inches:
            answer["distance_in"] = result.distance_in
        if installed_mm is not None:
            answer["enough"] = result.distance_mm <= installed_mm
    steps = [asdict(step) for step in result.steps]
    return answer | {"clause": result.clause, "standing": result.standing, "steps": steps}


def _describe(answer: dict[str, Any], *, inches: bool) -> str:
    lines = []
    if "distance_mm" in answer:
        needed = f"{answer['distance_mm']} mm"
        needed = f"{answer['distance_in']:.2f} in ({needed})" if inches else needed
        lines.append(f"Required distance: {needed}")
    heading = "Working:"
    if "installed_distance_mm" in answer:
        installed_mm, permitted_ms = answer["installed_distance_mm"], answer["permitted_time_ms"]
        installed = f"{_number(installed_mm)} mm"
        if inches:
            installed = f"{_number(installed_mm / _MM_PER_INCH)} in ({installed})"
        verdict = {True: ", enough", False: ", NOT ENOUGH", None: ""}[answer.get("enough")]
        lines.append(f"Installed distance: {installed}{verdict}")
        if permitted_ms is None:
            lines.append("Permitted time: none; even an instant stop needs more distance")
        else:
            permitted = _number(_round_down_ms(permitted_ms))
            lines.append(f"Permitted time: {permitted} ms for guard, control and stop together")
        if "distance_mm" not in answer:
            at = "for an instant stop" if permitted_ms is None else "at the permitted time"
            heading = f"Working, {at}:"

    lines += ["", heading]
    for step in answer["steps"]:
        value = f"{_number(step['value'])} {step['unit']}"
        parts = dict.fromkeys([step["formula"], step["substituted"], value])
        lines += [f"  {step['label']}", f"      {' = '.join(parts)}"]
    standing = f"Standing: {answer['standing']} ({_STANDING[answer['standing']]})"
    return "\n".join([*lines, "", f"Rule: {answer['clause']}", standing, _ADVISORY])


def _round_down_ms(time_ms: float) -> float:
    """A permitted time must never be printed longer than it is."""
    return math.floor(round(time_ms * 100, 6)) / 100


def _number(value: float) -> str:
    return f"{value:.3f}".rstrip("0").rstrip(".")
