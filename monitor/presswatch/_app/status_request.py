"""Hands a running monitor's statuses to a command on the same machine, which has no login."""

import asyncio
import contextlib
import json
from collections.abc import AsyncIterator, Callable

import sqlalchemy as sa

from presswatch._app.requests import Requests
from presswatch._core.supervision.reasons import unmonitored
from presswatch._model.records import PressStatus
from presswatch._model.settings.monitor import Config
from presswatch._model.settings.storage import Storage
from presswatch._store.read import Reader
from presswatch._store.recall import recall_watch
from presswatch._util import clock
from presswatch._util.errors import InputError
from presswatch._util.tasks import end_tasks
from presswatch._util.translation import Phrase

_PERIOD_S = 0.5
_NOT_RUNNING = Phrase("no running monitor answers for it")


@contextlib.asynccontextmanager
async def answering_status_requests(
    storage: Storage, statuses: Callable[[], list[PressStatus]]
) -> AsyncIterator[None]:
    requests = Requests(storage)

    def answer() -> None:
        with contextlib.suppress(OSError):
            if requests.waits("status"):
                requests.answer("status", json.dumps([s.stored_json() for s in statuses()]))

    async def repeat() -> None:
        while True:
            await asyncio.sleep(_PERIOD_S)
            await asyncio.to_thread(answer)

    task = asyncio.create_task(repeat())
    try:
        yield
    finally:
        await end_tasks([task])


def present_statuses(config: Config, engine: sa.Engine) -> list[PressStatus]:
    """The running monitor's. Any other press of the file has only its stored evidence."""
    try:
        texts = json.loads(Requests(config.storage).ask("status"))
        live = {status.id: status for status in map(PressStatus.model_validate_json, texts)}
    except (InputError, ValueError):
        live = {}
    stored = [
        _unwatched(recall_watch(Reader(engine), press).status(config.name, clock.unix_s()))
        for press in config.press
        if press.id not in live
    ]
    return [*live.values(), *stored]


def _unwatched(status: PressStatus) -> PressStatus:
    reasons = [reason for reason in status.reasons if reason.code != "connecting"]
    return unmonitored(status.model_copy(update={"reasons": reasons}), _NOT_RUNNING)
