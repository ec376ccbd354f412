"""A file's signals on one time scale, with each flag as 0 or 1."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from presswatch._core.kinds.kind import PressKind
from presswatch._model.samples import Columns
from presswatch._model.settings.source import NUMBERS
from presswatch._sources.tables.blocks import BlockReader
from presswatch._sources.tables.table import ReadOptions, Table, open_table
from presswatch._sources.tables.text import Progress
from presswatch._tools.recordings.layouts import Group, Layout, find_layout
from presswatch._tools.recordings.levels import Levels
from presswatch._tools.recordings.options import Options
from presswatch._tools.recordings.timeline import Notes, merged, timed
from presswatch._util.errors import InputError
from presswatch._util.translation import Phrase


class Channels:
    """The columns of one file that a press has a use for."""

    def __init__(self, path: Path, kind: PressKind, options: Options, notes: Notes) -> None:
        self.table = table = open_table(path, ReadOptions(options.sheet, options.decimal))
        layout = _needed(table, find_layout(table, options), kind, options.columns)
        self.signals, self.epoch_s = layout.signals, layout.epoch_s
        self.on_change = options.on_change or not layout.repeats
        self._inverted, self._notes = options.inverted, notes
        groups = sorted(layout.groups, key=lambda g: not g.signals.keys() & {"position", "a"})
        self._groups = [(group, Levels(table, group.signals, options, notes)) for group in groups]
        named = {"invert": options.inverted, "bit": options.bits, "threshold": options.thresholds}
        for option, names in named.items():
            if absent := sorted(set(names) - self.signals.keys()):
                raise InputError(
                    Phrase(
                        "{file}: --{option} {signal}: no such column; add --column too",
                        file=path,
                        option=option,
                        signal=absent[0],
                    )
                )
        if self.on_change and len(groups) > 1:
            raise InputError(
                Phrase("{file}: --on-change needs one time column for all the signals", file=path)
            )
        notes |= {note: note for note in layout.notes}
        for name, note in kind.recorded_signals().items():
            if note and name not in self.signals:
                notes[name] = note

    def read(self, progress: Progress | None = None) -> Iterator[Columns]:
        """The merged channels. Each group reads the file at its own pace, to save memory."""
        streams: list[Iterator[Columns]] = []
        for group, levels in self._groups:
            rows = partial(timed, self.table, group, self._notes, on_change=self.on_change)
            blocks = rows(progress=None if streams else progress)
            streams.append(levels.switched(blocks, partial(rows, progress=None)))
        main, *others = streams
        for other in others:
            main = merged(main, other, self._notes)
        for block in main:
            block |= {name: 1 - block[name] for name in self._inverted}
            yield block if "brake" in block else block | {"brake": 1 - block["guard_clear"]}
        self.table.check_numbers()


def _needed(table: Table, layout: Layout, kind: PressKind, chosen: Iterable[str]) -> Layout:
    """The layout without the columns that this press has no use for, which may hold anything."""
    unused = set(NUMBERS) - kind.recorded_signals().keys()
    for group in layout.groups:
        for name in unused & group.signals.keys() & set(kind.noted_signals):
            # What is only noted in a stop's record must cost no samples.
            beside = group.signals.keys() & {"position", "a"}
            if name in chosen or (beside and _is_all_numbers(table, group, name)):
                unused.remove(name)
    groups = [
        replace(group, signals={k: v for k, v in group.signals.items() if k not in unused})
        for group in layout.groups
    ]
    return replace(layout, groups=[g for g in groups if g.signals])


def _is_all_numbers(table: Table, group: Group, name: str) -> bool:
    fields = {key: group.signals[key] for key in group.signals.keys() & {name, "position", "a"}}
    try:
        blocks = BlockReader(table, group.extent, fields).blocks(None)
        return all((np.abs(block[name]) < 2**32).all() for block in blocks)
    except InputError:
        return False
