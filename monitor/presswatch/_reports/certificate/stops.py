"""A certificate's stops: their tables and charts, their statistic, and earlier attempts."""

import math
from collections.abc import Iterator
from statistics import fmean

from reportlab.platypus import Flowable

from presswatch._core.kinds import kind_of
from presswatch._model.records import StopPoint, StopTestResult
from presswatch._reports import words
from presswatch._reports.certificate.conclusion import outcome
from presswatch._reports.certificate.content import Certificate
from presswatch._reports.certificate.figures import curves_chart, spread_chart
from presswatch._reports.pdf import blocks
from presswatch._reports.pdf.blocks import Tone, facts, note, paragraph, section, table
from presswatch._reports.words import moment, ms
from presswatch._util.translation import Translator


def stop_point(content: Certificate, point: StopPoint) -> list[Flowable]:
    tr, texts = content.tr, kind_of(content.press).texts
    heading = tr("Declared readings") if content.declared else words.stop_point(tr, point)
    count = tr(
        "Stops that count: {made}. Needed: {needed}.", made=len(point.stops), needed=point.needed
    )
    if not point.stops:
        return section(heading, paragraph(count), room=50)
    start, speed, travel = (tr(texts.columns[field]) for field in texts.motion_fields)
    files = {g.stop.id: g.file for g in content.from_files.stops} if content.from_files else {}
    columns = [
        (tr("No."), 0.5),
        (tr("File"), 0.8) if files else (tr("When"), 1.85),
        (start, 1.3),
        (speed, 1.2),
        (tr("Stop time, ms"), 1.2),
        (tr("Bounds, ms"), 1.6),
        (travel, 1.2),
        (tr("Verdict"), 1.45),
    ]
    rows = [
        [
            str(content.number(stop)),
            str(files[stop.id]) if files else moment(tr, stop.at),
            tr.number(stop.motion[0], 1),
            tr.number(stop.motion[1], 1),
            words.stop_time(tr, stop),
            f"{tr.number(stop.stop_time_low_ms, 2)} – {tr.number(stop.stop_time_high_ms, 2)}",
            tr.number(stop.motion[2], 1),
            tr(words.VERDICTS[stop.verdict]),
        ]
        for stop in point.stops
    ]
    if content.declared:
        # Nobody saw their motion.
        kept = (0, 4, 5, 7)
        columns, rows = [columns[n] for n in kept], [[row[n] for n in kept] for row in rows]
    tones = [words.TONES[stop.verdict] for stop in point.stops]
    mean = ms(tr, fmean(stop.stop_time_ms or 0 for stop in point.stops))
    numeric = range(1 if content.declared else 2, len(columns) - 1)
    body = [
        paragraph(f"{count} {tr('Mean')}: {mean}."),
        table(columns, rows, numeric=numeric, tones=tones),
    ]
    if any(stop.verdict == "warning" for stop in point.stops):
        body.append(
            note(tr("A warning marks a safe stop that was past the calculated one or a set limit."))
        )
    return section(heading, *body, room=90 + 15 * min(len(rows), 12))


def not_counted(content: Certificate) -> list[Flowable]:
    tr, texts = content.tr, kind_of(content.press).texts
    given = [g for g in content.from_files.stops if g.passed_over] if content.from_files else []
    if not given:
        return []
    start, speed, _ = (tr(texts.columns[field]) for field in texts.motion_fields)
    columns = [
        (tr("No."), 0.5),
        (tr("File"), 0.8),
        (start, 1.1),
        (speed, 1.2),
        (tr("Stop time, ms"), 1.1),
        (tr("Why it did not count"), 3.2),
        (tr("Verdict"), 1.35),
    ]
    rows = [
        [
            str(content.number(one.stop)),
            str(one.file),
            tr.number(one.stop.motion[0], 1),
            tr.number(one.stop.motion[1], 1),
            words.stop_time(tr, one.stop),
            outcome(content, one),
            tr(words.VERDICTS[one.stop.verdict]),
        ]
        for one in given
    ]
    return section(
        tr("Stops that did not count"),
        paragraph(
            tr("They are not in the statistic, but a longer or an unsafe one still governs.")
        ),
        table(columns, rows, numeric=(2, 3, 4), tones=[words.TONES[g.stop.verdict] for g in given]),
    )


def charts(content: Certificate) -> Iterator[Flowable]:
    tr = content.tr
    if spread := spread_chart(content):
        yield blocks.together(tr("The stops against the limit"), spread)
    if curves := curves_chart(content):
        yield blocks.together(tr("The stops' curves"), curves)
    if not content.declared and any(stop.id not in content.curves for stop in content.counted):
        yield note(tr("Some curves are no longer stored, and are not drawn."))


def earlier_attempts(content: Certificate) -> list[Flowable]:
    tr, test, attempts = content.tr, content.test, content.attempts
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


def statistic(tr: Translator, result: StopTestResult, *, from_files: bool) -> list[Flowable]:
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
    if from_files:
        meaning = tr(
            "The statistic is the greater of the longest stop and the mean + 3σ of the sample "
            "(common practice). Its upper bound adds the measurement's doubt, or is any longer "
            "stop among those given. The distance is taken for that bound."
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
