"""The pages' own files."""

import mimetypes
from importlib import resources

from fastapi import FastAPI
from fastapi.staticfiles import StaticFiles

_MEDIA_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}


def serve_static(app: FastAPI) -> str:
    """Serves them under /static, and returns their folder."""
    static = str(resources.files("_presswatch_pages") / "static")
    # Windows' registry may call these plain text, and a browser would then refuse them.
    for suffix, kind in _MEDIA_TYPES.items():
        mimetypes.add_type(kind, suffix)
    app.mount("/static", StaticFiles(directory=static))
    return static
