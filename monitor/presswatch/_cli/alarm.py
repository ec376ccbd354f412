"""`presswatch alarm`."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from presswatch._cli.common import AsJson, By, ConfigPath, Why, opened, print_json
from presswatch._cli.sending import PressId, send
from presswatch._util.errors import InputError

if TYPE_CHECKING:
    from presswatch._model.records import Alarm

_CHANGE = "{press}: {code} {change} by {by}"

app = typer.Typer(help="List, acknowledge, shelve and reset alarms.", no_args_is_help=True)

Code = Annotated[str, typer.Argument(metavar="CODE", help="As in safety_distance.")]


@app.command("list")
def list_active(path: ConfigPath, as_json: AsJson = False) -> None:
    """Print the active alarms, by incident. Exits 1 if one is critical."""
    from presswatch._core.alarms.incidents import incident_of, incidents

    stored = _stored(path)
    active = [alarm for alarm in stored if alarm.active]
    if as_json:
        print_json({"items": [a.model_dump() | {"incident": incident_of(a)} for a in active]})
    else:
        if not active:
            print("No active alarm is stored.")
        for incident in incidents(stored):
            print(f"Incident {incident.name}, on {incident.press or 'the monitor'}:")
            for alarm in incident.alarms:
                seen = ", acknowledged" if alarm.acknowledged else ""
                state = alarm.severity + (seen if alarm.active else ", ended unacknowledged")
                print(f"  {alarm.raised_at} {alarm.press} {alarm.code} ({state})")
                print(f"    {alarm.message}")
    raise typer.Exit(int(any(alarm.severity == "critical" for alarm in active)))


@app.command()
def acknowledge(
    path: ConfigPath,
    press: PressId,
    by: By,
    reason: Why,
    code: Annotated[str | None, typer.Argument(metavar="[CODE]", help="One alarm.")] = None,
    incident: Annotated[str | None, typer.Option(help="The alarms of this incident.")] = None,
    everything: Annotated[bool, typer.Option("--all", help="All the press's alarms.")] = False,
    as_of: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="Leave those raised after this time, as list prints it."),
    ] = None,
) -> None:
    """Record that you have seen an alarm, an incident, or all of a press. They stay active."""
    if [code is not None, incident is not None, everything].count(True) != 1:
        raise InputError("give one of an alarm's CODE, --incident NAME and --all")
    if code is not None:
        if as_of is not None:
            raise InputError("--as-of: goes with --incident or --all")
        _report(send(path, press, by, "Acknowledge", code, reason=reason))
        return
    seen = None if as_of is None else _raised_by(path, press, as_of)
    outcome = send(path, press, by, "AcknowledgeAll", reason=reason, incident=incident, seen=seen)
    done = json.loads(outcome)["items"]
    print("\n".join(map(_CHANGE.format_map, done)) or f"{press}: no such alarm is unacknowledged")


@app.command()
def reset(path: ConfigPath, press: PressId, code: Code, by: By, reason: Why) -> None:
    """End a critical alarm, once its cause has been mended."""
    _report(send(path, press, by, "Reset", code, reason=reason))


@app.command()
def shelve(
    path: ConfigPath,
    press: PressId,
    code: Code,
    by: By,
    reason: Why,
    minutes: Annotated[float, typer.Option(help="Up to a day.")] = 60,
) -> None:
    """Silence an alarm's notifications for a while. A critical one cannot be shelved."""
    _report(send(path, press, by, "Shelve", code, reason=reason, minutes=minutes))


@app.command()
def unshelve(path: ConfigPath, press: PressId, code: Code, by: By, reason: Why) -> None:
    """End the shelving early."""
    _report(send(path, press, by, "Unshelve", code, reason=reason))


def _stored(path: Path, press: str | None = None) -> list["Alarm"]:
    from presswatch._store.read import Reader

    with opened(path) as (config, engine):
        return Reader(engine).alarms([press] if press else [p.id for p in config.press])


def _raised_by(path: Path, press: str, time: str) -> dict[str, str]:
    """When each of a press's alarms was raised, for those that were raised by this time."""
    from presswatch._model.records import unix_s

    try:
        latest_s = unix_s(time)
    except (ValueError, OverflowError, OSError):
        raise InputError("--as-of: should be a time such as 2026-03-02T14:05:09.120Z") from None
    return {a.code: a.raised_at for a in _stored(path, press) if unix_s(a.raised_at) <= latest_s}


def _report(outcome: str) -> None:
    print(_CHANGE.format_map(json.loads(outcome)))
