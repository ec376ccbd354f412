"""A certificate's guards, and the working of the distance."""

from reportlab.platypus import Flowable

from presswatch._core.judge.working import named_guard, working
from presswatch._model.records import StopTestResult
from presswatch._model.settings.press import Guard, Press
from presswatch._reports import words
from presswatch._reports.certificate.content import Certificate
from presswatch._reports.certificate.figures import guard_drawing
from presswatch._reports.pdf import blocks
from presswatch._reports.pdf.blocks import Tone, facts, note, section, table
from presswatch._reports.words import ms, needed
from presswatch._util.translation import Translator


def guards(content: Certificate) -> Flowable:
    """The drawing of the guard that governs, and the table of them all."""
    tr, press, result = content.tr, content.press, content.test.result
    guard = min(press.guard, key=lambda one: one.permitted_time_ms)
    if result:
        guard = named_guard(press, result.guard)
    drawing = guard_drawing(tr, guard, result.required_distance_mm if result else None)
    parts = [_guards(tr, press, result)]
    if content.timed_from != "valve":
        parts.append(
            note(tr("The response and the control are given without what the stop time includes."))
        )
    return blocks.together(tr("Guards"), *parts, drawing)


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


def safety_distance(tr: Translator, press: Press, result: StopTestResult) -> list[Flowable]:
    guard = named_guard(press, result.guard)
    distance = working(guard, result.upper_ms, tr.unit)
    rows = [
        [
            tr(step.label),
            words.formula(tr, step.formula),
            words.formula(tr, step.substituted),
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
