"""What the user says about a recording, beyond what the file states."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal

from presswatch._model.records.stop import TimedFrom
from presswatch._model.settings.position_code import PositionCode
from presswatch._model.settings.source import FLAGS
from presswatch._sources.tables import cells
from presswatch._sources.tables.table import shown
from presswatch._tools.recordings.names import PULSES, parse_choices
from presswatch._util.errors import InputError
from presswatch._util.translation import Phrase

_SWITCHES = (*FLAGS, *PULSES)
_FASTEST_STANDSTILL_MM_S = 20


@dataclass(frozen=True, slots=True)
class Options:
    columns: dict[str, str] = field(default_factory=dict)
    inverted: frozenset[str] = frozenset()
    sheet: str | None = None
    start_deg: float | None = None
    on_change: bool = False
    decimal: str | None = None
    period_ms: float | None = None
    bits: dict[str, int] = field(default_factory=dict)
    thresholds: dict[str, float] = field(default_factory=dict)
    scale: float | None = None
    zero: float | None = None
    code: PositionCode | None = None
    ram_standstill_mm_s: float | None = None
    """Given for a sensor on a crank press's ram."""
    ram_closing: Literal["rising", "falling"] | None = None
    timed_from: TimedFrom = "valve"

    @property
    def by_curtain(self) -> bool:
        return self.timed_from != "valve"


def parse_options(
    *,
    column: Iterable[str] | None = None,
    invert: Iterable[str] | None = None,
    start_angle_deg: float | None = None,
    on_change: bool = False,
    sheet: str | None = None,
    decimal: str | None = None,
    period_ms: float | None = None,
    bit: Iterable[str] | None = None,
    threshold: Iterable[str] | None = None,
    scale: float | None = None,
    zero: float | None = None,
    code: PositionCode | None = None,
    ram_standstill_mm_s: float | None = None,
    ram_closing: Literal["rising", "falling"] | None = None,
    timed_from: TimedFrom = "valve",
) -> Options:
    """The options as they are typed, on the command line or in a form. Raises InputError."""
    inverted = frozenset(name.lower() for name in invert or ())
    if inverted - {*_SWITCHES}:
        raise InputError(Phrase("--invert takes one of {signals}", signals=", ".join(_SWITCHES)))
    if start_angle_deg is not None and not -360 <= start_angle_deg <= 360:
        raise InputError(
            Phrase("--start-angle-deg should be from -360 to 360, with 0 at top dead centre")
        )
    _check_range("--period-ms", period_ms, 1e-6, 1000)
    _check_range("--scale, whatever its sign,", scale and abs(scale), 1e-9, 1e6)
    _check_range("--zero", zero, -1e12, 1e12)
    _check_range("--ram-standstill-mm-s", ram_standstill_mm_s, 0, _FASTEST_STANDSTILL_MM_S)
    if ram_closing and ram_standstill_mm_s is None:
        raise InputError(
            Phrase("--ram-closing is for a sensor on the ram; add --ram-standstill-mm-s")
        )
    if code and (scale or zero is not None or ram_standstill_mm_s is not None):
        raise InputError(
            Phrase("--code is for counts, which take no --scale, --zero or ram sensor")
        )
    bits, thresholds = _by_signal("--bit", bit), _by_signal("--threshold", threshold)
    if any(number not in range(32) for number in bits.values()):
        raise InputError(Phrase("--bit should be from 0 to 31, with 0 the lowest"))
    if both := sorted(bits.keys() & thresholds.keys()):
        raise InputError(Phrase("{signal} takes either --bit or --threshold", signal=both[0]))
    return Options(
        columns=parse_choices(column or ()),
        inverted=inverted,
        sheet=sheet,
        start_deg=start_angle_deg,
        on_change=on_change,
        decimal=decimal,
        period_ms=period_ms,
        bits={signal: int(number) for signal, number in bits.items()},
        thresholds=thresholds,
        scale=scale,
        zero=zero,
        code=code,
        ram_standstill_mm_s=ram_standstill_mm_s,
        ram_closing=ram_closing,
        timed_from=timed_from,
    )


def _check_range(option: str, value: float | None, least: float, most: float) -> None:
    if value is not None and not least <= value <= most:
        raise InputError(
            Phrase(
                "{option} should be from {least:g} to {most:g}",
                option=option,
                least=least,
                most=most,
            )
        )


def _by_signal(option: str, pairs: Iterable[str] | None) -> dict[str, float]:
    numbers: dict[str, float] = {}
    for pair in pairs or ():
        signal, _, text = (part.strip().lower() for part in pair.partition("="))
        try:
            number = cells.number(text)
        except ValueError:
            number = math.nan
        if signal not in _SWITCHES or signal in numbers or math.isnan(number):
            signals = ", ".join(_SWITCHES)
            raise InputError(
                Phrase(
                    "{option} {text}: write SIGNAL=NUMBER, once for any of {signals}",
                    option=option,
                    text=shown(pair),
                    signals=signals,
                )
            )
        numbers[signal] = number
    return numbers
