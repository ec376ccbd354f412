"""Works out the encoder's settings: its counts in a turn, its direction and its top."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from presswatch._model.samples import Floats
from presswatch._tools.discovery.crank import Shaft
from presswatch._tools.discovery.motion import Rotation
from presswatch._tools.discovery.report import Report
from presswatch._tools.discovery.table import WORD, Bit, Flags, Keys, centred, name_of
from presswatch._util.translation import Phrase

_LEAST_COUNTS = 36
_FINEST_DEGREES = 36_000
_USUAL_SIZES = (360, 720, 1000, 3600, 10_000, 36_000, 100_000, 360_000)
_SURE = 0.9
_SAME_PLACE = 0.015
"""Of a turn."""
_NEAR_ZERO = 0.04
_LEAST_TURNS = 4
_MOST_STROKES_PER_MINUTE = 400

Estimate = tuple[int, bool]
"""A whole number, and whether it is sure."""


def find_turn(crank: Shaft, bits: Sequence[Bit], report: Report) -> float | None:
    """Fills in the encoder, and returns a turn in the position's own unit."""
    rotation, number = crank.best, crank.best.number
    wrap = _wrap(rotation)
    marked = _marked_turn(crank, bits)
    free_running = wrap is None or (wrap[0] == number.wrap and not _rests_agree(rotation, wrap[0]))
    if marked and (wrap is None or abs(marked[0] / wrap[0] - 1) > 0.05):
        turn, sure = marked
        # A mark may also come at every second turn, or twice in one.
        if wrap and not free_running and not _explains_more_rests(rotation, turn, wrap[0]):
            turn, sure = wrap
        else:
            sure &= _rests_agree(rotation, turn)
    elif wrap and (marked or not free_running):
        turn, sure = wrap[0], (wrap[1] or marked == (wrap[0], True)) and len(rotation.wraps) > 1
    else:
        turn, sure = _turn_between_rests(rotation), False
    if wrap and turn == wrap[0] and (stroke := _other_stroke(rotation, turn, marked)):
        turn, sure = stroke, False
    if turn < _LEAST_COUNTS:
        report.doubt(
            Phrase("A turn is not a usable number of counts or degrees. Have the PLC scale it.")
        )
        return None
    encoder: Keys = {"counts_per_rev": turn}
    if not number.wrap and turn == 360:
        encoder = {"counts_per_rev": _steps_in_degrees(number.values), "unit": "degrees"}
    if wrap and wrap[0] == turn:
        text = Phrase("It starts again after {turn}, once in each turn.", turn=turn)
    else:
        text = Phrase("It counts on past a turn. The strokes repeat every {turn}.", turn=turn)
        if wrap and wrap[0] > turn and wrap[0] not in (WORD, WORD**2) and "unit" not in encoder:
            encoder["wrap_counts"], sure = wrap[0], sure and wrap[1]
    report.note("encoder", text)
    speed_spm = 60_000 * rotation.motion.full_speed / turn
    text = Phrase(
        "The crank then runs at {speed_spm:.0f} strokes/min. If the press does not, the encoder "
        "is geared to it.",
        speed_spm=speed_spm,
    )
    report.note("encoder", text)
    # What goes round faster than a press is a part of the position, such as its low byte.
    if not sure or speed_spm > _MOST_STROKES_PER_MINUTE:
        report.doubt(
            Phrase(
                "A turn is only estimated, at {turn}. Compare counts_per_rev with the encoder's "
                "plate.",
                turn=turn,
            )
        )
    if number.code:
        encoder["code"] = number.code
        report.note("encoder", Phrase("It is smooth only in this code: {code}.", code=number.code))
    if rotation.sign < 0:
        encoder["direction"] = "down"
    report.encoder = encoder | _top(rotation, turn, report)
    return turn


def _other_stroke(rotation: Rotation, wrap: int, marked: Estimate | None) -> int | None:
    """A stroke's travel, if the runs show that the position does not start again once in each."""
    motion = rotation.motion
    if len(runs := motion.runs) < 3 or motion.strokes_are(wrap):
        return None
    if marked:
        agree = abs(marked[0] / wrap - 1) > 0.05 and motion.strokes_are(marked[0])
        return marked[0] if agree else None
    # Longer runs may be of several strokes, but a press that strokes makes a whole turn at times.
    return _turn_between_rests(rotation) if runs.max() < 0.52 * wrap else None


def usual_rests(rotation: Rotation, turn: float) -> list[bool]:
    """For each stop, whether it ended at the angle where most did."""
    rests = _rests(rotation, turn)
    near = np.abs(centred(rests[:, None] - rests, turn)) < _SAME_PLACE * turn
    return [bool(flag) for flag in near[near.sum(axis=1).argmax()]]


def at_one_angle(rotation: Rotation, turn: float, stops: Flags) -> bool:
    """Whether these stops may all have been top stops, of which a worn brake overruns some."""
    rests = _rests(rotation, turn)[stops]
    return bool(np.abs(centred(rests - rests[0], turn)).max() < turn / 12)


def _rests(rotation: Rotation, turn: float) -> Floats:
    """The reading at each rest, within a turn. It is read anew, since errors add up in a travel."""
    stops, series = rotation.motion.stops, rotation.number.series
    travel = np.array([stop.travel for stop in stops])
    if not len(rotation.wraps) or np.ptp(rotation.number.values) > 1.05 * turn:
        return np.asarray(rotation.sign * travel % turn)
    rows = np.searchsorted(series.time_ms, [stop.moves_ms for stop in stops]) - 1
    ahead = rotation.motion.travel_at(series.time_ms[rows]) - travel
    return np.asarray((rotation.number.values[rows] - rotation.sign * ahead) % turn)


def _rests_agree(rotation: Rotation, turn: float) -> bool:
    usual = usual_rests(rotation, turn)
    travel = np.array([stop.travel for stop in rotation.motion.stops])[usual]
    return sum(usual) >= max(2, len(usual) / 4) and np.ptp(travel) > turn / 2


def _explains_more_rests(rotation: Rotation, part: float, wrap: float) -> bool:
    """Rests that agree in a turn also agree in half of one, which therefore shows nothing."""
    more = sum(usual_rests(rotation, part)) > 1.3 * sum(usual_rests(rotation, wrap))
    return part < wrap and more and _rests_agree(rotation, part)


def _top(rotation: Rotation, turn: float, report: Report) -> Keys:
    if not _rests_agree(rotation, turn):
        report.note("top", Phrase("The top was not found. Inch there, and set top_count."))
        return {}
    rests = _rests(rotation, turn)[usual_rests(rotation, turn)]
    top = (rests[0] + np.median(centred(rests - rests[0], turn))) % turn
    if min(top, turn - top) < _NEAR_ZERO * turn:
        report.note("top", Phrase("Most stops ended near 0, which is taken for the top."))
        return {}
    text = Phrase(
        "Most stops ended at {top}, which is taken for the top. Inch to top dead centre, and "
        "correct top_count.",
        top=round(top),
    )
    report.note("top", text)
    return {"top_count": round(top)}


def _wrap(rotation: Rotation) -> Estimate | None:
    if not len(rotation.wraps):
        return None
    number = rotation.number
    values = np.unique(number.values)
    low, span = values[0], float(np.ptp(values))
    if span > 0.9 * number.wrap > 0:
        return number.wrap, True
    # The ends of the range were missed by about the spacing of the values that were seen.
    gaps = np.diff(values)
    spacing = max(float((gaps**2).sum() / gaps.sum()) / 2, 0.3)
    if 0 <= low < 8 * spacing:
        span += low
    least = math.floor(span) + 1 if number.wrap else math.ceil(span - 1e-3)
    sizes = np.arange(least, least + min(12 * spacing, 2e5) + 1)
    likelihood = np.exp(-(sizes - least) / spacing)
    if number.wrap and low >= 0:
        # Some encoders count from 1, and some PLCs round up to a full turn.
        sizes, likelihood = np.append(sizes, least - 1), np.append(likelihood, 0.02)
    middle = np.median(rotation.wraps)
    error = 2 * np.median(np.abs(rotation.wraps - middle)) / math.sqrt(len(rotation.wraps))
    error += 0.5 + 4 * rotation.motion.full_speed
    return _roundest(sizes, likelihood / (1 + ((sizes - middle) / error) ** 4))


def _roundest(sizes: Floats, likelihood: Floats) -> Estimate:
    """Encoders come in round sizes, so a round one that fits is likelier than its neighbours."""
    whole = sizes.astype(np.int64)
    odds = np.ones(len(sizes))
    for divisor, weight in ((10, 0.5), (100, 2), (256, 1), (360, 5), (500, 5), (10_000, 5)):
        odds[whole % divisor == 0] += weight * divisor
    usual = (whole & whole - 1 == 0) | np.isin(whole, _USUAL_SIZES)
    odds[usual] += 3 * sizes[usual]
    odds *= likelihood
    return int(whole[odds.argmax()]), bool(odds.max() > _SURE * odds.sum())


def _marked_turn(crank: Shaft, bits: Sequence[Bit]) -> Estimate | None:
    """The travel after which most cams, counters and the like repeat themselves."""
    marks = np.array(list(_marks(crank, bits)))
    if not len(marks):
        return None
    periods, errors = marks[np.argsort(marks[:, 0])].T
    alike = np.abs(periods[:, None] / periods - 1) < 0.03
    chosen = alike[alike.sum(axis=1).argmax()]
    period = float(np.average(periods[chosen], weights=errors[chosen] ** -2))
    error = min(float(errors[chosen].min()), 2e4)
    sizes = np.arange(max(1, round(period - 6 * error)), round(period + 6 * error) + 1, dtype=float)
    return _roundest(sizes, np.exp(-(((sizes - period) / error) ** 2) / 2)) if len(sizes) else None


def _marks(crank: Shaft, bits: Sequence[Bit]) -> Iterator[tuple[float, float]]:
    """The period and its error, of each bit that changes at even steps of the travel."""
    motion = crank.best.motion
    taken = {(r.number.series, column) for r in crank.copies for column in r.number.columns}
    following = {name_of(f.bit.keys) for f in crank.followers}
    for bit in bits:
        series = bit.series
        if (series, bit.column) in taken or name_of(bit.keys) in following:
            continue
        steps = np.diff(series.values[:, bit.column])
        counts = (steps >= 0).all()
        if not counts and _is_lower_digit(bit):
            continue
        rows = (steps > 0 if counts else bit.values[1:] & ~bit.values[:-1]).nonzero()[0]
        if not _LEAST_TURNS <= len(rows) <= len(steps) / 6:
            continue
        before, after = (motion.travel_at(series.time_ms[rows + n]) for n in (0, 1))
        # What changes at every stop or start tells of runs, and a run may be several turns.
        at_speed = motion.moving_at(series.time_ms[rows]).mean() > 0.5
        if at_speed and (fit := _period((before + after) / 2, after - before)):
            yield fit


def _is_lower_digit(bit: Bit) -> bool:
    """Of a number that swings once in a turn, as the ram's height does, such bits come oftener."""
    words = bit.series.values[:, bit.column]
    if bit.column not in bit.series.busy or not np.ptp(words // (2 * bit.weight)):
        return False
    return bool(np.median(np.abs(np.diff(words)[np.diff(bit.values)])) < 0.7 * bit.weight)


def _period(places: Floats, widths: Floats) -> tuple[float, float] | None:
    rough = float(np.median(np.diff(places)))
    if rough < 5 * np.median(widths) or rough <= 0:
        return None
    turns = np.append(0, np.round(np.diff(places) / rough).cumsum())
    if (np.diff(turns) == 1).mean() < 0.8:
        return None
    blur = widths + rough / 500
    period, first = np.polyfit(turns, places, 1, w=1 / blur)
    misses = np.abs(places - first - period * turns)
    if (misses > blur + period / 100).any():
        return None
    scatter = max(float(np.median(blur)) / math.sqrt(12), float(misses.std()))
    return float(period), max(0.2, scatter / math.sqrt(len(turns) * turns.var()))


def _turn_between_rests(rotation: Rotation) -> int:
    """A guess: the usual travel from one rest to the next."""
    runs = np.sort(rotation.motion.runs)
    if not len(runs):
        return 0
    alike = np.abs(runs[:, None] / runs - 1) < 0.03
    run = float(np.median(runs[alike[alike.sum(axis=1).argmax()]]))
    sizes = np.unique(np.round(np.linspace(0.99 * run, 1.01 * run, 20_000)))
    return _roundest(sizes, np.exp(-(((sizes / run - 1) / 0.004) ** 2)))[0]


def _steps_in_degrees(degrees: Floats) -> int:
    """The fewest steps in a turn on which the values lie."""
    values = np.unique(degrees)
    shares = (values[:: max(1, len(values) // 40)] - values[0]) / 360
    counts = np.arange(_LEAST_COUNTS, WORD + 1)
    for share in shares:
        counts = counts[np.abs(centred(counts * share, 1)) < 0.15]
    return int(counts[0]) if len(counts) else _FINEST_DEGREES
