"""What the certificate's pages ask of a form: a file's columns, the test's result, or the PDF."""

import io
import json
import math
from dataclasses import asdict, replace
from typing import Any

from pydantic import validate_call

from presswatch._model.commands import StartStopTest
from presswatch._model.settings.press import Press
from presswatch._model.settings.storage import Storage
from presswatch._reports.certificate import conclusion
from presswatch._reports.certificate.content import Certificate
from presswatch._reports.request import CertificateRequest, FormRequest
from presswatch._tools.certify.evidence import Evidence, from_readings, from_recordings
from presswatch._tools.certify.form import FieldError, Form
from presswatch._tools.recordings.options import parse_options
from presswatch._tools.recordings.preview import preview
from presswatch._util.errors import InputError
from presswatch._util.translation import Phrase


def answer(request: FormRequest, storage: Storage | None) -> bytes:
    """JSON or a PDF. Raises InputError."""
    form, out = Form(request.body, request.content_type), io.BytesIO()
    if isinstance(request.job, CertificateRequest):
        from presswatch._store.database import open_database

        assert storage
        report = replace(request.job, particulars=form.particulars())
        engine = open_database(storage)
        try:
            report.write(out, engine)
        finally:
            engine.dispose()
        return out.getvalue()
    if request.job == "columns":
        if len(form.files["file"]) != 1:
            raise FieldError("file", "send one file")
        found = preview(form.files["file"][0], form.table("options", validate_call(parse_options)))
        problem = found.problem and request.tr(found.problem)
        return json.dumps(
            {"columns": list(map(asdict, found.columns)), "problem": problem}
        ).encode()
    particulars, evidence = form.particulars(), _evidence(request, form)
    content = Certificate(
        request.tr, evidence.press, evidence.test, evidence.curves, particulars, request.now_s
    )
    if request.job == "test":
        return json.dumps(_result(content)).encode()
    from presswatch._reports.certificate.document import write_certificate

    write_certificate(out, content)
    return out.getvalue()


def _evidence(request: FormRequest, form: Form) -> Evidence:
    tr, press = request.tr, request.press or form.table("press", _described_press)
    options = form.table("options", validate_call(parse_options))
    wanted = form.table("test", StartStopTest)
    if typed := form.texts.get("readings"):
        form.new_file("readings", tr("typed-readings.txt")).write_bytes(typed.encode())
    readings, recordings = form.files["readings"], form.files["file"]
    if len(readings) + bool(recordings) != 1:
        raise InputError(Phrase("give either recordings or a meter's readings"))
    if recordings:
        return from_recordings(recordings, press, options, wanted, request.now_s)
    try:
        uncertainty_ms = float(form.texts.get("uncertainty_ms", ""))
    except ValueError:
        uncertainty_ms = math.nan
    return from_readings(readings[0], press, options, wanted, request.now_s, uncertainty_ms)


def _described_press(**table: Any) -> Press:
    if table.keys() & {"source", "permit"}:
        # Those may name files and variables of this computer.
        raise FieldError("press", "press: leave out source and permit")
    return Press.model_validate(table)


def _result(content: Certificate) -> dict[str, Any]:
    test = content.from_files
    assert test
    return {
        "test": test.model_dump(),
        "headline": conclusion.headline(content),
        "findings": list(conclusion.findings(content)),
        "reservations": list(conclusion.reservations(content)),
        "outcomes": [conclusion.outcome(content, given) for given in test.stops],
        "notes": list(conclusion.file_notes(content)),
    }
