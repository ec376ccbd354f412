"""Finds that a position is in another code than its settings say."""

import numpy as np

from presswatch._model.samples import Floats
from presswatch._model.settings.position_code import PositionCode, decoded, encoded
from presswatch._util.translation import Phrase

_NAMES = {"gray": "Gray code", "bcd": "BCD"}
_LEAST_VALUES = 20
_RECENT_CHANGES = 16
_SMOOTHER = 0.7
_VALID_SHARE = 0.99


def wrong_code(position: Floats, code: PositionCode | None, table: str) -> str | None:
    """The mend, if the motion is clearly smoother in another code. `table` holds the setting."""
    position = position[np.diff(position, prepend=np.inf) != 0]
    values = np.unique(position)
    if len(values) < _LEAST_VALUES or (position != np.floor(position)).any():
        return None
    position = _in_motion(position)
    codes: list[PositionCode | None] = [None, "gray"]
    # A binary count soon has a digit past 9.
    unsigned = encoded(decoded(values, "gray"), "gray")
    is_bcd = (encoded(decoded(values, "bcd"), "bcd") == unsigned).mean() > _VALID_SHARE
    if is_bcd:
        codes.append("bcd")
    best = min(codes, key=lambda one: _roughness(position, one))
    if code != "bcd" or is_bcd:
        # Digits that all suit BCD are evidence in themselves.
        share = 1.0 if best == "bcd" else _SMOOTHER
        if _roughness(position, best) >= share * _roughness(position, code):
            return None
    if best is None:
        return Phrase(
            "The position is a plain number. Remove code under [press.{table}].", table=table
        )
    return Phrase(
        'The position is in {name}. Set code = "{best}" under [press.{table}].',
        name=_NAMES[best],
        best=best,
        table=table,
    )


def _in_motion(position: Floats) -> Floats:
    """Without the values that were just seen, since noise at rest is rough in every code."""
    new = np.ones(len(position), bool)
    for lag in range(1, _RECENT_CHANGES + 1):
        new[lag:] &= position[lag:] != position[:-lag]
    return position[new]


def _roughness(position: Floats, code: PositionCode | None) -> float:
    """How much each step differs from the last, beyond rounding. A few wraps count for little."""
    changes = np.abs(np.diff(decoded(position, code), 2))
    return float(np.log(np.maximum(changes, 1)).mean())
