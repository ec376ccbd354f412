"""Ends tasks, and hears the signals that end a program."""

import asyncio
import signal
from collections.abc import Iterable
from typing import Any

STOP_SIGNALS = [
    signal.Signals[name] for name in ("SIGINT", "SIGTERM", "SIGBREAK") if hasattr(signal, name)
]
"""The last is Windows' Ctrl-Break, which is what one program there can send to another."""


async def end_tasks(tasks: Iterable[asyncio.Task[Any]]) -> None:
    """Cancels them until they end: Python 3.11's `wait_for`, in libraries, can swallow a cancel."""
    pending = set(tasks)
    while pending:
        for task in pending:
            task.cancel()
        _, pending = await asyncio.wait(pending, timeout=0.5)


def stop_signal() -> asyncio.Event:
    """An event that those signals set."""
    stop, loop = asyncio.Event(), asyncio.get_running_loop()

    def on_signal(*_: object) -> None:
        if not loop.is_closed():
            loop.call_soon_threadsafe(stop.set)

    for number in STOP_SIGNALS:
        signal.signal(number, on_signal)
    return stop
