"""What the other signals said at a brake command."""

import math
from collections.abc import Callable

from presswatch._core.measure.command import age_ms
from presswatch._model.detections import Context
from presswatch._model.samples import History
from presswatch._model.settings.press import Press
from presswatch._model.settings.source import NUMBERS

_CAUSE_LEAD_MS = 100.0
"""The cause of a stop can come a little before its command, and be gone by then."""
_LONGEST_DELAY_MS = 550.0


def context_at(
    press: Press,
    history: History,
    row: int,
    command_ms: float,
    uncertainty_ms: float,
    muted: Callable[[int], bool],
) -> Context:
    """The other signals at a command. `muted` tells if the curtain was muted at a row."""
    lead = slice(min(history.index(command_ms - _CAUSE_LEAD_MS), row), row + 1)
    flags = {n: bool(history[n][lead].any()) for n in ("top_stop", "emergency") if n in history}
    numbers = {name: float(history[name][row]) for name in NUMBERS if name in history}
    delay_ms = None
    if "guard_clear" in history:
        flags["guard"] = not history["guard_clear"][lead].all()
        if flags["guard"]:
            flags["tripped"] = _just_broken(press, history, row, command_ms - uncertainty_ms)
            delay_ms = _long_delay_ms(press, history, row, command_ms, uncertainty_ms, muted)
    return Context(
        flags, {n: value for n, value in numbers.items() if math.isfinite(value)}, delay_ms
    )


def _just_broken(press: Press, history: History, row: int, earliest_ms: float) -> bool:
    """Whether the curtain was still clear within the control's response before the command."""
    control_ms = max((guard.control_ms for guard in press.guard), default=0.0)
    response_ms = max(2 * control_ms, control_ms + 10) + age_ms(press, "guard_clear")
    first = max(0, min(history.index(earliest_ms - response_ms), row) - 1)
    clear = history["guard_clear"][first : row + 1]
    return bool((clear[:-1] & ~clear[1:]).any())


def _long_delay_ms(
    press: Press,
    history: History,
    row: int,
    command_ms: float,
    uncertainty_ms: float,
    muted: Callable[[int], bool],
) -> float | None:
    """The time from the curtain's break to the command, if surely past `control_ms`."""
    first = max(1, history.index(command_ms - _LONGEST_DELAY_MS))
    clear, before = history["guard_clear"][first:row], history["guard_clear"][first - 1 : row - 1]
    if first >= row or not (breaks := (before & ~clear).nonzero()[0]).size:
        return None
    broken = first + int(breaks[-1])
    if muted(broken) or history["brake"][broken:row].any():
        # The curtain was muted, or the press was not running.
        return None
    earliest_ms, latest_ms = history["time_ms"][broken - 1 : broken + 1].tolist()
    if "jitter_ms" in history:
        uncertainty_ms += 3 * float(history["jitter_ms"][broken])
    source = press.source
    if source and source.buffer and source.signals.guard_clear:
        uncertainty_ms += 2 * source.poll_ms
    if command_ms - latest_ms - uncertainty_ms <= press.control_ms:
        return None
    return command_ms - float(earliest_ms + latest_ms) / 2
