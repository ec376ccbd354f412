"""Runs `presswatch` without what Windows lacks, as far as Linux can be made to.

python -m tests.support.like_windows ARGUMENTS
"""

import asyncio
import mimetypes
import os
import signal
import sys
import time
import types

import presswatch._app.daemon
import presswatch._cli
import presswatch._tools.demo.show
import presswatch._util.loops

TICK_S = 1 / 64
LAUNCHER = [sys.executable, "-m", __spec__.name]


def not_implemented(*_):
    raise NotImplementedError


class DefaultLoop(asyncio.SelectorEventLoop):
    """Like the proactor loop, it cannot watch a socket for its user."""

    add_reader = add_writer = remove_reader = remove_writer = not_implemented


def main():
    asyncio.new_event_loop = asyncio.events.new_event_loop = DefaultLoop
    asyncio.SelectorEventLoop.add_signal_handler = not_implemented
    time.monotonic = lambda: time.perf_counter() // TICK_S * TICK_S
    del signal.SIGHUP, os.nice
    sys.modules["uvloop"] = None
    mimetypes.add_type("text/plain", ".js")
    # Only the product is told: the libraries would reach for Windows' own modules.
    windows = types.SimpleNamespace(**vars(sys) | {"platform": "win32"})
    for name, module in list(sys.modules.items()):
        if name.startswith("presswatch") and hasattr(module, "sys"):
            module.sys = windows
    presswatch._cli.main()


if __name__ == "__main__":
    main()
