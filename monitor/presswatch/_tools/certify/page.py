"""`presswatch certify --page`: the certificate's page alone, on loopback, with no monitor."""

import contextlib
import os
import socket
import sys
import threading
import webbrowser
from typing import Annotated, Any, Literal

import uvicorn
from fastapi import Depends, FastAPI, Query, Request, Response
from fastapi.responses import FileResponse

from presswatch._app.web.downloads import answer_form
from presswatch._app.web.guards import Guards
from presswatch._app.web.routes import pages
from presswatch._app.web.server import Connection, Server
from presswatch._app.web.static import serve_static
from presswatch._model.settings.outputs import Display
from presswatch._reports.request import FormJob
from presswatch._reports.runner import ReportRunner
from presswatch._util.errors import InputError
from presswatch._util.translation import Language, Translator, catalogue

_HOST = "127.0.0.1"


def page_app(display: Display) -> FastAPI:
    """The few routes of the monitor that the page uses."""
    app = FastAPI(docs_url=None, redoc_url=None, openapi_url=None)
    app.state.report_runner = ReportRunner(None)
    app.add_middleware(Guards, host_names=[])
    static = serve_static(app)

    def translator(lang: Language | None = None, unit: Literal["mm", "in"] | None = None) -> Any:
        return display.translator(lang, unit)

    reader = Depends(translator)

    @app.get("/")
    def page() -> FileResponse:
        return FileResponse(f"{static}/certify/alone.html")

    @app.get("/api/v1/translations")
    def translations(tr: Annotated[Translator, reader]) -> dict[str, str]:
        return catalogue(tr.language)

    @app.get("/api/v1/distance")
    def distance(
        tr: Annotated[Translator, reader], asked: Annotated[pages.Question, Query()]
    ) -> Any:
        return pages.distance(tr, asked)

    @app.post("/api/v1/certify/{job}")
    async def certify(
        request: Request, tr: Annotated[Translator, reader], job: FormJob
    ) -> Response:
        return await answer_form(request, tr, job)

    return app


def serve_page(port: int, language: Language | None, unit: Literal["mm", "in"] | None) -> None:
    """Runs until Ctrl-C or SIGTERM. With no language, the page follows the browser's."""
    try:
        listener = socket.create_server((_HOST, port))
    except OSError as error:
        raise InputError(f"--port: cannot listen on {port}: {error.strerror}") from None
    query = "&".join(f"{key}={v}" for key, v in (("lang", language), ("unit", unit)) if v)
    address = f"http://{_HOST}:{listener.getsockname()[1]}/?{query}".removesuffix("?")
    print(f"Open {address} in a browser. Ctrl-C ends it; nothing is stored.", flush=True)
    # With no desktop, Python would start a text browser in this terminal.
    desktop = sys.platform != "linux" or os.environ.keys() & {"DISPLAY", "WAYLAND_DISPLAY"}
    if desktop and sys.stdout.isatty():
        threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
    settings = uvicorn.Config(
        page_app(Display()),
        log_level="warning",
        lifespan="off",
        http=Connection,
        ws="none",
        server_header=False,
        timeout_graceful_shutdown=2,
    )
    with listener, contextlib.suppress(KeyboardInterrupt):
        Server(settings).run([listener])
