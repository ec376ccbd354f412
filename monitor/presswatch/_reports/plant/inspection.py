"""The inspector's file: one zip of the certificates, the maintenance and the audit log's head."""

import io
import zipfile
from collections.abc import Iterator, Sequence
from datetime import date, datetime
from typing import IO

import sqlalchemy as sa

from presswatch._model.records import AuditEntry, PressStatus
from presswatch._model.records.plant import PlantRow
from presswatch._reports.export import write_csv
from presswatch._reports.history import History
from presswatch._reports.pdf import blocks
from presswatch._reports.pdf.document import write_pdf
from presswatch._reports.period_report import maintenance_record
from presswatch._reports.plant.table import write_plant_pdf
from presswatch._reports.plant.wording import local_time, press_name
from presswatch._reports.request import CertificateRequest
from presswatch._reports.superseded import superseded_now
from presswatch._reports.words import STATES, SYSTEMS, moment
from presswatch._reports.xlsx import Cell
from presswatch._store.audit import verify_audit
from presswatch._store.read import Reader
from presswatch._util.translation import Translator

_Work = list[tuple[PlantRow, list[AuditEntry]]]


def write_inspection(
    out: IO[bytes],
    tr: Translator,
    engine: sa.Engine,
    monitor: str,
    presses: Sequence[tuple[PlantRow, PressStatus]],
    now_s: float,
) -> None:
    issued = datetime.fromtimestamp(now_s, tr.zone).timetuple()[:6]
    rows, by_id = [row for row, _ in presses], sorted(presses, key=lambda pair: pair[0].id)
    work = [(row, _work_on(engine, row.id)) for row, _ in by_id]
    with zipfile.ZipFile(out, "w") as archive:

        def add(name: str, content: io.BytesIO | list[str]) -> None:
            # With a BOM and CR LF, so that any Notepad reads it.
            data = (
                "\r\n".join([*content, ""]).encode("utf-8-sig")
                if isinstance(content, list)
                else content.getvalue()
            )
            archive.writestr(zipfile.ZipInfo(name, issued), data, zipfile.ZIP_DEFLATED)

        write_plant_pdf(file := io.BytesIO(), tr, monitor, rows, now_s)
        add(f"{tr('plant-report')}.pdf", file)
        lacking = []
        for row, status in by_id:
            found = _certificate(tr, engine, status, now_s)
            if isinstance(found, str):
                lacking.append(f"- {press_name(row)}: {found}")
            else:
                found.write(file := io.BytesIO(), engine)
                add(f"{tr('certificates')}/{found.file_name}", file)
        count = tr(
            "Presses without a current certificate on {when}: {count:.0f} of {total:.0f}.",
            when=tr.when(now_s, zone=True),
            count=len(lacking),
            total=len(rows),
        )
        add(f"{tr('without-certificate')}.txt", [count, *lacking])
        _write_work_pdf(file := io.BytesIO(), tr, monitor, work, now_s)
        add(f"{tr('maintenance-records')}.pdf", file)
        write_csv(file := io.BytesIO(), tr, _work_headings(tr), _work_cells(tr, work))
        add(f"{tr('maintenance-records')}.csv", file)
        add(f"{tr('audit-log-head')}.txt", _audit_head(tr, engine, now_s))


def _certificate(
    tr: Translator, engine: sa.Engine, status: PressStatus, now_s: float
) -> CertificateRequest | str:
    """The press's current certificate, or why it has none."""
    standing = status.standing
    test = Reader(engine).stop_test(standing.stop_test) if standing.stop_test else None
    if test is None:
        untested = tr("No stop test has been made yet.")
        return untested if standing.test_due else tr("This kind of press has no stop to test.")
    since = superseded_now(tr, engine, test, status, now_s)
    if test.state == "passed" and not since:
        return CertificateRequest(tr, test, status, now_s)
    if test.state == "passed":
        return " ".join([tr("Its last certificate is superseded."), *since])
    last = tr(
        "The last stop test ended on {when}: {state}.",
        when=moment(tr, test.ended_at),
        state=tr(STATES[test.state]),
    )
    return " ".join([last, *since])


def _work_on(engine: sa.Engine, press_id: str) -> list[AuditEntry]:
    entries = History(engine, press_id).audit("maintenance")
    return sorted(entries, key=lambda entry: entry.details["date"])


def _write_work_pdf(
    out: IO[bytes], tr: Translator, monitor: str, work: _Work, now_s: float
) -> None:
    name, about = tr("Maintenance (NR-12, 12.11.2)"), f"{monitor} · {tr.when(now_s, zone=True)}"
    body = blocks.title(name, about)
    for row, entries in work:
        records = [maintenance_record(tr, entry) for entry in entries]
        nothing = blocks.note(tr("No work has been recorded."))
        body += blocks.section(press_name(row), *records or [nothing], room=150 if records else 50)
    write_pdf(out, tr, f"{name} · {about}", body)


def _work_headings(tr: Translator) -> list[str]:
    return [
        *(tr("Press"), tr("Name"), tr("Date"), tr("System"), tr("Work done"), tr("Parts")),
        *(tr("Safety condition"), tr("Conclusion"), tr("Responsible person")),
        *(f"{tr('Recorded')} ({tr.zone})", tr("Recorded by")),
    ]


def _work_cells(tr: Translator, work: _Work) -> Iterator[list[Cell]]:
    texts = ("work", "parts", "safety_condition", "conclusion", "responsible")
    for row, entries in work:
        for entry in entries:
            done = entry.details
            yield [
                *(row.id, row.name, date.fromisoformat(done["date"]), tr(SYSTEMS[done["system"]])),
                *(done[key] for key in texts),
                *(local_time(tr, entry.at), entry.by),
            ]


def _audit_head(tr: Translator, engine: sa.Engine, now_s: float) -> list[str]:
    found, when = verify_audit(engine), tr.when(now_s, zone=True)
    if found.broken_at:
        broken = tr(
            "On {when}, the audit log was BROKEN at entry {entry:.0f}: it was changed, or one "
            "before it was removed.",
            when=when,
            entry=found.broken_at,
        )
        return [broken]
    intact = tr(
        "On {when}, the audit log was intact. Entries: {count:.0f}.", when=when, count=found.entries
    )
    if not found.head:
        return [intact]
    return [
        intact,
        f"{tr('Its head (SHA-256)')}: {found.head}",
        tr("To show later that none of these entries was changed or removed, run:"),
        f"presswatch audit verify CONFIG --expect {found.head}",
    ]
