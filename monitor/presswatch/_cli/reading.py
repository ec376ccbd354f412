"""The options that say how to read a recording, for every command that reads one."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any, Literal

import typer


def _declared(
    *,
    column: Annotated[
        list[str] | None,
        typer.Option(metavar="SIGNAL=NAME", help="The column of time_ms, position, brake, a, b..."),
    ] = None,
    invert: Annotated[
        list[str] | None,
        typer.Option(metavar="SIGNAL", help="A flag that is recorded the other way round."),
    ] = None,
    start_angle_deg: Annotated[
        float | None, typer.Option(help="For A and B pulses: the crank's angle at the first row.")
    ] = None,
    on_change: Annotated[
        bool, typer.Option("--on-change", help="The file has a row only where something changed.")
    ] = False,
    sheet: Annotated[str | None, typer.Option(metavar="NAME", help="Of a workbook.")] = None,
    decimal: Annotated[
        Literal[".", ","] | None, typer.Option(help="The decimal mark, if the file leaves it open.")
    ] = None,
    period_ms: Annotated[
        float | None, typer.Option(help="The time between rows, if the file does not state it.")
    ] = None,
    bit: Annotated[
        list[str] | None, typer.Option(metavar="SIGNAL=N", help="A flag that is a word's bit.")
    ] = None,
    threshold: Annotated[
        list[str] | None,
        typer.Option(metavar="SIGNAL=LEVEL", help="Instead of a flag's automatic threshold."),
    ] = None,
    scale: Annotated[
        float | None, typer.Option(help="The position's degrees, or mm, for each volt or unit.")
    ] = None,
    zero: Annotated[
        float | None, typer.Option(help="With --scale: the position's reading at the top.")
    ] = None,
    code: Annotated[
        Literal["gray", "bcd"] | None, typer.Option(help="The position's code, if it has one.")
    ] = None,
    ram_standstill_mm_s: Annotated[
        float | None,
        typer.Option(help="For a sensor on a crank press's ram: the speed that counts as stopped."),
    ] = None,
    ram_closing: Annotated[
        Literal["rising", "falling"] | None,
        typer.Option(help="What that sensor's reading does as the ram closes."),
    ] = None,
    timed_from: Annotated[
        Literal["valve", "curtain", "beam"],
        typer.Option(help="The command: the valve, the curtain's output, or its beam's break."),
    ] = "valve",
) -> None:
    """Holds the options' declarations, by the names that `parse_options` takes."""


def reads_recordings(command: Callable[..., None]) -> Callable[..., None]:
    """Gives a command the reading options, which it receives as `*, reading: "Options"`."""
    shared, own = inspect.signature(_declared).parameters, inspect.signature(command).parameters

    @functools.wraps(command)
    def with_options(**given: Any) -> None:
        from presswatch._tools.recordings.options import parse_options

        reading = parse_options(**{name: given.pop(name) for name in shared})
        command(**given, reading=reading)

    parameters = [*(p for p in own.values() if p.name != "reading"), *shared.values()]
    vars(with_options)["__signature__"] = inspect.Signature(parameters)
    with_options.__annotations__ = {p.name: p.annotation for p in parameters}
    return with_options
