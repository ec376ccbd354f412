"""Turns what the encoder reports into a count that never wraps, with 0 at top dead centre."""

import numpy as np

from presswatch._model.samples import Floats
from presswatch._model.settings.position_code import decoded
from presswatch._model.settings.press import Encoder

_REGISTER_COUNTS = 65536


class Unwrapper:
    def __init__(self, encoder: Encoder) -> None:
        self._encoder = encoder
        self._scale = encoder.counts_per_rev / 360 if encoder.unit == "degrees" else 1.0
        self._half_turn = encoder.counts_per_rev / 2
        self._last_raw: float | None = None
        self._offset = -encoder.top_count * self._scale

    def __call__(self, position: Floats) -> Floats:
        raw = decoded(position, self._encoder.code) * self._scale
        last, self._last_raw = self._last_raw, raw.item(-1)
        steps = raw.copy()
        steps[0] -= raw.item(0) if last is None else last
        steps[1:] -= raw[:-1]
        jumps = (np.abs(steps) > self._half_turn).nonzero()[0]
        if not len(jumps):
            raw += self._offset
            return raw
        corrections = np.zeros_like(raw)
        corrections[jumps] = self._shortest(steps[jumps]) - steps[jumps]
        offsets = corrections.cumsum() + self._offset
        self._offset = float(offsets[-1])
        raw += offsets
        return raw

    def _shortest(self, steps: Floats) -> Floats:
        turn = self._encoder.counts_per_rev
        if self._encoder.wrap_counts:
            return _centred(steps, self._encoder.wrap_counts)
        # A step of more than a turn cannot be the encoder's own wrap. Near a multiple of 2**16,
        # it is a free-running counter that overflowed its register.
        overflow = np.abs(steps) > max(turn, _REGISTER_COUNTS / 2)
        return np.where(overflow, _centred(steps, _REGISTER_COUNTS), _centred(steps, turn))


def _centred(steps: Floats, period: float) -> Floats:
    return steps - period * np.round(steps / period)
