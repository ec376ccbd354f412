"""A look at a file's columns, for a user who is to say which is which."""

import contextlib
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from presswatch._model.samples import Floats
from presswatch._sources.tables.blocks import BlockReader
from presswatch._sources.tables.table import ReadOptions, Table, open_table
from presswatch._tools.recordings.layouts import Group, find_layout
from presswatch._tools.recordings.names import Names
from presswatch._tools.recordings.options import Options
from presswatch._util.errors import InputError

_MAX_COLUMNS = 32


@dataclass(frozen=True, slots=True)
class ColumnPreview:
    name: str
    """As `--column` takes it."""
    role: str | None
    """The signal that it would be read as, such as `position` or `time`."""
    x: list[float]
    """Each value's place in the file, from 0 to 1."""
    values: list[float]
    unit: str | None = None
    """As the file states it."""


@dataclass(frozen=True, slots=True)
class Preview:
    columns: list[ColumnPreview]
    problem: str | None
    """Why the file cannot be read with these options yet."""


def preview(path: Path, options: Options, points: int = 600) -> Preview:
    """The columns of numbers, with about `points` values each. Raises InputError for no table."""
    table = open_table(path, ReadOptions(options.sheet, options.decimal))
    problem, roles, labels = None, dict[str, str](), dict[str, str]()
    try:
        find_layout(table, options)
    except InputError as error:
        problem = str(error)

    def every(names: Names) -> dict[str, int]:
        places = {f"#{at + 1}": at for at, name in enumerate(names.names) if name}
        for key, at in places.items():
            labels[key] = names.names[at] if names.names.count(names.names[at]) == 1 else key
        roles.update({f"#{p[0] + 1}": s for s, p in names.candidates().items() if len(p) == 1})
        return dict(list(places.items())[:_MAX_COLUMNS])

    try:
        layout = find_layout(table, options, every)
    except InputError:
        try:
            layout = find_layout(table, options, every, timed=False)
        except InputError:
            layout = find_layout(table, replace(options, columns={}), every, timed=False)
    columns = []
    for group in layout.groups:
        time = group.time.fields.get("time")
        for key, (x, values) in _outlines(table, group, points).items():
            field = group.signals[key]
            role = "time" if time and time.column == field.column else roles.get(key)
            columns.append(ColumnPreview(labels[key], role, x, values, field.unit))
    return Preview(columns, problem)


def _outlines(
    table: Table, group: Group, points: int
) -> dict[str, tuple[list[float], list[float]]]:
    parts: dict[str, list[Floats]] = {key: [] for key in group.signals}
    # What comes before a bad line still helps to tell the columns.
    with contextlib.suppress(InputError):
        for block in BlockReader(table, group.extent, group.fields).blocks():
            time = block.get("time", block["line"]) + block.get("day", 0)
            for key, found in parts.items():
                found.append(_outline(np.column_stack((time, block[key])), points))
    outlines = {}
    for key, found in parts.items():
        if found and len(pairs := _outline(np.concatenate(found), points)):
            time = pairs[:, 0] - pairs[:, 0].min()
            outlines[key] = (time / (time.max() or 1)).tolist(), pairs[:, 1].tolist()
    return outlines


def _outline(pairs: Floats, points: int) -> Floats:
    """The ends, and the least and the greatest value of each stretch, so that no pulse is lost."""
    pairs = pairs[np.isfinite(pairs).all(axis=1)]
    if len(pairs) <= points:
        return pairs
    parts = np.array_split(np.arange(len(pairs)), points // 2)
    rows = [part[f(pairs[part, 1])] for part in parts for f in (np.argmin, np.argmax)]
    return np.take(pairs, np.unique([0, *rows, len(pairs) - 1]), axis=0)
