"""What the dashboard needs beyond the records themselves."""

import dataclasses
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Depends, HTTPException, Query
from fastapi.responses import JSONResponse
from pydantic import BaseModel, Field

from presswatch import standards
from presswatch._app.web.access import Here, Key, PressId, Translation, found, may_view
from presswatch._core.judge.verdict import settings_of
from presswatch._core.judge.working import named_guard, press_from, working
from presswatch._model.records import Items, Record
from presswatch._model.records.motion import Motion
from presswatch._store.milestones import Milestone, read_milestones
from presswatch._store.stop_list import UnixTime
from presswatch._store.trend import TrendPoint, read_trend
from presswatch._util import clock
from presswatch._util.translation import Translator
from presswatch.standards._fields import fields_that_matter

router = APIRouter(prefix="/api/v1", dependencies=[Depends(may_view)])

Figure = Annotated[float | None, Field(ge=0, le=100_000)]


class Working(Record):
    distance_mm: int | None = None
    permitted_time_ms: float | None = None
    clause: str
    standing: str
    steps: list[standards.Step]


class Question(BaseModel):
    """The calculator's query. A time gives a distance, and a distance gives a time."""

    standard: standards.Standard
    kind: standards.GuardKind = "curtain"
    approach: Literal["perpendicular", "parallel"] = "perpendicular"
    reach: Literal["through", "over"] | None = None
    time_ms: Figure = None
    distance_mm: Figure = None
    resolution_mm: Figure = None
    height_mm: Figure = None
    hazard_height_mm: Figure = None
    top_height_mm: Figure = None
    supplement_mm: Figure = None
    allowance_ms: Figure = None


@router.get("/presses/{press_id}/trend")
def trend(
    site: Here,
    press: PressId,
    days: Annotated[float, Query(gt=0, le=36_500)] = 30,
    from_s: UnixTime | None = None,
    to_s: UnixTime | None = None,
) -> Items[TrendPoint]:
    """The period ends now and is `days` long, unless `from_s` or `to_s` says otherwise."""
    exact = from_s is not None or to_s is not None
    if from_s is None:
        from_s = (clock.unix_s() if to_s is None else to_s) - days * 86_400
    if to_s is None:
        to_s = clock.unix_s() + 86_400
    return Items(items=read_trend(site.plant.engine, press, from_s, to_s, exact=exact))


@router.get("/presses/{press_id}/milestones")
def milestones(site: Here, tr: Translation, press: PressId) -> Items[Milestone]:
    return Items(items=read_milestones(site.plant.engine, press, tr.zone))


@router.get("/presses/{press_id}/motion")
async def motion(site: Here, press: PressId) -> Motion:
    return site.plant.motion(press)


@router.get("/presses/{press_id}/settings")
def settings(site: Here, press: PressId) -> dict[str, Any]:
    return settings_of(site.plant.press(press))


@router.get("/stops/{stop_id}/working")
def stop_working(site: Here, tr: Translation, stop_id: Key) -> Working:
    stop = found(site.plant.reader.stop(stop_id), "no such stop")
    press = press_from(found(site.plant.reader.settings(stop.settings), "no such settings"))
    late_ms = stop.late_ms(press.control_ms)
    stop_ms = (
        found(stop.stop_time_high_ms, "no such working, since the stop has no upper bound")
        + late_ms
    )
    return _worded(working(named_guard(press, stop.guard), stop_ms, tr.unit), tr)


@router.get("/distance", response_model=Working)
def distance(tr: Translation, asked: Annotated[Question, Query()]) -> Working | JSONResponse:
    layout = asked.model_dump(exclude={"time_ms", "distance_mm"}, exclude_none=True)
    if asked.time_ms is None and asked.distance_mm is None:
        raise HTTPException(400, tr("Give a time or a distance."))
    try:
        guard = standards.Guard(**layout)
    except standards.RuleError as error:
        return JSONResponse({"detail": tr(str(error)), "key": error.key}, 400)
    permitted_ms = None
    if asked.distance_mm is not None:
        permitted_ms = standards.permitted_time_ms(guard, asked.distance_mm)
    time_ms = (permitted_ms or 0) if asked.time_ms is None else asked.time_ms
    worded = _worded(standards.safety_distance(guard, time_ms, unit=tr.unit), tr)
    return worded.model_copy(update={"permitted_time_ms": permitted_ms})


@router.get("/distance/fields")
def distance_fields(asked: Annotated[Question, Query()]) -> Items[str]:
    """The optional parts of a guard's layout that can change its distance."""
    return Items(items=list(fields_that_matter(asked.standard, asked.kind, asked.approach)))


def _worded(distance: standards.Distance, tr: Translator) -> Working:
    steps = [
        dataclasses.replace(
            step,
            label=tr(step.label),
            formula=tr.working(step.formula),
            substituted=tr.working(step.substituted),
        )
        for step in distance.steps
    ]
    clause = tr(distance.clause)
    return Working(
        distance_mm=distance.distance_mm, clause=clause, standing=distance.standing, steps=steps
    )
