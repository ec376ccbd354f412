"""Reports to download."""

import os
from collections.abc import Iterator
from datetime import date
from typing import Annotated, Any
from urllib.parse import quote

from fastapi import APIRouter, Depends, HTTPException, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import StreamingResponse
from starlette.background import BackgroundTask

from presswatch._app.web.access import Here, Key, PressId, Translation, found, may_view
from presswatch._reports.plant.request import PlantKind, PlantRequest
from presswatch._reports.request import CertificateRequest, PeriodKind, PeriodRequest, ReportRequest
from presswatch._reports.runner import NotMadeError, ReportRunner
from presswatch._util import clock
from presswatch._util.errors import InputError

router = APIRouter(dependencies=[Depends(may_view)], default_response_class=Response)

_TYPES = {
    "pdf": "application/pdf",
    "csv": "text/csv",
    "zip": "application/zip",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}
_Blank = Annotated[str, Query(max_length=100, description="To fill in its line")]


def _answers(kind: str) -> dict[int | str, dict[str, Any]]:
    return {200: {"content": {_TYPES[kind]: {}}}, 503: {"description": "Busy with another report"}}


@router.get("/api/v1/stop-tests/{test_id}/certificate.pdf", responses=_answers("pdf"))
async def certificate(
    site: Here,
    request: Request,
    tr: Translation,
    test_id: Key,
    engineer: _Blank = "",
    art: _Blank = "",
) -> Response:
    test = found(await run_in_threadpool(site.plant.reader.stop_test, test_id), "no such stop test")
    report = CertificateRequest(
        tr, test, site.plant.status(test.press), clock.unix_s(), engineer, art
    )
    return await _download(request, report)


def _add_period_route(name: str, kind: PeriodKind) -> None:
    @router.get(f"/api/v1/presses/{{press_id}}/{name}.{kind}", name=name, responses=_answers(kind))
    async def report(
        site: Here,
        request: Request,
        tr: Translation,
        press: PressId,
        first: Annotated[date | None, Query(alias="from", description="A local day")] = None,
        last: Annotated[date | None, Query(alias="to", description="Inclusive")] = None,
    ) -> Response:
        settings = site.plant.press(press)
        try:
            report = PeriodRequest.of(tr, kind, settings, (first, last), clock.unix_s())
        except InputError as error:
            problem = {"loc": ["query", "from"], "msg": str(error), "type": "value_error"}
            raise HTTPException(422, [problem]) from None
        return await _download(request, report)


_add_period_route("report", "pdf")
_add_period_route("stops", "csv")
_add_period_route("stops", "xlsx")


def _add_plant_route(name: str, kind: PlantKind) -> None:
    @router.get(f"/api/v1/plant/{name}.{kind}", name=f"plant_{name}", responses=_answers(kind))
    async def report(site: Here, request: Request, tr: Translation) -> Response:
        statuses, monitor = await run_in_threadpool(site.plant.statuses), site.plant.config.name
        return await _download(request, PlantRequest(tr, kind, monitor, statuses, clock.unix_s()))


_add_plant_route("report", "pdf")
_add_plant_route("report", "xlsx")
_add_plant_route("report", "csv")
_add_plant_route("inspection", "zip")


async def _download(request: Request, report: ReportRequest) -> Response:
    report_runner: ReportRunner = request.app.state.report_runner
    try:
        file = await report_runner.make(report, request.is_disconnected)
    except NotMadeError as error:
        raise HTTPException(503, str(error), {"Retry-After": "30"}) from None
    headers = {
        "Content-Length": str(file.seek(0, os.SEEK_END)),
        "Content-Disposition": f"attachment; filename*=UTF-8''{quote(report.file_name)}",
    }

    def chunks() -> Iterator[bytes]:
        with file:
            file.seek(0)
            while chunk := file.read(256 * 1024):
                yield chunk

    media_type = _TYPES[report.file_name.rpartition(".")[2]]
    return StreamingResponse(chunks(), 200, headers, media_type, BackgroundTask(file.close))
