"""A value change dump (IEEE 1364), as a table with a row for each of its times."""

import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from presswatch._sources.tables.text import Chunk
from presswatch._util.errors import InputError
from presswatch._util.translation import Phrase

_MAX_VARIABLES = 256
_UNITS_NS = {"s": 1e9, "ms": 1e6, "us": 1e3, "ns": 1.0, "ps": 1e-3, "fs": 1e-6}


def is_vcd(lines: Sequence[str]) -> bool:
    keywords = ("$date", "$version", "$timescale", "$scope", "$var", "$comment")
    return any(line.lstrip().startswith(keywords) for line in lines[:3])


class Dump:
    """The declarations of a dump, from its first lines."""

    def __init__(self, path: Path, head: Sequence[str]) -> None:
        self._path = path
        text, ended, _ = " ".join(head).partition("$enddefinitions")
        variables = re.findall(r"\$var\s+\S+\s+\d+\s+(\S+)\s+(.{1,200}?)\s+\$end", text)
        if not (ended and 0 < len(variables) <= _MAX_VARIABLES):
            raise InputError(
                Phrase(
                    "{file}: should declare from 1 to {max_variables} variables",
                    file=path,
                    max_variables=_MAX_VARIABLES,
                )
            )
        scale = re.search(r"\$timescale\s+([1-9]\d{0,8})\s*([munpf]?s)\s", text)
        if not scale:
            raise InputError(Phrase("{file}: states no $timescale; export it again", file=path))
        self.tick_ns = int(scale[1]) * _UNITS_NS[scale[2]]
        self._codes = [code for code, _ in variables]
        self.names = ["time_ns", *(re.sub(r"\s*\[\d+:\d+\]$", "", name) for _, name in variables)]

    def chunks(self, source: Iterable[Chunk]) -> Iterator[Chunk]:
        """Each row stands on the line at which its time ends, so that messages point near it."""
        values = dict.fromkeys(self._codes, "")
        time, pending, skipping, line = "", None, False, 0
        for first, lines in source:
            rows: list[str] = []
            for line, text in enumerate(lines, first):
                for word in text.split():
                    if skipping:
                        skipping = word != "$end"
                    elif pending is not None:
                        values[self._known(word, values, line)], pending = pending, None
                    elif word[0] == "$":
                        skipping = not word.startswith(("$dump", "$end")) or "def" in word
                    elif word[0] == "#":
                        rows += [self._row(time, values)] if time else []
                        time = self._time(word, line)
                    elif word[0] in "bBrR":
                        pending = _vector(word)
                    else:
                        values[self._known(word[1:], values, line)] = _vector(f"b{word[0]}")
                rows += [""] * (line + 1 - first - len(rows))
            yield first, rows
        if time:
            yield line + 1, [self._row(time, values)]

    def _row(self, time: str, values: dict[str, str]) -> str:
        return ",".join([time, *(values[code] for code in self._codes)])

    def _time(self, word: str, line: int) -> str:
        if not re.fullmatch(r"#[0-9]{1,20}", word):
            raise InputError(
                Phrase(
                    "{file}: line {line}: a time should be a whole number",
                    file=self._path,
                    line=line,
                )
            )
        return f"{int(word[1:]) * self.tick_ns:.0f}"

    def _known(self, code: str, values: dict[str, str], line: int) -> str:
        if code not in values:
            raise InputError(
                Phrase(
                    "{file}: line {line}: changes a variable that has no $var",
                    file=self._path,
                    line=line,
                )
            )
        return code


def _vector(word: str) -> str:
    """A value as a cell, which is empty while any of its bits is unknown."""
    if word[0] in "rR":
        return word[1:]
    return str(int(word[1:], 2)) if re.fullmatch(r"[01]{1,64}", word[1:]) else ""
