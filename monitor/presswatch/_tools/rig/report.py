"""The outcome of a scenario, as text and as JUnit XML. `presswatch.testing` offers these types."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal
from xml.etree import ElementTree

Outcome = Literal["passed", "failed", "invalid", "skipped"]


@dataclass(frozen=True, slots=True)
class Verdict:
    expected: str
    passed: bool
    seen: str


@dataclass(frozen=True, slots=True)
class Report:
    """The result of one run. `problem` says why a run is invalid or was skipped."""

    path: Path
    title: str
    outcome: Outcome
    verdicts: tuple[Verdict, ...] = ()
    problem: str | None = None
    clock: Literal["simulated", "real", "lockstep"] | None = None
    duration_ms: float = 0
    timing_error_ms: float = 0
    trace: Path | None = None

    @property
    def passed(self) -> bool:
        return self.outcome == "passed"

    def __str__(self) -> str:
        lines = [f"{self.outcome.upper()} {self.path}" + f": {self.title}" * bool(self.title)]
        for verdict in self.verdicts:
            mark = "?" if self.problem else "ok" if verdict.passed else "FAIL"
            lines.append(f"  {mark:4} {verdict.expected}: {verdict.seen}")
        if self.clock:
            lines.append(
                f"       {self.duration_ms / 1000:.1f} s of {self.clock} time, with a timing error "
                f"of at most {self.timing_error_ms:.1f} ms"
            )
        lines += [f"       {self.problem}"] * bool(self.problem)
        lines += [f"       trace: {self.trace}"] * bool(self.trace)
        return "\n".join(lines)


def summary(reports: Sequence[Report]) -> str:
    counts = Counter(report.outcome for report in reports)
    told = ", ".join(f"{count} {outcome}" for outcome, count in counts.items())
    return f"{len(reports)} scenario{'s' * (len(reports) != 1)}: {told}"


def junit_xml(reports: Sequence[Report]) -> bytes:
    """A suite for each scenario, and a case for each expectation."""
    root = ElementTree.Element("testsuites", name="presswatch hil")
    for report in reports:
        _add_suite(root, report)
    _count(root, "failure", "error")
    ElementTree.indent(root)
    xml: bytes = ElementTree.tostring(root, encoding="utf-8", xml_declaration=True)
    return xml


def _add_suite(root: ElementTree.Element, report: Report) -> None:
    name = _legal(report.path.stem)
    suite = _add(root, "testsuite", name=name, time=f"{report.duration_ms / 1000:.3f}")
    properties = _add(suite, "properties")
    facts = {"file": report.path, "title": report.title, "clock": report.clock}
    for key, value in (facts | {"timing_error_ms": f"{report.timing_error_ms:.1f}"}).items():
        _add(properties, "property", name=key, value=str(value or ""))
    # No verdict of an invalid run counts, either way.
    mark = "skipped" if report.outcome == "skipped" else "error"
    for verdict in report.verdicts or [Verdict("the run", False, "")]:
        case = _add(suite, "testcase", classname=name, name=verdict.expected)
        if report.problem:
            _add(case, mark, message=report.problem)
        elif not verdict.passed:
            _add(case, "failure", message=verdict.seen)
        _add(case, "system-out").text = verdict.seen
    _count(suite, "failure", "error", "skipped")


def _add(parent: ElementTree.Element, tag: str, **attributes: str) -> ElementTree.Element:
    return ElementTree.SubElement(parent, tag, {k: _legal(v) for k, v in attributes.items()})


def _count(element: ElementTree.Element, *tags: str) -> None:
    names = {"testcase": "tests", "failure": "failures", "error": "errors", "skipped": "skipped"}
    for tag in ("testcase", *tags):
        element.set(names[tag], str(len(list(element.iter(tag)))))


def _legal(text: str) -> str:
    """XML cannot hold control characters, even escaped."""
    return "".join(sign if sign.isprintable() else " " for sign in text)
