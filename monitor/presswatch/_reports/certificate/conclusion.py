"""A certificate's verdict and reservations in words, which the command and the page give too."""

from collections.abc import Iterator
from datetime import date, timedelta

from presswatch._core.alarms.codes import CODES, cause_of
from presswatch._core.kinds import kind_of
from presswatch._model.records.stop_test import GivenStop
from presswatch._reports import words
from presswatch._reports.certificate.content import Certificate
from presswatch._reports.words import day, ms, needed

_ROUNDING_MS = 0.02


def headline(content: Certificate) -> str:
    tr, passed = content.tr, content.test.state == "passed"
    if passed and content.superseded:
        return tr("PASSED, SINCE SUPERSEDED")
    if passed and content.declared:
        return tr("PASSED, ON DECLARED READINGS")
    return tr(words.STATES[content.test.state])


def findings(content: Certificate) -> Iterator[str]:
    """Why the test ended as it did, and what has happened since."""
    tr, test = content.tr, content.test
    if test.state != "passed":
        yield tr("This test does NOT verify the safety distance.")
    elif not content.superseded:
        yield tr("In this test, the press stopped within the time that the distance permits.")
    yield from _troubles(content)
    yield from _figures(content)
    if content.superseded:
        yield tr("This test has been superseded.")
        yield from content.superseded
    if content.alarm_active:
        yield tr("A critical alarm is active on this press at the time of issue.")


def _troubles(content: Certificate) -> Iterator[str]:
    tr, test, from_files = content.tr, content.test, content.from_files
    if test.voided_by:
        yield tr("A fault of the position signal voided it.")
    if not from_files:
        if test.state == "cancelled" and not test.voided_by:
            yield tr("It was ended before all its stops were made.")
        elif test.state == "failed" and test.result is None:
            yield tr("A stop was unsafe, and no standstill was measured.")
        if test.critical_alarm:
            yield tr("The cause of a critical alarm showed during the test.")
        return
    for point in test.stations:
        if not point.complete:
            yield tr(
                "Too few stops count. {where}: {made} of {needed}.",
                where=words.stop_point(tr, point),
                made=len(point.stops),
                needed=point.needed,
            )
    if unsafe := [str(content.number(s)) for s in content.stops if s.verdict == "unsafe"]:
        numbers = ", ".join(unsafe[:20]) + "…" * (len(unsafe) > 20)
        yield tr("Unsafe stops, by their numbers: {numbers}.", numbers=numbers)
    if unended := [str(content.number(g.stop)) for g in from_files.stops if g.open_ended]:
        yield tr(
            "Stops that outlasted the others, and whose end was not measured: {numbers}. They may "
            "have been unsafe. Find out why, and test again.",
            numbers=", ".join(unended[:20]) + "…" * (len(unended) > 20),
        )
    faults = {code for file in from_files.files for code in file.faults}
    if critical := sorted(code for code in faults if CODES[code].latches):
        yield tr("The recordings show a critical fault: {codes}.", codes=", ".join(critical))


def _figures(content: Certificate) -> Iterator[str]:
    tr, test, result = content.tr, content.test, content.test.result
    if result is None:
        return
    if (test.earlier_stop_ms or 0) >= result.upper_ms:
        yield tr(
            "An earlier stop of {time} governs, since no repair was recorded after it.",
            time=ms(tr, test.earlier_stop_ms),
        )
    elif (
        test.longest_ms + _ROUNDING_MS
        >= result.upper_ms
        > _ROUNDING_MS + max(stop.stop_time_high_ms or 0 for stop in test.stations[0].stops)
    ):
        yield tr("A stop that needed longer than the statistic governs.")
    if result.statistic_ms > result.permitted_time_ms:
        yield tr("The press takes longer to stop than the guard's distance permits.")
    elif test.state == "inconclusive":
        yield tr("The statistic is within the permitted time, but its bound is not.")
    for check in result.checks:
        if not check.passed:
            yield tr("Check failed. {check}.", check=tr(words.CHECKS[check.name]))
    yield tr(
        "Stop time {time}; permitted {permitted}. Required distance {required}; "
        "installed {installed}.",
        time=ms(tr, result.upper_ms),
        permitted=ms(tr, result.permitted_time_ms),
        required=needed(tr, result.required_distance_mm),
        installed=tr.length(result.installed_distance_mm),
    )
    if content.timed_from != "valve":
        yield f"{tr('Timed from')}: {tr(words.TIMED_FROM[content.timed_from])}."


def reservations(content: Certificate) -> Iterator[str]:
    """What the engineer should weigh before signing. None of it changes the verdict."""
    tr, tested_on, calibrated_on = content.tr, content.tested_on, content.particulars.calibrated_on
    if content.declared:
        yield tr(
            "The times are declared, not measured: presswatch did not see these stops, nor their "
            "speed and position."
        )
    if calibrated_on is None:
        yield tr("The instrument's calibration date is not stated.")
    elif calibrated_on > content.issued_on:
        yield tr("The calibration date, {day}, is in the future.", day=day(tr, calibrated_on))
    elif tested_on and calibrated_on > tested_on:
        yield tr(
            "The instrument was calibrated on {day}, after the test.", day=day(tr, calibrated_on)
        )
    if tested_on is None:
        yield tr("The date of the test is not stated.")
    elif tested_on > content.issued_on:
        yield tr("The date of the test, {day}, is in the future.", day=day(tr, tested_on))
    if content.from_files:
        yield from _of_the_files(content)


def _of_the_files(content: Certificate) -> Iterator[str]:
    tr, from_files = content.tr, content.from_files
    assert from_files
    if content.recorded_on not in (None, content.tested_on):
        assert content.recorded_on
        yield tr("The files are dated {day}, unlike the test.", day=day(tr, content.recorded_on))
    if (due_on := next_test_on(content)) and due_on < content.issued_on:
        yield tr("A new stop test fell due on {when}.", when=day(tr, due_on))
    if unmeasured := sum(given.passed_over == "not_measured" for given in from_files.stops):
        yield tr("Stops that could not be measured, and may have been longer: {n}.", n=unmeasured)
    if any(file.closing_assumed for file in from_files.files):
        yield tr("The recordings do not show which way the ram moved. It was taken to be closing.")
    with_stops = {given.file for given in from_files.stops}
    if empty := len(from_files.files) - len(with_stops):
        yield tr("Files in which no stop was found: {n}.", n=empty)
    faults = {code for file in from_files.files for code in file.faults}
    if lesser := sorted(code for code in faults if not CODES[code].latches):
        yield tr("The recordings show these faults: {codes}.", codes=", ".join(lesser))


def file_notes(content: Certificate) -> Iterator[str]:
    """The readers' notes, each once, with the names of its files unless it is about them all."""
    files = content.from_files.files if content.from_files else []
    for note in dict.fromkeys(note for file in files for note in file.notes):
        names = [file.name for file in files if note in file.notes]
        yield (f"{', '.join(names)}: " if len(names) < len(files) else "") + content.tr(note)


def next_test_on(content: Certificate) -> date | None:
    if content.test.state != "passed" or content.superseded or content.tested_on is None:
        return None
    return content.tested_on + timedelta(days=content.press.stop_test_days)


def outcome(content: Certificate, given: GivenStop) -> str:
    """Why a stop did or did not count."""
    tr, stop = content.tr, given.stop
    if given.passed_over is None:
        return tr("Counted, as declared") if content.declared else tr("Counted")
    why = tr(words.PASSED_OVER[given.passed_over])
    if given.passed_over == "not_measured" and stop.doubt:
        cause = cause_of({"cause": stop.doubt} | kind_of(content.press).alarm_details)
        return f"{why}: {tr(cause)}"
    return why
