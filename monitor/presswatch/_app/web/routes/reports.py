"""Reports to download."""

from dataclasses import replace
from datetime import date
from typing import Annotated, Any

from fastapi import APIRouter, Depends, HTTPException, Query, Request, Response
from fastapi.concurrency import run_in_threadpool

from presswatch._app.web.access import (
    Filter,
    Here,
    Key,
    PressId,
    Site,
    Translation,
    Visitor,
    found,
    login_needed,
    may_view,
)
from presswatch._app.web.downloads import MEDIA_TYPES, answer_form, download
from presswatch._reports.particulars import Particulars
from presswatch._reports.plant.request import PlantKind, PlantRequest
from presswatch._reports.request import CertificateRequest, FormJob, PeriodKind, PeriodRequest
from presswatch._util import clock
from presswatch._util.errors import InputError
from presswatch._util.translation import Translator

router = APIRouter(dependencies=[Depends(may_view)], default_response_class=Response)

_Blank = Annotated[str, Query(max_length=100, description="To fill in its line")]


def _answers(kind: str) -> dict[int | str, dict[str, Any]]:
    return {
        200: {"content": {MEDIA_TYPES[kind]: {}}},
        503: {"description": "Busy with another report"},
    }


@router.get("/api/v1/stop-tests/{test_id}/certificate.pdf", responses=_answers("pdf"))
async def certificate(
    site: Here,
    request: Request,
    tr: Translation,
    test_id: Key,
    engineer: _Blank = "",
    art: _Blank = "",
) -> Response:
    report = await _certificate(site, tr, test_id)
    particulars = Particulars(engineer=engineer, art=art)
    return await download(request, replace(report, particulars=particulars))


def _may_upload(site: Here, user: Visitor) -> None:
    """A public view is for looking. A stranger may not make the monitor read large files."""
    if user is None and not site.plant.config.http.is_loopback:
        raise login_needed()


@router.post(
    "/api/v1/stop-tests/{test_id}/certificate.pdf",
    responses=_answers("pdf"),
    dependencies=[Depends(_may_upload)],
)
async def filled_certificate(
    site: Here, request: Request, tr: Translation, test_id: Key
) -> Response:
    """The certificate with the particulars and pictures of a multipart form. Nothing is stored."""
    return await answer_form(request, tr, await _certificate(site, tr, test_id))


@router.post("/api/v1/certify/{job}", dependencies=[Depends(_may_upload)])
async def certify(
    site: Here, request: Request, tr: Translation, job: FormJob, press: Filter = None
) -> Response:
    """A stop test from the recordings or readings of a multipart form. Nothing is stored."""
    if press is None:
        return await answer_form(request, tr, job)
    settings = site.plant.press(found(site.plant.status(press), "no such press").id)
    # A recording has the PLC's input delay too, but no need of its password.
    source = settings.source and settings.source.model_copy(update={"password": None})
    return await answer_form(request, tr, job, settings.model_copy(update={"source": source}))


async def _certificate(site: Site, tr: Translator, test_id: str) -> CertificateRequest:
    test = found(await run_in_threadpool(site.plant.reader.stop_test, test_id), "no such stop test")
    return CertificateRequest(tr, test, site.plant.status(test.press), clock.unix_s())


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
        return await download(request, report)


_add_period_route("report", "pdf")
_add_period_route("stops", "csv")
_add_period_route("stops", "xlsx")


def _add_plant_route(name: str, kind: PlantKind) -> None:
    @router.get(f"/api/v1/plant/{name}.{kind}", name=f"plant_{name}", responses=_answers(kind))
    async def report(site: Here, request: Request, tr: Translation) -> Response:
        statuses, monitor = await run_in_threadpool(site.plant.statuses), site.plant.config.name
        return await download(request, PlantRequest(tr, kind, monitor, statuses, clock.unix_s()))


_add_plant_route("report", "pdf")
_add_plant_route("report", "xlsx")
_add_plant_route("report", "csv")
_add_plant_route("inspection", "zip")
