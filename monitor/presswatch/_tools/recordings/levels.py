"""Turns a flag's column into 0 and 1, from volts, from a word's bit, or as it is."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from presswatch._model.samples import Columns, Floats
from presswatch._model.settings.source import FLAGS
from presswatch._sources.tables.blocks import Field
from presswatch._sources.tables.table import Table, shown
from presswatch._tools.recordings.names import PULSES
from presswatch._tools.recordings.options import Options
from presswatch._tools.recordings.timeline import Notes, joined, take
from presswatch._tools.recordings.unit_names import ELECTRIC
from presswatch._util.errors import InputError
from presswatch._util.translation import Phrase

_LEAST_SWING_V, _LEAST_SWING_SHARE = 0.85, 0.4
"""Two levels that are closer than either are one level and its noise."""
_MOST_NOISE, _MOST_BETWEEN = 1 / 8, 0.4
"""The levels' spread as a share of the swing, and the samples midway, of the rarer level's."""
_FLAG_BAND, _PULSE_BAND, _GIVEN_BAND = 0.25, 0.35, 0.1
_LEAST_ON_V = 2.0
_MOST_HELD_ROWS = 100_000
_HALF_FLOATS = np.arange(1 << 16, dtype=np.uint16).view(np.float16)


@dataclass(frozen=True, slots=True)
class _Thresholds:
    """A signal is low at or under `low`, high at or over `high`, and on its way between them."""

    low: float
    high: float
    on_is_low: bool = False


class _Survey:
    """How often each value occurs in a column, to about three digits."""

    def __init__(self) -> None:
        self._counts = np.zeros(len(_HALF_FLOATS), np.int64)
        self.whole = True
        self.ever_set, self.always_set = 0, -1

    def add(self, values: Floats) -> None:
        bins = values.clip(-65_000, 65_000).astype(np.float16).view(np.uint16)
        self._counts += np.bincount(bins, minlength=len(self._counts))
        self.whole = self.whole and bool((values == values.round()).all())
        if self.whole:
            self.ever_set |= int(np.bitwise_or.reduce(values.astype(np.int64)))
            self.always_set &= int(np.bitwise_and.reduce(values.astype(np.int64)))

    def histogram(self) -> tuple[Floats, Floats]:
        seen = self._counts.nonzero()[0]
        values, places = np.unique(_HALF_FLOATS[seen].astype(float), return_inverse=True)
        return values, np.bincount(places, self._counts[seen]).astype(float)


class Levels:
    """The flags and pulses of one group of columns.

    A column of 0 and 1 costs nothing. At the first other value, the whole file is read once more
    to find that column's two levels.
    """

    def __init__(
        self, table: Table, signals: dict[str, Field], options: Options, notes: Notes
    ) -> None:
        self._table, self._bits, self._notes = table, options.bits, notes
        self._fields = {name: f for name, f in signals.items() if name in (*FLAGS, *PULSES)}
        self._command = "brake" if "brake" in signals else "guard_clear"
        self._surveys: dict[str, _Survey] = {}
        self._thresholds = {
            name: _Thresholds(at - _GIVEN_BAND * abs(at), at + _GIVEN_BAND * abs(at))
            for name, at in options.thresholds.items()
            if name in self._fields
        }

    def switched(
        self, blocks: Iterable[Columns], again: Callable[[], Iterable[Columns]]
    ) -> Iterator[Columns]:
        """The blocks with each flag as 0 or 1. `again` reads them afresh."""
        held: Columns | None = None
        skewed = None
        for fresh in blocks:
            for name in self._fields:
                if name in self._bits:
                    fresh[name] = self._bit(fresh, name)
                elif name not in self._thresholds:
                    self._as_digital(fresh, name, again)
            if not self._thresholds:
                skewed = False
                yield fresh
                continue
            # Every block must have the same columns. One that began with 0 and 1 has clean edges.
            skewed = self._command in self._thresholds if skewed is None else skewed
            block = joined(held, fresh)
            states, end = self._states(block, skewed=skewed)
            end = end if len(block["line"]) - end < _MOST_HELD_ROWS else len(block["line"])
            held = take(block, slice(end, None))
            if end:
                yield take(block | states, slice(end))
        if held and len(held["line"]):
            yield held | self._states(held, skewed=bool(skewed))[0]

    def _states(self, block: Columns, *, skewed: bool) -> tuple[Columns, int]:
        """The states, and the number of rows for which they are settled.

        A row between the thresholds takes the state that the signal next reaches, which places a
        slow edge near its start. `skew_ms` then reaches back to where the edge can have begun.
        """
        states, time_ms = {}, block["time_ms"]
        end = len(time_ms)
        for name, limits in self._thresholds.items():
            values, rows = block[name], np.arange(len(time_ms))
            settled = ((values <= limits.low) | (values >= limits.high)).nonzero()[0]
            end = min(end, int(settled[-1]) + 1 if len(settled) else 0)
            if len(settled):
                rows = settled[settled.searchsorted(rows).clip(0, len(settled) - 1)]
            is_high = values[rows] > (limits.low + limits.high) / 2
            states[name] = (is_high != limits.on_is_low).astype(float)
            if skewed and name == self._command:
                states["skew_ms"] = block.get("skew_ms", 0) + (time_ms[rows] - time_ms).clip(0) / 2
        return states, end

    def _bit(self, block: Columns, name: str) -> Floats:
        values = block[name]
        if (broken := values != values.round()).any():
            raise self._error(block, name, broken, Phrase("--bit needs a whole number"))
        return (values.astype(np.int64) >> self._bits[name] & 1).astype(float)

    def _as_digital(
        self, block: Columns, name: str, again: Callable[[], Iterable[Columns]]
    ) -> None:
        """Takes a column of 0 and ±1 as it is, and finds the thresholds of any other."""
        values, unit = np.abs(block[name]), self._fields[name].unit
        other = (values != 0) & (values != 1)
        if not other.any() and unit not in ELECTRIC:
            block[name] = values
            return
        if not self._surveys:
            self._surveys = {one: _Survey() for one in self._fields}
            for more in again():
                for one, survey in self._surveys.items():
                    survey.add(more[one])
        survey = self._surveys[name]
        values, counts = survey.histogram()
        if survey.whole and unit not in ELECTRIC and (len(values) > 2 or values.all()):
            changing = survey.ever_set & ~survey.always_set
            bits = ", ".join(str(bit) for bit in range(32) if changing >> bit & 1) or "none"
            problem = Phrase(
                "should be 0 or 1. If it is a word, add --bit {signal}=N (the bits that "
                "change: {bits})",
                signal=name,
                bits=bits,
            )
            if len(values) > 3 and (levels := _two_levels(values, counts, 1)):
                level = sum(levels) / 2
                problem = Phrase(
                    "{problem}; if it is a voltage, add --threshold {signal}={level:g}",
                    problem=problem,
                    signal=name,
                    level=level,
                )
            raise self._error(block, name, other, problem)
        self._thresholds[name] = self._found(name, values, counts)

    def _found(self, name: str, values: Floats, counts: Floats) -> _Thresholds:
        field = self._fields[name]
        volt = 1 / ELECTRIC.get(field.unit or "", 1.0)
        if levels := _two_levels(values, counts, _LEAST_SWING_V * volt):
            low, high = levels
            band = (high - low) * (_PULSE_BAND if name in PULSES else _FLAG_BAND)
            # With the probe reversed, a signal that is on is far below zero.
            return _Thresholds(low + band, high - band, on_is_low=-low > 2 * abs(high))
        least, usual, most = (_quantile(values, counts, share) for share in (0.01, 0.5, 0.99))
        column = Phrase("{name}, the column of {signal},", name=shown(field.name), signal=name)
        unit = field.unit or ""
        if most - least > max(2 * _LEAST_ON_V * volt, _LEAST_SWING_SHARE * abs(usual)):
            raise InputError(
                Phrase(
                    "{file}: {column} does not keep to two levels: it ranges from {least:g} "
                    "to {most}. Check the column; for a valve on AC, record a relay's contact "
                    "or a DC signal",
                    file=self._table.path,
                    column=column,
                    least=least,
                    most=f"{most:g} {unit}".strip(),
                )
            )
        stays = Phrase(
            "{column} never switches: it stays near {usual}",
            column=column,
            usual=f"{usual:.3g} {unit}".strip(),
        )
        if name in ("brake", "a", "b"):
            raise InputError(
                Phrase(
                    "{file}: {stays}. Check the column and the probe",
                    file=self._table.path,
                    stays=stays,
                )
            )
        is_on = abs(usual) >= _LEAST_ON_V * volt or (values == 1).all()
        self._notes[f"level {name}"] = (
            Phrase("{stays}, which was taken as on.", stays=stays)
            if is_on
            else Phrase("{stays}, which was taken as off.", stays=stays)
        )
        return _Thresholds(1e30, 1e30, on_is_low=bool(is_on))

    def _error(self, block: Columns, name: str, rows: np.ndarray, problem: str) -> InputError:
        row, column = int(rows.argmax()), shown(self._fields[name].name)
        return self._table.error(
            int(block["line"][row]),
            Phrase(
                "{column} is {value:g}: {problem}",
                column=column,
                value=block[name][row],
                problem=problem,
            ),
        )


def _quantile(values: Floats, counts: Floats, share: float) -> float:
    return float(values[counts.cumsum().searchsorted(share * counts.sum())])


def _two_levels(values: Floats, counts: Floats, least_swing: float) -> tuple[float, float] | None:
    """The two well-parted levels that the most samples are at, if there are such.

    Medians are used throughout, since a coil's spike can be ten times the signal.
    """
    best, most = None, 0.0
    shares = (0.0, 0.001, 0.01, 0.1)
    ends = [(_quantile(values, counts, s), _quantile(values, counts, 1 - s)) for s in shares]
    for middle in {(low + high) / 2 for low, _ in ends for _, high in ends}:
        sides = [(values[side], counts[side]) for side in (values <= middle, values > middle)]
        if not all(len(side[0]) for side in sides):
            continue
        low, high = levels = [_quantile(*side, 0.5) for side in sides]
        swing = high - low
        spread = max((_quantile(*side, 0.8) - _quantile(*side, 0.2)) / 1.7 for side in sides)
        between = counts[np.abs(values - sum(levels) / 2) < swing * (0.5 - _PULSE_BAND)].sum()
        fewer = min(side[1].sum() for side in sides)
        if (
            swing >= max(least_swing, _LEAST_SWING_SHARE * max(abs(low), abs(high)))
            and spread <= _MOST_NOISE * swing
            and between <= _MOST_BETWEEN * fewer
            and fewer > most
        ):
            best, most = (low, high), fewer
    return best
