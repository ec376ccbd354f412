"""A table of recorded values goes in, and proposed settings come out. There is no I/O."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from presswatch._model.samples import Floats
from presswatch._model.settings.position_code import decoded
from presswatch._model.settings.source import FLAGS
from presswatch._tools.discovery import extras
from presswatch._tools.discovery.brake import (
    LEAST_LEAD_MS,
    LEAST_STOPS,
    choose_brake,
    doubt_if_late,
)
from presswatch._tools.discovery.crank import choose_crank, may_prove_better
from presswatch._tools.discovery.follower import Follower, follower
from presswatch._tools.discovery.motion import Rotation, is_steady, rotation_of
from presswatch._tools.discovery.report import Report, listed
from presswatch._tools.discovery.table import (
    LEAST_VALUES,
    WORD,
    Bit,
    Number,
    Series,
    bits_of,
    centred,
    in_each_code,
    name_of,
    numbers_of,
)
from presswatch._tools.discovery.turn import find_turn, usual_rests
from presswatch._util.translation import Phrase

_SLOWEST_MS = 60.0
_SAME_MS = 2.0
"""Two readings at rest may differ by the travel of this time at speed."""
_MOST_STALLED = 0.3
"""Of the time."""


def analyse(table: Sequence[Series], buffer: Series | None = None) -> Report:
    """Of places that are equally good, the first in the table is taken.

    `buffer` has the position and each flag of a sample buffer's newest sample.
    """
    report = Report()
    numbers = [number for series in table for number in numbers_of(series)]
    bits = [bit for series in table for bit in bits_of(series)]
    rotations = [rotation for rotation in _rotations(numbers) if is_steady(rotation.motion)]
    crank = choose_crank(rotations, bits, report)
    if crank is None:
        report.doubt(_why_no_crank(numbers, rotations))
        if table:
            _doubt_if_slow(report, min(_period_ms(series.time_ms) for series in table))
        return (buffer and _buffer_alone(buffer)) or report
    turn = find_turn(crank, bits, report)
    buffered = buffer is not None and _matches(buffer, crank.best)
    brake = choose_brake(crank.best, crank.followers, turn, report, buffered=buffered)
    if buffer and buffered and brake:
        flag = Bit(buffer, 1, buffer.cells[1].keys, buffer.values[:, 1] != 0)
        doubt_if_late(follower(crank.best.motion, flag), brake, report)
    if brake and turn:
        extras.find_guard(crank, brake, bits, usual_rests(crank.best, turn), report)
    if (clock := extras.find_clock(crank, numbers, report)) and brake:
        extras.find_latch(clock, brake, report)
    extras.find_heartbeat(crank, table, bits, clock, report)
    if buffer:
        _add_buffer(report, buffer, buffered)
    _doubt_if_slow(report, _period_ms(crank.best.motion.time_ms))
    return report


def _period_ms(time_ms: Floats) -> float:
    """The gap between reads into which an edge typically falls, or that of the stalls if many.

    A few stalls only cost the stops that they hide.
    """
    gaps_ms = np.sort(np.diff(time_ms))
    shares = gaps_ms.cumsum() / gaps_ms.sum()
    usual_ms, long_ms = gaps_ms[np.searchsorted(shares, (0.5, 1 - _MOST_STALLED))]
    return float(long_ms if long_ms > 2 * _SLOWEST_MS else usual_ms)


def _doubt_if_slow(report: Report, period_ms: float) -> None:
    if period_ms > _SLOWEST_MS:
        report.doubt(
            Phrase(
                "The values were read only every {period_ms:.0f} ms. Read fewer addresses, or use "
                "a less busy computer.",
                period_ms=period_ms,
            )
        )


def worth_watching(table: Sequence[Series], most: int) -> tuple[list[Series], bool]:
    """Those that may hold the position or the brake, and whether anything turns and rests.

    It asks little, since the reads so far may have been slow, and more if over `most` pass.
    """
    table = [s for n, s in enumerate(table) if not any(_is_mirror(s, other) for other in table[:n])]
    numbers = [number for series in table for number in numbers_of(series)]
    rough = [rotation for rotation in _rotations(numbers) if rotation.motion.stops]
    resting = [rotation for rotation in rough if is_steady(rotation.motion)]
    if not resting:
        return table, False
    worth = {rotation.number.series for rotation in resting}
    for series in set(table) - worth:
        states = [rotation.motion.moving_at(series.time_ms) for rotation in resting]
        if any(
            abs(bit.values[moving].mean() - bit.values[~moving].mean()) > 0.45
            for bit in bits_of(series)
            for moving in states
            if moving.any() and not moving.all()
        ):
            worth.add(series)
    if len(worth) > most:
        worth = _contenders(table, resting) or worth
    # Slow reads make a coarse position seem unsteady. Without it, a filtered copy would win.
    cranks = [rotation for rotation in resting if rotation.motion.slows_gradually]
    for rotation in rough:
        if rotation.number.series not in worth and any(
            may_prove_better(rotation, c) for c in cranks
        ):
            worth.add(rotation.number.series)
    return [series for series in table if series in worth], True


def _contenders(table: Sequence[Series], rotations: Sequence[Rotation]) -> set[Series]:
    """Those with the crank, or a bit that may yet prove the earliest. Empty if that is unknown."""
    crank = choose_crank(rotations, [bit for series in table for bit in bits_of(series)], Report())
    able = [f for f in crank.followers if f.may_command] if crank else []
    if not (crank and able and len(crank.best.motion.timed_stops) >= LEAST_STOPS):
        return set()
    early = [f for f in able if not any(_is_outdone(f, g) for g in able)]
    return {copy.number.series for copy in crank.copies} | {f.bit.series for f in early}


def _is_outdone(one: Follower, other: Follower) -> bool:
    """Whether it is a late copy. An earlier bit may be a button, which only quick reads show."""
    if not (one.seen_after(other) and one.later_ms(other) > 15):
        return False
    own_ms, others_ms = (f.after_ms - f.before_ms for f in (one, other))
    compared = (others_ms < 2 * own_ms)[-LEAST_STOPS:].all()
    return one.lead_ms < LEAST_LEAD_MS or bool(compared and one.keeps_step_with(other))


def _is_mirror(one: Series, other: Series) -> bool:
    """Many Modbus servers show the same memory in two areas."""
    if one.values.shape[1] != other.values.shape[1] or one.changing != other.changing:
        return False
    first, others = one.cells[0].keys, other.cells[0].keys
    return first.keys() != others.keys() and list(first.values()) == list(others.values())


def _matches(buffer: Series, crank: Rotation) -> bool:
    """Whether the buffer has the crank's readings at rest, and its brake flag is true there."""
    number, motion, time_ms = crank.number, crank.motion, buffer.time_ms
    resting = np.abs(np.interp(time_ms, motion.time_ms, motion.speed)) < motion.full_speed / 20
    moving, braked = motion.moving_at(time_ms), buffer.values[:, 1]
    rows = np.searchsorted(number.series.time_ms, time_ms).clip(max=len(number.values) - 1)
    off = centred(decoded(buffer.values[:, 0], number.code) - number.values[rows], WORD)
    # A crank that rests where the position starts again flickers between its two ends.
    same = np.abs(centred(off, np.ptp(number.values) + 1)) <= motion.full_speed * _SAME_MS + 2
    if not (resting.any() and moving.any()):
        return False
    return bool(same[resting].mean() > 0.7 and braked[resting].mean() - braked[moving].mean() > 0.3)


def _buffer_alone(buffer: Series) -> Report | None:
    own = analyse([replace(buffer, cells=buffer.cells[:2], values=buffer.values[:, :2])])
    if not own.encoder:
        return None
    evidence = [(signal, text) for signal, text in own.evidence if signal in ("encoder", "top")]
    report = Report(encoder=own.encoder, evidence=evidence, doubts=own.doubts)
    _add_buffer(report, buffer, True)
    return report


def _add_buffer(report: Report, buffer: Series, matches: bool) -> None:
    place = buffer.cells[0].keys
    if matches:
        flags = [name for bit, name in enumerate(FLAGS) if bit and buffer.values[:, 1 + bit].any()]
        report.buffer = place | ({"flags": flags} if flags else {})
        text = Phrase("{name} is a sample buffer, and shows the strokes.", name=name_of(place))
    else:
        text = Phrase(
            "There is a sample buffer at {name}, but it does not match the position and the stops, "
            "so it is left out.",
            name=name_of(place),
        )
    report.note("buffer", text)


def _rotations(numbers: Sequence[Number]) -> list[Rotation]:
    readings = (reading for number in numbers for reading in in_each_code(number))
    return [rotation for reading in readings if (rotation := rotation_of(reading))]


def _why_no_crank(numbers: Sequence[Number], rotations: Sequence[Rotation]) -> Phrase:
    if turning := [r for r in rotations if len(r.wraps) > 2 and not r.motion.stops]:
        return Phrase(
            "Something turns but never stopped: {names}. Stop the press at least three times, "
            "once in mid-stroke.",
            names=listed(name_of(rotation.number.keys) for rotation in turning),
        )
    if swinging := [number for number in numbers if _swings(number)]:
        return Phrase(
            "No crank was found. Something goes to and fro, as a ram's height does: {names}. "
            "A hydraulic press has to be set up by hand.",
            names=listed(name_of(number.keys) for number in swinging),
        )
    return Phrase(
        "Nothing moved like a crank. Stroke the press meanwhile, or read other addresses."
    )


def _swings(number: Number) -> bool:
    steps, span = np.diff(number.values), np.ptp(number.values)
    smooth = np.abs(steps).max() < span / 3 and np.median(np.abs(steps)) < span / LEAST_VALUES
    return bool(smooth and min(steps.clip(0).sum(), -steps.clip(None, 0).sum()) > 1.5 * span)
