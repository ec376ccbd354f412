"""A stop test from stops that were made beforehand, by the rules of the live test.

A live test ends with the last stop that it needs. Here the user chooses the files and their order,
so every stop that qualifies counts, and every other one is still held against the test.
"""

import math
import sys
import uuid
from collections.abc import Sequence

from presswatch._core.alarms.codes import CODES
from presswatch._core.judge.verdict import Judge
from presswatch._core.supervision import stop_test
from presswatch._model.commands import StartStopTest
from presswatch._model.events import Stop
from presswatch._model.records import StopRecord, StopTest, rfc3339
from presswatch._model.records.stop_test import FileTest, GivenStop, SourceFile
from presswatch._model.settings.press import Press

FileStops = tuple[SourceFile, Sequence[Stop]]

_SAME_REST = 0.1
"""In a crank's degrees, or a ram's mm."""


def file_test(
    press: Press, wanted: StartStopTest, by: str, files: Sequence[FileStops], now_s: float
) -> FileTest:
    """The concluded test. With too few stops or an open-ended one, it is inconclusive."""
    begun = stop_test.begin(press, wanted, by, Judge(press).settings_id, now_s, earlier_ms=0)
    test, given = _collected(press, _needing(begun, [sys.maxsize] * len(begun.stations)), files)
    test = _needing(test, [point.needed for point in begun.stations])

    records = [one.stop for one in given]
    faults = [code for file, _ in files for code in file.faults]
    codes = [*faults, *(code for record in records for code in record.findings)]
    of_the_signal = [code for code in faults if CODES[code].source == "signal_fault"]
    # Some recordings are not searched for faults, and then only their stops show one.
    of_the_signal += [r.doubt for r in records if r.doubt in ("jumped", "signal_fault")]
    # Now that the usual uncertainty is known, so that a stop's place in the order cannot help it.
    needed_ms = [stop_test.needed_ms(press, test, record) for record in records]
    test = test.model_copy(
        update={
            "longest_ms": max([test.longest_ms, *needed_ms]),
            "critical_alarm": any(CODES[code].latches for code in codes),
            "voided_by": next(iter(of_the_signal), None),
            "passed_over": None,
        }
    )
    if test.voided_by or not all(point.complete for point in test.stations):
        undecided = "cancelled" if test.voided_by else "inconclusive"
        test = test.model_copy(update={"state": "failed" if test.critical_alarm else undecided})
    else:
        test = stop_test.concluded(press, test, now_s)
        given = [g.model_copy(update={"open_ended": _is_open_ended(test, g.stop)}) for g in given]
        if test.state != "failed" and any(one.open_ended for one in given):
            # The result's upper bound, and so its distance, would not hold for that stop.
            test = test.model_copy(update={"state": "inconclusive", "result": None})

    dates = sorted(record.at for record in records if record.at) or [rfc3339(now_s)]
    evidence = " ".join([test.settings, wanted.model_dump_json(), *(f.sha256 for f, _ in files)])
    identity = {
        "id": str(uuid.uuid5(uuid.NAMESPACE_OID, evidence)),
        "started_at": dates[0],
        "ended_at": dates[-1],
    }
    return FileTest(**dict(test) | identity, files=[file for file, _ in files], stops=given)


def _is_open_ended(test: StopTest, stop: StopRecord) -> bool:
    """Whether an unmeasured stop is known to be unlike the rest, and not known to be safe."""
    assert test.result
    usual_ms = test.result.statistic_ms + stop_test.usual_uncertainty_ms(test)
    if stop.measured or stop.verdict == "unsafe" or (stop.stop_time_low_ms or 0) <= usual_ms:
        return False
    return (stop.stop_time_high_ms or math.inf) > test.result.permitted_time_ms


def _needing(test: StopTest, counts: Sequence[int]) -> StopTest:
    points = zip(test.stations, counts, strict=True)
    stations = [point.model_copy(update={"needed": count}) for point, count in points]
    return test.model_copy(update={"stations": stations})


def _collected(
    press: Press, test: StopTest, files: Sequence[FileStops]
) -> tuple[StopTest, list[GivenStop]]:
    given: list[GivenStop] = []
    seen: dict[bytes, list[tuple[int, float]]] = {}
    for number, (_, stops) in enumerate(files, 1):
        for stop in stops:
            record, twins = stop.record, seen.setdefault(_shape(stop), [])
            # One file's stops at different times are different stops, however alike they are.
            is_copy = any(file != number or at_ms == record.command_ms for file, at_ms in twins)
            if is_copy or any(_is_resampled(record, g.stop) for g in given if g.file != number):
                given.append(GivenStop(file=number, stop=record, passed_over="repeat"))
                continue
            twins.append((number, record.command_ms))
            test = stop_test.collected(press, test, record, after_break=False)
            given.append(GivenStop(file=number, stop=record, passed_over=test.passed_over))
    return test, given


def _is_resampled(one: StopRecord, other: StopRecord) -> bool:
    """Whether two records at different sample rates agree as only those of one stop would."""
    period_ms = max(one.sample_period_ms, other.sample_period_ms)
    if min(one.sample_period_ms, other.sample_period_ms) > 0.98 * period_ms:
        return False
    if one.stop_time_ms is None or other.stop_time_ms is None:
        return False
    rest, other_rest = ((r.motion[0] or 0) + (r.motion[2] or 0) for r in (one, other))
    is_as_long = abs(one.stop_time_ms - other.stop_time_ms) <= period_ms + 1
    return is_as_long and abs(rest - other_rest) <= _SAME_REST


def _shape(stop: Stop) -> bytes:
    """What stays the same when a recording is copied, trimmed or saved in another form."""
    record, curve = stop.record, stop.curve
    during = (curve.time_ms >= 0) & (curve.time_ms <= (record.stop_time_low_ms or 0))
    steps = curve.travel[during] - curve.travel[during][:1]
    figures = f"{record.motion[0] or 0:.1f} {record.stop_time_ms or 0:.1f} "
    return figures.encode() + steps.round(2).tobytes()
