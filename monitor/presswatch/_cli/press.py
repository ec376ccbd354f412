"""`presswatch press`."""

import datetime
from typing import Annotated, Literal

import typer

from presswatch._cli.common import AsJson, By, ConfigPath, Why, opened, print_json
from presswatch._cli.sending import PressId, send
from presswatch._util import clock

app = typer.Typer(
    help="A press's margin, maintenance, service and test mode.", no_args_is_help=True
)


@app.command()
def margin(path: ConfigPath, as_json: AsJson = False) -> None:
    """Print each press's standing margin and forecast, as stored. Exits 1 if one is negative."""

    from presswatch._core.alarms.codes import CAUSES
    from presswatch._store.read import Reader
    from presswatch._store.recall import recall_watch

    with opened(path) as (config, engine):
        watches = [recall_watch(Reader(engine), press) for press in config.press]
    statuses = [watch.status(config.name, clock.unix_s()) for watch in watches]
    found = {status.id: (status.standing, status.outlook) for status in statuses}
    # Whether there is a link, only a running monitor knows.
    reasons = {s.id: [r for r in s.reasons if r.code != "connecting"] for s in statuses}
    if as_json:
        items = [
            {"id": key, "standing": standing.model_dump(), "outlook": outlook.model_dump()}
            | {"reasons": [reason.model_dump() for reason in reasons[key]]}
            for key, (standing, outlook) in found.items()
        ]
        print_json({"presses": items})
    for key, (standing, outlook) in {} if as_json else found.items():
        basis = str(standing.basis).replace("_", " ")
        figures = f"{standing.margin_mm} mm, {standing.margin_ms} ms ({basis})"
        print(f"{key}: margin {figures if standing.basis else 'not verified'}")
        for reason in reasons[key]:
            print(f"  {reason.message}\n    {reason.action}")
        for unit, left in (("strokes", outlook.strokes_left), ("days", outlook.days_left)):
            if left:
                most = "or more" if left.high is None else f"to {left.high:,.0f}"
                print(f"  about {left.best:,.0f} {unit} left ({left.low:,.0f} {most})")
        if outlook.trend != "rising":
            print("  stops have lengthened" if outlook.trend == "step" else "  no trend")
        if outlook.cause:
            print(f"  likely cause: {CAUSES[outlook.cause]}")
    raise typer.Exit(int(any((standing.margin_ms or 0) < 0 for standing, _ in found.values())))


@app.command()
def maintenance(
    path: ConfigPath,
    press: PressId,
    by: By,
    system: Annotated[
        Literal["brake", "valve", "counterbalance", "other"],
        typer.Option(help="All but other restart the trend, and make a stop test due."),
    ],
    work: Annotated[str, typer.Option(help="What was done.")],
    parts: Annotated[str, typer.Option(help="Parts repaired or replaced.")],
    safety_condition: Annotated[str, typer.Option(help="Of the press afterwards.")],
    conclusion: Annotated[str, typer.Option(help="Whether it is fit to run.")],
    responsible: Annotated[str | None, typer.Option(help="Default: you.")] = None,
    date: Annotated[str | None, typer.Option(help="As 2026-03-31. Default: today.")] = None,
) -> None:
    """Record maintenance, as NR-12 12.11.2 asks."""
    send(
        path,
        press,
        by,
        "Maintenance",
        system=system,
        work=work,
        parts=parts,
        safety_condition=safety_condition,
        conclusion=conclusion,
        responsible=responsible or by,
        date=date or datetime.datetime.fromtimestamp(clock.unix_s()).astimezone().date(),
    )
    other = "Work on another system answers for no slow stop, and makes no stop test due."
    print("Recorded.", other if system == "other" else "A stop test is now due.")


@app.command()
def out_of_service(path: ConfigPath, press: PressId, by: By, reason: Why) -> None:
    """Drop the permit, and raise none but critical alarms."""
    send(path, press, by, "SetService", in_service=False, reason=reason)
    print(f"{press} is out of service.")


@app.command()
def in_service(path: ConfigPath, press: PressId, by: By, reason: Why) -> None:
    """Return a press to service."""
    send(path, press, by, "SetService", in_service=True, reason=reason)
    print(f"{press} is in service.")


@app.command("test-mode")
def set_test_mode(
    path: ConfigPath,
    press: PressId,
    by: By,
    reason: Why,
    minutes: Annotated[float, typer.Option(help="Up to 60; 0 ends it.")] = 15,
) -> None:
    """Give the permit for a while despite what withholds it now, so that a stop test can run."""
    send(path, press, by, "SetTestMode", minutes=minutes, reason=reason)
    print(
        f"{press} is in test mode for {minutes:g} minutes." if minutes else "Test mode has ended."
    )
