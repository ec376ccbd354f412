"""The report of a period: its stops, tests, alarms and maintenance, and the time not monitored."""

import math
from datetime import date
from typing import IO, Any

import sqlalchemy as sa
from reportlab.platypus import Flowable

from presswatch._core.kinds import kind_of
from presswatch._core.kinds.kind import ReportTexts
from presswatch._core.supervision.translated import translated_alarm
from presswatch._model.records import Alarm, AuditEntry
from presswatch._model.settings.press import Press
from presswatch._reports import words
from presswatch._reports.findings import Findings, Some, findings
from presswatch._reports.pdf import blocks
from presswatch._reports.pdf.blocks import Tone, facts, note, paragraph, section, table
from presswatch._reports.pdf.document import write_pdf
from presswatch._reports.period import Period
from presswatch._reports.superseded import superseded
from presswatch._reports.trend_chart import trend_chart
from presswatch._reports.words import TONES, day, duration, moment, ms, needed
from presswatch._util.translation import Translator


def write_period_report(
    out: IO[bytes], tr: Translator, engine: sa.Engine, press: Press, period: Period, now_s: float
) -> None:
    found, texts = findings(engine, press.id, period), kind_of(press).texts
    verified, verification = _verification(tr, engine, found, period, texts)
    tone, headline = _headline(tr, found, verified)
    name, days = tr("Period report"), f"{day(tr, period.first)} – {day(tr, period.last)}"
    counts = tr(
        "Stops recorded: {stops:.0f}. Unsafe: {unsafe:.0f}. Inconclusive: {inconclusive:.0f}. "
        "With a warning: {warning:.0f}. Critical alarms: {critical:.0f}.",
        stops=sum(found.verdicts.values()),
        critical=found.severities["critical"],
        **found.verdicts,
    )
    identity = [
        *words.machine(tr, press),
        (tr("Period from"), tr.when(period.from_s)),
        (tr("Period until"), tr.when(period.to_s)),
        (tr("Issued"), tr.when(now_s)),
        (tr("Time zone"), str(tr.zone)),
    ]
    body = [
        *blocks.title(name, f"{words.press_name(press)} · {days}"),
        blocks.verdict(tone, headline, [counts, *verification, _coverage(tr, found, period)]),
        facts(identity),
        *_trend(tr, found),
        *_stops(tr, found, texts),
        *_tests(tr, found),
        *_alarms(tr, found),
        *_maintenance(tr, found),
        *_changes(tr, found),
        *_gaps(tr, found),
    ]
    running_head = f"{name} · {days} · {words.press_name(press)}"
    write_pdf(out, tr, running_head, body, stamp=headline, tone=tone)


def _verification(
    tr: Translator, engine: sa.Engine, found: Findings, period: Period, texts: ReportTexts
) -> tuple[bool, list[str]]:
    """Whether a stop test vouched for the distance at the period's end, and why."""
    test = found.last_test
    if test is None:
        return False, [tr(texts.untested)]
    since = superseded(tr, engine, test, period.to_s)
    last = tr(
        "The last stop test ended on {when}: {state}.",
        when=moment(tr, test.ended_at),
        state=tr(words.STATES[test.state]),
    )
    return test.state == "passed" and not since, [" ".join([last, *since])]


def _headline(tr: Translator, found: Findings, verified: bool) -> tuple[Tone, str]:
    if found.verdicts["unsafe"]:
        return "bad", tr("UNSAFE STOPS WERE RECORDED")
    if found.severities["critical"]:
        return "bad", tr("A CRITICAL ALARM WAS ACTIVE")
    if any(test.state == "failed" for test in found.tests.items):
        return "bad", tr("A STOP TEST FAILED")
    if not found.trend:
        return "caution", tr("No stops were recorded")
    if not verified:
        return "caution", tr("The safety distance is not verified")
    if found.verdicts["inconclusive"]:
        return "caution", tr("Some stops could not be shown to be safe")
    if found.verdicts["warning"] or found.alarms.total:
        return "caution", tr("There were warnings or alarms")
    return "plain", tr("No unsafe stop in the time monitored")


def _coverage(tr: Translator, found: Findings, period: Period) -> str:
    missed_s = sum(to_s - from_s for from_s, to_s in found.gaps)
    if not missed_s:
        return tr("The press was monitored throughout.")
    return tr(
        "Not monitored for {time}, or {share:.1f} % of the period. Nothing is known of that time.",
        time=duration(tr, missed_s),
        share=min(100, math.ceil(1000 * missed_s / (period.to_s - period.from_s)) / 10),
    )


def _listed(
    tr: Translator, heading: str, some: Some[Any], *parts: Flowable, rule: str
) -> list[Flowable]:
    """`rule` says which were kept, if some were not."""
    if not some.total:
        return section(heading, paragraph(tr("None recorded in this period.")), room=50)
    left_out = some.total - len(some.items)
    remark = tr("Left out: {n:.0f} of {total:.0f}.", n=left_out, total=some.total)
    return section(heading, *parts, *([note(f"{remark} {rule}")] if left_out else []))


def _trend(tr: Translator, found: Findings) -> list[Flowable]:
    if not found.trend:
        return []
    meaning = tr(
        "The chart spans the recorded stops. Each mark is the longest of some neighbouring stops, "
        "and has the shape of the worst verdict among them."
    )
    return section(tr("Stop-time trend"), trend_chart(tr, found), note(meaning), room=270)


def _stops(tr: Translator, found: Findings, texts: ReportTexts) -> list[Flowable]:
    stops = found.worst_stops.items
    columns = [
        (tr("When"), 79),
        (tr("Trigger"), 62),
        (tr("Stop time, ms"), 49),
        (tr("Permitted, ms"), 60),
        (tr(texts.columns[texts.excess_field]), 76),
        (tr("Required distance"), 43),
        (tr("Installed distance"), 43),
        (tr("Verdict"), 71),
    ]
    rows = [
        [
            moment(tr, stop.at),
            tr(words.TRIGGERS[stop.trigger]),
            words.stop_time(tr, stop),
            tr.number(stop.permitted_time_ms, 2),
            tr.number(getattr(stop, texts.excess_field), 1),
            needed(tr, stop.required_distance_mm),
            tr.length(stop.installed_distance_mm),
            tr(words.VERDICTS[stop.verdict]),
        ]
        for stop in stops
    ]
    listing = table(columns, rows, numeric=range(2, 7), tones=[TONES[s.verdict] for s in stops])
    rule = tr("The worst are listed; the spreadsheet export has every stop.")
    heading = tr("Abnormal stops, and the longest")
    return _listed(tr, heading, found.worst_stops, listing, rule=rule)


def _tests(tr: Translator, found: Findings) -> list[Flowable]:
    tests = found.tests.items
    columns = [
        (tr("Ended"), 1.5),
        (tr("Tested by"), 2),
        (tr("Upper bound"), 1.2),
        (tr("Required distance"), 1),
        (tr("Installed distance"), 1),
        (tr("Verdict"), 1.35),
    ]
    rows = [
        [
            moment(tr, test.ended_at),
            test.by,
            ms(tr, test.result.upper_ms if test.result else None),
            needed(tr, test.result.required_distance_mm if test.result else None),
            tr.length(test.result.installed_distance_mm if test.result else None),
            tr(words.STATES[test.state]),
        ]
        for test in tests
    ]
    listing = table(columns, rows, numeric=(2, 3, 4), tones=[TONES[t.state] for t in tests])
    rule = tr("Those that did not pass are kept first, then the latest.")
    return _listed(tr, tr("Stop tests"), found.tests, listing, rule=rule)


def _alarms(tr: Translator, found: Findings) -> list[Flowable]:
    alarms = found.alarms.items
    columns = [(tr("Raised"), 1.7), (tr("Severity"), 1), (tr("Alarm"), 4.6)]
    rows = [
        [
            moment(tr, alarm.raised_at),
            tr(words.SEVERITIES[alarm.severity]),
            translated_alarm(tr, alarm).message,
            _outcome(tr, alarm),
        ]
        for alarm in alarms
    ]
    tones = [TONES[alarm.severity] for alarm in alarms]
    listing = table([*columns, (tr("Outcome"), 2.2)], rows, tones=tones, toned=1)
    rule = tr("The latest of each kind is kept, then the most severe.")
    return _listed(tr, tr("Alarms"), found.alarms, listing, rule=rule)


def _outcome(tr: Translator, alarm: Alarm) -> str:
    if alarm.active:
        return tr("Still active at the period's end")
    when = moment(tr, alarm.at)
    if alarm.change == "raised":
        return tr("Raised again {when}", when=when)
    if alarm.change == "reset":
        return tr("Reset {when} by {by}: {reason}", when=when, by=alarm.by, reason=alarm.reason)
    return tr("Cleared {when}", when=when)


def maintenance_record(tr: Translator, entry: AuditEntry) -> Flowable:
    work = entry.details
    heading = [
        (day(tr, date.fromisoformat(work["date"])), 1),
        (tr(words.SYSTEMS[work["system"]]), 3.3),
    ]
    rows = [
        (tr("Work done"), work["work"]),
        (tr("Parts"), work["parts"]),
        (tr("Safety condition"), work["safety_condition"]),
        (tr("Conclusion"), work["conclusion"]),
        (tr("Responsible person"), work["responsible"]),
        (tr("Recorded"), f"{moment(tr, entry.at)}, {entry.by}"),
    ]
    return table(heading, rows)


def _maintenance(tr: Translator, found: Findings) -> list[Flowable]:
    parts = [maintenance_record(tr, entry) for entry in found.maintenance.items]
    rule = tr("Work that affects stopping is kept first, then the latest.")
    heading_text = tr("Maintenance (NR-12, 12.11.2)")
    return _listed(tr, heading_text, found.maintenance, *parts, rule=rule)


def _changes(tr: Translator, found: Findings) -> list[Flowable]:
    columns = [(tr("When"), 1), (tr("What changed"), 4.6)]
    rows = [[moment(tr, entry.at), _change(tr, entry)] for entry in found.changes.items]
    rule = tr("Changes of settings are kept first, then the latest.")
    heading = tr("Changes of settings and of service")
    return _listed(tr, heading, found.changes, table(columns, rows), rule=rule)


def _change(tr: Translator, entry: AuditEntry) -> str:
    details = entry.details
    if entry.action == "settings":
        return "\n".join(
            f"{key}: {' → '.join('–' if value is None else str(value) for value in values)}"
            for key, values in details["changes"].items()
        )
    if entry.action == "service":
        what = tr("Put in service") if details["in_service"] else tr("Taken out of service")
    elif details["minutes"]:
        what = tr("Test mode for {time}", time=duration(tr, 60 * details["minutes"]))
    else:
        what = tr("Test mode ended")
    return f"{what} ({entry.by}): {details['reason']}"


def _gaps(tr: Translator, found: Findings) -> list[Flowable]:
    columns = [(tr("Start"), 1), (tr("End"), 1), (tr("Duration"), 1)]
    rows = [
        [tr.when(from_s), tr.when(to_s), duration(tr, to_s - from_s)]
        for from_s, to_s in found.longest_gaps.items
    ]
    listing, rule = table(columns, rows, numeric=(2,)), tr("The longest are listed.")
    return _listed(tr, tr("Time not monitored"), found.longest_gaps, listing, rule=rule)
