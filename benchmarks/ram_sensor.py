"""The error of stops from 90° that are measured by a draw-wire on the ram, against the simulator.

python -m benchmarks.ram_sensor [--stops 500] [--seed 1]
"""

import argparse
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from _presswatch_sim import SimulatedPress
from _presswatch_sim.reach import depth_mm
from _presswatch_sim.varied import varied_press
from presswatch._tools.recordings.options import Options
from presswatch._tools.recordings.recording import Recording
from tests.support.presses import press

_FINE_COUNTS = 2**24


@dataclass(frozen=True)
class Setup:
    name: str
    standstill_mm_s: float = 10
    step_mm: float = 0.05
    noise_mm: float = 0
    lead_deg: float | None = None
    """How much of the stroke before the command is recorded; None for all, from the rest."""


SETUPS = [
    Setup("0.05 mm, from the rest at the top"),
    Setup("The same, stopped at 4.2 mm/s", standstill_mm_s=4.2),
    Setup("0.05 mm, from 45° before the command", lead_deg=45),
    Setup("0.05 mm with noise of 0.05 mm", noise_mm=0.05),
    Setup("0.5 mm, as from an 8-bit scope", step_mm=0.5, noise_mm=0.2),
]


def simulated(rng):
    """A random press, its scans until after a stop from 90°, its true angles, and that stop."""
    settings = varied_press(rng, _FINE_COUNTS).changed(
        plc={"hardwired_brake": True},
        encoder={"flicker_counts": 0},
        operator={"trip_every": 1, "trip_from_deg": 85, "trip_to_deg": 95},
    )
    machine = SimulatedPress(settings, seed=int(rng.integers(2**31)))
    scans = machine.advance(2400 + 1.3 * 60_000 / settings.strokes_per_minute)
    truth = machine.take_stops()[0]
    rows = scans.time_ms < truth.command_ms + truth.stop_time_ms + 550
    angle_deg = np.unwrap(scans.position[rows] * 360 / _FINE_COUNTS, period=360)
    return settings, scans.time_ms[rows], angle_deg, scans.brake[rows], truth


def true_ms(time_ms, ram_mm, truth, standstill_mm_s):
    """When the ram's speed last falls to the standstill speed, before the crank stands."""
    middle_ms = (time_ms[1:] + time_ms[:-1]) / 2 - truth.command_ms
    speeds = np.abs(np.diff(ram_mm) / np.diff(time_ms)) * 1000
    rows = middle_ms < truth.stop_time_ms - 0.5
    middle_ms, speeds = np.append(middle_ms[rows], truth.stop_time_ms), np.append(speeds[rows], 0)
    last = (speeds > standstill_mm_s).nonzero()[0][-1]
    return np.interp(standstill_mm_s, speeds[[last + 1, last]], middle_ms[[last + 1, last]])


def measured(setup, run, rng, path):
    """One stop's record, and its true time."""
    settings, time_ms, angle_deg, brake, truth = run
    ram_mm = depth_mm(settings, angle_deg)
    reading = rng.choice([-1, 1]) * ram_mm + rng.uniform(0, 500)
    reading += rng.normal(0, setup.noise_mm, len(reading))
    table = np.column_stack((time_ms, (reading / setup.step_mm).round() * setup.step_mm, brake))
    if setup.lead_deg:
        table = table[time_ms > truth.command_ms - setup.lead_deg / (0.006 * truth.speed_spm)]
    np.savetxt(path, table, "%.2f", ",", header="time_ms,position (mm),brake", comments="")
    sizes = {"strokes_per_minute", "stroke_mm", "rod_length_mm"}
    watched = press(**settings.model_dump(include=sizes), brake=None, guard={"distance_mm": 2000})
    recording = Recording(path, watched, Options(ram_standstill_mm_s=setup.standstill_mm_s))
    (stop,) = recording.stops()
    return stop.record, true_ms(time_ms, ram_mm, truth, setup.standstill_mm_s)


def errors(setup, runs, seed):
    """How far from a dead centre each refused stop ended, and a row for each of the others."""
    rng, rows, refused_deg = np.random.default_rng(seed), [], []
    with tempfile.TemporaryDirectory() as folder:
        for run in runs:
            (record, time_ms), truth = measured(setup, run, rng, Path(folder, "wire.csv")), run[-1]
            if record.measured:
                holds = record.stop_time_low_ms <= time_ms <= record.stop_time_high_ms
                off_deg = (record.start_angle_deg - truth.start_angle_deg + 180) % 360 - 180
                off_speed = 100 * (record.speed_spm / truth.speed_spm - 1)
                rows.append((record.stop_time_ms - time_ms, off_deg, off_speed, holds))
            else:
                end_deg = (truth.start_angle_deg + truth.stop_angle_deg + 90) % 180 - 90
                refused_deg.append(abs(end_deg))
    return refused_deg, np.abs(rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stops", type=int, default=500)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--setups", type=int, help="only the first so many")
    options = parser.parse_args()
    rng = np.random.default_rng(options.seed)
    runs = [simulated(rng) for _ in range(options.stops)]
    print("| Sensor | Within 3 ms | Refused | Furthest | Time error | Bounds | Angle | Speed |")
    print("|---" * 8 + "|")
    for setup in SETUPS[: options.setups]:
        refused_deg, rows = errors(setup, runs, options.seed)
        time_ms, angle_deg, speed = np.quantile(rows[:, :3], 0.95, axis=0)
        within, holds = 100 * (rows[:, 0] <= 3).sum() / len(runs), 100 * rows[:, 3].mean()
        print(
            f"| {setup.name} | {within:.0f} % | {100 * len(refused_deg) / len(runs):.0f} % | "
            f"{max(refused_deg, default=0):.0f}° | {time_ms:.1f} ms | {holds:.1f} % | "
            f"{angle_deg:.1f}° | {speed:.1f} % |",
            flush=True,
        )


if __name__ == "__main__":
    main()
