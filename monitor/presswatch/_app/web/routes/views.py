"""What a viewer can read."""

from typing import Annotated, Any

from fastapi import APIRouter, Depends, Response
from prometheus_client import CONTENT_TYPE_LATEST

from presswatch._app.web.access import (
    Cursor,
    Filter,
    Here,
    Key,
    Limit,
    PressId,
    Translation,
    found,
    may_view,
)
from presswatch._core.kinds import KINDS
from presswatch._core.supervision.stop_test import as_it_stands
from presswatch._core.supervision.translated import translated_alarm, translated_status
from presswatch._model.records import (
    Alarm,
    AuditEntry,
    Items,
    Page,
    PressStatus,
    Record,
    StopRecord,
    StopTest,
)
from presswatch._model.records.delivery import DeliveryStatus
from presswatch._store.stop_list import StopFilter, find_stops

router = APIRouter(dependencies=[Depends(may_view)])


class SampledCurve(Record):
    time_ms: list[float]
    travel_deg: list[float] | None = None
    travel_mm: list[float] | None = None
    """A hydraulic press has this in place of degrees."""


@router.get("/metrics", response_class=Response)
def metrics(site: Here) -> Response:
    return Response(site.plant.monitor.metrics.text(), media_type=CONTENT_TYPE_LATEST)


@router.get("/api/v1/delivery")
async def delivery(site: Here, tr: Translation) -> Items[DeliveryStatus]:
    return Items(items=[way.status(tr) for way in site.plant.monitor.deliveries()])


@router.get("/api/v1/presses", response_model=Items[PressStatus])
async def presses(site: Here, tr: Translation) -> Response:
    body = site.statuses[tr.language].json(tr, site.plant.statuses)
    return Response(body, media_type="application/json")


@router.get("/api/v1/presses/{press_id}")
def press(site: Here, tr: Translation, press: PressId) -> PressStatus:
    return translated_status(tr, found(site.plant.status(press), "no such press"))


@router.get("/api/v1/presses/{press_id}/stops")
def stops(
    site: Here,
    press: PressId,
    cursor: Cursor,
    wanted: Annotated[StopFilter, Depends()],
    limit: Limit = 50,
) -> Page[StopRecord]:
    if wanted == StopFilter():
        return site.plant.reader.stops(press, limit, cursor)
    return find_stops(site.plant.engine, press, wanted, limit, cursor)


@router.get("/api/v1/presses/{press_id}/stop-tests")
def stop_tests(site: Here, press: PressId, cursor: Cursor, limit: Limit = 10) -> Page[StopTest]:
    page, status = site.plant.reader.stop_tests(press, limit, cursor), site.plant.status(press)
    return Page(items=[as_it_stands(test, status) for test in page.items], next=page.next)


@router.get("/api/v1/presses/{press_id}/maintenance")
def maintenance(site: Here, press: PressId, cursor: Cursor, limit: Limit = 50) -> Page[AuditEntry]:
    return site.plant.reader.audit(limit, cursor, press=press, action="maintenance")


@router.get("/api/v1/stops/{stop_id}")
def stop(site: Here, stop_id: Key) -> StopRecord:
    return found(site.plant.reader.stop(stop_id), "no such stop")


@router.get("/api/v1/stops/{stop_id}/curve")
def curve(site: Here, stop_id: Key) -> SampledCurve:
    sampled = found(site.plant.reader.curve(stop_id), "no such curve")
    reader = site.plant.reader
    settings = reader.settings(found(reader.stop(stop_id), "no such stop").settings) or {}
    key = KINDS[settings.get("kind", "mechanical")].units.travel_field
    travel = {key: sampled.travel.round(3).tolist()}
    return SampledCurve(time_ms=sampled.time_ms.round(2).tolist(), **travel)


@router.get("/api/v1/stop-tests/{test_id}")
def stop_test(site: Here, test_id: Key) -> StopTest:
    test = found(site.plant.reader.stop_test(test_id), "no such stop test")
    return as_it_stands(test, site.plant.status(test.press))


@router.get("/api/v1/settings/{settings_id}")
def settings(site: Here, settings_id: Key) -> dict[str, Any]:
    return found(site.plant.reader.settings(settings_id), "no such settings")


@router.get("/api/v1/alarms/history")
def alarm_history(
    site: Here,
    tr: Translation,
    cursor: Cursor,
    limit: Limit = 50,
    press: Filter = None,
    code: Filter = None,
) -> Page[Alarm]:
    page = site.plant.reader.alarm_changes(limit, cursor, press=press, code=code)
    return Page(items=[translated_alarm(tr, alarm) for alarm in page.items], next=page.next)
