"""The certificate of a stop test, from the settings that the test was made with."""

import math
from itertools import takewhile
from statistics import fmean
from typing import IO

import sqlalchemy as sa
from reportlab.platypus import Flowable

from presswatch._core.judge.working import named_guard, press_from, working
from presswatch._core.kinds import kind_of
from presswatch._core.kinds.kind import ReportTexts
from presswatch._core.supervision.stop_test import FULL_SPEED
from presswatch._model.records import PressStatus, StopPoint, StopTest, StopTestResult, unix_s
from presswatch._model.settings.press import Guard, Press
from presswatch._reports import words
from presswatch._reports.history import History
from presswatch._reports.pdf import blocks
from presswatch._reports.pdf.blocks import Tone, facts, note, paragraph, section, table
from presswatch._reports.pdf.document import write_pdf
from presswatch._reports.superseded import superseded_now
from presswatch._reports.words import moment, ms, needed
from presswatch._store.read import Reader
from presswatch._util.translation import Translator


def write_certificate(
    out: IO[bytes],
    tr: Translator,
    engine: sa.Engine,
    test: StopTest,
    status: PressStatus | None,
    now_s: float,
    *,
    engineer: str = "",
    art: str = "",
) -> None:
    """Writes the PDF. `status` is the press's now; None if the configuration has it no more."""
    press = press_from(Reader(engine).settings(test.settings) or {})
    history = History(engine, test.press)
    since = superseded_now(tr, engine, test, status, now_s)
    headline = tr(words.STATES[test.state])
    tone: Tone = "plain" if test.state == "passed" else "bad"
    lines = _conclusion(tr, test)
    if since:
        lines += [tr("This test has been superseded."), *since]
    if since and test.state == "passed":
        tone, headline = "caution", tr("PASSED, SINCE SUPERSEDED")
    if any(alarm.severity == "critical" for alarm in history.active_alarms(now_s)):
        tone = "caution" if tone == "plain" else tone
        lines.append(tr("A critical alarm is active on this press at the time of issue."))
    name = tr("Stop-test certificate")
    body = [
        *blocks.title(name, words.press_name(press)),
        blocks.verdict(tone, headline, lines),
        *section(tr("Machine and test"), _identity(tr, press, test, now_s, bool(since))),
        *section(tr("Guards"), _guards(tr, press, test.result)),
        *section(tr("Method"), *_method(tr, press, test)),
        *(part for point in test.stations for part in _stop_point(tr, kind_of(press).texts, point)),
        *_earlier_attempts(tr, history, test),
        *(_statistic(tr, test.result) if test.result else ()),
        *(_distance(tr, press, test.result) if test.result else ()),
        blocks.together(
            tr("Responsibility"),
            paragraph(
                tr(
                    "This record holds for the die, the speed and the guards above. It is an "
                    "engineer's statement only once signed."
                )
            ),
            *blocks.signatures(
                [(tr("Responsible engineer"), engineer), (tr("ART number"), art)],
                [(tr("Signature"), ""), (tr("Registration (CREA) and date"), "")],
            ),
            note(tr("Test {test}; settings {settings}.", test=test.id, settings=test.settings)),
        ),
    ]
    running_head = f"{name} · {moment(tr, test.ended_at)} · {words.press_name(press)}"
    write_pdf(out, tr, running_head, body, stamp=headline, tone=tone)


def _conclusion(tr: Translator, test: StopTest) -> list[str]:
    result, lines = test.result, []
    if test.state != "passed":
        lines.append(tr("This test does NOT verify the safety distance."))
    if test.voided_by:
        lines.append(tr("A fault of the position signal voided it."))
    elif test.state == "cancelled":
        lines.append(tr("It was ended before all its stops were made."))
    elif result is None:
        lines.append(tr("A stop was unsafe, and no standstill was measured."))
    if test.critical_alarm:
        lines.append(tr("The cause of a critical alarm showed during the test."))
    if result is None:
        return lines
    if (test.earlier_stop_ms or 0) >= result.upper_ms:
        lines.append(
            tr(
                "An earlier stop of {time} governs, since no repair was recorded after it.",
                time=ms(tr, test.earlier_stop_ms),
            )
        )
    if result.statistic_ms > result.permitted_time_ms:
        lines.append(tr("The press takes longer to stop than the guard's distance permits."))
    elif test.state == "inconclusive":
        lines.append(tr("The statistic is within the permitted time, but its bound is not."))
    lines += [
        tr("Check failed. {check}.", check=tr(words.CHECKS[check.name]))
        for check in result.checks
        if not check.passed
    ]
    figures = tr(
        "Stop time {time}; permitted {permitted}. Required distance {required}; "
        "installed {installed}.",
        time=ms(tr, result.upper_ms),
        permitted=ms(tr, result.permitted_time_ms),
        required=needed(tr, result.required_distance_mm),
        installed=tr.length(result.installed_distance_mm),
    )
    return [*lines, figures]


def _identity(
    tr: Translator, press: Press, test: StopTest, now_s: float, outdated: bool
) -> Flowable:
    die = "–" if test.die is None else str(test.die)
    if die in press.die_kg:
        die += f" ({tr.number(press.die_kg[die])} kg)"
    holds = test.state == "passed" and not outdated
    due_s = unix_s(str(test.ended_at)) + press.stop_test_days * 86_400
    return facts(
        [
            *words.machine(tr, press),
            (tr("Die"), die),
            (tr("Tested by"), test.by),
            (tr("Started"), moment(tr, test.started_at)),
            (tr("Ended"), moment(tr, test.ended_at)),
            (tr("Next test by"), tr.when(due_s) if holds else "–"),
            (tr("Issued"), tr.when(now_s)),
            (tr("Time zone"), str(tr.zone)),
        ]
    )


def _guard_title(tr: Translator, guard: Guard) -> str:
    kind = tr(words.GUARDS[guard.kind])
    return f"{guard.name} ({kind})" if guard.name else kind


def _guards(tr: Translator, press: Press, result: StopTestResult | None) -> Flowable:
    columns = [
        (tr("Guard"), 2.2),
        (tr("Resolution"), 1),
        (tr("Response"), 1),
        (tr("Control"), 1),
        (tr("Permitted stop time"), 1.3),
        (tr("Installed distance"), 1),
        (tr("Required distance"), 1),
    ]
    rows, tones = [], list[Tone]()
    for guard in press.guard:
        required_mm = guard.required_distance_mm(result.upper_ms) if result else None
        times_ms = (guard.response_ms, guard.control_ms, guard.permitted_time_ms)
        rows.append(
            [
                _guard_title(tr, guard),
                tr.length(guard.resolution_mm),
                *(ms(tr, time_ms) for time_ms in times_ms),
                tr.length(guard.distance_mm),
                needed(tr, required_mm),
            ]
        )
        tones.append("bad" if (required_mm or 0) > guard.distance_mm else "plain")
    return table(columns, rows, numeric=range(1, 7), tones=tones)


def _method(tr: Translator, press: Press, test: StopTest) -> list[Flowable]:
    stops = [stop for point in test.stations for stop in point.stops]
    kind = kind_of(press)
    method, pairs = tr(kind.texts.method, share=100 * FULL_SPEED), kind.method_facts(tr)
    if stops:
        timing = tr(
            "{timing}; a sample every {period:.1f} ms",
            timing=" / ".join(sorted({tr(words.TIMINGS[stop.timing]) for stop in stops})),
            period=max(stop.sample_period_ms for stop in stops),
        )
        pairs.append((tr("Timing"), timing))
    if test.breaks:
        breaks = tr("{n:.0f}. The stops next to each did not count.", n=test.breaks)
        pairs.append((tr("Breaks in the samples"), breaks))
    return [paragraph(method), facts(pairs, columns=1)]


def _stop_point(tr: Translator, texts: ReportTexts, point: StopPoint) -> list[Flowable]:
    heading = tr("Closing stops") if point.closing else tr("Top stops")
    if point.angle_deg is not None:
        heading = tr(
            "Stops at {angle:.0f}° ± {tolerance:.0f}°",
            angle=point.angle_deg,
            tolerance=point.tolerance_deg,
        )
    count = tr("{made} of {needed} stops made.", made=len(point.stops), needed=point.needed)
    if not point.stops:
        return section(heading, paragraph(count), room=50)
    start, speed, travel = (tr(texts.columns[field]) for field in texts.motion_fields)
    columns = [
        (tr("No."), 0.45),
        (tr("When"), 1.85),
        (start, 1.3),
        (speed, 1.2),
        (tr("Stop time, ms"), 1.2),
        (tr("Bounds, ms"), 1.6),
        (travel, 1.2),
        (tr("Verdict"), 1.45),
    ]
    rows = [
        [
            str(number),
            moment(tr, stop.at),
            tr.number(stop.motion[0], 1),
            tr.number(stop.motion[1], 1),
            words.stop_time(tr, stop),
            f"{tr.number(stop.stop_time_low_ms, 2)} – {tr.number(stop.stop_time_high_ms, 2)}",
            tr.number(stop.motion[2], 1),
            tr(words.VERDICTS[stop.verdict]),
        ]
        for number, stop in enumerate(point.stops, 1)
    ]
    tones = [words.TONES[stop.verdict] for stop in point.stops]
    mean = ms(tr, fmean(stop.stop_time_ms or 0 for stop in point.stops))
    summary = paragraph(f"{count} {tr('Mean')}: {mean}.")
    return [
        blocks.together(heading, summary, table(columns, rows, numeric=range(2, 7), tones=tones))
    ]


def _earlier_attempts(tr: Translator, history: History, test: StopTest) -> list[Flowable]:
    """The tests that did not pass, since the last one that did."""
    attempts: list[StopTest] = []
    for other in takewhile(lambda one: one.id != test.id, history.stop_tests()):
        attempts = [] if other.state == "passed" else [*attempts, other]
    if not attempts:
        return []
    columns = [
        (tr("Ended"), 1.6),
        (tr("Tested by"), 1.6),
        (tr("Verdict"), 1.2),
        (tr("Longest stop"), 1),
    ]
    rows = [
        [
            moment(tr, attempt.ended_at),
            attempt.by,
            tr(words.STATES[attempt.state]),
            ms(tr, attempt.longest_ms or None),
        ]
        for attempt in attempts
    ]
    permitted_ms = test.result.permitted_time_ms if test.result else math.inf
    tones: list[Tone] = [
        "bad" if attempt.longest_ms > permitted_ms else words.TONES[attempt.state]
        for attempt in attempts
    ]
    return section(tr("Earlier attempts"), table(columns, rows, numeric=(3,), tones=tones))


def _statistic(tr: Translator, result: StopTestResult) -> list[Flowable]:
    pairs = [
        (tr("Mean"), ms(tr, result.mean_ms)),
        (tr("Standard deviation, σ"), ms(tr, result.sd_ms)),
        (tr("Longest stop"), ms(tr, result.max_ms)),
        (tr("Statistic"), ms(tr, result.statistic_ms)),
        (tr("Upper bound"), ms(tr, result.upper_ms)),
        (tr("Permitted stop time"), ms(tr, result.permitted_time_ms)),
    ]
    meaning = tr(
        "The statistic is the greater of the longest stop and the mean + 3σ of the sample "
        "(common practice). Its upper bound adds the measurement's doubt, or is any longer stop "
        "made since the last recorded repair. The distance is taken for that bound."
    )
    heading = tr("Statistic") if result.speed_mm_s else tr("Statistic at 90°")
    parts = section(heading, facts(pairs), note(meaning), room=115)
    if result.checks:
        columns = [(tr("Check"), 4), (tr("Value"), 1), (tr("Limit"), 1)]
        rows = [
            [
                tr(words.CHECKS[check.name]),
                ms(tr, check.value_ms),
                ms(tr, check.limit_ms),
                tr(words.STATES["passed" if check.passed else "failed"]),
            ]
            for check in result.checks
        ]
        tones: list[Tone] = ["plain" if check.passed else "bad" for check in result.checks]
        checks = table([*columns, (tr("Verdict"), 1.1)], rows, numeric=(1, 2), tones=tones)
        parts += section(tr("Further checks"), checks)
    return parts


def _distance(tr: Translator, press: Press, result: StopTestResult) -> list[Flowable]:
    guard = named_guard(press, result.guard)
    distance = working(guard, result.upper_ms, tr.unit)
    rows = [
        [
            tr(step.label),
            tr.working(step.formula),
            tr.working(step.substituted),
            needed(tr, distance.distance_mm)
            if step is distance.steps[-1]
            else f"{tr.number(step.value, 2)} {step.unit}",
        ]
        for step in distance.steps
    ]
    columns = [(tr("Step"), 2.6), (tr("Formula"), 1.6), (tr("With the figures"), 2.2)]
    response = tr(
        "Stop {stop} + guard {guard} + control {control}",
        stop=ms(tr, result.upper_ms),
        guard=ms(tr, guard.response_ms),
        control=ms(tr, guard.control_ms),
    )
    pairs = [
        (tr("Governing guard"), _guard_title(tr, guard)),
        (tr("Clause"), tr(distance.clause)),
        (tr("Response time"), response),
    ]
    return section(
        tr("Safety distance"),
        facts(pairs, columns=1),
        table([*columns, (tr("Result"), 1.1)], rows, numeric=(3,)),
        note(tr(words.STANDINGS[distance.standing])),
        room=200,
    )
