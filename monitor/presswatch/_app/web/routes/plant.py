"""The whole plant, as a table."""

from fastapi import APIRouter, Depends

from presswatch._app.web.access import Here, Translation, may_view
from presswatch._model.records import Items
from presswatch._model.records.plant import PlantRow
from presswatch._reports.plant.rows import plant_rows
from presswatch._util import clock

router = APIRouter(dependencies=[Depends(may_view)])


@router.get("/api/v1/plant")
def table(site: Here, tr: Translation) -> Items[PlantRow]:
    return Items(items=plant_rows(tr, site.plant.engine, site.plant.statuses(), clock.unix_s()))
