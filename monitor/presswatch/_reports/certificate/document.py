"""A certificate's pages. The first says all that an inspector asks; the rest is the evidence."""

import math
from pathlib import PurePath
from typing import IO

from reportlab.platypus import Flowable

from presswatch._reports import words
from presswatch._reports.certificate import conclusion, distance, stops
from presswatch._reports.certificate.content import Certificate
from presswatch._reports.certificate.method import method
from presswatch._reports.pdf import blocks
from presswatch._reports.pdf.blocks import Tone, facts, note, paragraph, section, table
from presswatch._reports.pdf.document import write_pdf
from presswatch._reports.pdf.pictures import picture
from presswatch._reports.words import day, moment, ms, needed

_LOGO_BOX, _PHOTO_BOX = (140, 48), (blocks.WIDTH / 2 - 8, 165)


def write_certificate(out: IO[bytes], content: Certificate) -> None:
    """Writes the PDF. Raises InputError for a picture that cannot be read."""
    tr, press, test, result = content.tr, content.press, content.test, content.test.result
    name, headline = tr("Stop-test certificate"), conclusion.headline(content)
    tone: Tone = "caution" if content.superseded or content.alarm_active else "plain"
    if test.state != "passed":
        tone = "bad"
    reservations = list(conclusion.reservations(content))
    remarks = content.particulars.remarks
    # So that a signature never stands on a page by itself.
    closing = [
        *(distance.safety_distance(tr, press, result) if result else ()),
        *(section(tr("Remarks"), paragraph(remarks)) if remarks else ()),
        *_responsibility(content),
    ]
    body = [
        *blocks.letterhead(name, words.press_name(press), _logo(content)),
        blocks.verdict(tone, headline, list(conclusion.findings(content))),
        *_key_figures(content),
        *([blocks.cautions(tr("Reservations"), reservations)] if reservations else ()),
        *section(tr("Company and machine"), _machine(content)),
        *section(tr("Test and instrument"), _test(content)),
        distance.guards(content),
        *section(tr("Method"), *method(content), room=130),
        *(part for point in test.stations for part in stops.stop_point(content, point)),
        *stops.not_counted(content),
        *stops.earlier_attempts(content),
        *(stops.statistic(tr, result, from_files=bool(content.from_files)) if result else ()),
        *stops.charts(content),
        *_files(content),
        blocks.on_one_page(*closing),
        *_photos(content),
    ]
    when = day(tr, content.tested_on) if content.tested_on else ""
    parts = (
        name,
        when if content.from_files else moment(tr, test.ended_at),
        words.press_name(press),
        tr("Declared readings") if content.declared else "",
    )
    write_pdf(out, tr, " · ".join(filter(None, parts)), body, stamp=headline, tone=tone)


def _key_figures(content: Certificate) -> list[Flowable]:
    tr, result = content.tr, content.test.result
    if result is None:
        return []
    margin_mm = result.installed_distance_mm - result.required_distance_mm
    if tr.unit == "in":
        margin_mm = math.floor(round(margin_mm / 0.254, 6)) * 0.254
    tone: Tone = "bad" if margin_mm < 0 else "plain"
    figures: list[tuple[str, str, Tone]] = [
        (tr("Stop time, upper bound"), ms(tr, result.upper_ms), tone),
        (tr("Required distance"), needed(tr, result.required_distance_mm), tone),
        (tr("Installed distance"), tr.length(result.installed_distance_mm), "plain"),
        (tr("Margin"), tr.length(margin_mm), tone),
    ]
    return [blocks.key_figures(figures)]


def _machine(content: Certificate) -> Flowable:
    tr, given, press = content.tr, content.particulars, content.press
    die = "" if content.test.die is None else str(content.test.die)
    if die in press.die_kg:
        die += f" ({tr.number(press.die_kg[die])} kg)"
    numbers = [("CNPJ", given.cnpj), (tr("Tax number"), given.tax_id)]
    return facts(
        [
            (tr("Company"), given.company or "–"),
            *([pair for pair in numbers if pair[1]] or [(tr("Tax number"), "–")]),
            (tr("Address"), given.address or "–"),
            *words.machine(tr, press),
            (tr("Die"), "; ".join(filter(None, (die, given.die))) or "–"),
        ]
    )


def _test(content: Certificate) -> Flowable:
    tr, test, given = content.tr, content.test, content.particulars
    unstated, due_on = tr("Not stated"), conclusion.next_test_on(content)
    if content.from_files:
        when = [
            (tr("Date of the test"), day(tr, content.tested_on) if content.tested_on else unstated)
        ]
        instrument = given.instrument or unstated
    else:
        when = [
            (tr("Tested by"), test.by),
            (tr("Started"), moment(tr, test.started_at)),
            (tr("Ended"), moment(tr, test.ended_at)),
        ]
        instrument = given.instrument or tr("The press's own sensor")
    return facts(
        [
            *when,
            (tr("Next test by"), day(tr, due_on) if due_on else "–"),
            (tr("Issued"), tr.when(content.issued_s)),
            (tr("Time zone"), str(tr.zone)),
            (tr("Instrument"), instrument),
            (
                tr("Calibrated on"),
                day(tr, given.calibrated_on) if given.calibrated_on else unstated,
            ),
            (tr("Calibration certificate"), given.calibration_certificate or "–"),
            (tr("Responsible engineer"), given.engineer or "–"),
        ]
    )


def _files(content: Certificate) -> list[Flowable]:
    if not content.from_files:
        return []
    tr = content.tr
    columns = [(tr("No."), 0.45), (tr("File"), 2.6), (tr("Bytes"), 1.05), ("SHA-256", 6.1)]
    rows = [
        [str(number), file.name, tr.number(file.size_bytes), file.sha256]
        for number, file in enumerate(content.from_files.files, 1)
    ]
    advice = tr("Keep the files with this certificate. Any change to a file changes its digest.")
    return section(tr("Source files"), table(columns, rows, numeric=(2,)), note(advice))


def _logo(content: Certificate) -> Flowable | None:
    logo = content.particulars.logo
    return picture(logo.name, logo.content, *_LOGO_BOX) if logo else None


def _photos(content: Certificate) -> list[Flowable]:
    tr = content.tr
    photos = [
        (picture(photo.name, photo.content, *_PHOTO_BOX), PurePath(photo.name).stem)
        for photo in content.particulars.photos
    ]
    return section(tr("Annex: photos"), blocks.gallery(photos), room=235) if photos else []


def _responsibility(content: Certificate) -> list[Flowable]:
    tr, test, given = content.tr, content.test, content.particulars
    return section(
        tr("Responsibility"),
        paragraph(
            tr(
                "This record holds for the die, the speed and the guards above. It is an "
                "engineer's statement only once signed."
            )
        ),
        *blocks.signatures(
            [
                (tr("Responsible engineer"), given.engineer),
                (tr("Registration (CREA)"), given.registration),
                (tr("ART number"), given.art),
            ],
            [(tr("Signature"), ""), (tr("Place and date"), "")],
        ),
        note(tr("Test {test}; settings {settings}.", test=test.id, settings=test.settings)),
    )
