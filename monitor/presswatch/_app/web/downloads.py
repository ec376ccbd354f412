"""Hands a request to the report runner, and sends what comes of it."""

import asyncio
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO
from urllib.parse import quote

from fastapi import HTTPException, Request, Response
from fastapi.responses import StreamingResponse
from starlette.background import BackgroundTask
from starlette.requests import ClientDisconnect

from presswatch._model.settings.press import Press
from presswatch._reports.request import CertificateRequest, FormJob, FormRequest, ReportRequest
from presswatch._reports.runner import NotMadeError, ReportRunner, WrongFormError
from presswatch._util import clock
from presswatch._util.translation import Translator

MEDIA_TYPES = {
    "pdf": "application/pdf",
    "csv": "text/csv",
    "zip": "application/zip",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}
_MOST_UPLOADS = 3
_UPLOAD_S = 300
_PAUSE_S = 0.002
"""After each piece of an upload, so that the sampler has the interpreter most of the time."""


async def download(request: Request, report: ReportRequest) -> Response:
    return _sent(await _made(request, report), report.file_name)


async def answer_form(
    request: Request, tr: Translator, job: FormJob | CertificateRequest, press: Press | None = None
) -> Response:
    """Saves the body unread, for a process of its own. `Guards` has checked its size."""
    content_type, state = request.headers.get("content-type", ""), request.app.state
    if not content_type.startswith("multipart/form-data"):
        problem = {"loc": ["body"], "msg": "send multipart/form-data", "type": "value_error"}
        raise HTTPException(422, [problem])
    if getattr(state, "uploads", 0) >= _MOST_UPLOADS:
        raise HTTPException(503, "other files are being read; try again shortly")
    state.uploads = getattr(state, "uploads", 0) + 1
    try:
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            await _save_body(request, body := Path(folder, "form"))
            made = await _made(
                request, FormRequest(tr, job, body, content_type, clock.unix_s(), press)
            )
    except WrongFormError as refusal:
        return Response(refusal.args[0], 400, media_type="application/json")
    finally:
        state.uploads -= 1
    if isinstance(job, CertificateRequest):
        return _sent(made, job.file_name)
    return _sent(made, f"{tr('stop-test')}.pdf" if job == "certificate.pdf" else None)


async def _save_body(request: Request, path: Path) -> None:
    try:
        with path.open("wb") as file:
            async with asyncio.timeout(_UPLOAD_S):
                async for piece in request.stream():
                    await asyncio.to_thread(file.write, piece)
                    await asyncio.sleep(_PAUSE_S)
    except (TimeoutError, ClientDisconnect):
        raise HTTPException(408, "the files did not arrive whole; try again") from None
    except OSError:
        raise HTTPException(507, "there is no room for the files on this computer") from None


async def _made(request: Request, report: ReportRequest | FormRequest) -> IO[bytes]:
    report_runner: ReportRunner = request.app.state.report_runner
    try:
        return await report_runner.make(report, request.is_disconnected)
    except NotMadeError as error:
        raise HTTPException(503, str(error), {"Retry-After": "30"}) from None


def _sent(file: IO[bytes], name: str | None) -> Response:
    """A file to save under this name, or else JSON."""
    headers = {"Content-Length": str(file.seek(0, os.SEEK_END))}
    if name:
        headers["Content-Disposition"] = f"attachment; filename*=UTF-8''{quote(name)}"

    def chunks() -> Iterator[bytes]:
        with file:
            file.seek(0)
            while chunk := file.read(256 * 1024):
                yield chunk

    media_type = MEDIA_TYPES[name.rpartition(".")[2]] if name else "application/json"
    return StreamingResponse(chunks(), 200, headers, media_type, BackgroundTask(file.close))
