"""`presswatch hil`."""

import signal
import sys
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from presswatch._cli.common import AsJson, PressOption, positive, print_json
from presswatch._cli.files import writing
from presswatch._util.errors import InputError


def hil(
    scenarios: Annotated[
        list[Path], typer.Argument(metavar="SCENARIO...", help="TOML files, or folders of them.")
    ],
    junit: Annotated[Path | None, typer.Option(metavar="FILE", help="Write JUnit XML.")] = None,
    trace: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write each run's trace, for analyze.")
    ] = None,
    as_json: AsJson = False,
    config: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Give the rig's monitor these limits.")
    ] = None,
    machine: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A simulator file: the press and its links.")
    ] = None,
    press: PressOption = None,
    real_time: Annotated[
        bool, typer.Option("--real-time", help="Run the rig's monitor in real time, over TCP.")
    ] = False,
    monitor: Annotated[
        str | None,
        typer.Option(metavar="URL", help="Test a running monitor: its http:// or mqtt:// address."),
    ] = None,
    controller: Annotated[
        str | None,
        typer.Option(metavar="COMMAND", help="Start this for each scenario; {port} is filled in."),
    ] = None,
    lockstep: Annotated[
        bool, typer.Option("--lockstep", help="The press waits for a controller that is late.")
    ] = False,
    host: Annotated[str | None, typer.Option(help="Address to bind. Default: loopback.")] = None,
    port: Annotated[
        int | None,
        typer.Option(min=0, max=65535, help="For Modbus TCP. Default: free; 5020 with --monitor."),
    ] = None,
    max_lag_ms: Annotated[
        float | None,
        typer.Option(callback=positive, help="The timing error that makes a run invalid."),
    ] = None,
    wait_s: Annotated[
        float, typer.Option(callback=positive, help="How long to wait for a monitor or controller.")
    ] = 30,
) -> None:
    """Play fault scenarios on a simulated press. Exits 1 if one fails or its run is invalid."""
    from presswatch._tools.rig.plan import Options, Planner
    from presswatch._tools.rig.report import junit_xml, summary
    from presswatch._tools.rig.run import run
    from presswatch._util.logs import start_logging

    planner = Planner(
        Options(
            config=config,
            machine=machine,
            press=press,
            monitor=monitor,
            controller=controller,
            real_time=real_time,
            lockstep=lockstep,
            host=host,
            port=port,
            max_lag_ms=max_lag_ms,
            wait_s=wait_s,
            trace=trace,
        )
    )
    paths = _files(scenarios)
    plans = [planner.plan(path) for path in paths]
    if all(plan.skipped for plan in plans):
        raise InputError(f"{plans[0].path}: cannot be run: {plans[0].skipped}")
    _prepare_outputs(paths, junit, trace)
    start_logging()
    # So that a controller which the rig has started ends with it.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    reports = []
    for plan in plans:
        reports.append(run(plan, lambda where: print(f"serving {where}", file=sys.stderr)))
        if not as_json:
            print(reports[-1], flush=True)
    if junit:
        with writing(junit):
            junit.write_bytes(junit_xml(reports))
    if as_json:
        texts = [
            asdict(report) | {"path": str(report.path), "trace": report.trace and str(report.trace)}
            for report in reports
        ]
        print_json({"scenarios": texts})
    else:
        print(summary(reports))
    raise typer.Exit(int(any(report.outcome in ("failed", "invalid") for report in reports)))


def _files(names: list[Path]) -> list[Path]:
    paths = []
    for name in names:
        found = sorted(name.glob("*.toml")) if name.is_dir() else [name]
        if not found:
            raise InputError(f"{name}: this folder has no .toml file")
        paths += found
    return paths


def _prepare_outputs(paths: list[Path], junit: Path | None, trace: Path | None) -> None:
    """Now, so that no long run is wasted, and no old report outlives a run that is cut short."""
    if trace:
        if len({path.stem for path in paths}) < len({path.resolve() for path in paths}):
            raise InputError("--trace: two scenarios have one name, so their traces would too")
        with writing(trace):
            trace.mkdir(parents=True, exist_ok=True)
    if junit:
        if junit.suffix.lower() == ".toml":
            raise InputError(f"--junit: would overwrite {junit}; give it a name such as report.xml")
        with writing(junit):
            junit.parent.mkdir(parents=True, exist_ok=True)
            junit.write_bytes(b"")
