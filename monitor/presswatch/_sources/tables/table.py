"""A table as people and instruments save it, with anything above its header.

Every tool reads its files through `Table`: `find_header`, `headings`, `body`, `number` for each
cell, and `check_numbers` at the end. `BlockReader` does the last steps fast for a long table.
"""

import csv
import itertools
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple

from presswatch._sources.tables import serial_log, vcd
from presswatch._sources.tables.cells import is_number_or_clock, is_value, words
from presswatch._sources.tables.numbers import AMBIGUOUS, NumberReader
from presswatch._sources.tables.text import MAX_LINE_CHARS, Chunk, Progress, text_chunks
from presswatch._util.errors import InputError
from presswatch._util.translation import Phrase

HEAD_LINES = 1000
"""The header must be among these."""
_HEAD_CHARS = 1_000_000
_MAX_SHEETS = 50
_MAX_UNIT_CHARS = 12
_MARKERS = ("EOF", "FRAME-BEGIN", "FRAME-END", "```")
# Comments, quoted text, the semicolon of 12:00:00;250, and a tab that only pads.
_NOT_DELIMITERS = re.compile(r'^(#|; *[A-Za-z]).*|"[^"]*"|(?<=:\d\d);(?=\d+,)|(?<=[,;])\t')
_FOREIGN = {b"\xd0\xcf\x11\xe0": "an .xls or a locked workbook", b"%PDF": "a PDF"}

_Source = Callable[[Progress | None], Iterator[Chunk]]


class Row(NamedTuple):
    line: int
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def lead(self) -> str:
        """The first cell that is not empty."""
        return next(filter(None, self.cells), "")

    @property
    def is_data(self) -> bool:
        filled = [cell for cell in self.cells[:50] if cell]
        return sum(map(is_value, filled)) >= max(2, len(filled) / 2)


@dataclass(frozen=True, slots=True)
class ReadOptions:
    """The user's choices of how to read a file, and what the tool calls them, for messages."""

    sheet: str | None = None
    decimal: str | None = None
    sheet_option: str = "--sheet"
    decimal_option: str | None = "--decimal"


class Table:
    """A file's rows of cells, read anew whenever they are asked for."""

    def __init__(self, path: Path, source: _Source, options: ReadOptions) -> None:
        self.path, self._source, self._decimal_option = path, source, options.decimal_option
        self.head_text: list[str] = []
        chars = 0
        for line in itertools.chain.from_iterable(lines for _, lines in source(None)):
            self.head_text.append(line)
            chars += len(line)
            if len(self.head_text) == HEAD_LINES or chars > _HEAD_CHARS:
                break
        if any("\0" in line for line in self.head_text[:5]):
            raise InputError(
                Phrase("{file}: not a text file; export it as CSV or .xlsx", file=path)
            )
        self.delimiter = _delimiter(self.head_text)
        self.numbers = NumberReader(self.delimiter, options.decimal)
        self.head = list(self.split(1, self.head_text))
        """The first rows that are not empty."""
        self.names: list[str] = []
        """The columns' names, where the format has them elsewhere than in a row."""
        self.change_tick_ms: float | None = None
        """The step of the times, where the format has a row only for each change."""

    def chunks(self, first_line: int = 1, progress: Progress | None = None) -> Iterator[Chunk]:
        """The file's lines from `first_line` on."""
        for line, lines in self._source(progress):
            if line + len(lines) > first_line:
                yield max(line, first_line), lines[max(0, first_line - line) :]

    def rows(self, first_line: int = 1) -> Iterator[Row]:
        """The rows from `first_line` on. A line break inside quotes is read as a space."""
        start, text = first_line, ""
        lines = itertools.chain.from_iterable(lines for _, lines in self.chunks(first_line))
        for line, more in enumerate(lines, first_line):
            start, text = (start, f"{text} {more}") if text else (line, more)
            if len(text) > MAX_LINE_CHARS:
                break
            if '"' not in text or not self._quoted_cells(text + "\n")[-1].endswith("\n"):
                yield from self.split(start, [text])
                text = ""
        if text:
            raise self.error(
                start, Phrase("a quotation mark is never closed; close it or remove it")
            )

    def _quoted_cells(self, text: str) -> list[str]:
        return next(csv.reader([text], delimiter=self.delimiter, skipinitialspace=True))

    def split(self, first_line: int, lines: Iterable[str]) -> Iterator[Row]:
        for line, text in enumerate(lines, first_line):
            if '"' in text:
                cells = self._quoted_cells(text)
            else:
                cells = text.split(None if self.delimiter == " " else self.delimiter)
            cells = [cell.strip() for cell in cells]
            if any(cells):
                yield Row(line, cells)

    def find_header(self, is_known: Callable[[str], bool]) -> Row | None:
        """The row with the most known names, or else the last one above the numbers."""
        best, most, above = None, 1, None
        data = [row.is_data for row in self.head]
        for at, row in enumerate(self.head):
            if row.cells[0] == "#" and self.delimiter == " ":
                row = Row(row.line, row.cells[1:])
            if data[at] and all(data[at : at + 5]):
                break
            above = above if data[at] else row
            known = len({cell for cell in row.cells if is_known(cell)})
            if known > 1 and known >= most:
                best, most = row, known
        return best or above

    def below(self, header: Row) -> tuple[list[Row], list[Row]]:
        """The rows of units or remarks under the header, and the first rows of data after them."""
        rows = [row for row in self.head if row.line > header.line]
        labels = list(
            itertools.takewhile(lambda r: not any(map(is_number_or_clock, r.cells)), rows)
        )
        return labels, rows[len(labels) :]

    def headings(self, header: Row) -> list[str]:
        """The header's names, each with the unit from the row under it, if it lacks that unit."""
        names = list(header.cells)
        for row in self.below(header)[0][:1]:
            if len(row.cells) > 1 and max(map(len, row.cells)) <= _MAX_UNIT_CHARS:
                names = [_with_unit(name, row.cell(at)) for at, name in enumerate(names)]
        return names

    def check_width(self, row: Row, width: int) -> None:
        if any(row.cells[width:]):
            raise self.error(
                row.line,
                Phrase(
                    "more cells than headings; quote a cell that has a comma, or with decimal "
                    "commas separate the cells with semicolons"
                ),
            )

    def number(self, row: Row, column: int) -> float:
        return self.numbers.read(row.cell(column), row.line, column)

    def check_numbers(self) -> None:
        """Refuses a number that the whole file has left with two readings."""
        if unsettled := self.numbers.unsettled():
            line, text = unsettled
            option = self._decimal_option
            whole, fraction = AMBIGUOUS.sub(r"\1\3", text), text + "0"
            problem = Phrase(
                "in {text} the mark may be thousands or a decimal; write {whole} or {fraction}",
                text=shown(text),
                whole=whole,
                fraction=fraction,
            )
            if option:
                problem = Phrase(
                    '{problem}, or give the decimal mark, "," or ".", with {option}',
                    problem=problem,
                    option=option,
                )
            raise self.error(line, problem)

    def cell_error(self, row: Row, column: int, name: str, problem: object) -> InputError:
        return self.error(
            row.line,
            Phrase(
                "{name} is {text}: {problem}",
                name=shown(name),
                text=shown(row.cell(column)),
                problem=problem,
            ),
        )

    def error(self, line: int, problem: str) -> InputError:
        return InputError(
            Phrase("{file}: line {line}: {problem}", file=self.path, line=line, problem=problem)
        )


def body(rows: Iterable[Row], header: Row | None) -> Iterator[Row]:
    """The rows that are not comments, a tool's markers or repeats of the header."""
    for row in rows:
        is_comment = row.cells[0].startswith(("#", ";")) and not row.is_data
        if not (is_comment or row.cells[0] in _MARKERS or (header and row.cells == header.cells)):
            yield row


def _with_unit(name: str, unit: str) -> str:
    parts, bare_unit = words(name), "".join(words(unit))
    endings = {"".join(parts[at:]) for at in range(len(parts) + 1)}
    return name if bare_unit in endings else f"{name} {unit}"


def open_table(path: Path, options: ReadOptions | None = None) -> Table:
    options = options or ReadOptions()
    try:
        if path.exists() and not path.is_file():
            raise InputError(Phrase("{file}: a folder or a pipe; name a file", file=path))
        with path.open("rb") as file:
            magic = file.read(4)
    except OSError as error:
        raise InputError(
            Phrase("{file}: cannot be read: {strerror}", file=path, strerror=error.strerror)
        ) from None
    if magic in _FOREIGN:
        raise InputError(
            Phrase("{file}: {kind}; save it as CSV or .xlsx", file=path, kind=_FOREIGN[magic])
        )
    if magic == b"PK\x03\x04":
        table = _worksheet(path, options)
    elif options.sheet is not None:
        raise InputError(
            Phrase(
                "{file}: not a workbook; leave {sheet_option} out",
                file=path,
                sheet_option=options.sheet_option,
            )
        )
    elif magic == b"TDSm":
        from presswatch._sources.tables.tdms import tdms_chunks

        table = Table(path, partial(tdms_chunks, path), options)
    else:
        table = _text(path, options)
    if not table.head:
        raise InputError(
            Phrase(
                "{file}: empty, at least in its first {head_lines} lines; export it again",
                file=path,
                head_lines=HEAD_LINES,
            )
        )
    return table


def _text(path: Path, options: ReadOptions) -> Table:
    source: _Source = partial(text_chunks, path)
    table = Table(path, source, options)
    if vcd.is_vcd(table.head_text):
        dump = vcd.Dump(path, table.head_text)
        table = Table(path, _through(dump.chunks, source), options)
        table.names, table.change_tick_ms = dump.names, dump.tick_ns / 1e6
        return table
    if serial_log.is_stamped(table.head_text):
        source = _through(serial_log.unstamped, source)
        table = Table(path, source, options)
    if labels := serial_log.labels_of(table.head_text):
        source = _through(partial(serial_log.unlabelled, labels=labels), source)
        table = Table(path, source, options)
        table.names = labels
    return table


def _through(convert: Callable[[Iterable[Chunk]], Iterator[Chunk]], source: _Source) -> _Source:
    return lambda progress: convert(source(progress))


def _worksheet(path: Path, options: ReadOptions) -> Table:
    from presswatch._sources.tables.xlsx import Workbook

    book, sheet = Workbook(path), options.sheet
    names = list(book.sheets)
    if sheet is not None:
        names = [name for name in names if name.casefold() == sheet.casefold()]
    elif 1 < len(names) <= _MAX_SHEETS:
        # A cover or a page of notes is no rival to the one sheet with numbers.
        heads = ((name, Table(path, partial(book.chunks, name), options).head) for name in names)
        names = [name for name, head in heads if sum(row.is_data for row in head) > 1]
    if len(names) != 1:
        raise InputError(
            Phrase(
                "{file}: choose a sheet with {sheet_option}; it has {names}",
                file=path,
                sheet_option=options.sheet_option,
                names=listed(book.sheets),
            )
        )
    return Table(path, partial(book.chunks, names[0]), options)


def _delimiter(lines: list[str]) -> str:
    if lines and (declared := re.match(r'"?sep=([\t;,|])', lines[0], re.IGNORECASE)):
        return declared[1]
    bare = [text for line in lines if (text := _NOT_DELIMITERS.sub("", line)).strip()][-100:]
    for delimiter in "\t;|":
        if 2 * sum(delimiter in text for text in bare) > len(bare):
            return delimiter
    # With spaces between its cells, a row's commas are decimal marks.
    spaced = sum(bool(re.fullmatch(r"\s*(?:[^\s,:]+(?:,\d+)?\s+){2,}", t + " ")) for t in bare)
    return " " if 2 * spaced > len(bare) else ","


def shown(text: str) -> str:
    """A file's text, made safe and short for a message."""
    return '"' + "".join(c if c.isprintable() else "?" for c in text[:80]) + '"'


def listed(names: Iterable[str]) -> str:
    names = [shown(name) for name in names]
    return ", ".join(names[:60]) + (f" and {len(names) - 60} more" if len(names) > 60 else "")
