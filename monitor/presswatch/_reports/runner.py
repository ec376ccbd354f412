"""Makes the service's reports one at a time, each in a process of its own.

A thread would share the sampler's interpreter lock, and leave its memory in the monitor.
"""

import asyncio
import contextlib
import logging
import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Awaitable, Callable
from typing import IO

from presswatch._model.settings.storage import Storage
from presswatch._reports.request import FormRequest, ReportRequest
from presswatch._reports.worker import WRONG_INPUT

_log = logging.getLogger(__name__)
_REPORT_WORKER = "presswatch._reports.worker"
_FORM_WORKER = "presswatch._tools.certify.worker"


class NotMadeError(Exception):
    """The request was sound, but there is no report. The message says what to do."""


class WrongFormError(Exception):
    """A form cannot be used. Its argument is the reply, in JSON."""


class ReportRunner:
    def __init__(self, storage: Storage | None, wait_s: float = 20, limit_s: float = 900) -> None:
        self._storage, self._wait_s, self._limit_s = storage, wait_s, limit_s
        self._turn = asyncio.Lock()

    async def make(
        self, report: ReportRequest | FormRequest, abandoned: Callable[[], Awaitable[bool]]
    ) -> IO[bytes]:
        """A temporary file, which goes when it is closed. A slow download thus holds nobody up."""
        try:
            async with asyncio.timeout(self._wait_s):
                await self._turn.acquire()
        except TimeoutError:
            raise NotMadeError("another report is being made; try again shortly") from None
        try:
            with contextlib.ExitStack() as unless_made:
                out = unless_made.enter_context(tempfile.TemporaryFile())
                async with asyncio.timeout(self._limit_s):
                    await self._run(report, out, abandoned)
                unless_made.pop_all()
                return out
        except TimeoutError:
            raise NotMadeError(
                "the report took too long; choose a shorter period, or use `presswatch report`"
            ) from None
        except OSError as error:
            _log.error("a report could not be made: %s", error)
            raise NotMadeError("the report could not be made; see the monitor's log") from None
        finally:
            self._turn.release()

    async def _run(
        self,
        report: ReportRequest | FormRequest,
        out: IO[bytes],
        abandoned: Callable[[], Awaitable[bool]],
    ) -> None:
        with (
            tempfile.TemporaryFile() as given,
            tempfile.TemporaryFile() as errors,
            # A worker that is killed cannot remove its own temporary files.
            tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as spool,
        ):
            pickle.dump((self._storage, report), given)
            given.seek(0)
            module = _FORM_WORKER if isinstance(report, FormRequest) else _REPORT_WORKER
            with _start(module, given, out, errors, spool) as worker:
                try:
                    while worker.poll() is None:
                        if await abandoned():
                            raise NotMadeError("nobody is waiting for the report")
                        await asyncio.sleep(0.05)
                finally:
                    worker.kill()
            if worker.returncode == WRONG_INPUT:
                out.seek(0)
                raise WrongFormError(out.read())
            if worker.returncode:
                errors.seek(0)
                said = errors.read().decode(errors="replace")[-2000:]
                raise ChildProcessError(f"exit status {worker.returncode}: {said}")


def _start(
    module: str, given: IO[bytes], out: IO[bytes], errors: IO[bytes], spool: str
) -> subprocess.Popen[bytes]:
    environment = os.environ | {"TMPDIR": spool}
    command = (sys.executable, "-P", "-m", module)
    return subprocess.Popen(command, stdin=given, stdout=out, stderr=errors, env=environment)
