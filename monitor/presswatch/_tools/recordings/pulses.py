"""Counts an incremental encoder's A and B pulses, four counts to a line."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from presswatch._model.samples import Columns
from presswatch._model.settings.press import Encoder
from presswatch._sources.tables.table import Table
from presswatch._tools.recordings.timeline import Notes, take
from presswatch._util.translation import Phrase

_STEPS = np.array([0, 1, 2, -1])
_INDEX_SLACK_DEG = 0.5
_BLIND_MS = 60.0
"""Even a short gap loses counts, so it is widened until the core reports missing samples."""


class Pulses:
    def __init__(
        self,
        table: Table,
        encoder: Encoder,
        start_deg: float | None,
        notes: Notes,
        *,
        sampled: bool,
    ) -> None:
        self._table, self._encoder, self._start_deg = table, encoder, start_deg
        self._notes, self._sampled = notes, sampled
        self._gap_ms: float | None = None
        self._mark: float | None = None
        self.anchored = False
        """Whether the crank's angle is known. It is settled before the first position."""

    def positions(self, read: Callable[[], Iterable[Columns]]) -> Iterator[Columns]:
        """Replaces the pulses by `position`, after a first reading to find its bearings."""
        encoder = self._encoder
        forward, index = self._survey(read())
        self.anchored = index is not None or self._start_deg is not None
        scale = encoder.count_deg if encoder.unit == "degrees" else 1.0
        sign = -1 if encoder.direction == "down" else 1
        if self._start_deg is not None:
            zero = encoder.top_count + sign * scale * round(self._start_deg / encoder.count_deg)
        else:
            zero = -sign * scale * forward * (index or 0)
        if self._gap_ms is not None:
            self.anchored, index = False, None
            self._notes["angle"] = Phrase(
                "Pulses went unseen in a gap at {at_s:.3f} s, so start angles are unknown "
                "and the top overrun was NOT checked.",
                at_s=self._gap_ms / 1000,
            )
        elif not self.anchored:
            self._notes["angle"] = Phrase(
                "A and B pulses give no absolute angle, so start angles are unknown and "
                "the top overrun was NOT checked. Add --column index=NAME or "
                "--start-angle-deg."
            )
        for block in self._counted(read()):
            if index is not None:
                self._check_turns(block, forward, index)
            block["position"] = zero + sign * scale * forward * block["count"]
            yield {n: v for n, v in block.items() if n not in ("a", "b", "index", "count", "way")}

    def _survey(self, blocks: Iterable[Columns]) -> tuple[int, float | None]:
        """Which way the count runs as the press does, and the count at the first index pulse."""
        forward, last = 0, 0.0
        marks: dict[int, float] = {}
        for block in self._counted(blocks):
            count = block["count"]
            far = count[np.abs(count) >= self._encoder.counts_per_rev]
            forward, last = forward or (int(np.sign(far[0])) if len(far) else 0), count[-1]
            for way in (1, -1):
                if len(rows := self._marks(block, way)):
                    marks.setdefault(way, float(count[rows[0]]))
            # Samples are read to the end, since a gap anywhere loses the count.
            if forward and not self._sampled and (forward in marks or "index" not in block):
                break
        forward = forward or (-1 if last < 0 else 1)
        return forward, marks.get(forward)

    def _marks(self, block: Columns, way: int) -> np.ndarray:
        # A pulse that is entered backwards begins at its other end.
        return np.flatnonzero(block.get("index", False) & (block["way"] == way))

    def _check_turns(self, block: Columns, forward: int, index: float) -> None:
        turn, rows = self._encoder.counts_per_rev, self._marks(block, forward)
        marks = block["count"][rows]
        apart = np.abs(np.diff(marks, prepend=index if self._mark is None else self._mark))
        since = np.abs(marks - index)
        self._mark = marks[-1] if len(marks) else self._mark
        slack = max(2, turn * _INDEX_SLACK_DEG / 360)
        wrong = (np.abs(since - turn * np.round(since / turn)) > slack) | (apart > turn + slack)
        if wrong.any():
            raise self._table.error(
                int(block["line"][rows[wrong][0]]),
                Phrase(
                    "this index pulse is {counts:.0f} counts from the one before, but "
                    "counts_per_rev is {turn}. Set it to four times the encoder's lines; if "
                    "it is, pulses were lost",
                    counts=apart[wrong][0],
                    turn=turn,
                ),
            )

    def _counted(self, blocks: Iterable[Columns]) -> Iterator[Columns]:
        """Adds `count`, and `way`, its latest direction. `index` is kept only where it rises."""
        phase, count, way, index, moves, leaps = None, 0.0, 1, 1.0, 0, 0
        last_ms, period_ms, resumed_ms = None, None, -np.inf
        for block in blocks:
            a, b, time_ms = block["a"].astype(int), block["b"].astype(int), block["time_ms"]
            phases = 2 * b + (a ^ b)
            steps = _STEPS[np.diff(phases, prepend=phases[0] if phase is None else phase) % 4]
            leapt, seen = steps == 2, np.ones(len(a), bool)
            latest = np.maximum.accumulate(np.where(np.abs(steps) == 1, np.arange(len(a)), -1))
            ways = np.where(latest < 0, way, steps[latest])
            # Where A and B change together, a state went unseen on the way.
            steps = np.where(leapt, 2 * ways, steps)
            moves, leaps = moves + int((steps != 0).sum()), leaps + int(leapt.sum())
            if leaps > 5 + moves / 100 and leapt.any():
                raise self._table.error(
                    int(block["line"][leapt.argmax()]),
                    Phrase(
                        "A and B often change together, so they cannot be counted; check the two "
                        "columns, or record faster"
                    ),
                )
            if self._sampled and len(time_ms) > 1:
                gaps_ms = np.diff(time_ms, prepend=time_ms[0] if last_ms is None else last_ms)
                period_ms = period_ms or float(np.median(gaps_ms[1:]))
                if self._gap_ms is None and gaps_ms.max() > 4 * period_ms:
                    self._gap_ms = float(time_ms[gaps_ms.argmax()] - gaps_ms.max())
                resumed = np.where(gaps_ms > 4 * period_ms, time_ms, resumed_ms)
                resumed = np.maximum.accumulate(resumed)
                seen, resumed_ms = time_ms - resumed >= _BLIND_MS, resumed[-1]
            block = block | {"count": count + steps.cumsum(), "way": ways}
            if "index" in block:
                block["index"], index = (
                    np.diff(block["index"], prepend=index) > 0,
                    block["index"][-1],
                )
            phase, count, way, last_ms = phases[-1], block["count"][-1], ways[-1], time_ms[-1]
            if seen.any():
                yield take(block, seen)
