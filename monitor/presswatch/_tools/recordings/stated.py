"""The time base that a file states above its samples, in any of the usual wordings."""

import itertools
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from presswatch._sources.tables import cells
from presswatch._sources.tables.numbers import AMBIGUOUS
from presswatch._sources.tables.table import Row
from presswatch._tools.recordings.unit_names import TIME_MS, unit_of

_PERIOD_KEY = re.compile(
    r"(sampl(e|ing)|time|scan|log(ging)?|record(ing)?|x)?(interval|period|increment)|sampl(e|ing)time"
    r"|delta[xt]|dt|[tx]incr?|timestep|[hx]resolution|cycletime|(periodo|intervalo)(deamostragem)?"
)
_RATE_KEY = re.compile(
    r"(sampl(e|ing)|scan|acquisition)(rate|freq(uency)?|speed)?|fs|(taxa|frequencia)deamostragem"
)
_UNIT_KEY = re.compile(r"(h|x|horz|horizontal|time)unit(s|label)?")
_KEY = re.compile(r"[#;\s]*([^:=\[(]{1,40})(?:[\[(]([^\])]{1,12})[\])])?\s*(?:[:=]\s*(.*))?")
_VALUE = re.compile(r"(?:\w+: ?)?\+?(\d[\d.,]{0,30}(?:[eE][-+]?\d{1,3})?) ?([^\s\d]*)(?:\s.*)?")
_RATE_UNIT = re.compile(r"([kKMG]?)(?i:hz|s(?:a|amples?)?/s(?:ec)?|sps)")
_PREFIXES = {"": 1.0, "k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9}
_LEAST_RATE_HZ = 50


@dataclass(frozen=True, slots=True)
class Stated:
    unit_ms: float | None
    """Of the times."""
    periods_ms: dict[float, int]
    """Each different time between samples, with the line that states it."""

    @property
    def period_ms(self) -> float | None:
        return next(iter(self.periods_ms)) if len(self.periods_ms) == 1 else None


def read_stated(above: Sequence[Row]) -> Stated:
    settings = list(_settings(above))
    units = (
        unit_of(v) for _, key, _, values in settings if _UNIT_KEY.fullmatch(key) for v in values
    )
    unit_ms = next((TIME_MS[unit] for unit in units if unit in TIME_MS), None)
    if any(key == "xdimension" and values[:1] == ["Time"] for _, key, _, values in settings):
        unit_ms = unit_ms or TIME_MS["s"]
    periods_ms: dict[float, int] = {}
    for line, key, unit, values in settings:
        if not ((is_rate := bool(_RATE_KEY.fullmatch(key))) or _PERIOD_KEY.fullmatch(key)):
            continue
        for value, following in itertools.pairwise([*values, ""]):
            if not (found := _VALUE.fullmatch(value)):
                break
            following = following if unit_of(following) or _RATE_UNIT.fullmatch(following) else ""
            period_ms = _period_ms(found[1], found[2] or following or unit, unit_ms, is_rate)
            # A period and a rate are rounded differently.
            if period_ms and not any(math.isclose(period_ms, p, rel_tol=0.005) for p in periods_ms):
                periods_ms[period_ms] = line
    return Stated(unit_ms, periods_ms)


def _settings(above: Sequence[Row]) -> Iterator[tuple[int, str, str, list[str]]]:
    """Each key's line, name, unit and values, which are in its cell, to its right or below it."""
    for row, below in itertools.pairwise([*above, Row(0, [])]):
        for at, cell in enumerate(row.cells[:100]):
            if found := _KEY.fullmatch(cell):
                values = [found[3]] if found[3] else row.cells[at + 1 : at + 100]
                values = list(itertools.takewhile(bool, values))
                if at and not found[3] and not (values and _VALUE.fullmatch(values[0])):
                    values = [below.cell(at)]
                yield row.line, cells.plain(found[1]).replace("_", ""), found[2] or "", values


def _period_ms(text: str, unit: str, usual_ms: float | None, is_rate: bool) -> float | None:
    try:
        value = cells.number(text)
    except ValueError:
        return None
    if not 1e-15 < value < 1e15:
        return None
    if rate := _RATE_UNIT.fullmatch(unit):
        rate_hz = value * _PREFIXES[rate[1]]
        # "1.000 Hz" has a thousands separator, or else is too slow to time a stop.
        return None if rate_hz < _LEAST_RATE_HZ and AMBIGUOUS.fullmatch(text) else 1000 / rate_hz
    if unit:
        return value * TIME_MS.get(unit_of(unit) or "", 0.0) or None
    if is_rate:
        # A small number may be in kHz, or be a period.
        return 1000 / value if value >= _LEAST_RATE_HZ else None
    # Only in seconds is a period so small a number.
    return value * usual_ms if usual_ms else 1000 * value if value < 0.05 else None
