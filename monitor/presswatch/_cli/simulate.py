"""`presswatch simulate`: simulated presses over Modbus and OPC UA, and their true stops."""

import json
import math
import os
import signal
import sys
from contextlib import AsyncExitStack, ExitStack, suppress
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal, TextIO

import typer

from presswatch._util.errors import InputError

if TYPE_CHECKING:
    from _presswatch_sim import PlantSettings, TrueRamStop, TrueStop
    from _presswatch_sim.serve import Rig

_LAST_PORT = 65535


def simulate(
    config: Annotated[
        Path | None, typer.Argument(help="Simulator TOML file. Default: press p1 on port 5020.")
    ] = None,
    host: Annotated[str | None, typer.Option(help="Address to bind. Default: loopback.")] = None,
    port: Annotated[
        int | None,
        typer.Option(
            min=0, max=_LAST_PORT, help="First port; further ones count up. 0 takes free ports."
        ),
    ] = None,
    rtu_port: Annotated[
        int | None, typer.Option(min=0, max=_LAST_PORT, help="Also serve Modbus RTU over TCP.")
    ] = None,
    opcua_port: Annotated[
        int | None, typer.Option(min=0, max=_LAST_PORT, help="Also serve OPC UA.")
    ] = None,
    serial: Annotated[
        str | None, typer.Option(metavar="DEVICE", help="Also serve Modbus RTU on this device.")
    ] = None,
    baud: Annotated[
        int | None, typer.Option(min=1200, max=4_000_000, help="For --serial. Default: 19200.")
    ] = None,
    parity: Annotated[
        Literal["none", "even", "odd"] | None, typer.Option(help="For --serial. Default: none.")
    ] = None,
    seed: Annotated[int | None, typer.Option(min=0, help="Overrides the file's seed.")] = None,
    truth: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also append the true stops to this file.")
    ] = None,
    duration_s: Annotated[float | None, typer.Option(help="End after this many seconds.")] = None,
) -> None:
    """Serve simulated presses over Modbus and OPC UA, and print each true stop as JSON."""

    from _presswatch_sim import PlantSettings
    from _presswatch_sim.serve import ListenError
    from presswatch._util.loops import run_async
    from presswatch._util.toml import load_toml

    if duration_s is not None and not 0 < duration_s < math.inf:
        raise InputError("--duration-s: should be a number of seconds greater than 0")
    if host is not None and not host.strip():
        raise InputError("--host: should be an address, such as 127.0.0.1")
    if serial is not None and not serial.strip():
        raise InputError("--serial: should be a device, such as /dev/ttyUSB0")
    plant = load_toml(config, PlantSettings) if config else PlantSettings()
    if port is not None:
        plant = _moved(plant, port)
    if (baud or parity) and not (serial or plant.serial):
        raise InputError("--baud and --parity are for a serial line; add --serial DEVICE")
    links = {"host": host, "rtu_port": rtu_port, "opcua_port": opcua_port, "serial": serial}
    options = links | {"baud": baud, "parity": parity, "seed": seed}
    plant = plant.model_copy(update={k: v for k, v in options.items() if v is not None})
    try:
        with ExitStack() as stack:
            log = stack.enter_context(truth.open("a", encoding="utf-8")) if truth else None
            run_async(_run(plant, log, duration_s))
    except ListenError as error:
        from_file = config and all(value is None for value in (port, *links.values()))
        raise InputError(f"{config}: {error}" if from_file else str(error)) from None
    except OSError as error:
        if truth is None:
            raise
        raise InputError(f"--truth {truth}: cannot be written: {error.strerror}") from None


def _moved(plant: "PlantSettings", first_port: int) -> "PlantSettings":
    """Presses that shared a port still do, unless they are to take free ones."""
    ports: dict[int | str, int] = {}
    presses = []
    for press in plant.press:
        port = ports.setdefault(press.port or press.id, first_port and first_port + len(ports))
        if port > _LAST_PORT:
            raise InputError(f"--port: press {press.id} would need port {port}; choose a lower one")
        presses.append(press.changed(port=port))
    return plant.model_copy(update={"press": presses})


async def _run(plant: "PlantSettings", log: TextIO | None, duration_s: float | None) -> None:
    import asyncio

    from _presswatch_sim.serve import serve
    from presswatch._util.tasks import STOP_SIGNALS

    loop = asyncio.get_running_loop()
    done = asyncio.Event()
    failures: list[OSError] = []

    def write(stop: "TrueStop | TrueRamStop") -> None:
        line = _truth_line(stop, rig)
        try:
            if log:
                print(line, file=log, flush=True)
        except OSError as error:
            failures.append(error)
            done.set()
        try:
            print(line, flush=True)
        except BrokenPipeError:
            # The reader, such as `head`, has had enough. Python flushes again as it exits.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            done.set()

    async with AsyncExitStack() as stack:
        for number in STOP_SIGNALS:
            previous = signal.signal(number, lambda *_: loop.call_soon_threadsafe(done.set))
            stack.callback(signal.signal, number, previous)
        rig = await stack.enter_async_context(serve(plant, on_stop=write))
        for press in plant.press:
            for address in rig.addresses(press.id):
                print(f"{press.id}: {address}", file=sys.stderr, flush=True)
        with suppress(TimeoutError):
            await asyncio.wait_for(done.wait(), duration_s)
    if failures:
        raise failures[0]


def _truth_line(stop: "TrueStop | TrueRamStop", rig: "Rig") -> str:
    record = asdict(stop)
    record["command_unix_s"] = rig.unix_s(stop.command_ms)
    record["standstill_unix_s"] = (
        None if stop.stop_time_ms is None else rig.unix_s(stop.command_ms + stop.stop_time_ms)
    )
    return json.dumps({k: round(v, 4) if isinstance(v, float) else v for k, v in record.items()})
