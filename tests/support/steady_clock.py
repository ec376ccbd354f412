"""A clock for tests whose client and server share one event loop.

It runs only while the loop waits, and never past the loop's next timer. Code takes no time by it,
so neither a busy computer nor a garbage collection can make a reply late.
"""

import contextlib
import selectors
import time

import pytest

_READING_S = 1e-6
"""So that no two readings are equal."""


@contextlib.contextmanager
def steady_clock():
    real_s, select = time.monotonic, selectors.DefaultSelector.select
    now_s = real_s()

    def clock(at_start_s):
        offset_s = at_start_s - now_s

        def read():
            nonlocal now_s
            now_s += _READING_S
            return now_s + offset_s

        return read

    def wait(selector, timeout=None):
        nonlocal now_s
        if ready := select(selector, 0):
            return ready
        began_s = real_s()
        ready = select(selector, timeout)
        waited_s = real_s() - began_s
        now_s += waited_s if timeout is None else min(waited_s, max(timeout, 0))
        return ready

    with pytest.MonkeyPatch.context() as patch:
        for name in ("monotonic", "perf_counter", "time"):
            patch.setattr(time, name, clock(getattr(time, name)()))
        patch.setattr(selectors.DefaultSelector, "select", wait)
        yield patch
