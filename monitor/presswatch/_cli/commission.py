"""`presswatch init`, `probe` and `record`."""

import contextlib
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from presswatch._cli.common import AsJson, ConfigPath, PressOption, blaming, positive, print_json
from presswatch._cli.files import new_file

if TYPE_CHECKING:
    from rich.table import Table

    from presswatch._tools.commissioning.probe import Findings, Reading


def init(
    path: Annotated[Path, typer.Argument(metavar="FILE")] = Path("presswatch.toml"),
    source: Annotated[
        Literal["modbus-tcp", "modbus-rtu", "opcua", "s7", "enip", "buffer"],
        typer.Option(help="The PLC's link."),
    ] = "modbus-tcp",
) -> None:
    """Write a commented configuration to start from."""
    from importlib import resources

    templates = resources.files("presswatch._tools.commissioning") / "templates"
    with new_file(path) as file:
        for name in ("plant", source):
            file.write((templates / f"{name}.toml").read_text(encoding="utf-8"))
    print(f"Wrote {path}. Put in your press's figures, then run: presswatch check {path}")


def probe(
    path: ConfigPath,
    press: PressOption = None,
    seconds: Annotated[
        float, typer.Option(max=600, callback=positive, help="How long to listen.")
    ] = 10,
    as_json: AsJson = False,
) -> None:
    """Show a press's live signals and likely mistakes. Exits 1 if there is one."""

    from rich.console import Console
    from rich.live import Live

    from presswatch._core.kinds import kind_of
    from presswatch._model.settings.monitor import load_config
    from presswatch._tools.commissioning.listen import listen
    from presswatch._tools.commissioning.probe import Probe
    from presswatch._util.logs import start_logging
    from presswatch._util.loops import run_async

    start_logging()
    chosen = load_config(path).pick(press)
    listener = Probe(chosen)
    live = Live(
        console=Console(stderr=True),
        get_renderable=lambda: _table(listener.readings(), every_type=False),
        transient=True,
    )
    with blaming(path), live if live.console.is_terminal else contextlib.nullcontext():
        run_async(listen(chosen, listener, seconds, listener.words))
    findings = listener.findings()
    if as_json:
        print_json(findings.model_dump())
    else:
        Console().print(_table(findings.readings, every_type=True))
        _print(findings, has_stops=kind_of(chosen).has_stops)
    raise typer.Exit(int(bool(findings.mistakes)))


def record(
    path: ConfigPath,
    trace: Annotated[Path, typer.Argument(metavar="TRACE", help="The CSV file to write.")],
    press: PressOption = None,
    seconds: Annotated[
        float | None, typer.Option(callback=positive, help="Default: until Ctrl-C.")
    ] = None,
) -> None:
    """Save a press's live signals as a trace for `analyze`."""

    from presswatch._model.settings.monitor import load_config
    from presswatch._tools.commissioning.listen import listen
    from presswatch._tools.commissioning.trace import TraceWriter
    from presswatch._util.logs import start_logging
    from presswatch._util.loops import run_async

    start_logging()
    chosen = load_config(path).pick(press)
    with new_file(trace) as file, blaming(path):
        writer = TraceWriter(file)
        run_async(listen(chosen, writer, seconds))
    if not writer.rows:
        print(f"Nothing was recorded: {writer.last_problem or 'no samples arrived'}.")
        raise typer.Exit(1)
    print(f"Wrote {writer.rows} samples. Next: presswatch analyze {trace} --config {path}")


def _table(readings: list["Reading"], *, every_type: bool) -> "Table":
    from rich.table import Table

    table = Table("signal", "raw", "decoded", "as each type" if every_type else "", box=None)
    for reading in readings:
        others = [f"{kind}: {value}" for kind, value in reading.as_each_type.items() if every_type]
        raw = " ".join(f"{word:04X}" for word in reading.words)
        table.add_row(reading.name, raw, reading.value, "\n".join(others))
    return table


def _print(findings: "Findings", *, has_stops: bool) -> None:
    if findings.rate_hz:
        print(
            f"\n{findings.rate_hz:g} samples/s, jitter {findings.jitter_ms:g} ms, longest gap "
            f"{findings.longest_gap_ms:g} ms; timing: {findings.timing}."
        )
    if findings.rate_hz and has_stops:
        print(
            f"Expect upper bounds about {findings.expected_doubt_ms:.1f} ms above the true stop, "
            f"or up to {findings.expected_doubt_mm:.0f} mm of distance."
            if findings.expected_doubt_ms
            else "This link is too slow to measure a stop."
        )
    if findings.noise_counts:
        print(f"The position is noisy at rest, by {findings.noise_counts:g} counts (one sigma).")
    if findings.ringing_hz:
        print(f"The encoder rings at {findings.ringing_hz:.0f} Hz after a stop.")
    if findings.remedy:
        print(findings.remedy)
    for stop in findings.stops[-10:]:
        time = stop.doubt if stop.stop_time_ms is None else f"{stop.stop_time_ms:.1f} ms"
        print(f"{stop.trigger} stop: {time}, {stop.verdict}")
    for note in findings.notes:
        print(f"note: {note}")
    for mistake in findings.mistakes:
        print(f"LIKELY MISTAKE: {mistake}")
