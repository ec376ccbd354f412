"""The accuracy through the PLC's buffer with 50 ms polls, live, over Modbus TCP and OPC UA.

python -m benchmarks.live_accuracy [--presses 20] [--seconds 180]
"""

import argparse
import contextlib
import tempfile
import time
from collections import Counter
from pathlib import Path

import numpy as np

from _presswatch_sim.varied import varied_press
from presswatch._model.records import unix_s
from tests.support.presses import press_table
from tests.support.processes import Service, Simulator, free_port


def varied_plant(count, seed):
    rng = np.random.default_rng(seed)
    # The brake is wired past the PLC, so that a command falls between two samples.
    presses = [
        varied_press(rng, 4096).changed(
            id=f"p{n}", plc={"hardwired_brake": True, "buffer_samples": 1024}
        )
        for n in range(1, count + 1)
    ]
    return [press.model_dump(exclude_none=True) | {"port": 0, "unit": 1} for press in presses]


def watching(machine, source):
    return press_table(
        id=machine["id"],
        strokes_per_minute=machine["strokes_per_minute"],
        brake=None,
        guard={"distance_mm": 2000},
        source={"signals": None, "poll_ms": 50} | source,
    )


def compare(service, truths):
    """Over the stops that the simulator made while the monitor was watching."""
    rows, doubts = [], Counter()
    for press in {truth["press"] for truth in truths}:
        stops = service.stops(press)
        times_s = np.array([unix_s(stop["at"]) for stop in stops])
        for truth in (truth for truth in truths if truth["press"] == press):
            row = int(np.abs(times_s - truth["command_unix_s"]).argmin())
            stop, true_ms = stops[row], truth["stop_time_ms"]
            found = abs(times_s[row] - truth["command_unix_s"]) < 0.4
            if not found or stop["stop_time_ms"] is None:
                doubts[stop["verdict"] if found else "no record"] += 1
                rows.append((np.inf, np.inf, False, np.inf))
                continue
            held = stop["stop_time_low_ms"] <= true_ms <= stop["stop_time_high_ms"]
            angle_deg = stop["stop_angle_deg"] - truth["stop_angle_deg"]
            rows.append(
                (
                    stop["stop_time_ms"] - true_ms,
                    angle_deg,
                    held,
                    stop["stop_time_high_ms"] - true_ms,
                )
            )
    time_ms, angle_deg, held, above_ms = np.array(rows).T
    p95_ms, p95_deg = (np.quantile(np.abs(e), 0.95, method="higher") for e in (time_ms, angle_deg))
    return (
        f"{len(rows)} stops, {np.isinf(time_ms).sum()} not measured {dict(doubts)}; "
        f"95 % within {p95_ms:.2f} ms and {p95_deg:.2f} deg; bounds hold {held.mean():.1%}; "
        f"upper above {np.median(above_ms):.1f} ms"
    )


def run(protocol, presses, seconds):
    machines, port = varied_plant(presses, seed=1), free_port()
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        flags = ["--opcua-port", port] if protocol == "opcua" else []
        simulator = stack.enter_context(Simulator(folder, *machines, flags=flags).start())
        sources = [
            {"url": simulator.urls()[f"p{unit}"], "buffer": {"holding": 100}}
            if protocol == "modbus"
            else {
                "url": f"opc.tcp://127.0.0.1:{port}",
                "buffer": {"node": f"nsu=urn:presswatch:simulator;s=p{unit}.Buffer"},
            }
            for unit in range(1, presses + 1)
        ]
        service = stack.enter_context(
            Service(folder, list(map(watching, machines, sources))).start()
        )
        from_s = time.time() + 5
        time.sleep(seconds + 7)
        truths = [t for t in simulator.truths() if from_s < t["command_unix_s"] < from_s + seconds]
        return compare(service, truths)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--presses", type=int, default=20)
    parser.add_argument("--seconds", type=float, default=180)
    args = parser.parse_args()
    for protocol in ("modbus", "opcua"):
        print(f"{protocol}: {run(protocol, args.presses, args.seconds)}", flush=True)


if __name__ == "__main__":
    main()
