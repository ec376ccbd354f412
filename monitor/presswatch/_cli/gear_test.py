"""`presswatch gear-test`, and `simulate-strut` to try it on."""

import sys
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from presswatch._cli.common import AsJson, PressOption, blaming, print_json
from presswatch._cli.files import new_file, refuse_to_replace, whole_pdf
from presswatch._util import clock
from presswatch._util.errors import InputError

if TYPE_CHECKING:
    from _presswatch_sim.strut_rig import StrutRig
    from presswatch._model.settings.press import Press
    from presswatch._tools.gear_test.plan import Plan


def gear_test(
    path: Annotated[Path, typer.Argument(metavar="TEST", help="The test's TOML file.")],
    recording: Annotated[
        Path | None, typer.Option(metavar="FILE", help="In place of the one that TEST names.")
    ] = None,
    config: Annotated[
        Path | None, typer.Option(help="The monitor's file. With no recording, the test is live.")
    ] = None,
    press: PressOption = None,
    save: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A live test's CSV. Default: by the time.")
    ] = None,
    reading: Annotated[
        list[str] | None, typer.Option(metavar="NAME=VALUE", help="In degrees or ohms. Repeat it.")
    ] = None,
    as_json: AsJson = False,
    pdf: Annotated[Path | None, typer.Option(metavar="OUT", help="Write the record here.")] = None,
    lang: Annotated[
        Literal["en", "pt-BR"] | None, typer.Option(help="Of the table and the PDF.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace the PDF if it exists.")] = False,
) -> None:
    """Test a landing gear's strut, live or from a recording. Exits 1 unless it passes."""
    from presswatch._model.settings.monitor import load_config
    from presswatch._model.settings.outputs import Display
    from presswatch._tools.gear_test import output
    from presswatch._tools.gear_test.band import read_band
    from presswatch._tools.gear_test.judge import judge
    from presswatch._tools.gear_test.plan import Plan, RecordingFile
    from presswatch._tools.gear_test.recording import read_recording
    from presswatch._util.toml import load_toml

    # All that can be refused is, before a test of half an hour.
    refuse_to_replace(pdf, "--pdf", force=force)
    if pdf and not pdf.parent.is_dir():
        raise InputError(f"--pdf: there is no folder {pdf.parent}")
    if press and not config:
        raise InputError("--press: needs --config, the file that the press is in")
    plan = load_toml(path, Plan).with_readings(reading or [])
    band = read_band(plan.band)
    settings = load_config(config) if config else None
    chosen = settings.pick(press) if settings else None
    if chosen and chosen.ram_scale is None:
        raise InputError(f'{config}: press {chosen.id} should have kind = "hydraulic"')
    recording, started_s = recording or plan.recording.file, None
    if recording and save:
        raise InputError(f"--save is for a live test; leave out --recording and {path}'s own")
    if recording is None:
        if not (config and chosen):
            raise InputError(f"{path}: no recording; add --recording FILE, or --config to run live")
        started_s = clock.unix_s()
        recording = save or Path(
            f"gear-test-{datetime.fromtimestamp(started_s).astimezone():%Y%m%d-%H%M%S}.csv"
        )
        _record(config, chosen, plan, recording)
        plan = plan.model_copy(update={"recording": RecordingFile()})
    samples = read_recording(recording, plan, chosen.scale.to_mm if chosen else None)
    result = judge(plan, band, samples, chosen.rated_force_kn if chosen else None)
    tr = (settings.display if settings else Display()).translator(lang, "mm")
    if pdf:
        from presswatch._tools.gear_test.pdf import write_record

        with whole_pdf(pdf) as whole:
            write_record(
                whole,
                tr,
                plan,
                band,
                result,
                recording=recording,
                press=chosen,
                started_s=started_s,
                now_s=clock.unix_s(),
            )
    if as_json:
        print_json(output.as_json(plan, result, recording))
    else:
        print(*output.text_lines(tr, plan, result), *([pdf] if pdf else []), sep="\n")
    raise typer.Exit(int(result.state != "passed"))


def _record(config: Path, press: "Press", plan: "Plan", path: Path) -> None:

    from presswatch._tools.gear_test.live import GearRecorder, record
    from presswatch._util.logs import start_logging
    from presswatch._util.loops import run_async

    if not press.source or "force_kn" not in press.source.signals.named():
        raise InputError(f"{config}: press {press.id} needs a source with the signal force_kn")

    def show() -> None:
        if sys.stderr.isatty():
            now = "{:8.1f} mm {:8.2f} kN".format(*recorder.latest) if recorder.latest else ""
            print(f"\r{now or recorder.last_problem or ''}\033[K", end="", file=sys.stderr)

    start_logging()
    with new_file(path) as file, blaming(config):
        print("Recording. Compress the strut and let it out; Ctrl-C ends early.", file=sys.stderr)
        recorder = GearRecorder(file, plan, press.scale.to_mm)
        run_async(record(press, recorder, show))
    if not recorder.rows:
        cause = recorder.last_problem or "no samples arrived"
        print(f"\nNothing was recorded: {cause}.", file=sys.stderr)
        raise typer.Exit(1)
    print(f"\nSaved {recorder.rows} samples in {path}.", file=sys.stderr)
    if not recorder.finished and recorder.last_problem:
        print(f"The link's last problem: {recorder.last_problem}.", file=sys.stderr)


def simulate_strut(
    fault: Annotated[
        Literal["leak", "slow-leak", "sticking", "binding"] | None,
        typer.Option(help="Default: a sound strut."),
    ] = None,
    at_mm: Annotated[float, typer.Option(help="The fault's stroke, of 300 mm.")] = 180,
    percent: Annotated[float, typer.Option(help="Its size, of the full force.")] = 5,
    extending: Annotated[bool, typer.Option("--extending", help="On the way out.")] = False,
    feed_mm_s: Annotated[float, typer.Option(help="Default: 0.4 for --csv, else 10.")] = 0,
    seed: Annotated[int, typer.Option(min=0, help="Of the sensors' noise.")] = 1,
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes a free port.")] = 5030,
    csv: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write a recording instead of serving.")
    ] = None,
) -> None:
    """Serve one test of a simulated gas-oil strut over Modbus, or write it to a file."""

    import numpy as np

    from _presswatch_sim.listening import ListenError
    from _presswatch_sim.strut import Fault, Strut, run_test
    from _presswatch_sim.strut_rig import StrutRig
    from presswatch._util.loops import run_async

    strut, rest_s = Strut(), 1.0
    feed_mm_s = feed_mm_s or (0.4 if csv else 10)
    for flag, value, low, high in (
        ("--at-mm", at_mm, 1, strut.stroke_mm - 1),
        ("--percent", percent, 0, 100),
        ("--feed-mm-s", feed_mm_s, 0.1, 100),
    ):
        if not low <= value <= high:
            raise InputError(f"{flag}: should be from {low:g} to {high:g}")
    faults = [Fault(fault, at_mm, percent / 100, extending)] if fault else []
    rate_hz = max(10, 25 * feed_mm_s) if csv else 250
    run = run_test(strut, *faults, feed_mm_s=feed_mm_s, rate_hz=rate_hz, rest_s=rest_s, seed=seed)
    if csv:
        with new_file(csv) as file:
            file.write("# Simulated.\ntime_s,stroke_mm,force_kn\n")
            np.savetxt(file, np.column_stack(run), fmt="%.4f", delimiter=",")
        return
    try:
        run_async(_serve(StrutRig(run, rest_s), port))
    except ListenError as error:
        raise InputError(f"--port: {error}") from None


async def _serve(rig: "StrutRig", port: int) -> None:
    from contextlib import AsyncExitStack

    from presswatch._util.tasks import stop_signal

    stop = stop_signal()
    async with AsyncExitStack() as stack:
        port = await rig.listen(stack, port)
        print(f"modbus-tcp://127.0.0.1:{port}; the test begins at the first request.", flush=True)
        await stop.wait()
