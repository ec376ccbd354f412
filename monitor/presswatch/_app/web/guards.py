"""Checks and headers that apply to every request."""

import ipaddress
import re
from collections.abc import Collection

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

MAX_BODY_BYTES = 64_000
MAX_UPLOAD_BYTES = 100_000_000

_TAKES_FILES = re.compile(r"/api/v1/(certify/[^/]+|stop-tests/[^/]+/certificate\.pdf)")
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; frame-ancestors 'none'; base-uri 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    # A cached "ok" would outlive its evidence.
    "Cache-Control": "no-store",
}


class Guards:
    def __init__(self, app: ASGIApp, host_names: Collection[str]) -> None:
        self._app = app
        self._host_names = {"localhost", *(name.lower() for name in host_names)}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        refusal = None
        if scope["type"] == "http":
            most = MAX_UPLOAD_BYTES if _TAKES_FILES.fullmatch(scope["path"]) else MAX_BODY_BYTES
            refusal = self._refusal(Headers(scope=scope), most)
        app = JSONResponse({"detail": refusal[1]}, refusal[0]) if refusal else self._app
        await app(scope, receive, send_with_headers)

    def _refusal(self, headers: Headers, most_bytes: int) -> tuple[int, str] | None:
        if not self._is_ours(headers.get("host", "")):
            return 400, "unknown Host; add this name to http.host_names"
        origin = headers.get("origin")
        if origin is not None and origin.partition("://")[2] != headers["host"]:
            # SameSite cookies alone would let in a page from another port of this host.
            return 403, "a request from another site"
        if "transfer-encoding" in headers:
            return 411, "a request with a body needs a Content-Length"
        length = headers.get("content-length", "0")
        if not length.isdecimal() or len(length) > 9 or int(length) > most_bytes:
            return 413, f"the body is larger than the limit of {most_bytes} bytes"
        return None

    def _is_ours(self, host: str) -> bool:
        """A page elsewhere can point a name of its own at this address, but not a bare address."""
        name = host[1:].partition("]")[0] if host.startswith("[") else host.partition(":")[0]
        try:
            ipaddress.ip_address(name)
        except ValueError:
            return name.lower() in self._host_names
        return True
