"""Puts signals on one rising time scale, without filling a gap or inventing precision."""

from collections.abc import Iterable, Iterator

import numpy as np

from presswatch._model.samples import Columns, Floats
from presswatch._sources.tables.blocks import BlockReader
from presswatch._sources.tables.table import Table
from presswatch._sources.tables.text import Progress
from presswatch._tools.recordings.layouts import Group
from presswatch._util.translation import Phrase

Notes = dict[str, str]
"""Remarks for the user, one of each kind."""

GRID_MS = 1.0
_FINEST_MS = 0.1
_REST_TICKS = (1000, 700)
"""How much of a long rest is kept: its start proves a standstill, and its end leads to a stroke."""
_BATCH_TICKS = 100_000
_LARGEST = 1e13


def take(block: Columns, rows: np.ndarray | slice) -> Columns:
    return {name: values[rows] for name, values in block.items()}


def joined(first: Columns | None, second: Columns) -> Columns:
    return {n: np.concatenate((first[n], v)) for n, v in second.items()} if first else second


def timed(
    table: Table, group: Group, notes: Notes, *, on_change: bool, progress: Progress | None
) -> Iterator[Columns]:
    """A group's complete rows, with `time_ms`, which rises strictly unless `on_change`."""
    fields, base = group.fields, group.time
    reader = BlockReader(table, group.extent, fields)
    last: Columns | None = None
    first_ms: float | None = None
    counted = incomplete = first_incomplete = 0
    for block in reader.blocks(progress):
        rows = len(block["line"])
        empty = sum(np.isnan(block[name]).astype(np.int8) for name in fields)
        time = block.pop("time") if "time" in block else np.arange(counted, counted + rows, 1.0)
        with np.errstate(over="ignore"):
            start_ms = block.pop("day", 0.0) + block.pop("part_ms", 0.0) + base.offset_ms
            block["time_ms"] = time * base.unit_ms + start_ms
        if base.period_ms:
            block["counted_ms"] = np.arange(counted, counted + rows) * base.period_ms
        counted += rows
        if np.any(empty):
            # A channel that ended before the others leaves its cells all empty.
            partial = block["line"][(empty > 0) & (empty < len(fields))]
            if len(partial):
                incomplete += len(partial)
                first_incomplete = first_incomplete or int(partial[0])
                notes["incomplete"] = Phrase(
                    "Rows with an empty cell count as missing samples: {incomplete:.0f}, from "
                    "line {line}.",
                    incomplete=incomplete,
                    line=first_incomplete,
                )
            block = take(block, np.equal(empty, 0))
            if not len(block["line"]):
                continue
        for name, values in block.items():
            if max(values.max(), -values.min()) > _LARGEST:
                line = int(block["line"][np.abs(values).argmax()])
                raise table.error(
                    line,
                    Phrase(
                        "{name} is past ±{largest:g}; check its column and unit",
                        name=name,
                        largest=_LARGEST,
                    ),
                )
        if base.wrap_ms:
            block["time_ms"] = _unwrapped(block["time_ms"], last, base.wrap_ms)
        if base.period_ms:
            first_ms = float(block["time_ms"][0]) if first_ms is None else first_ms
            block["time_ms"] = _counted(table, block, first_ms, base.tick_ms)
        if base.unit_ms != 1 or base.wrap_ms or base.period_ms or "day" in fields:
            # So that 0.007 s is the same as 7 ms.
            block["time_ms"] = block["time_ms"].round(6)
        block = _rising(table, last, block, ties=on_change)
        if len(block["line"]):
            last = take(block, slice(-1, None))
            yield block
    if reader.footer:
        notes["footer"] = Phrase(
            "The text from line {line} on was left out.", line=reader.footer[0]
        )


def _unwrapped(time_ms: Floats, last: Columns | None, wrap_ms: float) -> Floats:
    """A clock's times, which go on past midnight or the hour."""
    steps_ms = np.diff(time_ms, prepend=last["time_ms"] if last else time_ms[0])
    wraps: Floats = np.floor(0.1 - steps_ms / wrap_ms).clip(0).cumsum()
    return time_ms + wrap_ms * wraps


def _counted(table: Table, block: Columns, first_ms: float, tick_ms: float) -> Floats:
    """The times of counted rows, as long as the file's own coarse times bear them out."""
    counted_ms: Floats = block.pop("counted_ms")
    off = np.abs(block["time_ms"] - first_ms - counted_ms) > 1.5 * tick_ms + counted_ms / 1000
    if off.any():
        problem = Phrase(
            "the times and the period disagree, so the period is wrong or rows were lost"
        )
        raise table.error(int(block["line"][off.argmax()]), problem)
    return first_ms + counted_ms


def _rising(table: Table, last: Columns | None, block: Columns, *, ties: bool) -> Columns:
    steps_ms = np.diff(block["time_ms"], prepend=last["time_ms"] if last else -np.inf)
    if steps_ms.min() > 0:
        return block
    wrong = steps_ms < 0
    if not ties:
        for name in block.keys() - {"line", "time_ms"}:
            changed = np.diff(block[name], prepend=last[name] if last else 0) != 0
            wrong |= changed & (steps_ms == 0)
    if wrong.any():
        row = int(wrong.argmax())
        problem = (
            Phrase(
                "time runs backwards, by {step_ms:g} ms; keep one recording to a file, in "
                "the order of its times, and write no thousands separators",
                step_ms=-steps_ms[row],
            )
            if steps_ms[row]
            else Phrase(
                "time stands still while the signals change; export it with more "
                "decimals, or add --period-ms if the rows are evenly spaced"
            )
        )
        raise table.error(int(block["line"][row]), problem)
    return block if ties else take(block, steps_ms > 0)


def merged(main: Iterable[Columns], other: Iterator[Columns], notes: Notes) -> Iterator[Columns]:
    """Gives each row of `main` the nearest sample of `other`.

    An edge thus falls midway between the two samples that show it, and for the brake `skew_ms`
    widens the bounds to reach both. A row with no sample near it is left out, which makes a gap.
    """
    near, ended, reach_ms = next(other, None), False, None
    for block in main:
        while near is not None and len(block["line"]):
            time_ms = block["time_ms"]
            if not ended and (near["time_ms"][-1] < time_ms[0] or len(near["line"]) < 2):
                if more := next(other, None):
                    near = joined(take(near, slice(-1, None)), more)
                ended = more is None
                continue
            known_ms = near["time_ms"]
            if reach_ms is None:
                period_ms = float(np.median(np.diff(known_ms))) if len(known_ms) > 1 else 0.0
                reach_ms = max(25.0, 2 * period_ms)
            end = len(time_ms) if ended else int(time_ms.searchsorted(known_ms[-1], "right"))
            part, block = take(block, slice(end)), take(block, slice(end, None))
            rows = ((known_ms[1:] + known_ms[:-1]) / 2).searchsorted(part["time_ms"])
            apart_ms = np.abs(known_ms[rows] - part["time_ms"])
            part |= {name: near[name][rows] for name in near.keys() - {"time_ms", "line"}}
            if "brake" in near or ("guard_clear" in near and "brake" not in part):
                part["skew_ms"] = part.get("skew_ms", 0) + apart_ms
            if apart_ms.max() > reach_ms:
                from_s = part["time_ms"][(apart_ms > reach_ms).argmax()] / 1000
                notes.setdefault(
                    "uncovered",
                    Phrase(
                        "Times that not every channel covers were left out, first at {from_s:.3f} "
                        "s.",
                        from_s=from_s,
                    ),
                )
                part = take(part, apart_ms <= reach_ms)
            if len(part["line"]):
                yield part


def thinned(blocks: Iterable[Columns]) -> Iterator[Columns]:
    """The samples at 10 kHz at most, or the history of one stop could fill the memory."""
    last_slot = -np.inf
    for block in blocks:
        slots = np.floor(block["time_ms"] / _FINEST_MS + 0.01)
        kept = np.diff(slots, prepend=last_slot) > 0
        last_slot = slots[-1]
        if kept.any():
            yield block if kept.all() else take(block, kept)


def held(blocks: Iterable[Columns], notes: Notes) -> Iterator[Columns]:
    """Turns a row per change into evenly spaced samples, with the command's exact time latched."""
    last: Columns | None = None
    closed, command_ms = False, -_LARGEST
    for fresh in blocks:
        block = joined(last, fresh)
        last = take(block, slice(-1, None))
        signals = block.keys() - {"time_ms", "line"}
        closed = len(block["line"]) > 1 and all(block[n][-1] == block[n][-2] for n in signals)
        rising = np.diff(block["brake"], prepend=block["brake"][0]) > 0
        latch_ms = np.maximum.accumulate(np.where(rising, block["time_ms"], command_ms))
        command_ms = latch_ms[-1]
        yield from _on_grid(block | {"brake_clock": latch_ms})
    if last and not closed:
        # Such a recorder writes nothing at rest. A crank that was still turning will seem to have
        # stopped dead, which the core does not believe.
        end_ms = float(last["time_ms"][0])
        notes["held"] = Phrase(
            "The file ends with a change, at {at_s:.3f} s. The signals were taken to "
            "keep their last values; if the recording was cut there, do not rely on "
            "its last stop.",
            at_s=end_ms / 1000,
        )
        tail = joined(last, last | {"time_ms": last["time_ms"] + _REST_TICKS[0] * GRID_MS})
        yield from _on_grid(tail | {"brake_clock": np.full(2, command_ms)})


def _on_grid(block: Columns) -> Iterator[Columns]:
    """The ticks from the first row until just before the last."""
    ticks: Floats = np.ceil(block["time_ms"] / GRID_MS)
    spans = np.diff(ticks)
    kept = np.minimum(spans, sum(_REST_TICKS)).astype(int)
    ends = kept.cumsum()
    for first in range(0, int(kept.sum()), _BATCH_TICKS):
        numbers = np.arange(first, min(first + _BATCH_TICKS, ends[-1]))
        rows = ends.searchsorted(numbers, "right")
        into = numbers - (ends - kept)[rows]
        skipped = (into >= _REST_TICKS[0]) * (spans - kept)[rows]
        yield take(block, rows) | {"time_ms": (ticks[rows] + into + skipped) * GRID_MS}
