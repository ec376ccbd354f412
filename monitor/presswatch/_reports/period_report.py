"""The report of a period: its stops, tests, alarms and maintenance, and the time not monitored."""

import math
from datetime import date
from typing import IO, Any

import sqlalchemy as sa
from reportlab.platypus import Flowable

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
from presswatch._util.translation import Voice


def write_period_report(
    out: IO[bytes], voice: Voice, engine: sa.Engine, press: Press, period: Period, now_s: float
) -> None:
    found, is_ram = findings(engine, press.id, period), press.kind == "hydraulic"
    verified, verification = _verification(voice, engine, found, period, is_ram)
    tone, headline = _headline(voice, found, verified)
    name, days = voice("Period report"), f"{day(voice, period.first)} – {day(voice, period.last)}"
    counts = voice(
        "Stops recorded: {stops:.0f}. Unsafe: {unsafe:.0f}. Inconclusive: {inconclusive:.0f}. "
        "With a warning: {warning:.0f}. Critical alarms: {critical:.0f}.",
        stops=sum(found.verdicts.values()),
        critical=found.severities["critical"],
        **found.verdicts,
    )
    identity = [
        *words.machine(voice, press),
        (voice("Period from"), voice.when(period.from_s)),
        (voice("Period until"), voice.when(period.to_s)),
        (voice("Issued"), voice.when(now_s)),
        (voice("Time zone"), str(voice.zone)),
    ]
    body = [
        *blocks.title(name, f"{words.press_name(press)} · {days}"),
        blocks.verdict(tone, headline, [counts, *verification, _coverage(voice, found, period)]),
        facts(identity),
        *_trend(voice, found),
        *_stops(voice, found, is_ram),
        *_tests(voice, found),
        *_alarms(voice, found),
        *_maintenance(voice, found),
        *_changes(voice, found),
        *_gaps(voice, found),
    ]
    running_head = f"{name} · {days} · {words.press_name(press)}"
    write_pdf(out, voice, running_head, body, stamp=headline, tone=tone)


def _verification(
    voice: Voice, engine: sa.Engine, found: Findings, period: Period, is_ram: bool
) -> tuple[bool, list[str]]:
    """Whether a stop test vouched for the distance at the period's end, and why."""
    test = found.last_test
    if test is None and is_ram:
        return False, [voice("No stop test had been completed.")]
    if test is None:
        return False, [voice("No stop test had been completed, and top stops prove no distance.")]
    since = superseded(voice, engine, test, period.to_s)
    last = voice(
        "The last stop test ended on {when}: {state}.",
        when=moment(voice, test.ended_at),
        state=voice(words.STATES[test.state]),
    )
    return test.state == "passed" and not since, [" ".join([last, *since])]


def _headline(voice: Voice, found: Findings, verified: bool) -> tuple[Tone, str]:
    if found.verdicts["unsafe"]:
        return "bad", voice("UNSAFE STOPS WERE RECORDED")
    if found.severities["critical"]:
        return "bad", voice("A CRITICAL ALARM WAS ACTIVE")
    if any(test.state == "failed" for test in found.tests.items):
        return "bad", voice("A STOP TEST FAILED")
    if not found.trend:
        return "caution", voice("No stops were recorded")
    if not verified:
        return "caution", voice("The safety distance is not verified")
    if found.verdicts["inconclusive"]:
        return "caution", voice("Some stops could not be shown to be safe")
    if found.verdicts["warning"] or found.alarms.total:
        return "caution", voice("There were warnings or alarms")
    return "plain", voice("No unsafe stop in the time monitored")


def _coverage(voice: Voice, found: Findings, period: Period) -> str:
    missed_s = sum(to_s - from_s for from_s, to_s in found.gaps)
    if not missed_s:
        return voice("The press was monitored throughout.")
    return voice(
        "Not monitored for {time}, or {share:.1f} % of the period. Nothing is known of that time.",
        time=duration(voice, missed_s),
        share=min(100, math.ceil(1000 * missed_s / (period.to_s - period.from_s)) / 10),
    )


def _listed(
    voice: Voice, heading: str, some: Some[Any], *parts: Flowable, rule: str
) -> list[Flowable]:
    """`rule` says which were kept, if some were not."""
    if not some.total:
        return section(heading, paragraph(voice("None recorded in this period.")), room=50)
    left_out = some.total - len(some.items)
    remark = voice("Left out: {n:.0f} of {total:.0f}.", n=left_out, total=some.total)
    return section(heading, *parts, *([note(f"{remark} {rule}")] if left_out else []))


def _trend(voice: Voice, found: Findings) -> list[Flowable]:
    if not found.trend:
        return []
    meaning = voice(
        "The chart spans the recorded stops. Each mark is the longest of some neighbouring stops, "
        "and has the shape of the worst verdict among them."
    )
    return section(voice("Stop-time trend"), trend_chart(voice, found), note(meaning), room=270)


def _stops(voice: Voice, found: Findings, is_ram: bool) -> list[Flowable]:
    stops = found.worst_stops.items
    columns = [
        (voice("When"), 79),
        (voice("Trigger"), 62),
        (voice("Stop time, ms"), 49),
        (voice("Permitted, ms"), 60),
        (voice("Overtravel, mm") if is_ram else voice("Overrun, °"), 76),
        (voice("Required distance"), 43),
        (voice("Installed distance"), 43),
        (voice("Verdict"), 71),
    ]
    rows = [
        [
            moment(voice, stop.at),
            voice(words.TRIGGERS[stop.trigger]),
            words.stop_time(voice, stop),
            voice.number(stop.permitted_time_ms, 2),
            voice.number(stop.overtravel_mm if is_ram else stop.overrun_deg, 1),
            needed(voice, stop.required_distance_mm),
            voice.length(stop.installed_distance_mm),
            voice(words.VERDICTS[stop.verdict]),
        ]
        for stop in stops
    ]
    listing = table(columns, rows, numeric=range(2, 7), tones=[TONES[s.verdict] for s in stops])
    rule = voice("The worst are listed; the spreadsheet export has every stop.")
    heading = voice("Abnormal stops, and the longest")
    return _listed(voice, heading, found.worst_stops, listing, rule=rule)


def _tests(voice: Voice, found: Findings) -> list[Flowable]:
    tests = found.tests.items
    columns = [
        (voice("Ended"), 1.5),
        (voice("Tested by"), 2),
        (voice("Upper bound"), 1.2),
        (voice("Required distance"), 1),
        (voice("Installed distance"), 1),
        (voice("Verdict"), 1.35),
    ]
    rows = [
        [
            moment(voice, test.ended_at),
            test.by,
            ms(voice, test.result.upper_ms if test.result else None),
            needed(voice, test.result.required_distance_mm if test.result else None),
            voice.length(test.result.installed_distance_mm if test.result else None),
            voice(words.STATES[test.state]),
        ]
        for test in tests
    ]
    listing = table(columns, rows, numeric=(2, 3, 4), tones=[TONES[t.state] for t in tests])
    rule = voice("Those that did not pass are kept first, then the latest.")
    return _listed(voice, voice("Stop tests"), found.tests, listing, rule=rule)


def _alarms(voice: Voice, found: Findings) -> list[Flowable]:
    alarms = found.alarms.items
    columns = [(voice("Raised"), 1.7), (voice("Severity"), 1), (voice("Alarm"), 4.6)]
    rows = [
        [
            moment(voice, alarm.raised_at),
            voice(words.SEVERITIES[alarm.severity]),
            voice.alarm(alarm).message,
            _outcome(voice, alarm),
        ]
        for alarm in alarms
    ]
    tones = [TONES[alarm.severity] for alarm in alarms]
    listing = table([*columns, (voice("Outcome"), 2.2)], rows, tones=tones, toned=1)
    rule = voice("The latest of each kind is kept, then the most severe.")
    return _listed(voice, voice("Alarms"), found.alarms, listing, rule=rule)


def _outcome(voice: Voice, alarm: Alarm) -> str:
    if alarm.active:
        return voice("Still active at the period's end")
    when = moment(voice, alarm.at)
    if alarm.change == "raised":
        return voice("Raised again {when}", when=when)
    if alarm.change == "reset":
        return voice("Reset {when} by {by}: {reason}", when=when, by=alarm.by, reason=alarm.reason)
    return voice("Cleared {when}", when=when)


def _maintenance(voice: Voice, found: Findings) -> list[Flowable]:
    parts = []
    for entry in found.maintenance.items:
        work = entry.details
        heading = [
            (day(voice, date.fromisoformat(work["date"])), 1),
            (voice(words.SYSTEMS[work["system"]]), 3.3),
        ]
        rows = [
            (voice("Work done"), work["work"]),
            (voice("Parts"), work["parts"]),
            (voice("Safety condition"), work["safety_condition"]),
            (voice("Conclusion"), work["conclusion"]),
            (voice("Responsible person"), work["responsible"]),
            (voice("Recorded"), f"{moment(voice, entry.at)}, {entry.by}"),
        ]
        parts.append(table(heading, rows))
    rule = voice("Work that affects stopping is kept first, then the latest.")
    heading_text = voice("Maintenance (NR-12, 12.11.2)")
    return _listed(voice, heading_text, found.maintenance, *parts, rule=rule)


def _changes(voice: Voice, found: Findings) -> list[Flowable]:
    columns = [(voice("When"), 1), (voice("What changed"), 4.6)]
    rows = [[moment(voice, entry.at), _change(voice, entry)] for entry in found.changes.items]
    rule = voice("Changes of settings are kept first, then the latest.")
    heading = voice("Changes of settings and of service")
    return _listed(voice, heading, found.changes, table(columns, rows), rule=rule)


def _change(voice: Voice, entry: AuditEntry) -> str:
    details = entry.details
    if entry.action == "settings":
        return "\n".join(
            f"{key}: {' → '.join('–' if value is None else str(value) for value in values)}"
            for key, values in details["changes"].items()
        )
    if entry.action == "service":
        what = voice("Put in service") if details["in_service"] else voice("Taken out of service")
    elif details["minutes"]:
        what = voice("Test mode for {time}", time=duration(voice, 60 * details["minutes"]))
    else:
        what = voice("Test mode ended")
    return f"{what} ({entry.by}): {details['reason']}"


def _gaps(voice: Voice, found: Findings) -> list[Flowable]:
    columns = [(voice("Start"), 1), (voice("End"), 1), (voice("Duration"), 1)]
    rows = [
        [voice.when(from_s), voice.when(to_s), duration(voice, to_s - from_s)]
        for from_s, to_s in found.longest_gaps.items
    ]
    listing, rule = table(columns, rows, numeric=(2,)), voice("The longest are listed.")
    return _listed(voice, voice("Time not monitored"), found.longest_gaps, listing, rule=rule)
