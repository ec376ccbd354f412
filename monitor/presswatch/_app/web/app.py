"""Puts the web application together."""

from importlib import metadata

from fastapi import APIRouter, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse, JSONResponse
from sqlalchemy.exc import OperationalError

from presswatch._app.service.plant import Plant
from presswatch._app.setup.tools import SetupTools
from presswatch._app.web.access import Site
from presswatch._app.web.guards import Guards
from presswatch._app.web.routes import (
    alarms,
    audit,
    changes,
    pages,
    reports,
    session,
    setup,
    users,
    views,
)
from presswatch._app.web.routes import plant as plant_routes
from presswatch._app.web.static import serve_static
from presswatch._model.records.delivery import DeliveryStatus
from presswatch._outputs.delivery import works
from presswatch._reports.runner import ReportRunner
from presswatch._util.errors import ForbiddenError, RefusedError
from presswatch._util.translation import Phrase


def create_app(
    plant: Plant, port: int, simulator: APIRouter | None = None, tools: SetupTools | None = None
) -> FastAPI:
    app = FastAPI(
        title="presswatch",
        version=metadata.version("presswatch"),
        description="Advisory: not a certified safety function.",
        # Those pages load their scripts from the internet.
        docs_url=None,
        redoc_url=None,
    )
    # Cookies ignore ports, and two monitors may share a host.
    app.state.site = Site(
        plant,
        cookie=f"presswatch_{port}",
        simulated=simulator is not None,
        setup=tools,
    )
    app.state.report_runner = ReportRunner(plant.config.storage)
    http = plant.config.http
    app.add_middleware(Guards, host_names=[http.host, *http.host_names])
    static = serve_static(app)
    for routes in (
        session,
        views,
        alarms,
        users,
        audit,
        plant_routes,
        pages,
        reports,
        changes,
        setup,
    ):
        app.include_router(routes.router)

    if simulator:
        app.include_router(simulator)

    @app.get("/", include_in_schema=False)
    async def dashboard() -> FileResponse:
        return FileResponse(f"{static}/index.html")

    @app.get("/healthz")
    async def health(response: Response) -> dict[str, bool]:
        return _checked(response, alive=not plant.monitor.hung)

    @app.get("/readyz", response_model_exclude_none=True)
    async def readiness(response: Response) -> dict[str, bool | list[DeliveryStatus]]:
        monitor, publisher = plant.monitor, plant.monitor.outputs.publisher
        ways = monitor.deliveries()
        checks = _checked(
            response,
            alive=not monitor.hung,
            storing=monitor.outputs.recorder.problem is None,
            database=monitor.stores.problem is None and works(ways, "database"),
            broker=(publisher is None or publisher.connected) and works(ways, "mqtt"),
            notifications=works(ways, "notify"),
        )
        # This route needs no login, so it leaves out the causes, which may name hosts and accounts.
        states = [DeliveryStatus(way=d.way, name=d.name, state=d.health.state) for d in ways]
        return {**checks, "delivery": states} if states else {**checks}

    @app.exception_handler(RefusedError)
    async def refused(request: Request, error: RefusedError) -> JSONResponse:
        asked = request.query_params.get("lang")
        tr = plant.config.display.translator("pt-BR" if asked == "pt-BR" else "en")
        status = 403 if isinstance(error, ForbiddenError) else 409
        return JSONResponse({"detail": tr(str(error))}, status)

    @app.exception_handler(RequestValidationError)
    async def malformed(_request: Request, error: RequestValidationError) -> JSONResponse:
        # The input is left out: it may be a password, or not expressible in JSON.
        problems = [
            {
                "loc": [ascii(part).strip("'") for part in p["loc"]],
                "msg": p["msg"],
                "type": p["type"],
            }
            for p in error.errors()[:10]
        ]
        return JSONResponse({"detail": problems}, 422)

    @app.exception_handler(OperationalError)
    async def no_database(_request: Request, _error: OperationalError) -> JSONResponse:
        return JSONResponse({"detail": Phrase("the database is not available")}, 503)

    return app


def _checked(response: Response, **checks: bool) -> dict[str, bool]:
    response.status_code = 200 if all(checks.values()) else 503
    return checks
