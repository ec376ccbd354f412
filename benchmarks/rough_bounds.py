"""The part `bounds` of `benchmarks.rough`: stops whose permitted time is near their true time."""

import math
from typing import NamedTuple

import numpy as np

from _presswatch_sim.rough import rough_press
from _presswatch_sim.varied import varied_press
from benchmarks.rough_presses import machine_of, rng_of, short_ram, watched
from presswatch._core.press_watch import PressWatch
from tests.support.sampling import as_trace, records

STOPS_PER_PRESS = 10
NOISY, ROUGH_AND_NOISY = "4096 counts +-1 alone", "4096 counts +-1, rough"
# Presses take their group in turn. The last two are faults, which must not pass either.
_CRANK_GROUPS = (*["rough"] * 4, *[ROUGH_AND_NOISY] * 3, NOISY, "soft drive", "resumed slip")
_ONE_COUNT = {"noise_counts": 1, "noise_shape": "whole"}
_PAST_MS = 2.0


class Judged(NamedTuple):
    """A true stop, and what the monitor made of it. One with no time is infinitely wrong."""

    group: str
    verdict: str
    error_ms: float
    high_above_ms: float
    past_permitted_ms: float

    @property
    def passed(self):
        return self.verdict in ("ok", "warning")

    @property
    def missed(self):
        return self.passed and self.high_above_ms < 0

    @property
    def passed_late(self):
        return self.passed and self.past_permitted_ms > _PAST_MS


def crank_of(group, rng):
    if group == NOISY:
        settings = varied_press(rng, 4096).changed(encoder=_ONE_COUNT)
    elif group == ROUGH_AND_NOISY:
        settings = rough_press(rng, 4096).changed(encoder=_ONE_COUNT)
    else:
        settings = rough_press(rng)
    if group == "soft drive":
        drive = {"drive_hz": rng.uniform(6, 20), "drive_damping": rng.uniform(0.03, 0.2)}
        settings = settings.changed(encoder=drive)
    if group == "resumed slip":
        steps = int(rng.integers(1, 4))
        slip = {"slip_deg": rng.uniform(1.5, 4), "slip_ms": rng.uniform(60, 200) / steps}
        slip |= {"slip_steps": steps, "slip_after_ms": rng.uniform(0, 60)}
        settings = settings.changed(brake=slip, operator={"dwell_ms": 1000})
    # The brake's signal is wired past the PLC, so that a command falls between two samples.
    return settings.changed(plc={"hardwired_brake": True})


def run_press(kind, seed, number, count):
    rng = rng_of(seed, kind, number)
    group = "rough" if kind == "ram" else _CRANK_GROUPS[number % len(_CRANK_GROUPS)]
    machine = machine_of(short_ram(rng) if kind == "ram" else crank_of(group, rng), rng)
    blocks, truths = [], []
    while len(truths) < count:
        blocks.append(machine.advance(500))
        truths += machine.take_stops()
        if kind == "ram" and truths:
            _trip_again(machine, truths[-1])
    blocks.append(machine.advance(700))
    permitted_ms = round(truths[rng.integers(count)].stop_time_ms + rng.uniform(-5, 20), 1)
    watch, found = PressWatch(watched(machine.settings, permitted_ms)), []
    for scans in blocks:
        found += records(watch.feed(as_trace(scans), 0.0))
    for truth in truths[:count]:
        record = next((r for r in found if abs(r.command_ms - truth.command_ms) < 5), None)
        stop = _judged(group, truth, record, permitted_ms)
        if stop.missed or stop.passed_late or not record:
            print(f"{kind} {number} of seed {seed}, at {truth.command_ms:.0f} ms: {stop}")
        yield stop


def _trip_again(machine, last):
    """Has the ram turn back soon after its stop, to spare the rest of the stroke."""
    contact_mm = last.start_position_mm + last.overtravel_mm + 0.35 * machine.settings.speed_mm_s
    if contact_mm < machine.settings.work.contact_mm - 20:
        machine.change(work={"contact_mm": contact_mm})


def _judged(group, truth, record, permitted_ms):
    true_ms, verdict = truth.stop_time_ms, record.verdict if record else "no record"
    if not record or record.stop_time_ms is None:
        return Judged(group, verdict, math.inf, -math.inf, true_ms - permitted_ms)
    high_ms = record.stop_time_high_ms or math.inf
    return Judged(
        group, verdict, record.stop_time_ms - true_ms, high_ms - true_ms, true_ms - permitted_ms
    )


def run(kind, seed, stops, only=None):
    return [
        stop
        for number, first in enumerate(range(0, stops, STOPS_PER_PRESS))
        if only in (None, number)
        for stop in run_press(kind, seed, number, min(STOPS_PER_PRESS, stops - first))
    ]


def figures(stops):
    passed = [stop for stop in stops if stop.passed]
    missed = sum(stop.missed for stop in stops)
    errors_ms = [abs(stop.error_ms) for stop in stops] or [0.0]
    return {
        "stops": len(stops),
        "passed": len(passed),
        "upper_holds_percent": round(100 - 100 * missed / max(len(passed), 1), 2),
        "passed_2_ms_late": sum(stop.passed_late for stop in stops),
        "without_a_time": sum(map(math.isinf, errors_ms)),
        "error_p95_ms": round(float(np.quantile(errors_ms, 0.95, method="higher")), 2),
        "upper_above_median_ms": round(float(np.median([s.high_above_ms for s in passed] or 0)), 2),
    }


def meets_target(stops):
    whole = figures(stops)
    noisy = figures([stop for stop in stops if stop.group in (NOISY, ROUGH_AND_NOISY)])
    print(f"At 4096 counts +-1: {noisy}")
    safe = whole["upper_holds_percent"] >= 99.5 and not whole["passed_2_ms_late"]
    return safe and noisy["error_p95_ms"] <= 3
