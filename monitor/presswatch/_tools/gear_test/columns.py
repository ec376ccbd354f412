"""Named columns of numbers, with their units, from a band file or a recording."""

import math
import re
from array import array
from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np

from presswatch._model.samples import Floats
from presswatch._sources.tables.cells import Calendar, is_clock, is_value, number, plain
from presswatch._sources.tables.table import Row, listed, open_table, shown
from presswatch._tools.gear_test.plan import Sheet
from presswatch._util.errors import InputError

_KN = {"kn": 1.0, "n": 1e-3, "dan": 1e-2, "kgf": 9.80665e-3, "lbf": 4.448222e-3}
_MM = {"mm": 1.0, "cm": 10.0, "m": 1000.0, "in": 25.4, "pol": 25.4}
_LARGEST = 1e13
_THOUSANDS = re.compile(r"[-+−]?[1-9]\d{0,2}([.,])\d{3}")
_UNIT = re.compile(r"[\[(]?([^\W\d]{0,7}|[-–])[\])]?")
_DECIMAL = re.compile(r"([.,])\d+(?:[eE][-+]?\d+)?$")


def words(name: str) -> list[str]:
    """`ForceMax [kN]` is force, max and kn."""
    return plain(re.sub(r"(?<=[a-z]{2})(?<!\bda)(?<!_da)(?=[A-Z])", "_", name[:200])).split("_")


class Columns:
    """`known` tells each signal's column by its name. `key` is the TOML table, for messages."""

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
        try:
            self.table = table = open_table(path, sheet.sheet)
        except InputError as error:
            raise InputError(str(error).replace("--sheet", f"{key}.sheet")) from None
        if any(line + len(lines) > max_lines + 1 for line, lines in table.chunks()):
            raise InputError(f"{path}: longer than the limit of {max_lines:,} lines; thin it out")
        chosen = set(map(plain, sheet.columns.values()))
        header = table.find_header(
            lambda name: plain(name) in chosen or any(test(name) for test in known.values())
        )
        if header is None:
            raise InputError(f"{path}: no header; add a row that names {listed(known)}")
        self._header, self._first_line = header, header.line + 1
        self._names = list(header.cells)
        below = next((row for row in table.head if row.line > header.line), None)
        if below and all(_UNIT.fullmatch(cell) for cell in below.cells):
            for n, name in enumerate(header.cells):
                if plain(below.cell(n)) not in ("", words(name)[-1]):
                    self._names[n] = f"{name} {below.cell(n)}"
            self._first_line = below.line + 1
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
        for signal in signals:
            self.name(signal)
        numbers, calendar = _Numbers(self._sheet.decimal), Calendar()
        readers = [(self._places[s], calendar.time_ms if s == clock else numbers) for s in signals]
        values, footer = array("d"), None
        for row in self.table.rows(self._first_line):
            if row.cells[0].startswith("#") and not row.is_data:
                continue
            if row.cells == self._header.cells:
                continue
            numbers.line = row.line
            if any(row.cells[len(self._names) :]) and row.is_data:
                raise self.table.error(
                    row.line,
                    "more cells than the header; with decimal commas, separate cells with ';'",
                )
            try:
                found = [self._cell(row, place, read) for place, read in readers]
            except InputError as error:
                if is_value(row.cell(readers[0][0])) or not values:
                    raise
                # Words after the last numbers are a footer; between numbers, a mistake.
                footer = footer or error
                continue
            if footer:
                raise footer
            values.extend((row.line, *found))
        if doubt := numbers.doubt(self.table.delimiter):
            raise self.table.error(
                doubt[0],
                f"in {shown(doubt[1])} the mark may be a decimal or group thousands; give the "
                f'decimal mark as decimal = "," or "." under [{self._key}]',
            )
        if not values:
            raise InputError(f"{self.table.path}: no numbers below the header; export it again")
        table = np.array(values).reshape(-1, 1 + len(signals)).T
        return table[0], table[1:]

    def error(self, problem: str) -> InputError:
        found = listed(filter(None, self._names))
        return self.table.error(self._header.line, f"{problem}. The columns found: {found}")

    def _cell(self, row: Row, place: int, read: Callable[[str], float]) -> float:
        try:
            value = read(row.cell(place))
            if abs(value) > _LARGEST:
                raise ValueError(f"should be within ±{_LARGEST:g}")
        except ValueError as error:
            where = f"{shown(row.cell(place))} in {shown(self._names[place])}"
            raise self.table.error(row.line, f"{where} {error}") from None
        return value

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


class _Numbers:
    """Reads cells, and learns from them whether `1,234` could mean more than a thousand."""

    def __init__(self, decimal: str | None) -> None:
        self._decimal, self.line = decimal, 0
        self._proven: set[str] = set()
        self._doubts: dict[str, tuple[int, str]] = {}

    def __call__(self, text: str) -> float:
        if grouped := _THOUSANDS.fullmatch(text.strip("'\u200b")):
            if self._decimal not in (None, grouped[1]):
                return number(text.replace(grouped[1], ""))
            self._doubts.setdefault(grouped[1], (self.line, text))
            return number(text)
        value = number(text)
        mark = _DECIMAL.search(text)
        if mark and text.count(mark[1]) == 1 and not math.isnan(value):
            if self._decimal not in (None, mark[1]):
                raise ValueError(f'should have "{self._decimal}" as its decimal mark')
            self._proven.add(mark[1])
        return value

    def doubt(self, delimiter: str) -> tuple[int, str] | None:
        if self._decimal:
            return None
        proven = self._proven or ({"."} if delimiter != ";" else set())
        return min((at for mark, at in self._doubts.items() if proven != {mark}), default=None)
