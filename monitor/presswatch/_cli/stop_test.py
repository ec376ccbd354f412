"""`presswatch stop-test`."""

import time
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any

import typer

from presswatch._cli.common import (
    AsJson,
    By,
    ConfigPath,
    Counterbalance,
    OshaAngles,
    WearAllowance,
    Why,
    opened,
    print_json,
)
from presswatch._cli.sending import PressId, send
from presswatch._util import clock
from presswatch._util.advisory import ADVISORY
from presswatch._util.errors import InputError

if TYPE_CHECKING:
    from presswatch._model.records import StopTest

app = typer.Typer(help="The formal test of a press's stopping time.", no_args_is_help=True)

_PASSED_OVER = {
    "not_measured": "it could not be measured",
    "too_slow": "it was not from full speed",
    "wrong_angle": "it was not at an angle that is still needed",
    "other_die": "the die has changed",
    "near_break": "the samples broke off next to it",
}


@app.command()
def start(
    path: ConfigPath,
    press: PressId,
    by: By,
    stops: Annotated[int, typer.Option(help="How many at 90°, or of a ram; at least 10.")] = 10,
    counterbalance: Counterbalance = False,
    osha_angles: OshaAngles = False,
    wear_allowance: WearAllowance = False,
    wait: Annotated[bool, typer.Option(help="Guide the test to its end.")] = True,
    as_json: AsJson = False,
) -> None:
    """Start a test on the running monitor. Exits 1 unless it passes."""
    from presswatch._model.records import StopTest
    from presswatch._store.read import Reader

    options: dict[str, Any] = {"counterbalance": counterbalance, "osha_angles": osha_angles}
    outcome = send(
        path, press, by, "StartStopTest", stops=stops, wear_allowance=wear_allowance, **options
    )
    test, said = StopTest.model_validate_json(outcome), ""
    with opened(path) as (_, engine):
        while wait and test.state == "running":
            if not as_json and said != (said := _guidance(test)):
                print(said, flush=True)
            time.sleep(0.2)
            test = Reader(engine).stop_test(test.id) or test
    _finish(test, as_json)


@app.command()
def show(path: ConfigPath, press: PressId, as_json: AsJson = False) -> None:
    """Print the last test, or the one that is running. Exits 1 if it failed or is superseded."""
    from presswatch._core.supervision.stop_test import as_it_stands
    from presswatch._store.read import Reader
    from presswatch._store.recall import recall_status

    with opened(path) as (config, engine):
        tests = Reader(engine).stop_tests(config.pick(press).id, 1).items
        status = recall_status(Reader(engine), config, press, clock.unix_s())
    if not tests:
        raise InputError(f"{press} has had no stop test")
    _finish(as_it_stands(tests[0], status), as_json)


@app.command()
def cancel(path: ConfigPath, press: PressId, by: By, reason: Why) -> None:
    """Abandon the test that is running."""
    send(path, press, by, "CancelStopTest", reason=reason)
    print("Cancelled.")


def _finish(test: "StopTest", as_json: bool) -> None:
    if as_json:
        print_json(test.model_dump())
    else:
        print(_guidance(test) if test.state == "running" else "\n".join(_summary(test)))
    raise typer.Exit(int(test.state not in ("running", "passed") or bool(test.superseded)))


def _guidance(test: "StopTest") -> str:
    point = next(point for point in test.stations if not point.complete)
    where = "as it closes" if point.closing else "at the top"
    if point.angle_deg is not None:
        where = f"at {point.angle_deg:g}° ± {point.tolerance_deg:g}°"
    why = f" The last did not count: {_PASSED_OVER[test.passed_over]}." if test.passed_over else ""
    return f"Stop the press {where}, from full speed: {len(point.stops)} of {point.needed}.{why}"


def _summary(test: "StopTest") -> Iterator[str]:
    yield f"Stop test of {test.press}, {test.ended_at}: {test.state.upper()}"
    if test.superseded:
        yield "  SUPERSEDED: it no longer speaks for the press; see `presswatch press margin`"
    if test.voided_by:
        yield f"  the signal fault {test.voided_by} voided it"
    if test.result and (test.earlier_stop_ms or 0) >= test.result.upper_ms:
        yield f"  an earlier stop of {test.earlier_stop_ms} ms counts until a repair is recorded"
    if test.critical_alarm:
        yield "  a critical alarm's cause showed during the test"
    if result := test.result:
        yield f"  mean {result.mean_ms} ms, sd {result.sd_ms} ms, longest {result.max_ms} ms"
        yield f"  statistic {result.statistic_ms} ms; with doubt {result.upper_ms} ms"
        yield (
            f"  {result.guard}: needs {result.required_distance_mm} mm, has "
            f"{result.installed_distance_mm:g} mm, and permits {result.permitted_time_ms:g} ms"
        )
        for check in result.checks:
            value = "not set" if check.value_ms is None else f"{check.value_ms} ms"
            outcome = "passed" if check.passed else "FAILED"
            yield f"  {check.name}: {value}, at most {check.limit_ms} ms: {outcome}"
        yield "Proposed for the configuration:\n  [press.limits]"
        yield f"  stop_time_ms = {result.proposed_stop_time_ms:g}"
        if result.proposed_overtravel_mm is None:
            yield f"  stop_angle_deg = {result.proposed_stop_angle_deg:g}"
        else:
            yield f"  overtravel_mm = {result.proposed_overtravel_mm:g}"
    yield ADVISORY
