"""Judges a monitor's stop records by the simulator's true stops."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from presswatch._model.records import StopRecord

# A stop that ended this close to the end of the run may not have its record yet.
_REPORTED_WITHIN_MS = 1000.0
# A record rounds its figures.
_ROUNDING_MS = 0.01


class Recorded(NamedTuple):
    """A stop's record, with its brake command on the scenario's clock."""

    command_ms: float
    record: StopRecord


class Happened(NamedTuple):
    """A true stop. With no standstill, it has no time."""

    command_ms: float
    stop_time_ms: float | None
    ended_ms: float


def bounded(
    truths: Sequence[Happened],
    records: Sequence[Recorded],
    span_ms: tuple[float, float],
    end_ms: float,
) -> tuple[bool, str]:
    """Whether each true stop has one record, which is inconclusive or holds the true time."""
    own: dict[Happened, list[StopRecord]] = {truth: [] for truth in truths}
    for command_ms, record in records if truths else ():
        own[min(truths, key=lambda t: abs(t.command_ms - command_ms))].append(record)
    judged = []
    for truth, found in own.items():
        awaited = not found and truth.ended_ms > end_ms - _REPORTED_WITHIN_MS
        if awaited or not span_ms[0] <= truth.command_ms <= span_ms[1]:
            continue
        stop = f"the stop at {truth.command_ms:.0f} ms"
        if len(found) != 1:
            return False, f"{stop} has {len(found) or 'no'} records"
        if mistake := _mistake(truth, found[0]):
            return False, f"{stop} {mistake}"
        judged.append(found[0].verdict)
    if not judged:
        return False, "there was no stop"
    return True, f"{len(judged)} in all, {judged.count('inconclusive')} of them inconclusive"


def _mistake(truth: Happened, record: StopRecord) -> str | None:
    low_ms, high_ms = record.stop_time_low_ms or 0.0, record.stop_time_high_ms or math.inf
    true_ms = truth.stop_time_ms or math.inf
    if (
        record.verdict == "inconclusive"
        or low_ms - _ROUNDING_MS <= true_ms <= high_ms + _ROUNDING_MS
    ):
        return None
    took = f"took {true_ms:.1f} ms" if truth.stop_time_ms else "never came to rest"
    return f"{took}, but is recorded as {record.verdict}, from {low_ms:.1f} to {high_ms:.1f} ms"
