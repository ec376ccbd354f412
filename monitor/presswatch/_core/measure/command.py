"""When a stop was commanded, which is somewhere between two samples."""

from dataclasses import dataclass

from presswatch._core.measure.approach import Approach
from presswatch._model.samples import Floats, History
from presswatch._model.settings.press import Press

_CLOCK_TICK_MS = 1.0


@dataclass(frozen=True, slots=True)
class Command:
    time_ms: float
    half_ms: float
    """The doubt, to either side."""
    unseen: bool
    """It came while there were no samples."""

    @property
    def earliest_ms(self) -> float:
        return self.time_ms - self.half_ms

    def delayed(self, delay_ms: float) -> "Command":
        """The true command, where its signal may lag by anything up to this."""
        return Command(self.time_ms - delay_ms / 2, self.half_ms + delay_ms / 2, self.unseen)


def input_delay_ms(press: Press) -> float:
    return (press.source.input_delay_ms or 0.0) if press.source else 0.0


def age_ms(press: Press, flag: str) -> float:
    """How far out of step with the brake signal a flag can be."""
    source = press.source
    # A flag polled beside a buffer is spread over a poll's samples, and a poll can be late.
    beside = source and source.buffer and flag not in source.buffer.flags
    return input_delay_ms(press) + (2 * source.poll_ms if source and beside else 0.0)


def rows_before_delay(time_ms: Floats, delay_ms: float) -> int:
    """How many of these samples, which end at the signal's edge, can show no slowing yet."""
    end = int(time_ms.searchsorted(time_ms[-1] - delay_ms, "right"))
    return max(end, min(2, len(time_ms)))


def longest_gap_ms(history: History, period_ms: float) -> float:
    """The longest gap in which no sample is missing."""
    # A poll can be held up by the host, but a recorder has no reason to miss a beat.
    hiccup_ms = 50.0 if "jitter_ms" in history else min(50.0, 15 + 5 * period_ms)
    return max(hiccup_ms, 4 * period_ms)


def place_command(history: History, row: int, earliest_ms: float, approach: Approach) -> Command:
    """When the command came, between `earliest_ms` and `row`, the first that shows it."""
    seen_ms, around = float(history["time_ms"][row]), slice(max(0, row - 1), row + 1)
    skew_ms = float(history["skew_ms"][around].max()) if "skew_ms" in history else 0.0
    if row and "brake_clock" in history:
        latched_ms = float(history["brake_clock"][row])
        # A latch outside the two samples around the edge is stale, or is wired wrongly.
        if earliest_ms - _CLOCK_TICK_MS <= latched_ms <= seen_ms + _CLOCK_TICK_MS:
            return Command(latched_ms, _CLOCK_TICK_MS / 2 + skew_ms, False)
    jitter_ms = approach.jitter_ms
    if "jitter_ms" in history:
        jitter_ms = max(jitter_ms, float(history["jitter_ms"][around].max()))
    unseen = not 0 < seen_ms - earliest_ms <= longest_gap_ms(history, approach.period_ms)
    half_ms = 0.0 if unseen else (seen_ms - earliest_ms) / 2
    return Command(seen_ms - half_ms, half_ms + jitter_ms + skew_ms, unseen)
