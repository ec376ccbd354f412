"""A look at a file's columns, for a user who is to say which is which."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from presswatch._model.samples import Floats
from presswatch._sources.tables.table import ReadOptions, open_table
from presswatch._tools.recordings.layouts import find_layout
from presswatch._tools.recordings.names import is_known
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


@dataclass(frozen=True, slots=True)
class Preview:
    columns: list[ColumnPreview]
    problem: str | None
    """Why the file cannot be read with these options yet."""


def preview(path: Path, options: Options, points: int = 600) -> Preview:
    """The columns of numbers, with about `points` values each. Raises InputError for no table."""
    table = open_table(path, ReadOptions(options.sheet, options.decimal))
    roles, problem = {}, None
    try:
        groups = find_layout(table, options.columns).groups
        roles = {field.name: role for group in groups for role, field in group.fields.items()}
    except InputError as error:
        problem = str(error)
    header = table.find_header(lambda name: is_known(name, options.columns))
    names = header.cells if header else [str(at + 1) for at in range(len(table.head[0].cells))]
    found: list[list[float]] = [[] for _ in names[:_MAX_COLUMNS]]
    for row in table.rows(header.line + 1 if header else 1):
        for at, values in enumerate(found):
            try:
                values.append(table.number(row, at))
            except ValueError:
                continue
    columns = [
        ColumnPreview(name, roles.get(name), *_outline(np.array(values), points))
        for name, values in zip(names, found, strict=False)
        if np.isfinite(values).any()
    ]
    return Preview(columns, problem)


def _outline(values: Floats, points: int) -> tuple[list[float], list[float]]:
    """The least and the greatest value of each stretch, so that no pulse is lost."""
    values = values[np.isfinite(values)]
    parts = np.array_split(np.arange(len(values)), min(len(values), points // 2))
    rows = np.unique([part[f(values[part])] for part in parts for f in (np.argmin, np.argmax)])
    return (rows / max(1, len(values) - 1)).tolist(), values[rows].tolist()
