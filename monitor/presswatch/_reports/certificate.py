"""The certificate of a stop test, from the settings that the test was made with."""

import math
from itertools import takewhile
from statistics import fmean
from typing import IO

import sqlalchemy as sa
from reportlab.platypus import Flowable

from presswatch._core.judge.working import named_guard, press_from, working
from presswatch._core.kinds.hydraulic.motion import CREEP_MM_S
from presswatch._core.supervision.stop_test import FULL_SPEED
from presswatch._model.records import PressStatus, Station, StopTest, StopTestResult, unix_s
from presswatch._model.settings.press import Guard, Press
from presswatch._reports import words
from presswatch._reports.history import History
from presswatch._reports.pdf import blocks
from presswatch._reports.pdf.blocks import Tone, facts, note, paragraph, section, table
from presswatch._reports.pdf.document import write_pdf
from presswatch._reports.superseded import superseded_now
from presswatch._reports.words import moment, ms, needed
from presswatch._store.read import Reader
from presswatch._util.translation import Voice


def write_certificate(
    out: IO[bytes],
    voice: Voice,
    engine: sa.Engine,
    test: StopTest,
    status: PressStatus | None,
    now_s: float,
    *,
    engineer: str = "",
    art: str = "",
) -> None:
    """`status` is the press's now; None if the configuration has it no more."""
    press = press_from(Reader(engine).settings(test.settings) or {})
    history = History(engine, test.press)
    since = superseded_now(voice, engine, test, status, now_s)
    headline = voice(words.STATES[test.state])
    tone: Tone = "plain" if test.state == "passed" else "bad"
    lines = _conclusion(voice, test)
    if since:
        lines += [voice("This test has been superseded."), *since]
    if since and test.state == "passed":
        tone, headline = "caution", voice("PASSED, SINCE SUPERSEDED")
    if any(alarm.severity == "critical" for alarm in history.active_alarms(now_s)):
        tone = "caution" if tone == "plain" else tone
        lines.append(voice("A critical alarm is active on this press at the time of issue."))
    name = voice("Stop-test certificate")
    body = [
        *blocks.title(name, words.press_name(press)),
        blocks.verdict(tone, headline, lines),
        *section(voice("Machine and test"), _identity(voice, press, test, now_s, bool(since))),
        *section(voice("Guards"), _guards(voice, press, test.result)),
        *section(voice("Method"), *_method(voice, press, test)),
        *(part for station in test.stations for part in _station(voice, station)),
        *_earlier_attempts(voice, history, test),
        *(_statistic(voice, test.result) if test.result else ()),
        *(_distance(voice, press, test.result) if test.result else ()),
        blocks.together(
            voice("Responsibility"),
            paragraph(
                voice(
                    "This record holds for the die, the speed and the guards above. It is an "
                    "engineer's statement only once signed."
                )
            ),
            *blocks.signatures(
                [(voice("Responsible engineer"), engineer), (voice("ART number"), art)],
                [(voice("Signature"), ""), (voice("Registration (CREA) and date"), "")],
            ),
            note(voice("Test {test}; settings {settings}.", test=test.id, settings=test.settings)),
        ),
    ]
    running_head = f"{name} · {moment(voice, test.ended_at)} · {words.press_name(press)}"
    write_pdf(out, voice, running_head, body, stamp=headline, tone=tone)


def _conclusion(voice: Voice, test: StopTest) -> list[str]:
    result, lines = test.result, []
    if test.state != "passed":
        lines.append(voice("This test does NOT verify the safety distance."))
    if test.voided_by:
        lines.append(voice("A fault of the position signal voided it."))
    elif test.state == "cancelled":
        lines.append(voice("It was ended before all its stops were made."))
    elif result is None:
        lines.append(voice("A stop was unsafe, and no standstill was measured."))
    if test.critical_alarm:
        lines.append(voice("The cause of a critical alarm showed during the test."))
    if result is None:
        return lines
    if (test.earlier_stop_ms or 0) >= result.upper_ms:
        lines.append(
            voice(
                "An earlier stop of {time} governs, since no repair was recorded after it.",
                time=ms(voice, test.earlier_stop_ms),
            )
        )
    if result.statistic_ms > result.permitted_time_ms:
        lines.append(voice("The press takes longer to stop than the guard's distance permits."))
    elif test.state == "inconclusive":
        lines.append(voice("The statistic is within the permitted time, but its bound is not."))
    lines += [
        voice("Check failed. {check}.", check=voice(words.CHECKS[check.name]))
        for check in result.checks
        if not check.passed
    ]
    figures = voice(
        "Stop time {time}; permitted {permitted}. Required distance {required}; "
        "installed {installed}.",
        time=ms(voice, result.upper_ms),
        permitted=ms(voice, result.permitted_time_ms),
        required=needed(voice, result.required_distance_mm),
        installed=voice.length(result.installed_distance_mm),
    )
    return [*lines, figures]


def _identity(voice: Voice, press: Press, test: StopTest, now_s: float, outdated: bool) -> Flowable:
    die = "–" if test.die is None else str(test.die)
    if die in press.die_kg:
        die += f" ({voice.number(press.die_kg[die])} kg)"
    holds = test.state == "passed" and not outdated
    due_s = unix_s(str(test.ended_at)) + press.stop_test_days * 86_400
    return facts(
        [
            *words.machine(voice, press),
            (voice("Die"), die),
            (voice("Tested by"), test.by),
            (voice("Started"), moment(voice, test.started_at)),
            (voice("Ended"), moment(voice, test.ended_at)),
            (voice("Next test by"), voice.when(due_s) if holds else "–"),
            (voice("Issued"), voice.when(now_s)),
            (voice("Time zone"), str(voice.zone)),
        ]
    )


def _guard_title(voice: Voice, guard: Guard) -> str:
    kind = voice(words.GUARDS[guard.kind])
    return f"{guard.name} ({kind})" if guard.name else kind


def _guards(voice: Voice, press: Press, result: StopTestResult | None) -> Flowable:
    columns = [
        (voice("Guard"), 2.2),
        (voice("Resolution"), 1),
        (voice("Response"), 1),
        (voice("Control"), 1),
        (voice("Permitted stop time"), 1.3),
        (voice("Installed distance"), 1),
        (voice("Required distance"), 1),
    ]
    rows, tones = [], list[Tone]()
    for guard in press.guard:
        required_mm = guard.required_distance_mm(result.upper_ms) if result else None
        times_ms = (guard.response_ms, guard.control_ms, guard.permitted_time_ms)
        rows.append(
            [
                _guard_title(voice, guard),
                voice.length(guard.resolution_mm),
                *(ms(voice, time_ms) for time_ms in times_ms),
                voice.length(guard.distance_mm),
                needed(voice, required_mm),
            ]
        )
        tones.append("bad" if (required_mm or 0) > guard.distance_mm else "plain")
    return table(columns, rows, numeric=range(1, 7), tones=tones)


def _method(voice: Voice, press: Press, test: StopTest) -> list[Flowable]:
    stops = [stop for station in test.stations for stop in station.stops]
    method, pairs = (_ram_method if press.kind == "hydraulic" else _crank_method)(voice, press)
    if stops:
        timing = voice(
            "{timing}; a sample every {period:.1f} ms",
            timing=" / ".join(sorted({voice(words.TIMINGS[stop.timing]) for stop in stops})),
            period=max(stop.sample_period_ms for stop in stops),
        )
        pairs.append((voice("Timing"), timing))
    if test.breaks:
        breaks = voice("{n:.0f}. The stops next to each did not count.", n=test.breaks)
        pairs.append((voice("Breaks in the samples"), breaks))
    return [paragraph(method), facts(pairs, columns=1)]


def _crank_method(voice: Voice, press: Press) -> tuple[str, list[tuple[str, str]]]:
    standstill = voice("Zero crank speed, fitted to the end of the travel")
    if press.standstill_rpm:
        standstill = voice("A crank speed of {rpm:.2f} rpm or less", rpm=press.standstill_rpm)
    pairs = [
        (voice("Standstill means"), standstill),
        (voice("Encoder"), voice("{n:.0f} counts per turn", n=press.encoder.counts_per_rev)),
    ]
    method = voice(
        "Each stop is timed on the crank's encoder, from the brake command to standstill. It "
        "counts when it was measured, from at least {share:.0f} % of full speed, with one die "
        "throughout. Angles run from top dead centre (0°) through bottom dead centre (180°). The "
        "guard's and the control's times and the installed distance are declared in the settings, "
        "not measured.",
        share=100 * FULL_SPEED,
    )
    return method, pairs


def _ram_method(voice: Voice, press: Press) -> tuple[str, list[tuple[str, str]]]:
    method = voice(
        "Each stop is timed on the ram's linear scale, from the stop command to standstill. It "
        "counts when it was measured, with the ram closing at {share:.0f} % of full speed or more, "
        "and one die throughout. Positions run down from the top. The guard's and the control's "
        "times and the installed distance are declared in the settings, not measured.",
        share=100 * FULL_SPEED,
    )
    standstill = voice(
        "Zero ram speed, fitted to the end of the travel; creep under {speed:.0f} mm/s is drift",
        speed=CREEP_MM_S,
    )
    step = voice("{step} mm per count", step=voice.working(f"{press.scale.mm_per_count:g}"))
    return method, [(voice("Standstill means"), standstill), (voice("Linear scale"), step)]


def _station(voice: Voice, station: Station) -> list[Flowable]:
    heading = voice("Closing stops") if station.closing else voice("Top stops")
    if station.angle_deg is not None:
        heading = voice(
            "Stops at {angle:.0f}° ± {tolerance:.0f}°",
            angle=station.angle_deg,
            tolerance=station.tolerance_deg,
        )
    count = voice("{made} of {needed} stops made.", made=len(station.stops), needed=station.needed)
    if not station.stops:
        return section(heading, paragraph(count), room=50)
    start, speed, travel = words.motion_headings(voice, is_ram=station.closing)
    columns = [
        (voice("No."), 0.45),
        (voice("When"), 1.85),
        (start, 1.3),
        (speed, 1.2),
        (voice("Stop time, ms"), 1.2),
        (voice("Bounds, ms"), 1.6),
        (travel, 1.2),
        (voice("Verdict"), 1.45),
    ]
    rows = [
        [
            str(number),
            moment(voice, stop.at),
            voice.number(stop.motion[0], 1),
            voice.number(stop.motion[1], 1),
            words.stop_time(voice, stop),
            f"{voice.number(stop.stop_time_low_ms, 2)} – {voice.number(stop.stop_time_high_ms, 2)}",
            voice.number(stop.motion[2], 1),
            voice(words.VERDICTS[stop.verdict]),
        ]
        for number, stop in enumerate(station.stops, 1)
    ]
    tones = [words.TONES[stop.verdict] for stop in station.stops]
    mean = ms(voice, fmean(stop.stop_time_ms or 0 for stop in station.stops))
    summary = paragraph(f"{count} {voice('Mean')}: {mean}.")
    return [
        blocks.together(heading, summary, table(columns, rows, numeric=range(2, 7), tones=tones))
    ]


def _earlier_attempts(voice: Voice, history: History, test: StopTest) -> list[Flowable]:
    """The tests that did not pass, since the last one that did."""
    attempts: list[StopTest] = []
    for other in takewhile(lambda one: one.id != test.id, history.stop_tests()):
        attempts = [] if other.state == "passed" else [*attempts, other]
    if not attempts:
        return []
    columns = [
        (voice("Ended"), 1.6),
        (voice("Tested by"), 1.6),
        (voice("Verdict"), 1.2),
        (voice("Longest stop"), 1),
    ]
    rows = [
        [
            moment(voice, attempt.ended_at),
            attempt.by,
            voice(words.STATES[attempt.state]),
            ms(voice, attempt.longest_ms or None),
        ]
        for attempt in attempts
    ]
    permitted_ms = test.result.permitted_time_ms if test.result else math.inf
    tones: list[Tone] = [
        "bad" if attempt.longest_ms > permitted_ms else words.TONES[attempt.state]
        for attempt in attempts
    ]
    return section(voice("Earlier attempts"), table(columns, rows, numeric=(3,), tones=tones))


def _statistic(voice: Voice, result: StopTestResult) -> list[Flowable]:
    pairs = [
        (voice("Mean"), ms(voice, result.mean_ms)),
        (voice("Standard deviation, σ"), ms(voice, result.sd_ms)),
        (voice("Longest stop"), ms(voice, result.max_ms)),
        (voice("Statistic"), ms(voice, result.statistic_ms)),
        (voice("Upper bound"), ms(voice, result.upper_ms)),
        (voice("Permitted stop time"), ms(voice, result.permitted_time_ms)),
    ]
    meaning = voice(
        "The statistic is the greater of the longest stop and the mean + 3σ of the sample "
        "(common practice). Its upper bound adds the measurement's doubt, or is any longer stop "
        "made since the last recorded repair. The distance is taken for that bound."
    )
    heading = voice("Statistic") if result.speed_mm_s else voice("Statistic at 90°")
    parts = section(heading, facts(pairs), note(meaning), room=115)
    if result.checks:
        columns = [(voice("Check"), 4), (voice("Value"), 1), (voice("Limit"), 1)]
        rows = [
            [
                voice(words.CHECKS[check.name]),
                ms(voice, check.value_ms),
                ms(voice, check.limit_ms),
                voice(words.STATES["passed" if check.passed else "failed"]),
            ]
            for check in result.checks
        ]
        tones: list[Tone] = ["plain" if check.passed else "bad" for check in result.checks]
        checks = table([*columns, (voice("Verdict"), 1.1)], rows, numeric=(1, 2), tones=tones)
        parts += section(voice("Further checks"), checks)
    return parts


def _distance(voice: Voice, press: Press, result: StopTestResult) -> list[Flowable]:
    guard = named_guard(press, result.guard)
    distance = working(guard, result.upper_ms, voice.unit)
    rows = [
        [
            voice.finished(step.label),
            voice.working(step.formula),
            voice.working(step.substituted),
            needed(voice, distance.distance_mm)
            if step is distance.steps[-1]
            else f"{voice.number(step.value, 2)} {step.unit}",
        ]
        for step in distance.steps
    ]
    columns = [(voice("Step"), 2.6), (voice("Formula"), 1.6), (voice("With the figures"), 2.2)]
    response = voice(
        "Stop {stop} + guard {guard} + control {control}",
        stop=ms(voice, result.upper_ms),
        guard=ms(voice, guard.response_ms),
        control=ms(voice, guard.control_ms),
    )
    pairs = [
        (voice("Governing guard"), _guard_title(voice, guard)),
        (voice("Clause"), voice.finished(distance.clause)),
        (voice("Response time"), response),
    ]
    return section(
        voice("Safety distance"),
        facts(pairs, columns=1),
        table([*columns, (voice("Result"), 1.1)], rows, numeric=(3,)),
        note(voice(words.STANDINGS[distance.standing])),
        room=200,
    )
