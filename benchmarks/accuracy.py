"""The error of the measured stop against the simulator's truth, in simulated time.

python -m benchmarks.accuracy [--stops 2000] [--seed 1]
"""

import argparse
from dataclasses import dataclass

import numpy as np

from _presswatch_sim import SimulatedPress
from _presswatch_sim.varied import varied_press
from presswatch._core.press_watch import PressWatch
from tests.support.presses import press
from tests.support.sampling import as_trace, polled, records

STOPS_PER_PRESS = 2


@dataclass(frozen=True)
class Link:
    name: str
    counts_per_rev: int
    poll_ms: float | None = None
    clocks: bool = False


LINKS = [
    Link("10 ms polls, PLC clocks", 4096, 10, clocks=True),
    Link("10 ms polls, host clock", 4096, 10),
    Link("50 ms polls, PLC clocks", 4096, 50, clocks=True),
    Link("50 ms polls, host clock", 4096, 50),
    Link("1 ms samples", 4096),
    Link("1 ms samples", 1024),
    Link("1 ms samples", 360),
]


def run_press(link, rng):
    """The true stops of one random press, the monitor's records, and the PLC's scans."""
    scan_ms = rng.uniform(1, 4) if link.poll_ms else 1.0
    settings = varied_press(rng, link.counts_per_rev, scan_ms)
    # A trace's brake signal is wired past the PLC, so that a command falls between two samples.
    settings = settings.changed(plc={"hardwired_brake": not link.poll_ms})
    machine = SimulatedPress(settings, seed=int(rng.integers(2**31)))
    scans = machine.advance(2600 + 2 * 60_000 / settings.strokes_per_minute * STOPS_PER_PRESS)
    truths = machine.take_stops()[:STOPS_PER_PRESS]
    scans = first_part(scans, truths[-1].command_ms + truths[-1].stop_time_ms + 550)
    no_clocks = {} if link.clocks else {"clock": None, "brake_clock": None}
    watched = press(
        strokes_per_minute=settings.strokes_per_minute,
        brake=None,
        guard={"distance_mm": 2000},
        encoder={"counts_per_rev": link.counts_per_rev},
        source={"poll_ms": link.poll_ms or 10, "signals": no_clocks},
    )
    if link.poll_ms:
        return truths, records(polled(scans, watched, rng)), scans
    return truths, records(PressWatch(watched).feed(as_trace(scans), 0.0)), scans


def first_part(scans, end_ms):
    rows = scans.time_ms.searchsorted(end_ms)
    return type(scans)(**{name: getattr(scans, name)[:rows] for name in scans.__match_args__})


def last_change_ms(truth, scans, counts_per_rev):
    """The usual method: from the first sample with the brake on to the last new count."""
    first, end = scans.time_ms.searchsorted(
        [truth.command_ms, truth.command_ms + truth.stop_time_ms + 100]
    )
    counts = np.unwrap(scans.position[first:end].astype(float), period=counts_per_rev)
    return scans.time_ms[first + counts.argmax()] - scans.time_ms[first]


def errors(link, stops, seed):
    """A row for each stop. One that was not measured counts as infinitely wrong."""
    rng, rows = np.random.default_rng(seed), []
    while len(rows) < stops:
        truths, found, scans = run_press(link, rng)
        for truth, record in zip(truths, found, strict=True):
            true_ms = truth.stop_time_ms
            naive_ms = last_change_ms(truth, scans, link.counts_per_rev) - true_ms
            if record.stop_time_ms is None:
                rows.append((np.inf, np.inf, False, np.inf, naive_ms))
                continue
            rows.append(
                (
                    record.stop_time_ms - true_ms,
                    record.stop_angle_deg - truth.stop_angle_deg,
                    record.stop_time_low_ms <= true_ms <= record.stop_time_high_ms,
                    record.stop_time_high_ms - true_ms,
                    naive_ms,
                )
            )
    return np.array(rows)


def summary(link, stops, seed):
    time_ms, angle_deg, held, above_ms, naive_ms = errors(link, stops, seed).T

    def p95(values):
        return np.quantile(np.abs(values), 0.95, method="higher")

    return {
        "time_p95_ms": p95(time_ms),
        "angle_p95_deg": p95(angle_deg),
        "bounds_hold_percent": 100 * held.mean(),
        "upper_above_median_ms": np.median(above_ms),
        "bias_ms": np.median(time_ms),
        "unmeasured": np.isinf(time_ms).sum(),
        "last_change_p95_ms": np.nan if link.poll_ms else p95(naive_ms),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stops", type=int, default=2000)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--only", default="", help="Only links whose name holds this text.")
    args = parser.parse_args()
    for link in (link for link in LINKS if args.only in link.name):
        figures = summary(link, args.stops, args.seed)
        line = "  ".join(f"{k} {v:.2f}" for k, v in figures.items() if not np.isnan(v))
        print(f"{link.name}, {link.counts_per_rev} counts: {line}", flush=True)


if __name__ == "__main__":
    main()
