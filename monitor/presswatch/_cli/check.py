"""`presswatch check`."""

import dataclasses
from typing import TYPE_CHECKING, Annotated

import typer

from presswatch._cli.common import AsJson, ConfigPath, blaming, print_json
from presswatch._util.advisory import ADVISORY
from presswatch._util.errors import InputError

if TYPE_CHECKING:
    from presswatch._core.review import PressReview
    from presswatch._model.settings.monitor import Config
    from presswatch._tools.live_check import Finding


_LIVE = "Also try each PLC (reading only), the broker, the notification targets and the database."


def check(
    path: ConfigPath,
    as_json: AsJson = False,
    live: Annotated[bool, typer.Option("--live", help=_LIVE)] = False,
) -> None:
    """Validate CONFIG and print each press's limits. Exits 1 if a guard or a live try fails."""
    from presswatch._core.review import review
    from presswatch._model.settings.monitor import load_config

    config = load_config(path)
    with blaming(path):
        # With --live, a URL that is wrong is one line among the others.
        unchecked = [] if live else _load_targets(config)
    reviews = [review(press) for press in config.press]
    findings = _try_all(config) if live else []
    if as_json:
        tried = {"live": [dataclasses.asdict(finding) for finding in findings]} if live else {}
        print_json(
            {"presses": [press.model_dump() for press in reviews], "notes": unchecked} | tried
        )
    else:
        for press in reviews:
            _print(press)
        for note in unchecked:
            print(f"note: {note}")
        print(f"These figures are calculated; only measured stops are evidence.\n{ADVISORY}")
        if findings:
            print("", *map(_line, findings), sep="\n")
    failed = any(finding.state == "failed" for finding in findings)
    raise typer.Exit(int(failed or any(press.failures for press in reviews)))


def _try_all(config: "Config") -> list["Finding"]:
    from presswatch._tools.live_check import check_live
    from presswatch._util.logs import start_logging
    from presswatch._util.loops import run_async

    start_logging()
    return run_async(check_live(config))


def _line(finding: "Finding") -> str:
    state = "FAILED" if finding.state == "failed" else finding.state
    subject = f"{finding.part} {finding.name}".strip()
    return f"{state:8}  {subject}: {finding.detail}. {finding.mend or ''}".strip()


def _load_targets(config: "Config") -> list[str]:
    """Loads each notification URL. Returns a note for each whose secret is not on this machine."""
    from presswatch._outputs.notify_target import Target

    notes = []
    for settings in config.notify:
        try:
            settings.url.reveal(f"notify[{settings.name}].url")
        except InputError as error:
            notes.append(f"{error}, so this URL was not checked")
        else:
            Target(settings)
    return notes


def _print(press: "PressReview") -> None:
    print(press.id)
    if press.calculated_time_ms is not None:
        print(f"  calculated stop  {press.calculated_time_ms} ms, {press.calculated_angle_deg}°")
    if press.permitted_time_ms is not None:
        print(f"  permitted stop   {press.permitted_time_ms:g} ms")
    for guard in press.guards:
        needs = guard.required_distance_mm
        print(
            f"  {guard.name} ({guard.standard}): {guard.installed_distance_mm:g} mm installed"
            + (f", {needs} mm needed for the calculated stop" if needs else "")
        )
    for failure in press.failures:
        print(f"  FAILED: {failure}")
    for note in press.notes:
        print(f"  note: {note}")
    print()
