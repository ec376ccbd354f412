"""Finds that a recording's times or positions are in another unit than the settings say.

One stop can pass for inching, or may not be seen at all. The whole motion tells more.
"""

from dataclasses import replace

import numpy as np

from presswatch._core.kinds import kind_of
from presswatch._core.kinds.wrong_code import wrong_code
from presswatch._core.measure.plausible import is_too_fast
from presswatch._model.detections import Doubt, MeasuredStop
from presswatch._model.samples import Columns, Floats
from presswatch._model.settings.position_code import decoded
from presswatch._model.settings.press import Press
from presswatch._util.translation import Phrase

_CHORD_ROWS = 8
_CHORDS = 5
"""Motion is this many chords in a row in one direction, which neither noise nor a jump gives."""
_SLOWEST_CRANK = 1 / 300
"""As a share of full speed. No drive is as slow, but microseconds read as ms are."""
_MOVING = 0.2
_SLOWEST_RAM = 1 / 80


class UnitCheck:
    """Finds a wrong unit of time or position, from a recording's blocks in order."""

    def __init__(self, press: Press) -> None:
        self._press, self._kind = press, kind_of(press)
        self._full_speed = self._kind.full_speed_counts_ms
        self._top_share = 0.0
        self._held_share = 0.0
        """The same over long chords only, which a burst of time stamps cannot fake."""
        self._wraps_at: float | None = None
        self._code = (press.encoder if self._kind.has_angle else press.scale).code
        self._wrong_code: str | None = None
        self._causes: set[Doubt] = set()
        self._last: Columns = {"time_ms": np.empty(0), "position": np.empty(0)}

    def read(self, block: Columns) -> None:
        time_ms, position = (np.append(self._last[n], block[n]) for n in ("time_ms", "position"))
        kept = _CHORD_ROWS * _CHORDS
        # A file with a row for each change may have several at one time.
        distinct = np.diff(time_ms, append=np.inf) > 0
        time_ms, position = time_ms[distinct], position[distinct]
        self._last = {"time_ms": time_ms[-kept:], "position": position[-kept:]}
        counts = self._kind.counts(position)
        if self._held_share < _MOVING:
            # The first motion shows it as well as any.
            table = "encoder" if self._kind.has_angle else "scale"
            self._wrong_code = self._wrong_code or wrong_code(position, self._code, table)
        if self._kind.has_angle:
            self._find_wrap(decoded(position, self._code))
        # Long chords show a coarse count's motion, and short ones that of few samples.
        for rows in (1, _CHORD_ROWS, _CHORD_ROWS**2):
            speed = _held_speed(time_ms[::rows], counts[::rows])
            self._top_share = max(self._top_share, speed / self._full_speed)
            if rows > 1:
                self._held_share = max(self._held_share, speed / self._full_speed)
        # A ram's return may well be faster than its closing.
        if self._kind.has_angle and is_too_fast(self._press, self._held_share):
            self._causes.add("too_fast")

    def checked(self, stop: MeasuredStop) -> MeasuredStop:
        if self._wrong_code:
            return replace(stop.untimed("jumped"), time_low_ms=0.0, moving_ms=0.0)
        if self._crawls:
            # Its time may be a thousand times too long, so it proves nothing either way.
            return replace(stop.untimed("too_slow"), time_low_ms=0.0, moving_ms=0.0)
        if self._wraps_at:
            stop = stop.untimed("too_slow")
        elif self._races or "too_fast" in self._causes:
            # The units are the same throughout, so its slower stops are wrong too.
            stop = stop.untimed("too_fast")
        if stop.doubt in ("too_fast", "too_slow"):
            self._causes.add(stop.doubt)
        return stop

    @property
    def is_wrong(self) -> bool:
        """Whether nothing in the file can be relied on."""
        return bool(self._crawls or self._races or self._wraps_at or self._wrong_code)

    @property
    def is_sound(self) -> bool:
        """Whether nothing in the file speaks against its units."""
        return self.note is None

    @property
    def note(self) -> str | None:
        """The likely cause and its mend."""
        if self._wrong_code:
            return self._wrong_code
        press, terms, units = self._press, self._kind.terms, self._kind.units
        part, unit, key, scale = terms.part, terms.speed, units.speed_key, units.count_key
        small = Phrase("{unit} ({setting})", unit=terms.fine_unit, setting=terms.fine_unit_setting)
        if self._wraps_at:
            mend = Phrase("set {scale} to the counts of one turn", scale=scale)
            if 340 <= self._wraps_at <= 380:
                mend = Phrase("the positions seem to be in {small}", small=small)
            return Phrase(
                "The position wraps after about {wraps_at:.0f} counts, and not after the "
                "{counts_per_rev} of a turn, so no stop can be measured: {mend}.",
                wraps_at=self._wraps_at,
                counts_per_rev=press.encoder.counts_per_rev,
                mend=mend,
            )
        top = self._top_share * press.full_speed
        speed = f"{top:,.{0 if top >= 10 else 2}f}"
        seen = Phrase(
            "The {part} reaches {speed} {unit}, and {key} is {full_speed:g}.",
            part=part,
            speed=speed,
            unit=unit,
            key=key,
            full_speed=press.full_speed,
        )
        if self._races:
            return Phrase(
                "{seen} The times seem to be in seconds: name their column time_s.", seen=seen
            )
        if self._crawls or "too_slow" in self._causes:
            return Phrase(
                "{seen} That is too slow to be believed. The times may be in microseconds "
                "(name their column time_us), the positions may be in volts (add "
                "--scale) or in {small}, or {scale} may be wrong.",
                seen=seen,
                small=small,
                scale=scale,
            )
        if "too_fast" in self._causes:
            return Phrase(
                "{seen} This press cannot run so fast. Check the unit of the times, "
                "{scale}, the position's unit and {key}.",
                seen=seen,
                scale=scale,
                key=key,
            )
        return None

    @property
    def _crawls(self) -> bool:
        return 0 < self._top_share < (_SLOWEST_CRANK if self._kind.has_angle else _SLOWEST_RAM)

    @property
    def _races(self) -> bool:
        return is_too_fast(self._press, self._held_share / 20)

    def _find_wrap(self, position: Floats) -> None:
        """A count that runs to one end of its range, and runs on from the other end."""
        encoder = self._press.encoder
        if self._wraps_at or encoder.unit != "counts" or len(position) < 4:
            return
        low, high = float(position.min()), float(position.max())
        if not 30 < high - low < 0.55 * encoder.counts_per_rev or low < -high - 1:
            return
        steps = np.diff(position)
        for row in (np.abs(steps) > 0.8 * max(high, high - low)).nonzero()[0].tolist():
            before = steps[max(0, row - _CHORD_ROWS**2) : row].sum()
            after = steps[row + 1 : row + _CHORD_ROWS**2].sum()
            # A count that rests on a true wrap, or a single wrong reading, does not run on.
            runs_on = all(-np.sign(steps[row]) * travel > 2 for travel in (before, after))
            alone = np.abs(steps[max(0, row - 2) : row + 3]).sum() < 1.7 * abs(steps[row])
            if runs_on and alone:
                self._wraps_at = round(high - min(low, 0) + 1)


def _held_speed(time_ms: Floats, counts: Floats) -> float:
    """The greatest speed, in counts per ms, that several chords in a row all reach."""
    if len(counts) <= _CHORDS:
        return 0.0
    speeds = np.diff(counts) / np.diff(time_ms)
    runs = np.array([speeds[n : len(speeds) - _CHORDS + 1 + n] for n in range(_CHORDS)])
    return float(max(runs.min(0).max(), -runs.max(0).min(), 0.0))
