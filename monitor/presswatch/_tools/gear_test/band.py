"""The forces that a sound strut stays between, from the user's file."""

from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np

from presswatch._model.samples import Floats
from presswatch._sources.tables.cells import words
from presswatch._tools.gear_test.columns import Columns
from presswatch._tools.gear_test.plan import BandFile
from presswatch._tools.gear_test.recording import is_stroke
from presswatch._util.errors import InputError

Direction = Literal["compression", "extension"]
DIRECTIONS: tuple[Direction, ...] = ("compression", "extension")
MAX_LINES = 10_000

_SPELLINGS = {
    "min": {"min", "minimum", "minima", "minimo", "lower", "low", "inferior", "fmin"},
    "max": {"max", "maximum", "maxima", "maximo", "upper", "high", "superior", "fmax"},
    "compression": {"compression", "compressao", "comp"},
    "extension": {"extension", "extensao", "ext", "distensao"},
}
_SHARED = ["min", "max"]
_APART = [f"{direction}_{side}" for direction in DIRECTIONS for side in _SHARED]


@dataclass(frozen=True)
class Band:
    stroke_mm: Floats
    limits_kn: dict[Direction, tuple[Floats, Floats]]

    def at(self, direction: Direction, stroke_mm: Floats) -> tuple[Floats, Floats]:
        """The least and greatest force: straight between the points, and NaN beyond them."""
        low, high = (
            np.interp(stroke_mm, self.stroke_mm, side, np.nan, np.nan)
            for side in self.limits_kn[direction]
        )
        return low, high


def read_band(settings: BandFile) -> Band:
    known = {key: partial(_is_limit, key) for key in (*_APART, *_SHARED)}
    columns = Columns(settings.file, settings, "band", {**known, "stroke": is_stroke}, MAX_LINES)
    keys = _APART if any(key in columns for key in _APART) else _SHARED
    units = [columns.unit_mm("stroke") or 1.0, *map(columns.unit_kn, keys)]
    lines, values = columns.read(["stroke", *keys])
    order = values[0].argsort(kind="stable")
    lines, values = lines[order], values[:, order] * np.array(units)[:, None]
    if len(lines) < 2:
        raise InputError(f"{settings.file}: a band needs at least two rows; add the others")
    for wrong, problem in (
        (np.isnan(values).any(axis=0), "a cell is empty; fill it in, or remove the row"),
        (np.diff(values[0], prepend=-np.inf) == 0, "this stroke is given twice; keep one row"),
        ((values[1::2] >= values[2::2]).any(axis=0), "the least force must be below the greatest"),
    ):
        if wrong.any():
            raise columns.table.error(int(lines[wrong].min()), problem)
    limits = (values[1], values[2]), (values[-2], values[-1])
    return Band(values[0], dict(zip(DIRECTIONS, limits, strict=True)))


def _is_limit(key: str, name: str) -> bool:
    found = {meaning for meaning, spellings in _SPELLINGS.items() if spellings & set(words(name))}
    return found == set(key.split("_"))
