"""Follows one press for a while, without a store or a broker."""

import asyncio
import contextlib
from collections.abc import Callable

from presswatch._model.settings.press import Press
from presswatch._sources.link import Words
from presswatch._sources.links import Links
from presswatch._sources.polling import follow
from presswatch._sources.sink import Sink
from presswatch._util.tasks import end_tasks, stop_signal


class Listener:
    """The part of a `Sink` that keeps what the source says of itself."""

    def __init__(self) -> None:
        self.last_problem: str | None = None
        self.notes: dict[str, str | None] = {}

    def problem(self, cause: str) -> None:
        self.last_problem = cause

    def note(self, key: str, text: str | None) -> None:
        self.notes[key] = text


async def listen(
    press: Press, sink: Sink, seconds: float | None, on_words: Callable[[Words], None] | None = None
) -> None:
    """Until the time is up, or SIGINT or SIGTERM."""
    with contextlib.closing(Links()) as links:
        link = links.open(press)
        link.on_words = on_words
        following = asyncio.create_task(follow(link, sink))
        tasks = [following, asyncio.create_task(stop_signal().wait())]
        done, _ = await asyncio.wait(tasks, timeout=seconds, return_when=asyncio.FIRST_COMPLETED)
        await end_tasks(tasks)
    if following in done:
        following.result()
