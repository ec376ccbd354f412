"""The lines of a text file of any length and encoding, packed with gzip or not."""

import codecs
import gzip
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path

from presswatch._util.errors import InputError
from presswatch._util.toml import sniff_encoding
from presswatch._util.translation import Phrase

MAX_LINE_CHARS = 100_000
MAX_PACKING = 100
"""Traces pack about tenfold. A file that unpacks to far more is a bomb."""
FREE_BYTES = 4_000_000
"""So little is harmless, however well it was packed."""
CHUNK_BYTES = 1 << 18

Progress = Callable[[float], None]
"""Is told the share of the file that has been read."""
Chunk = tuple[int, list[str]]
"""Some lines, after the number of the first."""


def text_chunks(path: Path, progress: Progress | None = None) -> Iterator[Chunk]:
    decoder, line, rest = None, 1, ""
    for raw in _bytes(path, progress):
        # A character that cannot be decoded never passes for a digit, so it can only harm a name.
        decoder = decoder or codecs.getincrementaldecoder(sniff_encoding(raw))("replace")
        text = rest + decoder.decode(raw).replace("\ufeff", "")
        # The next chunk may begin with the other half of a line's end.
        held = "\r" if text.endswith("\r") else ""
        if "\r" in text:
            text = text.removesuffix("\r").replace("\r\n", "\n").replace("\r", "\n")
        _check_lengths(path, text, line)
        lines = text.split("\n")
        rest = lines.pop() + held
        if lines:
            yield line, lines
            line += len(lines)
    if rest := rest.rstrip("\r\x1a\0"):
        yield line, [rest]


def _check_lengths(path: Path, text: str, line: int) -> None:
    start = 0
    while len(text) - start > MAX_LINE_CHARS:
        end = text.rfind("\n", start, start + MAX_LINE_CHARS + 1)
        if end < 0:
            line += text.count("\n", 0, start)
            raise InputError(
                Phrase(
                    "{file}: line {line}: longer than the limit of {max_line_chars:,} "
                    "characters; export it as CSV, with a line per row",
                    file=path,
                    line=line,
                    max_line_chars=MAX_LINE_CHARS,
                )
            )
        start = end + 1


def _bytes(path: Path, progress: Progress | None) -> Iterator[bytes]:
    try:
        with path.open("rb") as file:
            size, unpacked = max(1, path.stat().st_size), 0
            stream = gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file
            while raw := stream.read(CHUNK_BYTES):
                unpacked += len(raw)
                if unpacked > FREE_BYTES + MAX_PACKING * file.tell():
                    raise InputError(
                        Phrase(
                            "{file}: unpacks to over {max_packing} times its size, which is the "
                            "limit; if it is a real recording, unpack it first",
                            file=path,
                            max_packing=MAX_PACKING,
                        )
                    )
                if progress:
                    progress(file.tell() / size)
                yield raw
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError(
            Phrase("{file}: the gzip file is damaged or cut short; copy it again", file=path)
        ) from None
    except OSError as error:
        raise InputError(
            Phrase("{file}: cannot be read: {strerror}", file=path, strerror=error.strerror)
        ) from None
