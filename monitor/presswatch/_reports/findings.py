"""What a period holds, cut down to what a report can list. The worst is always kept."""

import heapq
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date
from typing import Any, Generic, TypeVar

import sqlalchemy as sa

from presswatch._model.records import Alarm, AuditEntry, StopRecord, StopTest, unix_s
from presswatch._reports.history import History
from presswatch._reports.period import Period
from presswatch._store.read import Reader
from presswatch._store.trend import TrendPoint, read_trend

MOST_STOPS, MOST_GAPS, MOST_ROWS = 20, 20, 50
_SEVERITIES = ("warning", "high", "critical")
_VERDICTS = ("ok", "warning", "inconclusive", "unsafe")
_Item = TypeVar("_Item")


@dataclass(frozen=True)
class Some(Generic[_Item]):
    items: list[_Item]
    total: int


@dataclass(frozen=True)
class Findings:
    trend: list[tuple[TrendPoint, StopRecord]]
    """Each point with its longest stop."""
    verdicts: dict[str, int]
    worst_stops: Some[StopRecord]
    gaps: list[tuple[float, float]]
    longest_gaps: Some[tuple[float, float]]
    alarms: Some[Alarm]
    """The last change of each time that an alarm was active; "raised" if it was raised again."""
    severities: Counter[str]
    tests: Some[StopTest]
    last_test: StopTest | None
    """The last to reach a verdict before the period's end, however long before."""
    maintenance: Some[AuditEntry]
    changes: Some[AuditEntry]


def findings(engine: sa.Engine, press_id: str, period: Period) -> Findings:
    reader, history = Reader(engine), History(engine, press_id)

    def within(at: str | None) -> bool:
        return period.from_s <= unix_s(str(at)) < period.to_s

    points = read_trend(engine, press_id, period.from_s, period.to_s, exact=True)
    trend = [(point, stop) for point in points if (stop := reader.stop(point.stop_id))]
    verdicts = {v: sum(getattr(point, v) for point in points) for v in _VERDICTS[1:]}
    verdicts = {"ok": sum(point.stops for point in points) - sum(verdicts.values()), **verdicts}
    gaps = reader.gaps(press_id, period.from_s, period.to_s)
    tests = [test for test in history.stop_tests() if unix_s(str(test.ended_at)) < period.to_s]
    work = (
        entry
        for entry in history.audit("maintenance")
        if within(entry.at)
        or period.first <= date.fromisoformat(entry.details["date"]) <= period.last
    )
    changes = (
        entry
        for entry in history.audit("settings", "service", "test_mode")
        if within(entry.at) and entry.details.get("changes") != {}
    )
    alarms, severities = _alarms(history, period)
    return Findings(
        trend=trend,
        verdicts=verdicts,
        worst_stops=_worst_stops(history, period, verdicts, [stop for _, stop in trend]),
        gaps=gaps,
        longest_gaps=_some(gaps, lambda gap: gap[1] - gap[0], MOST_GAPS),
        alarms=alarms,
        severities=severities,
        tests=_some(
            (test for test in tests if within(test.ended_at)),
            lambda test: (test.state == "failed", test.state == "inconclusive", test.ended_at),
        ),
        last_test=next((test for test in reversed(tests) if test.state != "cancelled"), None),
        maintenance=_some(work, lambda entry: (entry.details["system"] != "other", entry.at)),
        changes=_some(changes, lambda entry: (entry.action == "settings", entry.at)),
    )


def length_ms(stop: StopRecord) -> float:
    return stop.stop_time_ms or stop.stop_time_low_ms or 0


def _some(
    items: Iterable[_Item], weight: Callable[[_Item], Any], most: int = MOST_ROWS
) -> Some[_Item]:
    """The weightiest, in their first order."""
    numbered = list(enumerate(items))
    kept = heapq.nlargest(most, numbered, lambda pair: weight(pair[1]))
    return Some([item for _, item in sorted(kept, key=lambda pair: pair[0])], len(numbered))


def _worst_stops(
    history: History, period: Period, verdicts: dict[str, int], longest: list[StopRecord]
) -> Some[StopRecord]:
    """The worst stops by verdict, then time, with the longest and the greatest unsafe overrun."""
    always = heapq.nlargest(1, longest, length_ms)
    kept: list[StopRecord] = []
    overrun: list[StopRecord] = []

    def read(verdict: str) -> Iterable[StopRecord]:
        for body in history.stop_bodies(period.from_s, period.to_s, verdict):
            stop = StopRecord.model_validate_json(body)
            if "top_overrun" in stop.findings:
                overrun[:] = [max([*overrun, stop], key=lambda one: one.overrun_deg or 0)]
            yield stop

    for verdict in ("unsafe", "inconclusive", "warning"):
        if verdicts[verdict] and len(kept) < MOST_STOPS:
            kept += heapq.nlargest(MOST_STOPS - len(kept), read(verdict), length_ms)
    stops = list({stop.id: stop for stop in (*kept, *always, *overrun)}.values())
    stops.sort(key=lambda stop: (_VERDICTS.index(stop.verdict), length_ms(stop)), reverse=True)
    abnormal = sum(verdicts.values()) - verdicts["ok"]
    return Some(stops, abnormal + sum(stop.verdict == "ok" for stop in stops))


def _alarms(history: History, period: Period) -> tuple[Some[Alarm], Counter[str]]:
    """The latest of every code, and then the most severe. One from before may still be active."""
    by_code: dict[str, deque[Alarm]] = defaultdict(lambda: deque(maxlen=MOST_ROWS))
    severities: Counter[str] = Counter()
    for alarm in history.active_alarms(period.from_s):
        by_code[alarm.code].append(alarm)
        severities[alarm.severity] += 1
    for alarm in history.alarm_changes(period.from_s, period.to_s):
        times = by_code[alarm.code]
        if alarm.change == "raised":
            if times and times[-1].active:
                ended = {"active": False, "change": "raised", "at": alarm.at}
                times[-1] = times[-1].model_copy(update=ended)
            severities[alarm.severity] += 1
            times.append(alarm)
        elif times and times[-1].active:
            times[-1] = alarm

    def weight(alarm: Alarm) -> tuple[int, str]:
        return _SEVERITIES.index(alarm.severity), alarm.raised_at

    alarms = (alarm for times in by_code.values() for alarm in times)
    kept = _some(alarms, lambda alarm: (alarm is by_code[alarm.code][-1], weight(alarm))).items
    return Some(sorted(kept, key=weight, reverse=True), severities.total()), severities
