"""A worksheet as lines of tab-separated text.

The XML is streamed here because no library measured keeps its memory bounded. For 200,000 rows of
four numbers this reader took 1.8 s and under 1 MB. openpyxl 3.1 in read-only mode took 5.0 s and
19 MB, growing with every row, and has no limit on a cell's size. python-calamine 0.9 took 0.4 s and
56 MB, but holds the whole rectangle: 611 MB for a file of 5 kB with one stray cell at GR100000.
"""

import contextlib
import posixpath
import zipfile
import zlib
from collections.abc import Callable, Iterator
from datetime import datetime, timedelta
from pathlib import Path
from xml.parsers import expat

from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format
from openpyxl.utils import column_index_from_string

from presswatch._sources.tables.numbers import AMBIGUOUS
from presswatch._sources.tables.text import FREE_BYTES, MAX_LINE_CHARS, MAX_PACKING, Chunk, Progress
from presswatch._util.errors import InputError
from presswatch._util.translation import Phrase

MAX_PART_BYTES = 16_000_000
"""For the parts that are held in memory, such as the table of texts."""
_MAX_ROWS = 1_048_576
_MAX_DEPTH = 50
_MAX_NAMES = 5000
_READ_BYTES = 1 << 16
_BREAKS = str.maketrans("\t\n\r", "   ")

_Attributes = dict[str, str]
_Element = Callable[[str, _Attributes, str], None]
"""Is given an element's name, attributes and text, at its end."""


class Workbook:
    def __init__(self, path: Path) -> None:
        self._path = path
        self.sheets: dict[str, str] = {}
        """The part of each visible sheet, by its name."""
        self._targets: dict[str, str] = {}
        self._texts: list[str] = []
        self._pieces: list[str] = []
        self._formats = {str(number): code for number, code in BUILTIN_FORMATS.items()}
        self._styles: list[str] = []
        self._dated: set[str] = set()
        self._day_zero = datetime.fromisoformat("1899-12-30")
        with self._opened() as book:
            parts = {part.filename: part.file_size for part in book.infolist()}
            if "xl/workbook.xml" not in parts:
                raise InputError(
                    Phrase(
                        "{file}: a zip file, but not .xlsx; unpack it, or save it as CSV", file=path
                    )
                )
            if sum(parts.values()) > FREE_BYTES + MAX_PACKING * path.stat().st_size:
                raise InputError(
                    Phrase(
                        "{file}: unpacks to over {max_packing} times its size, which is the "
                        "limit; save it as CSV",
                        file=path,
                        max_packing=MAX_PACKING,
                    )
                )
            for name in (
                "_rels/workbook.xml.rels",
                "workbook.xml",
                "styles.xml",
                "sharedStrings.xml",
            ):
                if parts.get(f"xl/{name}", 0) > MAX_PART_BYTES:
                    raise InputError(
                        Phrase(
                            "{file}: {name} is past the limit of {max_part_bytes:,} bytes; "
                            "save it as CSV",
                            file=path,
                            name=name,
                            max_part_bytes=MAX_PART_BYTES,
                        )
                    )
                if f"xl/{name}" in parts:
                    for _ in _parse(book, f"xl/{name}", self._learn):
                        pass

    def chunks(self, sheet: str, progress: Progress | None = None) -> Iterator[Chunk]:
        rows = _Rows(self._cell_text)
        with self._opened() as book:
            for share in _parse(book, self.sheets[sheet], rows.element):
                if progress:
                    progress(share)
                if rows.lines:
                    lines, rows.lines = rows.lines, []
                    yield rows.count - len(lines) + 1, lines

    def _learn(self, name: str, attributes: _Attributes, text: str) -> None:
        if name == "t":
            self._pieces.append(text)
        elif name == "si":
            self._texts.append("".join(self._pieces))
            self._pieces = []
        elif name == "Relationship":
            target = posixpath.normpath(posixpath.join("/xl", attributes["Target"]))
            self._targets[attributes["Id"]] = target.lstrip("/")
        elif name == "sheet" and attributes.get("state", "visible") == "visible":
            link = next((value for key, value in attributes.items() if key.endswith(":id")), "")
            self.sheets[attributes["name"]] = self._targets[link]
        elif name == "workbookPr" and attributes.get("date1904") in ("1", "true"):
            self._day_zero = datetime.fromisoformat("1904-01-01")
        elif name == "numFmt":
            self._formats[attributes["numFmtId"]] = attributes["formatCode"][:255]
        elif name == "xf":
            self._styles.append(attributes.get("numFmtId", "0"))
        elif name == "cellStyleXfs":
            self._styles = []
        elif name == "cellXfs":
            dates = {number for number, code in self._formats.items() if is_date_format(code)}
            self._dated = {str(at) for at, number in enumerate(self._styles) if number in dates}

    def _cell_text(self, attributes: _Attributes, value: str) -> str:
        kind = attributes.get("t", "n")
        if kind != "n":
            return (self._texts[int(value)] if kind == "s" else value).translate(_BREAKS)
        if attributes.get("s") not in self._dated:
            # The workbook knows that its 1.234 has no thousands in it.
            return value + "0" if AMBIGUOUS.fullmatch(value) else value
        moment = self._day_zero + timedelta(milliseconds=round(float(value) * 86_400_000, 2))
        return moment.isoformat()

    @contextlib.contextmanager
    def _opened(self) -> Iterator[zipfile.ZipFile]:
        broken = (zipfile.BadZipFile, zlib.error, expat.ExpatError, EOFError, OSError, RuntimeError)
        try:
            with zipfile.ZipFile(self._path) as book:
                yield book
        except InputError:
            raise
        except (*broken, LookupError, ValueError, OverflowError) as error:
            raise InputError(
                Phrase(
                    "{file}: not readable as .xlsx ({cause}); save it as CSV",
                    file=self._path,
                    cause=str(error)[:100],
                )
            ) from None


class _Rows:
    def __init__(self, cell_text: Callable[[_Attributes, str], str]) -> None:
        self._cell_text = cell_text
        self.lines: list[str] = []
        self.count = 0
        self._cells: list[str] = []
        self._value = ""
        self._chars = self._total_chars = self._waiting_chars = self._elements = 0

    def element(self, name: str, attributes: _Attributes, text: str) -> None:
        if name in ("v", "t"):
            self._value += text
        elif name == "c" and self._value:
            self._add(attributes)
        elif name == "row":
            number = int(attributes.get("r", self.count + 1))
            if not self.count < number <= _MAX_ROWS:
                raise ValueError(f"row {number} is out of order, or past the last")
            self._waiting_chars = self._chars + (self._waiting_chars if self.lines else 0)
            self.lines += [""] * (number - self.count - 1) + ["\t".join(self._cells)]
            self.count, self._cells, self._chars = number, [], 0
        elif name == "c" and "r" not in attributes:
            self._cells.append("")
            self._chars += 1
        if self._chars + len(self._value) > MAX_LINE_CHARS:
            raise ValueError(f"a row is longer than the limit of {MAX_LINE_CHARS:,} characters")

    def _add(self, attributes: _Attributes) -> None:
        letters = attributes.get("r", "").rstrip("0123456789")
        skipped = max(0, column_index_from_string(letters) - 1 - len(self._cells)) if letters else 0
        text, self._value = self._cell_text(attributes, self._value), ""
        self._cells += [""] * skipped + [text]
        self._chars += skipped + len(text) + 1
        # A few bytes can stand for a long shared text, or for thousands of empty cells.
        self._total_chars += skipped + len(text)
        self._elements += 1
        if self._total_chars > FREE_BYTES + MAX_PACKING * self._elements:
            raise ValueError("its cells expand to far more than a table of samples would")
        if self._waiting_chars > FREE_BYTES:
            raise ValueError("its rows expand to far more than a table of samples would")


def _parse(book: zipfile.ZipFile, part: str, element: _Element) -> Iterator[float]:
    """Yields the share that is done, after each piece."""
    opened: list[_Attributes] = []
    text = ""

    def start(_name: str, attributes: _Attributes) -> None:
        nonlocal text
        text = ""
        opened.append(attributes)
        if len(opened) > _MAX_DEPTH:
            raise ValueError("its XML is nested too deeply")

    def characters(more: str) -> None:
        nonlocal text
        text += more
        if len(text) > MAX_LINE_CHARS:
            raise ValueError(f"a cell is longer than the limit of {MAX_LINE_CHARS:,} characters")

    def end(name: str) -> None:
        element(name.rpartition(":")[2], opened.pop(), text)

    def refuse(*_: object) -> None:
        raise ValueError("its XML declares a document type")

    names: dict[str, str] = {}
    parser = expat.ParserCreate(intern=names)
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = characters, refuse
    with book.open(part) as stream:
        while raw := stream.read(_READ_BYTES):
            parser.Parse(raw)
            if (
                stream.tell() - parser.CurrentByteIndex > 4 * MAX_LINE_CHARS
                or len(names) > _MAX_NAMES
            ):
                raise ValueError("its XML has tags that are too long or too many")
            yield stream.tell() / book.getinfo(part).file_size
        parser.Parse(b"", True)
        yield 1.0
