"""Requests to a running monitor, such as to reload, passed as files, since Windows has no SIGHUP.

The files lie beside the database, so only someone who could change that can make a request.
"""

import contextlib
import time
from collections.abc import Callable
from pathlib import Path

from filelock import Timeout

from presswatch._model.settings.storage import Storage
from presswatch._store.database import owner_lock
from presswatch._util import clock
from presswatch._util.errors import InputError

NOT_RELOADED = "not reloaded, so the old settings stand"
_PATIENCE_S = 30.0


class Requests:
    """Both ends of the exchange: the monitor removes a request once it has written the answer."""

    def __init__(self, storage: Storage) -> None:
        self._storage = storage

    def waits(self, request: str) -> bool:
        return self._file(request).exists()

    def answer(self, request: str, text: str = "") -> None:
        """Ends the request, if there is one."""
        with contextlib.suppress(OSError):
            if text and self.waits(request):
                self._answer_to(request).write_text(text, encoding="utf-8")
        with contextlib.suppress(OSError):
            self._file(request).unlink()

    def ask(self, request: str) -> str:
        """Returns what the monitor did, or raises InputError."""
        try:
            if not self._is_running():
                raise InputError(f"storage.url: no monitor is using {self._storage.local_path}")
            self._answer_to(request).unlink(missing_ok=True)
            self._file(request).touch()
            if request == "stop":
                self._wait(lambda: not self._is_running(), request)
                return "the monitor has ended"
            self._wait(lambda: not self.waits(request), request)
            text = self._answer_to(request).read_text(encoding="utf-8")
        except OSError as error:
            raise InputError(f"cannot use {error.filename}: {error.strerror}") from None
        if text.startswith(NOT_RELOADED):
            raise InputError(text)
        return text

    def _wait(self, done: Callable[[], bool], request: str) -> None:
        deadline_s = clock.monotonic_s() + _PATIENCE_S
        try:
            while not done():
                if clock.monotonic_s() > deadline_s:
                    raise InputError(f"the monitor did not {request} within {_PATIENCE_S:g} s")
                time.sleep(0.1)
        finally:
            self.answer(request)

    def _is_running(self) -> bool:
        if not self._storage.local_path.exists():
            return False
        try:
            with owner_lock(self._storage).acquire(timeout=0):
                return False
        except Timeout:
            return True

    def _answer_to(self, request: str) -> Path:
        """Apart for the statuses, so that a report does not take a reload's answer."""
        return self._file("statuses" if request == "status" else "answer")

    def _file(self, name: str) -> Path:
        return Path(f"{self._storage.local_path}.{name}")
