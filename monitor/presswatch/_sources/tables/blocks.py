"""Reads some columns of a long table as blocks of numbers.

numpy parses a chunk whose rows are all regular. Any other chunk is read cell by cell, which gives
the same numbers, or a message with the line.
"""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from presswatch._model.samples import Columns
from presswatch._sources.tables import cells
from presswatch._sources.tables.table import Row, Table, body
from presswatch._sources.tables.text import Progress
from presswatch._util.errors import InputError

_MAX_FOOTER_ROWS = 50
_NUMERIC = (cells.number, cells.level)


@dataclass(frozen=True, slots=True)
class Field:
    """A column to read, and how."""

    column: int
    name: str
    parse: Callable[[str], float]
    unit: str | None = None
    """As the file states it."""


@dataclass(frozen=True, slots=True)
class Extent:
    """Where a table's samples are."""

    first_line: int
    width: int
    """No row may have more cells."""
    end_line: int | None = None
    header: Row | None = None


class BlockReader:
    """Reads blocks that have `line`, and a float column per field with NaN for an empty cell.

    The caller ends with `Table.check_numbers`.
    """

    def __init__(self, table: Table, extent: Extent, fields: dict[str, Field]) -> None:
        self._table, self._extent, self._fields = table, extent, fields
        self._fractional: set[int] = set()
        self._labelled = False
        """Whether the samples themselves begin with text."""
        self._footer_error: InputError | None = None
        self.footer: list[int] = []
        """The lines of text below the last sample."""

    def blocks(self, progress: Progress | None = None) -> Iterator[Columns]:
        end = self._extent.end_line
        for line, lines in self._table.chunks(self._extent.first_line, progress):
            if end is not None and line >= end:
                return
            lines = lines if end is None else lines[: end - line]
            block = None if self.footer else self._at_once(line, lines)
            block = block or self._by_cell(line, lines)
            if len(block["line"]):
                yield block

    def _at_once(self, line: int, lines: list[str]) -> Columns | None:
        first = next(self._table.split(line, lines), None)
        if first is None or any(f.column >= len(first.cells) for f in self._fields.values()):
            return None
        self._labelled = self._labelled or (first.is_data and not cells.is_value(first.lead))
        swap, text = self._swap(), "\n".join(lines)
        if any(chr(code) in text for code in swap):
            lines = text.translate(swap).split("\n")
        # Whole numbers parse several times faster, so a column is tried as such until it fails.
        parsed = self._load(first, lines)
        if parsed is None and self._learn_fractions(line, lines):
            parsed = self._load(first, lines)
        if parsed is None:
            return None
        block: Columns = {"line": np.arange(line, line + len(lines))}
        if len(parsed) != len(lines):
            block["line"] = block["line"][np.fromiter(map(bool, lines), bool)]
        surplus = range(self._extent.width, len(first.cells))
        if len(parsed) != len(block["line"]) or any((parsed[f"f{c}"] != "").any() for c in surplus):
            return None
        for key, field in self._fields.items():
            block[key] = values = parsed[f"f{field.column}"].astype(float)
            if np.isinf(values).any():
                return None
            if not (self._table.numbers.mark or np.isnan(values).all()):
                self._table.numbers.with_whole_numbers.add(field.column)
        return block

    def _swap(self) -> dict[int, int]:
        """Characters to exchange, so that numpy reads only the decimal mark that is settled."""
        mark = self._table.numbers.mark
        other = "," if mark == "," != self._table.delimiter else "\x7f"
        return {} if mark == "." else str.maketrans("." + other, other + ".")

    def _convert(self, field: Field, swap: dict[int, int], text: str) -> float:
        text = text.translate(swap)
        if field.parse in _NUMERIC and set(text) & {".", ","} - {self._table.numbers.mark}:
            raise ValueError("the mark is not settled")
        return field.parse(text)

    def _learn_fractions(self, line: int, lines: list[str]) -> bool:
        rows = self._table.split(line, lines[:: len(lines) // 200 + 1])
        found = {c for row in rows for c, cell in enumerate(row.cells) if set(cell) & set(".,eE")}
        if found <= self._fractional:
            found = {field.column for field in self._fields.values()}
        known = len(self._fractional)
        self._fractional |= found
        return len(self._fractional) > known

    def _load(self, first: Row, lines: list[str]) -> np.ndarray | None:
        types, swap = ["U1"] * len(first.cells), self._swap()
        converters: dict[int | str, Callable[[str], float]] = {}
        for field in self._fields.values():
            types[field.column] = "f8" if field.column in self._fractional else "i8"
            text = first.cells[field.column].translate(swap)
            numeric = text and not text.strip("0123456789+-.eE")
            if not (numeric and field.parse in _NUMERIC):
                types[field.column] = "f8"
                converters[field.column] = partial(self._convert, field, swap)
        try:
            with warnings.catch_warnings():
                # Before 2.3, numpy only warns as it cuts a fraction off.
                warnings.simplefilter("error")
                return np.loadtxt(
                    lines,
                    dtype=[(f"f{column}", kind) for column, kind in enumerate(types)],
                    delimiter=None if self._table.delimiter == " " else self._table.delimiter,
                    comments=None,
                    quotechar='"',
                    converters=converters,
                    ndmin=1,
                )
        except (ValueError, Warning):
            return None

    def _by_cell(self, line: int, lines: list[str]) -> Columns:
        extent, found = self._extent, []
        for row in body(self._table.split(line, lines), extent.header):
            try:
                values = [self._value(row, field) for field in self._fields.values()]
            except InputError as error:
                # Text such as "Total" may follow the samples, but may not stand among them.
                if not self._may_be_footer(row):
                    raise self._footer_error or error from None
                self._footer_error = self._footer_error or error
                self.footer.append(row.line)
                if len(self.footer) > _MAX_FOOTER_ROWS:
                    raise self._footer_error from None
                continue
            if self._footer_error:
                raise self._footer_error
            self._table.check_width(row, extent.width)
            found.append([row.line, *values])
        matrix = np.array(found, float).reshape(-1, len(self._fields) + 1)
        return dict(zip(["line", *self._fields], matrix.T, strict=True))

    def _may_be_footer(self, row: Row) -> bool:
        if row.lead.startswith("Data") or (self._labelled and row.is_data):
            return False
        return not (row.lead.lstrip("+-")[:1].isdigit() or cells.is_value(row.lead))

    def _value(self, row: Row, field: Field) -> float:
        try:
            text = row.cell(field.column)
            if field.parse is cells.number or (
                field.parse is cells.level and cells.word(text) is None
            ):
                return self._table.number(row, field.column)
            return field.parse(text)
        except ValueError as error:
            raise self._table.cell_error(row, field.column, field.name, error) from None
