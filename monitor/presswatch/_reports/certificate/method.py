"""How a certificate's stops were timed."""

from reportlab.platypus import Flowable

from presswatch._core.kinds import kind_of
from presswatch._core.kinds.kind import Facts
from presswatch._core.supervision.stop_test import FULL_SPEED
from presswatch._reports import words
from presswatch._reports.certificate.content import Certificate
from presswatch._reports.pdf.blocks import facts, paragraph


def method(content: Certificate) -> list[Flowable]:
    tr, test = content.tr, content.test
    text, pairs = _of_readings(content) if content.declared else _of_samples(content)
    if content.from_files:
        pairs.insert(0, (tr("Timed from"), tr(words.TIMED_FROM[content.timed_from])))
    if test.breaks:
        breaks = tr("{n:.0f}. The stops next to each did not count.", n=test.breaks)
        pairs.append((tr("Breaks in the samples"), breaks))
    return [paragraph(text), facts(pairs, columns=1)]


def _of_readings(content: Certificate) -> tuple[str, Facts]:
    tr, from_files = content.tr, content.from_files
    assert from_files
    text = tr(
        "The times were read from a stop-time meter, and typed in. Whoever signs declares that "
        "they are all the stops of the test, each from full speed and with one die. The "
        "guard's and the control's times and the installed distance are declared too."
    )
    return text, [
        (tr("Declared as"), words.stop_point(tr, from_files.stations[0])),
        (tr("Declared uncertainty"), f"± {words.ms(tr, from_files.declared_uncertainty_ms)}"),
    ]


def _of_samples(content: Certificate) -> tuple[str, Facts]:
    tr, kind, share = content.tr, kind_of(content.press), 100 * FULL_SPEED
    text, pairs = tr(kind.texts.method, share=share), kind.method_facts(tr)
    if content.standstill_mm_s is not None or content.timed_from != "valve":
        text = tr(
            "Each stop is timed to standstill, as set out below. It counts when it was measured, "
            "from at least {share:.0f} % of full speed, with one die throughout. The guard's and "
            "the control's times and the installed distance are declared, not measured. Such a "
            "recording does not show the press's other faults.",
            share=share,
        )
    if content.standstill_mm_s is not None:
        speed = tr("A ram speed of {speed:.1f} mm/s or less", speed=content.standstill_mm_s)
        sensor = tr("On the ram. The crank's angle and speed are worked out from its travel")
        pairs = [(tr("Standstill means"), speed), (tr("Sensor"), sensor)]
    if counted := content.counted:
        timing = tr(
            "{timing}; a sample every {period:.1f} ms",
            timing=" / ".join(sorted({tr(words.TIMINGS[stop.timing]) for stop in counted})),
            period=max(stop.sample_period_ms for stop in counted),
        )
        pairs.append((tr("Timing"), timing))
    return text, pairs
