"""Finds the optional signals. Each is left out unless it is clear."""

from collections.abc import Sequence

import numpy as np

from presswatch._tools.discovery.crank import Shaft
from presswatch._tools.discovery.follower import Follower
from presswatch._tools.discovery.motion import Motion
from presswatch._tools.discovery.report import Report, listed
from presswatch._tools.discovery.table import Bit, Flags, Keys, Number, Series, centred, name_of
from presswatch._util.translation import Phrase

_LONGEST_BEAT_MS = 1100.0
_LONGEST_CONTROL_MS = 80.0
_LEAST_TRIPS = 2
_USUAL_SLOWING_MS, _SETTLING_MS = 120.0, 30.0


def find_clock(crank: Shaft, numbers: Sequence[Number], report: Report) -> Number | None:
    """Milliseconds that come with the position, and change whenever it does."""
    position = crank.best.number
    moved = crank.best.motion.moving_at(position.series.time_ms[1:]) & (
        np.diff(position.values) != 0
    )
    clocks = []
    for number in numbers:
        if number.series is position.series and number.wrap >= 2**16 and _keeps_time(number):
            clocks += [number] * bool(np.diff(number.values)[moved].astype(bool).mean() > 0.98)
    if not clocks:
        return None
    clock = max(clocks, key=lambda number: number.wrap)
    text = Phrase("{name} counts milliseconds, at rest too.", name=name_of(clock.keys))
    report.found("clock", _with_width(clock), text)
    return clock


def find_latch(clock: Number, brake: Follower, report: Report) -> None:
    """A copy of the clock that changes only when the brake does, to the time of its edge."""
    series = clock.series
    seen = ~np.isnan(brake.rows)
    if brake.bit.series is series:
        last = brake.rows[seen].astype(int)
        first = last - 1
    else:
        first = np.searchsorted(series.answered_ms, brake.before_ms[seen]) - 1
        last = np.searchsorted(series.asked_ms, brake.after_ms[seen])
    inside = (first >= 0) & (last < len(clock.values))
    first, last = first[inside], last[inside]
    rises = np.count_nonzero(brake.bit.values[1:] & ~brake.bit.values[:-1])
    for latch in _read_like(clock) if len(last) > 1 else ():
        age_ms = centred(clock.values[last] - latch.values[last], clock.wrap)
        gap_ms = centred(clock.values[last] - clock.values[first], clock.wrap)
        only_then = np.count_nonzero(np.diff(latch.values)) <= rises + 1
        if only_then and ((age_ms >= 0) & (age_ms <= gap_ms + 1)).all():
            text = Phrase(
                "{name} takes the clock's value at each brake command.", name=name_of(latch.keys)
            )
            report.found("brake_clock", _with_width(latch), text)
            return


def find_heartbeat(
    crank: Shaft, table: Sequence[Series], bits: Sequence[Bit], clock: Number | None, report: Report
) -> None:
    """A counter that never pauses, or else a bit that keeps an even beat."""
    motion, beats = crank.best.motion, []
    for series in table:
        for column in series.changing:
            cell, steps = series.cells[column], np.diff(series.values[:, column])
            rising = steps[steps > 0]
            # Anything faster may be a flywheel's encoder, which stands when the motor is off.
            slow = rising.sum() <= 1.02 * np.ptp(series.time_ms)
            counts = cell.bits > 1 and len(rising) > 8 * (steps < 0).sum() and slow
            is_clock = clock and clock.series is series and column in clock.columns
            if counts and not is_clock and _beats(motion, series, steps != 0):
                beats.append(cell.number("uint16", "ABCD"))
    for bit in bits if not beats else ():
        changes = np.diff(bit.values)
        gaps_ms = np.diff(bit.series.time_ms[1:][changes])
        # The bits of a noisy or fast number change at random.
        even = 4 < len(gaps_ms) < len(changes) / 4 and gaps_ms.std() < 0.15 * gaps_ms.mean()
        is_clock = clock and clock.series is bit.series and bit.column in clock.columns
        if even and not is_clock and _is_flag(bit) and _beats(motion, bit.series, changes):
            beats.append(bit.keys)
    if beats:
        text = Phrase(
            "{name} keeps changing, at rest too. Check that it does so with the motor off.",
            name=name_of(beats[0]),
        )
        report.found("heartbeat", beats[0], text)


def find_guard(
    crank: Shaft, brake: Follower, bits: Sequence[Bit], at_top: Sequence[bool], report: Report
) -> None:
    """The bit that is true at every start, and drops just before the stops in mid-stroke."""
    stops, top = crank.best.motion.stops, np.array(at_top)
    seen = ~np.isnan(brake.rows)
    starts_ms = [stop.moves_ms for stop in stops if stop.restarts]
    corners_ms = np.array([stop.corner_ms for stop in stops])[seen]
    # A cam that is off when the crank has come to rest cannot be back before the start.
    slowing_ms = corners_ms - np.array([stop.slowing_ms for stop in stops])[seen]
    rested_ms = corners_ms + np.nan_to_num(slowing_ms, nan=_USUAL_SLOWING_MS) + _SETTLING_MS
    following = {follower.name for follower in crank.followers}
    guards = []
    for plain in bits:
        time_ms = plain.series.time_ms
        busy = np.count_nonzero(np.diff(plain.values)) > 6 * len(stops) + 6
        if busy or name_of(plain.keys) in following or not starts_ms or _is_counted(plain):
            continue
        for bit in (plain, plain.inverted()):
            clear = bit.values.astype(float)
            was = np.interp(brake.before_ms[seen] - _LONGEST_CONTROL_MS, time_ms, clear) == 1
            trips = was & (np.interp(brake.after_ms[seen] + 5, time_ms, clear) < 1)
            trips &= np.interp(rested_ms, time_ms, clear) == 0
            mid = ~top[seen]
            if (
                np.interp(starts_ms, time_ms, clear).all()
                and (trips & mid).sum() >= max(_LEAST_TRIPS, 0.6 * mid.sum())
                # Two-hand buttons also stop a stroke, but are let go before each top stop.
                and np.interp(corners_ms[~mid], time_ms, clear).sum() >= 0.6 * (~mid).sum()
            ):
                guards.append((bit, int(trips.sum())))
    if guards and all(_agree(guards[0][0], bit) for bit, _ in guards):
        text = Phrase(
            "{name} changed just before {count} stops in mid-stroke, and was back before each "
            "start. Check that it is the curtain, and not a stop button.",
            name=name_of(guards[0][0].keys),
            count=guards[0][1],
        )
        report.found("guard_clear", guards[0][0].keys, text)
    elif guards:
        names = listed(name_of(bit.keys) for bit, _ in guards)
        report.note("guard_clear", Phrase("The curtain may be any of {names}.", names=names))


def _is_counted(bit: Bit) -> bool:
    """A timer's low bits stand still, if each scan adds an even number to it."""
    steps = np.diff(bit.series.values[:, bit.column])
    return bool((steps > 0).sum() > 8 * (steps < 0).sum())


def _agree(one: Bit, other: Bit) -> bool:
    levels = np.interp(one.series.time_ms, other.series.time_ms, other.values.astype(float))
    return bool((np.abs(levels - one.values) == 1).mean() < 0.005)


def _keeps_time(number: Number) -> bool:
    series = number.series
    steps, gaps_ms = centred(np.diff(number.values), number.wrap), np.diff(series.time_ms)
    if (steps < 0).any() or abs(steps.sum() / gaps_ms.sum() - 1) > 0.02:
        return False
    drift_ms = (steps - gaps_ms * steps.sum() / gaps_ms.sum()).cumsum()
    return bool(np.quantile(np.abs(drift_ms - np.median(drift_ms)), 0.9) < 25)


def _with_width(clock: Number) -> Keys:
    """The monitor learns where a clock wraps from its type, even where the PLC states types."""
    wide = clock.wrap == 2**32 or ("node" in clock.keys and clock.wrap > 2**32)
    return {**clock.keys, "type": clock.keys.get("type", "uint32")} if wide else clock.keys


def _read_like(clock: Number) -> list[Number]:
    """The other cells of its series that changed, in the clock's type and order."""
    series, width = clock.series, len(clock.columns)
    order, found = clock.keys.get("order", "ABCD"), []
    for first in sorted({column - back for column in series.changing for back in range(width)}):
        words = series.values[:, max(first, 0) : first + width]
        if words.shape[1] == width and first not in clock.columns:
            if order in ("BADC", "DCBA"):
                words = words % 256 * 256 + words // 256
            weights = (2.0**16) ** np.arange(width)
            values = words @ (weights if order in ("CDAB", "DCBA") else weights[::-1])
            keys = series.cells[first].number(f"uint{16 * width}", order)
            found.append(Number(series, (first,), keys, values, clock.wrap))
    return found


def _is_flag(bit: Bit) -> bool:
    """Whether it is no part of a count, whose next lower bit changes whenever it does."""
    if bit.weight == 1:
        # The lowest bit of a fast count can beat evenly against the reads.
        return bool((np.diff(bit.series.values[:, bit.column]) != 0).mean() < 0.5)
    lower = bit.series.values[:, bit.column] // (bit.weight // 2) % 2
    return bool(np.diff(lower)[np.diff(bit.values)].astype(bool).mean() < 0.4)


def _beats(motion: Motion, series: Series, changes: Flags) -> bool:
    """Whether it changes often enough, and as often at rest as in motion."""
    time_ms = series.time_ms
    moments_ms = np.concatenate([time_ms[:1], time_ms[1:][changes], time_ms[-1:]])
    if changes.sum() < 5:
        return False
    usual_ms = min(1.5 * float(np.median(np.diff(moments_ms))) + 20, _LONGEST_BEAT_MS)
    # A gap between reads excuses one between changes.
    excused_ms = usual_ms + np.append(np.diff(time_ms)[changes], 0)
    paused_ms = (np.diff(moments_ms) - excused_ms).clip(0).sum()
    resting = ~motion.moving_at(time_ms[1:])
    return bool(paused_ms < 100 and changes[resting].mean() > changes.mean() / 2)
