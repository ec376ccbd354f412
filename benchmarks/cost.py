"""What following a press costs, beside a bare pymodbus loop that makes the same reads. Linux only.

python -m benchmarks.cost [--links polled buffered rams opcua] [--presses 20 50 200] [--seconds 30]

Each is held to one core, and they take turns. The bare loop polls all presses at the same moment,
which is its cheapest way. One press in 20 has a failed brake, whose alarms give the latency.
"""

import argparse
import asyncio
import contextlib
import multiprocessing
import os
import tempfile
import time
from pathlib import Path

import uvloop
from pymodbus.client import AsyncModbusTcpClient

from benchmarks import plants
from benchmarks.live_accuracy import varied_plant, watching
from tests.support.processes import Simulator, free_port

_READS = {"polled": [(0, 6)], "buffered": [(106, 124)], "rams": [(12, 2), (106, 124)]}


def bare_ms(run, presses, reads, seconds):
    """The CPU time of one poll."""
    period_s, polls = presses[0]["source"]["poll_ms"] / 1000, 0

    async def poll(client, end_s):
        nonlocal polls
        while time.monotonic() < end_s:
            await asyncio.sleep(period_s - (time.monotonic() + 0.002) % period_s + 0.002)
            for address, count in reads:
                await client.read_holding_registers(address, count=count)
            polls += 1

    async def poll_all():
        async with contextlib.AsyncExitStack() as stack:
            ports = (int(press["source"]["url"].split(":")[2]) for press in presses)
            clients = [AsyncModbusTcpClient("127.0.0.1", port=port) for port in ports]
            for client in clients:
                await stack.enter_async_context(client)
            cpu_s, end_s = time.process_time(), time.monotonic() + seconds
            await asyncio.gather(*(poll(client, end_s) for client in clients))
            return time.process_time() - cpu_s

    os.sched_setaffinity(0, {0})
    return 1000 * run(poll_all()) / polls


def monitor_figures(presses, truths, seconds):
    """The share of a core, and the rest in words."""
    with plants.watched(presses) as watched, watched.resetting():
        from_s, cpu_s = time.time(), watched.cpu_s()
        time.sleep(seconds)
        share, to_s = (watched.cpu_s() - cpu_s) / (time.time() - from_s), time.time()
        made = [truth for truth in truths() if from_s < truth["command_unix_s"] < to_s - 1]
        return share, watched.summary(made)


def over_modbus(link, count, seconds):
    bare_s = seconds / 4
    replay, presses = plants.replayed(link, count, count // 20, seconds + 3 * bare_s)
    with replay, multiprocessing.get_context("fork").Pool(1) as pool:
        job = presses, _READS[link], bare_s
        on_uvloop_ms = pool.apply(bare_ms, [uvloop.run, *job])
        default_ms = pool.apply(bare_ms, [asyncio.run, *job])
        share, words = monitor_figures(presses, replay.truths, seconds)
        default_ms = (default_ms + pool.apply(bare_ms, [asyncio.run, *job])) / 2
    poll_ms = share * presses[0]["source"]["poll_ms"] / count
    return (
        f"{share:.1%} of a core, {poll_ms:.3f} ms a poll; bare {default_ms:.3f} "
        f"(ratio {poll_ms / default_ms:.2f}), on uvloop {on_uvloop_ms:.3f} "
        f"({poll_ms / on_uvloop_ms:.2f}); {words}"
    )


def over_opc_ua(count, seconds):
    """From the live simulator, whose server is what limits the number of presses."""
    machines, port = varied_plant(count - 1, seed=1), free_port()
    failed = plants.FAILED_BRAKE | {"id": "failed1", "port": 0, "plc": {"buffer_samples": 1024}}
    presses = [
        watching(
            machine,
            {
                "url": f"opc.tcp://127.0.0.1:{port}",
                "buffer": {"node": f"nsu=urn:presswatch:simulator;s={machine['id']}.Buffer"},
            },
        )
        for machine in (*machines, failed | {"strokes_per_minute": 60})
    ]
    presses[-1]["guard"]["distance_mm"] = 500
    with tempfile.TemporaryDirectory() as folder:
        flags = ["--opcua-port", port]
        with Simulator(Path(folder), *machines, failed, flags=flags).start() as simulator:
            share, words = monitor_figures(presses, simulator.truths, seconds)
    return f"{share:.1%} of a core, {share * 50 / count:.3f} ms a poll; {words}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--links", nargs="+", default=[*_READS], choices=[*_READS, "opcua"])
    parser.add_argument("--presses", nargs="+", type=int, default=[20, 50, 200])
    parser.add_argument("--seconds", type=float, default=30)
    args = parser.parse_args()
    plants.leave_first_core()
    for link in args.links:
        for count in args.presses:
            if link == "opcua":
                words = over_opc_ua(count, args.seconds)
            else:
                words = over_modbus(link, count, args.seconds)
            print(f"{link}, {count} presses: {words}", flush=True)


if __name__ == "__main__":
    main()
