"""The event loops that the commands run on.

Windows' default loop cannot watch a socket, which the MQTT client needs, and before Python 3.13
its clock ticks every 15.6 ms, which is longer than a poll.
"""

import asyncio
import contextlib
import ctypes
import sys
from collections.abc import Coroutine
from typing import TypeVar

from presswatch._util import clock

_Result = TypeVar("_Result")


class FineLoop(asyncio.SelectorEventLoop):
    """A selector loop whose timers go by the host's finest clock."""

    def __init__(self) -> None:
        super().__init__()
        # asyncio runs each timer that is due within this.
        self._clock_resolution = clock.resolution_s()
        if sys.platform == "win32":
            # Or every wait would be rounded up to 15.6 ms. It holds until the process ends.
            with contextlib.suppress(AttributeError, OSError):
                ctypes.windll.winmm.timeBeginPeriod(1)

    def time(self) -> float:
        return clock.host_s()


def run_async(main: Coroutine[None, None, _Result]) -> _Result:
    """Runs a command's coroutine to its end."""
    with asyncio.Runner(loop_factory=FineLoop) as runner:
        return runner.run(main)


def run_quickly(main: Coroutine[None, None, None]) -> None:
    """Runs it on uvloop where there is one, which about halves the cost of a poll."""
    if sys.platform == "win32":
        run_async(main)
    else:
        import uvloop

        uvloop.run(main)
