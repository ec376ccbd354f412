"""Named columns of numbers, with their units, from a band file or a recording."""

import re
from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np

from presswatch._model.samples import Floats
from presswatch._sources.tables.blocks import BlockReader, Extent, Field
from presswatch._sources.tables.cells import Calendar, is_clock, number, plain, words
from presswatch._sources.tables.table import ReadOptions, listed, open_table, shown
from presswatch._tools.gear_test.plan import Sheet
from presswatch._util.errors import InputError

_KN = {"kn": 1.0, "n": 1e-3, "dan": 1e-2, "kgf": 9.80665e-3, "lbf": 4.448222e-3}
_MM = {"mm": 1.0, "cm": 10.0, "m": 1000.0, "in": 25.4, "pol": 25.4}
_LARGEST = 1e13


class Columns:
    """A file's columns by signal. `known` tells them by name; `key` is the file's TOML table."""

    def __init__(
        self,
        path: Path,
        sheet: Sheet,
        key: str,
        known: Mapping[str, Callable[[str], bool]],
        max_lines: int,
    ) -> None:
        self._sheet, self._key, self._known = sheet, key, known
        if unknown := sheet.columns.keys() - known.keys():
            raise InputError(f"{key}.columns: {listed(unknown)} should be one of {listed(known)}")
        options = ReadOptions(sheet.sheet, sheet.decimal, f"{key}.sheet", f"{key}.decimal")
        self.table = table = open_table(path, options)
        if any(line + len(lines) > max_lines + 1 for line, lines in table.chunks()):
            raise InputError(f"{path}: longer than the limit of {max_lines:,} lines; thin it out")
        chosen = set(map(plain, sheet.columns.values()))
        header = table.find_header(
            lambda name: plain(name) in chosen or any(test(name) for test in known.values())
        )
        if header is None:
            raise InputError(f"{path}: no header; add a row that names {listed(known)}")
        self._header, self._names = header, table.headings(header)
        self._places = self._find()

    def __contains__(self, signal: str) -> bool:
        return signal in self._places

    def name(self, signal: str) -> str:
        if signal not in self:
            raise self.error(
                f"cannot tell the column of {signal}; name it with "
                f'columns = {{ {signal} = "NAME" }} under [{self._key}]'
            )
        return self._names[self._places[signal]]

    def unit_kn(self, signal: str) -> float:
        name, given = self.name(signal), _KN.get(plain(self._sheet.force_unit or ""))
        stated = next((_KN[word] for word in reversed(words(name)) if word in _KN), None)
        if stated and given and stated != given:
            raise self.error(f"{shown(name)} is at odds with {self._key}.force_unit; remove that")
        if unit := stated or given:
            return unit
        raise self.error(
            f'{shown(name)} has no known unit; add force_unit = "kN" or "N" under [{self._key}]'
        )

    def unit_mm(self, signal: str) -> float | None:
        name = self.name(signal)
        unit = next((_MM[word] for word in reversed(words(name)) if word in _MM), None)
        if unit is None and re.search(r"[\[(].*[\])]", name):
            raise self.error(f"the unit of {shown(name)} should be one of {listed(_MM)}")
        return unit

    def has_clock(self, signal: str) -> bool:
        self.name(signal)
        return any(is_clock(row.cell(self._places[signal])) for row in self.table.head)

    def read(self, signals: list[str], clock: str | None = None) -> tuple[Floats, Floats]:
        """Each row's line, and a row of values per signal. Empty is NaN; a clock is in ms."""
        fields = {}
        for signal in signals:
            name, parse = self.name(signal), Calendar().time_ms if signal == clock else number
            fields[signal] = Field(self._places[signal], name, parse)
        blocks = []
        if rows := self.table.below(self._header)[1]:
            extent = Extent(rows[0].line, len(self._names), header=self._header)
            blocks = list(BlockReader(self.table, extent, fields).blocks())
        if not blocks:
            raise InputError(f"{self.table.path}: no numbers below the header; export it again")
        self.table.check_numbers()
        table = np.hstack([[block[key] for key in ("line", *signals)] for block in blocks])
        if (huge := (np.abs(table) > _LARGEST).any(axis=0)).any():
            line = int(table[0, huge.argmax()])
            raise self.table.error(line, f"every number should be within ±{_LARGEST:g}")
        return table[0], table[1:]

    def error(self, problem: str) -> InputError:
        found = listed(filter(None, self._names))
        return self.table.error(self._header.line, f"{problem}. The columns found: {found}")

    def _find(self) -> dict[str, int]:
        places: dict[str, int] = {}
        for signal, wanted in self._sheet.columns.items():
            spellings = enumerate(zip(self._names, self._header.cells, strict=True))
            found = [n for n, names in spellings if plain(wanted) in map(plain, names)]
            if len(found) != 1 or found[0] in places.values():
                raise self.error(
                    f"{self._key}.columns.{signal}: {shown(wanted)} should name one free column"
                )
            places[signal] = found[0]
        for signal, test in self._known.items():
            found = [n for n, name in enumerate(self._names) if test(name)]
            found = [n for n in found if n not in places.values()]
            if len(found) == 1:
                places.setdefault(signal, found[0])
        return places
